"""Adaptive steps of order 16. test_adaptive_accuracy.py shows that they are symplectic and reversible."""

import json
import math
import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
from smooth_runs import ADAPTIVE_CASES, HARMONIC, PAPER_START, QUARTIC, after, drive, engine, flat, paper

import mdlog
from mdlog import Coupled, InputError, LogOscillator, Simulation, SimulationError, State, Step, System
from mdlog.engines.smooth import gauss
from mdlog.models.state import COORDINATES

pytestmark = pytest.mark.filterwarnings("ignore::mdlog.errors.MdlogWarning")

ORDER_16 = {"integrator": "adaptive", "order": 16}


def test_the_rule_integrates_polynomials_exactly():
    places, weights = gauss.PLACES, gauss.WEIGHTS
    for power in range(gauss.ORDER):
        assert weights @ places**power == pytest.approx(1 / (power + 1), abs=3e-16)
    for power in range(gauss.NODES):
        integrals = gauss.INTEGRALS @ (weights * places**power)
        assert integrals == pytest.approx(places ** (power + 1) / (power + 1), abs=3e-16)
        assert gauss.TO_END @ places**power == pytest.approx(1, abs=1e-14)
    assert (gauss.INTEGRALS + gauss.INTEGRALS.T == 1).all()


@pytest.mark.parametrize("name", ["singular_three_dimensional", "coupled_sine"])
def test_reference_solution(name):
    case = Path(__file__).parents[1] / "reference" / f"{name}.toml"
    expected, document = (
        json.loads(case.with_suffix(".json").read_text())["state"],
        tomllib.loads(case.read_text()),
    )
    document["run"] |= ORDER_16 | {"dt": 0.4}
    state = mdlog.run_config(document).state
    for field in COORDINATES:
        assert getattr(state, field) == pytest.approx(expected[field], abs=1e-10, rel=0)


def test_the_phase_error_is_that_of_order_16():
    """On a harmonic oscillator, a Gauss step is Padé's approximant N(ih)/N(-ih) to exp(ih)."""
    dt, steps = 4.5, 60
    numerator = sum(math.comb(8, k) * math.factorial(16 - k) * (1j * dt) ** k for k in range(9))
    expected = steps * math.remainder(dt - 2 * np.angle(numerator), math.tau)
    # With little amplitude, and the oscillator far out, every step is close to dt.
    model = Coupled(HARMONIC, LogOscillator(1, mass=1e12), h=0)
    state = after(model, State([0.01], [0], 1e3, 0), steps * dt, dt=dt, **ORDER_16)
    lag = math.remainder(steps * dt - math.atan2(-state.momenta[0], state.positions[0]), math.tau)
    assert lag == pytest.approx(expected, rel=0.02)


def test_the_papers_run_keeps_its_energy():
    run = Simulation(paper("sin(x^4/4)"), PAPER_START, dt=0.6, histogram_steps=10, **ORDER_16).run(2e4)
    assert run.max_relative_error < 1e-10


def test_lanes_cuts_and_observing_change_no_bit():
    model, start = ADAPTIVE_CASES["truncated"]
    starts, protocol = start.replicate(3, jitter=0.1, seed=1), [Step(7.3, kT=1.4), Step(7.35, kT=0.9)]
    settings = ORDER_16 | {"dt": 0.7, "protocol": protocol}
    watched = settings | {"threads": 1, "section": "p1", "lyapunov": True}
    whole = Simulation(model, starts, **watched).run(20, sample_interval=0.37)
    cut, parts = Simulation(model, starts, histogram_steps=1, **watched), []
    for until in (0.3, 7.3, 7.32, 11, 20):
        parts.append(cut.run(until - cut.time, sample_interval=0.37))
        cut = pickle.loads(pickle.dumps(cut))
    assert parts[-1].states == whole.states and parts[-1].lyapunov.tolist() == whole.lyapunov.tolist()
    for table, rows in whole.tables.items():
        assert b"".join(part.tables[table].tobytes() for part in parts) == rows.tobytes()
    assert Simulation(model, starts[1], **settings).run(20, samples=False).state == whole.states[1]


def test_samples_sections_and_work_are_those_of_fixed_steps():
    def run(**settings):
        options = {"section": "P1", "protocol": Step(2.1, kT=1.5)}
        return Simulation(*ADAPTIVE_CASES["truncated"], **options, **settings).run(20, sample_interval=0.13)

    ours, fixed = run(dt=0.5, **ORDER_16), run(dt=0.01, order=6)
    assert len(fixed.section) > 0 and ours.section.time == pytest.approx(fixed.section.time, abs=1e-9)
    assert ours.samples.positions == pytest.approx(fixed.samples.positions, abs=1e-9)
    assert ours.energy.work == pytest.approx(fixed.energy.work, abs=1e-9)


def test_the_tangent_follows_neighbouring_orbits():
    running = engine(*ADAPTIVE_CASES["truncated"], dt=0.9, lyapunov=True, **ORDER_16)
    first, ends = running.snapshot(), []
    drive(running, 5)
    tangent = running.snapshot()["tangent"][0]
    for nudge in (1e-6, -1e-6):
        parts = zip(COORDINATES, first["tangent"][0], strict=True)
        running.restore(first | {name: first[name] + nudge * part for name, part in parts})
        drive(running, 5)
        ends.append(np.concatenate([running.snapshot()[name][0] for name in COORDINATES]))
    assert tangent == pytest.approx((ends[0] - ends[1]) / 2e-6, abs=1e-6 * np.abs(tangent).max())


def test_units_do_not_matter():
    def ended(length, mass, energy):
        momentum, time = (mass * energy) ** 0.5, length * (mass / energy) ** 0.5
        system = System([mass], "E * (x/L)^4/4", {"E": energy, "L": length})
        model = Coupled(system, LogOscillator(energy, mass, length), g="L * sin(x/L)")
        start = State([0.3 * length], [0.7 * momentum], length, momentum)
        return flat(after(model, start, 6 * time, dt=0.5 * time, **ORDER_16)) / ([length, momentum] * 2)

    assert ended(3e-10, 7e-26, 4e-21) == pytest.approx(ended(1, 1, 1), abs=1e-11)


def test_a_very_close_passage_keeps_the_angular_momentum():
    """It passes at 2e-9 of its reach."""
    model = Coupled(HARMONIC, LogOscillator(1, dimensions=2, potential="singular"), h=0)
    run = Simulation(model, State([1], [0], [1, 0], [0, 2e-8]), dt=0.5, **ORDER_16).run(10)
    (X1, X2), (P1, P2) = run.state.oscillator_position, run.state.oscillator_momentum
    assert pytest.approx(2e-8, rel=1e-6) == X1 * P2 - X2 * P1
    assert abs(run.energy.current - run.energy.initial) < 1e-9


def test_a_step_that_is_too_long_stops_the_run():
    with pytest.raises(SimulationError, match="dt = 5 is too large"):
        Simulation(*ADAPTIVE_CASES["space"], dt=5, **ORDER_16).run(1000)


@pytest.mark.parametrize(
    ("model", "integrator", "cause"),
    [
        (paper("x"), None, '16 with run.integrator = "adaptive"'),
        (Coupled(QUARTIC, LogOscillator(1, potential="singular"), g="x"), "adaptive", "use order 6"),
        (Coupled(System([1], "x^2", bounds=[0, 3]), LogOscillator(1), g="x"), "adaptive", "bounce"),
    ],
)
def test_what_it_cannot_do_is_refused(model, integrator, cause):
    with pytest.raises(InputError, match=cause):
        Simulation(model, PAPER_START, integrator=integrator, dt=0.5, order=16)


def test_harmonics_of_one_angle_have_their_own_values():
    """Adaptive steps find these from sin(x/2) and cos(x/2), all but the last two."""
    g = "cos(x/2) + sin(1 - 3*x/2) + cos(2*(x - 1)) + sin(-4*x) + sin(x + 2)/3 + sin(4.5*x) + cos(0.7*x)"
    model = Coupled(HARMONIC, LogOscillator(1), g=g)
    starts = [State([x], [0], 0.5, 0) for x in np.linspace(-7, 7, 16)]
    energies = engine(model, starts, integrator="adaptive", dt=0.1).energy().initial
    assert energies == pytest.approx([model.energy(start) for start in starts], abs=1e-14, rel=1e-15)
