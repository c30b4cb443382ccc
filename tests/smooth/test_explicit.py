"""Explicit adaptive steps. test_paced.py has what they share with order 16."""

import numpy as np
import pytest
from smooth_runs import ADAPTIVE_CASES, QUARTIC, after, drive, engine, flat

import mdlog
from mdlog import Coupled, InputError, LogOscillator, Simulation, SimulationError, State, System

pytestmark = pytest.mark.filterwarnings("ignore::mdlog.errors.MdlogWarning")

EXPLICIT = "adaptive-explicit"


@pytest.mark.parametrize("name", ["space", "plane, h", "truncated"])
@pytest.mark.parametrize(("order", "dt"), [(2, 0.004), (4, 0.06), (6, 0.28)])
def test_measured_order(name, order, dt):
    exact = flat(after(*ADAPTIVE_CASES[name], 3, integrator="adaptive", dt=0.2, order=16))
    coarse, fine = (
        flat(after(*ADAPTIVE_CASES[name], 3, integrator=EXPLICIT, dt=dt / k, order=order)) - exact
        for k in (1, 2)
    )
    assert np.log2(np.linalg.norm(coarse) / np.linalg.norm(fine)) == pytest.approx(order, abs=0.5)


def test_the_energy_drifts_slowly():
    """With the pace taken at the start of each step, every replica would have lost about 2e-4."""
    model, start = ADAPTIVE_CASES["space"]
    running = engine(model, start.replicate(16, jitter=0.1, seed=1), integrator=EXPLICIT, dt=0.35, order=6)
    assert drive(running, 4000)[1] is None
    assert np.median(running.energy().largest_error) < 1e-5


@pytest.mark.parametrize("threads", [1, 2])
def test_a_replica_has_the_same_bits_alone(threads):
    model, start = ADAPTIVE_CASES["space"]
    starts, settings = (
        start.replicate(19, jitter=0.1, seed=1),
        {"integrator": EXPLICIT, "dt": 0.3, "order": 6},
    )
    together = engine(model, starts, threads=threads, **settings)
    drive(together, 60)
    for replica in (0, 9, 18):
        assert after(model, starts[replica], 60, **settings) == together.states()[replica]


def test_a_stored_run_resumes_to_the_same_bits(tmp_path):
    def simulation():
        return Simulation(*ADAPTIVE_CASES["space"], integrator=EXPLICIT, dt=0.3, order=6)

    simulation().run(33.33, sample_interval=0.7, directory=tmp_path / "run")
    resumed, whole = mdlog.resume(tmp_path / "run", time=90), simulation().run(90, sample_interval=0.7)
    assert resumed.states == whole.states and resumed.steps == whole.steps > 90 / 0.3
    assert resumed.tables["samples"].tobytes() == whole.tables["samples"].tobytes()


def test_a_wall_too_steep_for_dt_is_put_down_to_dt():
    """The pace that is foreseen within it would otherwise bring the steps to a halt."""
    model = Coupled(System([1], "x^2/2 + exp(200 * (x - 1))"), LogOscillator(1), g="sin(x)")
    with pytest.raises(SimulationError, match=r"dt = 0\.5 is too large"):
        Simulation(model, State([0.9], [2], 1, 0), integrator=EXPLICIT, dt=0.5, order=6).run(50)


def test_walls_reflect():
    """With a constant g the system is free, and goes back and forth at one speed."""
    model = Coupled(System([1], "0", bounds=[0, 1]), LogOscillator(1), g="0")
    state = after(model, State([0.25], [1], 1, 0), 7.1, integrator=EXPLICIT, dt=0.02, order=4)
    assert (*state.positions, *state.momenta) == pytest.approx((0.65, -1), abs=1e-9)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (Coupled(QUARTIC, LogOscillator(1, potential="singular"), g="x"), 'use run.integrator = "adaptive"'),
        (Coupled(QUARTIC, LogOscillator(1), g="x * p"), "depends on the momenta"),
    ],
)
def test_what_they_cannot_do_is_refused(model, cause):
    with pytest.raises(InputError, match=cause):
        Simulation(model, State([1], [1], 0, 0), integrator=EXPLICIT, dt=0.1)
