"""Variable steps. test_paced.py has what they share with order 16."""

import numpy as np
import pytest
from smooth_runs import ADAPTIVE_CASES, QUARTIC, after, drive, engine, flat

from mdlog import Coupled, InputError, LogOscillator, Simulation, SimulationError, State, System

pytestmark = pytest.mark.filterwarnings("ignore::mdlog.errors.MdlogWarning")


@pytest.mark.parametrize("name", ["space", "plane, h", "truncated"])
@pytest.mark.parametrize(("order", "dt"), [(2, 0.004), (4, 0.06), (6, 0.28)])
def test_measured_order(name, order, dt):
    exact = flat(after(*ADAPTIVE_CASES[name], 3, integrator="adaptive", dt=0.2, order=16))
    coarse, fine = (
        flat(after(*ADAPTIVE_CASES[name], 3, integrator="variable", dt=dt / k, order=order)) - exact
        for k in (1, 2)
    )
    assert np.log2(np.linalg.norm(coarse) / np.linalg.norm(fine)) == pytest.approx(order, abs=0.5)


def test_the_energy_drifts_slowly():
    """With the pace taken at the start of each step, every replica would have lost about 2e-4."""
    model, start = ADAPTIVE_CASES["space"]
    running = engine(model, start.replicate(16, jitter=0.1, seed=1), integrator="variable", dt=0.35, order=6)
    assert drive(running, 4000)[1] is None
    assert np.median(running.energy().largest_error) < 1e-5


def test_a_wall_too_steep_for_dt_is_put_down_to_dt():
    """The pace that is foreseen within it would otherwise bring the steps to a halt."""
    model = Coupled(System([1], "x^2/2 + exp(200 * (x - 1))"), LogOscillator(1), g="sin(x)")
    with pytest.raises(SimulationError, match=r"dt = 0\.5 is too large"):
        Simulation(model, State([0.9], [2], 1, 0), integrator="variable", dt=0.5, order=6).run(50)


def test_walls_reflect():
    """With a constant g the system is free, and goes back and forth at one speed."""
    model = Coupled(System([1], "0", bounds=[0, 1]), LogOscillator(1), g="0")
    state = after(model, State([0.25], [1], 1, 0), 7.1, integrator="variable", dt=0.02, order=4)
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
        Simulation(model, State([1], [1], 0, 0), integrator="variable", dt=0.1)
