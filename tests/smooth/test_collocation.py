"""Adaptive steps of order 16. See also test_paced.py, and test_adaptive_accuracy.py for their geometry."""

import math

import numpy as np
import pytest
from smooth_runs import HARMONIC, PAPER_START, QUARTIC, after, engine, paper

from mdlog import Coupled, InputError, LogOscillator, Simulation, State, System
from mdlog.engines.smooth import gauss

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


@pytest.mark.parametrize(
    ("model", "integrator", "cause"),
    [
        (paper("x"), None, '16 needs run.integrator = "adaptive"'),
        (paper("x"), "adaptive-explicit", '16 needs run.integrator = "adaptive"'),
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
