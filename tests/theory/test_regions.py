"""Laws and draws keep to the region that a start can reach, in any units."""

import math

import numpy as np
import pytest
from scipy import integrate, special

from mdlog.errors import InputError
from mdlog.models.coupled import Coupled
from mdlog.models.nose import NoseHoover
from mdlog.models.oscillator import LogOscillator
from mdlog.models.system import System
from mdlog.theory import exact_laws, gibbs_laws, position_laws
from mdlog.theory.ensembles import region_key

# Length and energy: reduced units, argon, a nucleus, a galaxy.
UNITS = [(1.0, 1.0), (3.4e-10, 1.65e-21)]
UNITS += [pytest.param(*units, marks=pytest.mark.slow) for units in ((1e-15, 1.6e-13), (3e19, 2e40))]


def chain_on(potential, degrees=1, kT=1.0, **options):
    return NoseHoover(System([1] * degrees, potential, **options), kT=kT, chain=3)


def each(term, degrees):
    return " + ".join(f"({term.replace('#', f'x{index + 1}')})" for index in range(degrees))


def bonds(*distances):
    return " + ".join(f"4 * e * ((s / ({r}))^12 - (s / ({r}))^6)" for r in distances)


def pair(r):
    return 4 * (r**-12 - r**-6)


def between_ends(length=1.0, energy=1.0):
    constants = {"s": length, "e": energy}
    return chain_on(bonds("x1", "x2 - x1", "3.6 * s - x2"), 2, energy, constants=constants)


def assert_laws_match(laws, potential, low, high, most_error):
    """Against quadrature of one coordinate's own potential."""
    x = np.linspace(low, high, 100_001)
    cdf = integrate.cumulative_trapezoid(np.exp(-potential(x)), x, initial=0)
    for law in laws:
        assert law.error < most_error
        assert np.abs(law.cdf(x) - cdf / cdf[-1]).max() < law.error + 1e-5


@pytest.mark.parametrize(("length", "energy"), UNITS)
def test_atoms_between_fixed_ends(length, energy):
    a, b = np.meshgrid(*[np.linspace(0.7, 2.2, 600)] * 2)
    heights = pair(a) + pair(b) + pair(np.maximum(3.6 - a - b, 0.5))
    expected = 1 + np.average(heights, weights=np.exp(-heights))
    assert expected == pytest.approx(-1.129, abs=1e-3)
    model = between_ends(length, energy)
    for start in (None, [1.2 * length, 2.4 * length]):
        assert gibbs_laws(model, start).system_energy.mean / energy == pytest.approx(expected, abs=1e-3)
    assert [law.mean / length for law in position_laws(model)] == pytest.approx([1.2, 2.4], abs=1e-3)
    lowest = model.region(np.array([0.9, 2.0]) * length).lowest_point(model.kT, np.array([0.9, 2.0]) * length)
    assert model.system.potential_energy(lowest) / energy == pytest.approx(3 * pair(1.2), abs=0.01)
    for seed in range(20):
        state = model.draw_state(-energy, seed)
        assert 0 < state.positions[0] < state.positions[1] < 3.6 * length
        assert model.energy(state) == pytest.approx(-energy, rel=1e-9, abs=0)


def test_an_atom_outside_the_ends_is_not_confined():
    with pytest.raises(InputError, match="no Gibbs law.*system.bounds.*system.periods"):
        gibbs_laws(between_ends(), [1.2, 5.0])


@pytest.mark.slow
def test_trapped_atoms_keep_their_order():
    # The centre of mass is harmonic, and leaves (a² + ab + b²)/3 of the trap for the two bonds.
    a, b = np.meshgrid(*[np.linspace(0.7, 9, 1200)] * 2)
    heights = pair(a) + pair(b) + (a * a + a * b + b * b) / 3
    expected = 2 + np.average(heights, weights=np.exp(-heights))
    assert expected == pytest.approx(3.07, abs=0.01)
    potential = bonds("x2 - x1", "x3 - x2") + " + (x1^2 + x2^2 + x3^2) / 2"
    model = chain_on(potential, 3, constants={"s": 1, "e": 1})
    assert gibbs_laws(model, [-1.1, 0, 1.1]).system_energy.mean == pytest.approx(expected, abs=0.02)
    for seed in range(10):
        assert np.all(np.diff(model.draw_state(3, seed).positions) > 0)
        assert np.all(np.diff(model.draw_state(3, seed, near=[1.1, 0, -1.1]).positions) < 0)


@pytest.mark.parametrize(
    ("potential", "first", "second", "separate"),
    [
        ("1 / x^2", [-1], [1], True),
        ("-log(abs(x))", [-1], [1], True),
        ("1 / (x^2 - 1)^2", [-2], [2], True),
        ("1 / (x^2 - 2 * x + 1)", [0], [2], True),
        ("1 / (exp(x) - 1)^2", [-1], [1], True),
        ("sqrt(x^2 - 1)", [-2], [2], True),
        ("tan(x)^2", [0], [2 * math.pi], True),
        ("tan(x)^2", [-1.5], [1.5], False),
        ("1 / sin(1e10 * x)^2", [1e-10], [4e-10], True),
        ("-log(1 - cos(x))", [1], [7], True),
        ("1 / (x1^2 - x2^2)^2", [1, 0], [-1, 0], True),
        ("1 / sqrt((x1 - x2)^2)", [1, 0], [0, 1], True),
        ("sin(x) / x", [-1], [1], False),
        ("(1 - cos(x)) / x^2", [-1], [1], False),
        ("sin(1e10 * x) / x", [-1e-10], [1e-10], False),
        ("abs(x)^1.5 + x * log(abs(x))", [-1], [1], False),
        ("exp(-1 / x^2)", [-1], [1], False),
        ("1e9 * (x^2 - 1)^2", [-1], [1], False),
        ("1 / (x^2 + 1e-12)", [-1], [1], False),
        ("1 / ((x1 - x3)^2 + (x2 - x4)^2)^6", [1, 1, 0, 0], [0, 0, 1, 1], False),
    ],
)
def test_only_infinite_barriers_separate(potential, first, second, separate):
    model = chain_on(potential, len(first))
    assert (region_key(model, first) != region_key(model, second)) == separate


def test_on_a_ring_only_the_cyclic_order_counts():
    potential = " + ".join(f"1 / sin((x{i} - x{j}) / 2)^2" for i, j in ((1, 2), (2, 3), (1, 3)))
    model = chain_on(potential, 3, periods="2*pi")
    keys = [region_key(model, start) for start in ([0, 1, 2], [2, 0, 1], [0, 1 - 4 * math.pi, 2], [1, 0, 2])]
    assert keys[0] == keys[1] == keys[2] != keys[3]


@pytest.mark.parametrize("coupling", [{"h": "X^2 / (1 + X^2) / x^2"}, {"g": "1 / x"}])
def test_a_pole_of_the_coupling_separates(coupling):
    model = Coupled(System([1], "x^2 / 2"), LogOscillator(kT=1), **coupling)
    assert position_laws(model, [-1])[0].mean == pytest.approx(-math.sqrt(2 / math.pi), abs=1e-4)


def test_the_exact_law_is_that_of_the_region():
    def law(potential, start=None, **options):
        model = Coupled(System([1], potential, **options), LogOscillator(kT=1), g="x")
        return exact_laws(model, 6, start=start).system_energy

    potential = "1 / x^2 + (x - 1)^2"
    assert law(potential, [-1]).distance(law("1 / x^2 + (x + 1)^2", bounds=[0, math.inf])) < 1e-4
    assert law(potential, [-1]).distance(law(potential, [1])) > 0.5


@pytest.mark.parametrize(
    ("degrees", "most_error"), [(1, 1e-5), (2, 1e-3), pytest.param(3, 0.03, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    ("term", "potential", "low", "high", "options"),
    [
        ("20 * (#^2 - 1)^2 + # / 2", lambda x: 20 * (x**2 - 1) ** 2 + x / 2, -2, 2, {}),
        ("2 * cos(#)", lambda x: 2 * np.cos(x), -math.pi, math.pi, {"periods": "2*pi"}),
        ("2 * (1 - exp(1 - #))^2", lambda x: 2 * (1 - np.exp(1 - x)) ** 2, 0, 5, {"bounds": [0, 5]}),
    ],
    ids=["double well", "pendulum", "Morse well in a box"],
)
def test_the_laws_of_positions(term, potential, low, high, options, degrees, most_error):
    laws = position_laws(chain_on(each(term, degrees), degrees, **options))
    assert len(laws) == degrees
    assert_laws_match(laws, potential, low, high, most_error)


def test_a_rotor_chain():
    model = chain_on("3 * (2 - cos(x2 - x1) - cos(x3 - x2))", 3, periods=2 * math.pi)
    expected = 1.5 + 6 * (1 - special.i1(3) / special.i0(3))
    assert gibbs_laws(model).system_energy.mean == pytest.approx(expected, abs=0.02)
    assert_laws_match(position_laws(model), np.zeros_like, -math.pi, math.pi, 0.03)


@pytest.mark.slow
def test_distant_wells_of_unequal_width_get_their_weights():
    # The second is half as wide in each coordinate, and so much deeper that it has a third of the weight.
    wide, narrow = each("8 * (# + 2)^2", 6), each("32 * (# - 2)^2", 6)
    for law in position_laws(chain_on(f"min({wide}, {narrow} - 6 * log(2) + log(3))", 6)):
        assert abs(law.cdf(0) - 0.75) < law.error < 0.03


@pytest.mark.slow
def test_coordinates_of_quite_different_sizes():
    potential = "1e-21 * (2 * cos(x1) + (x2 / 1e-10)^2 + (x3 / 1e-15 - 3)^2)"
    model = chain_on(potential, 3, 1e-21, periods=["2*pi", 0, 0])
    expected = 2.5 - 2 * special.i1(2) / special.i0(2)
    assert gibbs_laws(model).system_energy.mean / 1e-21 == pytest.approx(expected, abs=0.02)
    assert position_laws(model)[2].mean / 1e-15 == pytest.approx(3, abs=0.02)


def test_a_minimum_on_the_walls():
    model = chain_on(each("#", 6), 6, bounds=[1, math.inf])
    assert model.region(np.arange(2.0, 8.0)).lowest_point(model.kT, np.arange(2.0, 8.0)) == pytest.approx(
        np.ones(6)
    )
    assert min(model.draw_state(9, seed).positions.min() for seed in range(20)) >= 1


def test_a_wall_far_up_a_slope():
    law = gibbs_laws(chain_on("x", bounds=[1e10, math.inf])).system_energy
    assert law.mean - 1e10 == pytest.approx(1.5, abs=1e-3)


@pytest.mark.slow
def test_the_error_covers_weights_that_are_hard_to_settle():
    # Two distant valleys at right angles, so that no jump fits one to the other.
    first = " + ".join(f"200 * (x{i} - x{i + 1})^2 + 2 * (x{i} + x{i + 1} + 20)^2" for i in (1, 3))
    second = " + ".join(f"2 * (x{i} - x{i + 1} - 3)^2 + 200 * (x{i} + x{i + 1} - 14)^2" for i in (1, 3))
    for law in position_laws(chain_on(f"min({first}, {second} + log(3))", 4)):
        assert abs(law.cdf(0) - 0.75) < law.error
