"""Random starts, against the exact marginals of the energy shell."""

import numpy as np
import pytest
from scipy import integrate, stats
from smooth_runs import CASES, HARMONIC

from mdlog.errors import InputError
from mdlog.models.coupled import Coupled
from mdlog.models.nose import NoseHoover
from mdlog.models.oscillator import LogOscillator
from mdlog.models.system import System

DRAWS = 300
# The KS distance that one test in a thousand passes by chance, for draws from a pool of 512.
CHANCE = 1.95 * (1 / DRAWS + 1 / 512) ** 0.5


def draws(model, energy):
    return [model.draw_state(energy, seed) for seed in range(DRAWS)]


@pytest.mark.parametrize("name", CASES)
def test_a_draw_is_on_the_shell_and_seeded(name):
    model = CASES[name][0]
    state = model.draw_state(4, seed=1)
    model.check_state(state)
    assert model.energy(state) == pytest.approx(4, rel=1e-12)
    assert model.draw_state(4, seed=1) == state != model.draw_state(4, seed=2)


def test_the_singular_well_gives_gibbs_exactly():
    system = System([2, 1e-3], "1e6 * (x1 - 3)^2 + 1e-4 * x2^2")
    model = Coupled(system, LogOscillator(kT=2, dimensions=2, potential="singular"), g=["x1*p2", "x2"])
    energies = [model.system_energy(state) for state in draws(model, 1)]
    assert stats.kstest(energies, stats.gamma(2, scale=2).cdf).statistic < CHANCE


@pytest.mark.slow
def test_the_truncated_well():
    """With two momenta, positions are uniform over the region x²/2 + ln(1 + Y²)/2 < E."""
    states = draws(Coupled(HARMONIC, LogOscillator(kT=1), g="sin(x*p)"), 4)
    x = np.linspace(-(8**0.5), 8**0.5, 2001)
    mass = integrate.cumulative_trapezoid(np.sqrt(np.maximum(np.expm1(8 - x**2), 0)), x, initial=0)
    positions = [state.positions[0] for state in states]
    assert stats.kstest(positions, lambda at: np.interp(at, x, mass / mass[-1])).statistic < CHANCE


def test_both_wells_are_found_below_the_barrier():
    states = draws(NoseHoover(System([1], "(x^2 - 1)^2"), kT=1), 0.3)
    assert np.mean([state.positions[0] > 0 for state in states]) == pytest.approx(0.5, abs=CHANCE)


@pytest.mark.slow
def test_many_degrees_of_freedom_share_the_energy():
    system = System([1] * 8, " + ".join(f"{k**3} * x{k}^2" for k in range(1, 9)))
    shares = [
        float(system.potential_energy(state.positions)) / 5 for state in draws(NoseHoover(system, kT=1), 5)
    ]
    assert stats.kstest(shares, stats.beta(4, 4).cdf).statistic < CHANCE


@pytest.mark.parametrize(
    ("potential", "energy", "cause"),
    [("x^2 + 3", 2, "too low"), ("x^3", 1, "no minimum"), ("x^2", 1e4, "limit")],
)
def test_refusals(potential, energy, cause):
    with pytest.raises(InputError, match=cause):
        Coupled(System([1], potential), LogOscillator(kT=1), g="x").draw_state(energy, seed=1)
