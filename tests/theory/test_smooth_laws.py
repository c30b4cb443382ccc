import math

import numpy as np
import pytest
from scipy import stats

from mdlog.errors import InputError
from mdlog.models.coupled import Coupled
from mdlog.models.nose import NoseHoover
from mdlog.models.oscillator import LogOscillator
from mdlog.models.system import System
from mdlog.theory import exact_laws, gibbs_laws

SHARES = np.linspace(0.002, 0.998, 167)


def gibbs_energy(potential, degrees, kT=1.0):
    return gibbs_laws(NoseHoover(System([1] * degrees, potential), kT=kT)).system_energy


def each(term, degrees):
    return " + ".join(term.replace("x", f"x{index + 1}") for index in range(degrees))


@pytest.mark.parametrize(
    ("potential", "degrees", "shape", "lowest", "accuracy"),
    [
        ("x^4/4", 1, 0.75, 0, 1e-4),
        ("abs(x) - 7", 1, 1.5, -7, 2e-5),
        ("1e8 * (x - 1234.5)^2", 1, 1, 0, 2e-5),
        ("1e-20 * x^2", 1, 1, 0, 2e-5),
        ("x1^2 + 50 * x2^4 - 3", 2, 1.75, -3, 3e-4),
        ("x1^2 + x2^2 + x1 * x2", 2, 2, 0, 3e-4),
        ("(x1 + x2)^2 + 1e6 * (x1 - 2 * x2 - 1)^2", 2, 2, 0, 5e-3),
        pytest.param(
            "x1^4 + 100 * (x2 - x1)^2 + (x3 - 40)^2 / 100", 3, 2.75, 0, 5e-3, marks=pytest.mark.slow
        ),
        pytest.param(each("x^4", 12), 12, 9, 0, 1e-2, marks=pytest.mark.slow),
    ],
)
def test_powers_of_x_give_gamma_laws(potential, degrees, shape, lowest, accuracy):
    law, expected = gibbs_energy(potential, degrees, kT=2.5), stats.gamma(shape, lowest, 2.5)
    error = np.abs(law.cdf(expected.ppf(SHARES)) - SHARES).max()
    assert error < min(accuracy, law.error + 1e-4)
    assert law.mean == pytest.approx(expected.mean(), abs=10 * accuracy)


@pytest.mark.parametrize(
    ("degrees", "accuracy"), [(1, 2e-3), (2, 2e-3), pytest.param(4, 1e-2, marks=pytest.mark.slow)]
)
def test_tilted_double_wells_match_a_direct_sample(degrees, accuracy):
    random, grid = np.random.default_rng(2), np.linspace(-3, 3, 60_001)
    heights = 8 * (grid**2 - 1) ** 2 + grid - 5
    chosen = random.choice(heights, (1_000_000, degrees), p=np.exp(-heights) / np.exp(-heights).sum())
    energies = chosen.sum(axis=1) + random.gamma(degrees / 2, size=len(chosen))
    law = gibbs_energy(each("8 * (x^2 - 1)^2 + x - 5", degrees), degrees)
    assert law.cdf(np.quantile(energies, SHARES)) == pytest.approx(SHARES, abs=accuracy)


def test_too_many_degrees_of_freedom_are_refused_at_once():
    with pytest.raises(InputError, match="at most 64"):
        gibbs_energy(each("x^2", 65), 65)


def test_a_potential_defined_on_a_half_line():
    # x is Gamma(2), so ⟨x - ln x⟩ = 2 - ψ(2) = 1 + Euler's constant.
    assert gibbs_energy("x - log(x)", 1).mean == pytest.approx(1.5 + np.euler_gamma, abs=1e-4)


@pytest.mark.parametrize(
    ("potential", "degrees"),
    [
        ("0", 1),
        ("cos(x)", 1),
        ("x^3", 1),
        ("5 * (1 - exp(-x))^2", 1),
        ("x^2 - 1 / abs(x - 0.3)", 1),
        ("log(1 + x^2) / 2", 1),
        ("x1^2", 2),
        ("(x1 - 3 * x2)^2", 2),
        ("(x1 - x2)^2 + (x2 - x3)^2", 3),
        ("x1^2 + x2^2 + x3", 3),
    ],
)
def test_a_potential_that_does_not_confine_has_no_gibbs_law(potential, degrees):
    with pytest.raises(InputError, match="no Gibbs law"):
        gibbs_energy(potential, degrees)


@pytest.mark.parametrize(("f", "energy"), [(1, 5.0), (1, 0.02), (2, 3.0), (3, 4.0)])
def test_method_two_matches_a_direct_sample_of_the_shell(f, energy):
    oscillator = LogOscillator(kT=1.25, mass=2, b=0.5, dimensions=f)
    model = Coupled(System([3], "x^4/4 - 1"), oscillator, g=["sin(x)"] * f)
    random, size = np.random.default_rng(3), 2_000_000
    potential = energy * random.random(size) ** 4
    radius = 0.5 * math.sqrt(math.expm1(2 * energy / (f * 1.25))) * random.random(size) ** (1 / f)
    kinetic = energy - potential - oscillator.well(radius)
    potential, kinetic = potential[kinetic > 0], kinetic[kinetic > 0]
    own, weights = kinetic * random.beta(1 / 2, f / 2, len(kinetic)), kinetic ** ((f - 1) / 2)
    laws = exact_laws(model, energy - 1)
    for law, values in ((laws.system_energy, own + potential - 1), (laws.speed, np.sqrt(2 * own))):
        counts = np.histogram(values, [-np.inf, *law.quantile(SHARES)], weights=weights)[0]
        assert np.cumsum(counts) / weights.sum() == pytest.approx(SHARES, abs=2e-3)


@pytest.mark.slow
def test_a_starved_system_of_several_degrees_shares_the_energy_equally():
    model = Coupled(System([1] * 3, each("x^2", 3)), LogOscillator(kT=1), g="x1")
    law = exact_laws(model, 0.01).system_energy
    assert law.cdf(stats.beta(3, 1, scale=0.01).ppf(SHARES)) == pytest.approx(SHARES, abs=0.01)
