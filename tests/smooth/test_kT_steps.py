"""Steps of kT in smooth models: against piecewise solutions, and all that must not change a bit."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from effort import slow
from scipy.integrate import solve_ivp
from smooth_runs import ADAPTIVE_CASES, CASES, HARMONIC, QUARTIC, after, drive, engine, flat, unflat

import mdlog
from mdlog import InputError, SimulationError, State, Step
from mdlog.engines.smooth.engine import SmoothEngine
from mdlog.engines.smooth.kernels import compile_kernels
from mdlog.engines.smooth.scales import first_tangent, tangent_weights
from mdlog.models.model import Kind
from mdlog.testing import assert_energy_conserved

pytestmark = pytest.mark.filterwarnings("ignore:the oscillator's orbit is so small")

SETUPS = {name: (*case, "splitting") for name, case in CASES.items()} | {
    name: (*case, "adaptive") for name, case in ADAPTIVE_CASES.items()
}
SLOW_TO_SOLVE = ("momentum coupling", "method one", "singular", "space", "plane, h", "line, h")
# Off every grid that is used, and with two within one dt.
STEPS = [Step(0.2137, kT=2.5), Step(0.2171, kT=1.7), Step(0.4519, kT=0.6)]
LATER_STEPS = [Step(0.73 * number, kT=1 + number % 3 / 2) for number in range(1, 14)]


def simulation(name, protocol, replicas=1, **settings):
    model, start, integrator = SETUPS[name]
    starts = start.replicate(replicas, jitter=0.05, seed=1) if replicas > 1 else start
    return mdlog.Simulation(model, starts, integrator=integrator, protocol=protocol, **settings)


def rates(_, z, model):
    """Nosé's equations as written, and Hamilton's from differences of the model's own energy."""
    count, size = model.body_count, model.thermostat.size
    cuts = np.cumsum([count, count, size])

    def slopes(energy, at):
        shifts = 1e-3 * np.eye(len(at))
        sums = [
            8 * (energy(at + e) - energy(at - e)) - energy(at + 2 * e) + energy(at - 2 * e) for e in shifts
        ]
        return np.divide(sums, 12e-3)

    if model.kind is Kind.COUPLED:
        x, p, X, P = np.split(slopes(lambda at: model.energy(unflat(at, count)), z), cuts)
        return np.concatenate([p, -x, P, -X])
    x, p, X, P = np.split(z, cuts)
    velocity, speed = p / model.momentum_masses, P / model.mass
    force = -slopes(model.system.potential_energy, x) - p * speed[0]
    excess = p @ velocity - count * model.kT
    if model.kind is Kind.NOSE:
        return np.concatenate([velocity, force, X * speed, [excess]])
    pushes = np.append(excess, (P * speed)[:-1] - model.kT) - P * np.append(speed[1:], 0)
    return np.concatenate([velocity, force, speed, pushes])


def piecewise(model, start, steps, end, move):
    """The last state and the work, where move(model, state, duration) solves each stretch."""
    state, time, work = start, 0.0, 0.0
    for step in steps:
        state, time, changed = move(model, state, step.time - time), step.time, model.with_kT(0, step.kT)
        work, model = work + changed.energy(state) - model.energy(state), changed
    return flat(move(model, state, end - time)), work


def dop853(model, state, duration):
    z = np.concatenate([state.positions, state.momenta, *model.thermostat_coordinates(state)])
    solved = solve_ivp(rates, (0, duration), z, method="DOP853", args=(model,), rtol=1e-10, atol=1e-10)
    return unflat(solved.y[:, -1], model.body_count)


@pytest.mark.parametrize("name", [slow(name) if name in SLOW_TO_SOLVE else name for name in SETUPS])
def test_the_state_and_the_work_are_those_of_a_piecewise_solution(name):
    model, start, _ = SETUPS[name]
    expected, work = piecewise(model, start, STEPS, 0.6, dop853)
    sim = simulation(name, STEPS, dt=0.01, order=6)
    run = sim.run(time=0.6, sample_interval=0.1)
    assert flat(run.state) == pytest.approx(expected, abs=2e-8)
    assert run.energy.work == pytest.approx([work], abs=2e-8)
    assert run.energy.initial == pytest.approx([model.energy(start)], abs=1e-13)
    assert sim.model == model.with_kT(0, 0.6)
    assert_energy_conserved(run, tolerance=1e-9)
    samples = run.samples
    assert samples.work[:3].tolist() == [0, 0, 0] and samples.work[-1] == run.energy.work[0]
    assert samples.total_energy - samples.work == pytest.approx(run.energy.initial[0], abs=1e-9)
    assert samples.heat == pytest.approx(samples.system_energy - model.system_energy(start), abs=1e-13)


@pytest.mark.parametrize("name", ["line, g", "line, h"])
def test_steps_between_passages_through_the_centre_are_like_new_starts(name):
    def undriven(model, state, duration):
        return after(model, replace(state, time=0), duration, integrator="adaptive", dt=0.01, order=6)

    steps = [Step(2.503, kT=2.5), Step(5.107, kT=1.25)]
    expected, work = piecewise(*SETUPS[name][:2], steps, 8, undriven)
    run = simulation(name, steps, dt=0.01, order=6).run(time=8)
    assert flat(run.state) == pytest.approx(expected, abs=1e-8)
    assert run.energy.work == pytest.approx([work], abs=1e-8)


@pytest.mark.parametrize("name", ["method two", "chain", "nose", "space", "line, g"])
@pytest.mark.parametrize("order", [2, 4])
def test_a_step_off_the_grid_keeps_the_order(name, order):
    def end(dt, order):
        return flat(simulation(name, [Step(1.0137, kT=1.6)], dt=dt, order=order).run(time=2).state)

    exact, dt = end(0.01, 6), {2: 0.004, 4: 0.05}[order]
    coarse, fine = (np.linalg.norm(end(dt / k, order) - exact) for k in (1, 2))
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.4)


@pytest.mark.parametrize("name", ["method two", "chain", "nose", "space", "line, g"])
def test_a_step_leaves_the_state_alone_and_one_to_the_same_kT_does_nothing(name):
    model, start, integrator = SETUPS[name]
    running = engine(model, start, integrator=integrator, dt=0.02)
    drive(running, 3.013)
    state, snapshot = running.states(), running.snapshot()
    assert running.apply(Step(0, kT=model.kT)) is None
    np.testing.assert_equal(running.snapshot(), snapshot)
    assert running.apply(Step(0, kT=3)) is None
    assert running.states() == state
    running.restore(snapshot)
    drive(running, 5)
    assert running.states() == [after(model, start, 5, integrator=integrator, dt=0.02)]
    assert running.ledger().work.tolist() == [0]


@pytest.mark.parametrize("name", ["chain", slow("space"), "line, g"])
def test_cuts_pickles_lanes_and_observing_change_no_bit(name):
    def watched(threads):
        return simulation(
            name, LATER_STEPS, 3, dt=0.02, lyapunov=True, section="p1", histogram_steps=3, threads=threads
        )

    whole, sim, parts = watched(3).run(time=10, sample_interval=0.37), watched(1), []
    # Cut at a step, just after one, and between two.
    for until in (0.3, 0.73, 0.731, 2.92, 6.1, 10):
        parts.append(sim.run(time=until - sim.time, sample_interval=0.37))
        sim = pickle.loads(pickle.dumps(sim))
    last = parts[-1]
    assert last.states == whole.states
    for table, rows in whole.tables.items():
        assert b"".join(part.tables[table].tobytes() for part in parts) == rows.tobytes()
    np.testing.assert_equal((*last.energy, last.energy.work), (*whole.energy, whole.energy.work))
    np.testing.assert_equal(last.lyapunov, whole.lyapunov)
    np.testing.assert_equal(*([vars(each) for each in run.histograms.values()] for run in (last, whole)))
    model, _, integrator = SETUPS[name]
    alone = mdlog.Simulation(model, whole.starts[2], integrator=integrator, dt=0.02, protocol=LATER_STEPS)
    assert alone.run(time=10, samples=False).state == whole.states[2]


def test_a_stored_run_that_is_interrupted_in_a_step_resumes_to_the_same_bits(tmp_path, monkeypatch):
    def run(name):
        sim = simulation("nose", LATER_STEPS, 2, dt=0.02, lyapunov=True, section="p1")
        return sim.run(time=10, sample_interval=0.37, directory=tmp_path / name)

    whole, apply = run("whole"), SmoothEngine.apply

    def interrupted(self, step):
        apply(self, step)
        if step == LATER_STEPS[5]:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(SmoothEngine, "apply", interrupted)
        run("cut")
    resumed = mdlog.resume(tmp_path / "cut")
    assert resumed.states == whole.states
    assert resumed.energy.work.tolist() == whole.energy.work.tolist()
    for table, rows in whole.tables.items():
        assert resumed.tables[table].tobytes() == rows.tobytes()


@pytest.mark.parametrize("integrator", ["splitting", "adaptive"])
def test_crossings_just_before_a_step_are_kept_through_a_restore(integrator):
    """The system is free of the oscillator, so x = -cos t rises through 0 at π/2 + 2πk."""
    model = mdlog.Coupled(HARMONIC, mdlog.LogOscillator(kT=1), h=0)
    expected, found = math.pi / 2 + 2 * math.pi * np.arange(4), []

    def fresh():
        starts = [State([-1], [0], 1, 0.5)] * 2
        return engine(model, starts, integrator=integrator, dt=0.1, order=6, section="x")

    running = fresh()
    for number, time in enumerate(expected + [1e-4, -1e-4, 1e-4, 1]):
        found.append(drive(running, time)[0]["section"])
        assert running.apply(Step(0, kT=2 + number)) is None
        snapshot, running = running.snapshot(), fresh()
        running.restore(snapshot)
    rows = np.concatenate(found)
    assert rows["time"] == pytest.approx(expected.repeat(2), abs=1e-6)
    assert rows["replica"].tolist() == [0, 1] * 4


@pytest.mark.parametrize("name", ["method two", "chain", "nose", "space", "line, g"])
def test_the_tangent_vector_is_the_difference_of_two_driven_trajectories(name):
    """Both are taken in the integrated coordinates, just after a step."""
    model, start, integrator = SETUPS[name]
    fields = ("positions", "momenta", "oscillator_position", "oscillator_momentum")

    def ended(shift):
        running = engine(model, start, integrator=integrator, dt=0.01, order=6, lyapunov=True)
        snapshot = running.snapshot()
        z = np.hstack([snapshot[field] for field in fields]) + shift * first_tangent(model)
        cuts = np.cumsum([snapshot[field].shape[1] for field in fields[:-1]])
        snapshot |= dict(zip(fields, np.split(z, cuts, axis=1), strict=True))
        running.restore(snapshot)
        running.restore(
            snapshot | dict.fromkeys(["initial_energy", "reference_energy"], running.energy().current)
        )
        for step in [Step(0, kT=1.1), *LATER_STEPS[:4]]:
            drive(running, step.time)
            running.apply(step)
        return np.hstack([running.snapshot()[field][0] for field in fields]), running

    difference = (ended(1e-6)[0] - ended(-1e-6)[0]) / 2e-6
    running = ended(0)[1]
    snapshot = running.snapshot()
    tangent = snapshot["tangent"][0] * 2 ** snapshot["tangent_doublings"][0]
    assert tangent == pytest.approx(difference, abs=1e-5 * np.abs(difference).max())
    growth = math.log(np.linalg.norm(difference * tangent_weights(model)))
    assert running.lyapunov() == pytest.approx([growth / running.time], abs=1e-5)


def test_a_long_ramp_compiles_once():
    sim = simulation("chain", mdlog.ramp(0, 5, kT=(0.8, 8), steps=1000), dt=0.01, order=6)
    compiled = compile_kernels.cache_info().misses
    run = sim.run(time=5, samples=False)
    assert compile_kernels.cache_info().misses <= compiled + 1
    assert sim.steps == 1000
    assert_energy_conserved(run, tolerance=1e-9)


@pytest.mark.parametrize(
    ("model", "settings", "kT"),
    [
        (mdlog.NoseHoover(QUARTIC, kT=1, chain=3), {"dt": 0.02}, 10),
        slow(SETUPS["space"][0], {"dt": 0.1, "integrator": "adaptive"}, 1.5),
    ],
)
def test_the_system_settles_at_the_new_temperature_and_the_histograms_hold_only_that(model, settings, kT):
    starts = [model.draw_state(4, seed) for seed in range(4)]
    protocol = [Step(100, kT=kT)]
    sim = mdlog.Simulation(model, starts, order=4, histogram_steps=10, protocol=protocol, **settings)
    speeds = sim.run(time=5100, samples=False).histograms["speed"]
    counts = speeds.counts.sum()
    assert counts == 4 * round(5000 / (10 * settings["dt"]))
    assert speeds.squares.sum() / counts == pytest.approx(kT, rel=0.08)
    assert speeds.counts[..., -1].sum() < 1e-4 * counts


def test_steps_of_kT_do_not_excuse_a_time_step_that_has_become_too_long():
    protocol = mdlog.ramp(1, 50, kT=(1, 1e5), steps=50)
    sim = mdlog.Simulation(mdlog.Nose(QUARTIC, kT=1), State([1], [1], 1, 0), dt=0.05, protocol=protocol)
    with pytest.raises(SimulationError, match="is too large"):
        sim.run(time=50)
    assert 1 < sim.time < 50 and np.isfinite(flat(sim.state)).all()


def test_a_kT_that_no_model_could_have_is_refused_at_once():
    with pytest.raises(InputError, match=r"protocol\.kT"):
        simulation("chain", [Step(1, kT=1e300)], dt=0.01)
