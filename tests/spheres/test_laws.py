"""The laws of disks and spheres, against closed forms and against integrals over the positions themselves."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

from mdlog import Box, InputError, LogOscillator, State
from mdlog.theory import exact_laws, gibbs_laws, microcanonical_laws
from mdlog.theory.kept_momenta import thermal_speeds
from mdlog.theory.setup_warnings import setup_warnings


def hard_box(lengths, masses, periodic="", **well):
    oscillator = LogOscillator(**well) if well else None
    masses = [1] * masses if isinstance(masses, int) else masses
    return Box(lengths, masses, oscillator=oscillator, collisions="hard", periodic=periodic)


def largest_errors(laws, kinetic, weights, degrees, dimensions):
    """From positions that leave these kinetic energies: given that, every share of it has a Beta law."""
    momenta = degrees + dimensions
    weights = weights * np.maximum(kinetic, 0) ** (momenta / 2 - 1) * (kinetic > 0)
    bins = np.linspace(0, kinetic.max(), 2001)
    mass = np.histogram(kinetic, bins, weights=weights)[0]
    middles = (bins[1:] + bins[:-1]) / 2

    def error(law, energy_of, count):
        points = law.quantile(np.linspace(0.03, 0.97, 15))
        shares = np.minimum(energy_of(points)[:, None] / middles, 1)
        cdf = special.betainc(count / 2, (momenta - count) / 2, shares) @ mass / mass.sum()
        return np.abs(cdf - law.cdf(points)).max()

    return error(laws.system_energy, lambda e: e, degrees), error(laws.speed, lambda v: v * v / 2, 1)


@pytest.mark.parametrize(
    ("lengths", "periodic", "centre", "count", "energy"),
    [
        ([8, 8], "xy", 0, 2, 5),
        ([9, 5], "", 1.5, 3, 7),
        ([5, 5, 5], "xyz", 0, 1, 7),
        ([7, 7, 7], "", 0, 2, 9),
        ([9, 6, 4], "", -2, 4, 12),
        ([5, 6, 7], "y", 3, 8, 10),
    ],
)
def test_a_balls_law_is_the_integral_over_its_places(lengths, periodic, centre, count, energy):
    dimensions, kT = len(lengths), 2.0
    box = hard_box(lengths, count, periodic, kT=kT, dimensions=dimensions, centre=centre)
    nodes, weights = np.polynomial.legendre.leggauss(400 if dimensions == 2 else 70)
    squares, volumes = 0, 1
    for axis, length in enumerate(lengths):
        half = np.exp(energy / dimensions) if box.is_periodic[axis] else (length - 1) / 2
        # Even in arsinh x, to resolve the core of the well.
        low, high = np.arcsinh(np.array([-half, half]) - centre * (axis == 0))
        angles = low + (high - low) * (nodes + 1) / 2
        squares = np.add.outer(squares, np.sinh(angles) ** 2)
        volumes = np.multiply.outer(volumes, weights * np.cosh(angles))
    kinetic = kT * (energy - dimensions / 2 * np.log1p(squares))
    laws = exact_laws(box, energy * kT)
    assert max(largest_errors(laws, kinetic.ravel(), volumes.ravel(), dimensions * count, dimensions)) < 2e-4


@pytest.mark.parametrize("potential", ["truncated", "singular"])
@pytest.mark.parametrize(
    ("lengths", "periodic", "left", "right", "degrees"),
    [([12, 5], "y", 0, 3, 5), ([14, 5], "", 2, 3, 10), ([12, 3, 3], "yz", 2, 4, 14)],
)
def test_a_planes_law_is_that_of_placements_with_no_overlap(
    potential, lengths, periodic, left, right, degrees
):
    box, energy = hard_box(lengths, left + right, periodic, kT=1, potential=potential), degrees / 2 + 2
    random, sizes, half = np.random.default_rng(1), np.array(lengths), lengths[0] / 2
    low, high = -half + (1.5 if left else 0.5), half - 1.5
    # Even in the cube root of X, to resolve the centre of the singular well.
    roots = np.linspace(np.cbrt(low), np.cbrt(high), 60_000)
    plane, weights = np.clip(roots**3, low, high), roots**2
    for count, room in ((left, half + plane - 1.5), (right, half - plane - 1.5)):
        places = random.random((count, len(plane), len(lengths))) * np.where(
            box.is_periodic, sizes, sizes - 1
        )
        places[..., 0] = random.random((count, len(plane))) * room
        weights *= room**count
        for first, second in itertools.combinations(places, 2):
            gaps = first - second
            gaps -= np.round(gaps / sizes) * sizes * box.is_periodic
            weights *= np.square(gaps).sum(axis=1) > 1
    laws = exact_laws(box, energy, left=left)
    assert laws.system_energy.distance(gibbs_laws(box).system_energy) > 0.05
    # A bulk equation of state, for so few particles, is not exact.
    assert max(largest_errors(laws, energy - box.oscillator.well(plane), weights, degrees, 1)) < 0.004


def test_a_balls_distance_from_maxwell_grows_with_n_and_falls_with_the_energy():
    def distance(count, energy):
        box = hard_box([6, 6, 6], count, "xyz", kT=1, dimensions=3)
        return exact_laws(box, energy).speed.distance(gibbs_laws(box).speed)

    table = np.array([[distance(count, energy) for energy in (6, 12, 24)] for count in (1, 3, 8)])
    assert (np.diff(table, axis=0) > 0).all()
    assert (np.diff(table, axis=1) < 0).all()


def test_each_compartment_keeps_its_own_momentum_and_its_drifts_energy():
    box = hard_box([20, 6], [1, 3, 2, 2], "y", kT=2, potential="singular")
    positions, momenta = [[-8, 0], [-4, 1], [4, 0], [8, 1]], [[1, 3], [0, 1], [2, -5], [1, 1]]
    start = State(positions, momenta, 1e-20, 1)
    # 4²/(2·4) on each side, and 8 - 2 free degrees of freedom.
    expected, points = stats.gamma(3, loc=4, scale=2), np.linspace(3, 30, 10)
    assert gibbs_laws(box, start).system_energy.cdf(points) == pytest.approx(expected.cdf(points))
    assert exact_laws(box, -80, start=start).system_energy.pdf(points) == pytest.approx(expected.pdf(points))
    assert gibbs_laws(box).system_energy.mean == 7
    assert exact_laws(box, -80, left=2).system_energy.mean == 6
    shifted, still = exact_laws(box, 12, start=start), exact_laws(box, 8, left=2)
    assert shifted.system_energy.mean == pytest.approx(still.system_energy.mean + 4)


def test_speeds_about_a_drifting_centre_of_mass_follow_maxwell_whatever_the_masses():
    box = hard_box([20, 6], [1, 9, 2, 5, 3], "y", kT=1)
    momenta = np.random.default_rng(2).normal(size=(20_000, 5, 2)) * np.sqrt(box.momentum_masses)
    momenta[..., 1] += np.multiply(box.masses, [3, 3, -1, -1, 4])
    speeds = thermal_speeds(box, momenta, np.tile([0, 0, 1, 1, 1], (20_000, 1)))
    assert np.square(speeds[:, :2]).mean(axis=0) == pytest.approx(np.ones((2, 2)), abs=0.04)
    momenta[:, 4, 1] -= 3 * 5
    speeds = thermal_speeds(box, momenta, np.tile([0, 0, 1, 1, 1], (20_000, 1)))
    assert np.square(speeds).mean(axis=0) == pytest.approx(np.ones((5, 2)), abs=0.04)


def test_the_shell_of_a_periodic_box_leaves_out_the_drift():
    box = hard_box([6, 6], [1, 1], "xy")
    shell = microcanonical_laws(box, State([[0, 0], [2, 2]], [[3, 0], [1, 0]]))
    assert (shell.temperature, shell.kinetic_energy.mean) == pytest.approx((1, 5))
    # Two free components on a circle of radius √2.
    assert shell.speed.cdf(1.0) == pytest.approx(0.5)
    with pytest.raises(InputError, match="never collide"):
        microcanonical_laws(box, State([[0, 0], [2, 2]], [[0.1, 0.3], [0.1, 0.3]]))


def test_ten_thousand_spheres_have_a_law():
    box = hard_box([47, 47, 47], 10_000, kT=1, potential="singular")
    gibbs = gibbs_laws(box).system_energy
    distances = [
        exact_laws(box, energy, left=5000).system_energy.distance(gibbs) for energy in (0, 14_400, 15_000)
    ]
    assert distances[0] == 0
    assert distances[1] < 1e-4
    # The plane cannot hold more than a few kT, so the lower half of the law is cut off.
    assert distances[2] == pytest.approx(0.5, abs=0.02)


TWO = [[3, 0], [6, 1]]
MOVING = [[1, 1], [-1, 0.5]]


@pytest.mark.parametrize(
    ("box", "start", "words"),
    [
        (hard_box([20, 6], 1, kT=1), State([[3, 0]], [[1, 1]], 0, 1), "speed along y never changes"),
        (hard_box([20, 6], 2, kT=1), State(TWO, np.zeros((2, 2)), 0, 1), "no oscillator can reach"),
        (
            hard_box([20, 6], 2, kT=1),
            State([[3, 1], [6, 1]], [[1, 0], [2, 0]], 0, 1),
            "none ever moves along y",
        ),
        (hard_box([20, 6], 2, kT=1), State(TWO, MOVING, 0, 1), "too little for 2 particles"),
        (hard_box([20, 6], 2, kT=1, potential="singular"), State(TWO, MOVING, 1, 4), "the plane swells"),
        (
            hard_box([20, 6], 2, kT=1, dimensions=2),
            State(TWO, MOVING, [0, 0], [4, 3]),
            "walls confine the ball",
        ),
        (
            hard_box([20, 6], 2, kT=1, potential="singular", mass=1e3),
            State(TWO, MOVING, 1e-20, 1),
            "hardly any heat",
        ),
        (hard_box([20, 6], 2, kT=1, potential="singular"), State(TWO, MOVING, 1e-20, 1), None),
        (hard_box([20, 6], 2, "xy", kT=1, dimensions=2), State(TWO, MOVING, [0, 0], [4, 3]), None),
        (hard_box([20, 6], 2), State(TWO, MOVING), None),
    ],
)
def test_set_up_warnings(box, start, words):
    messages = setup_warnings(box, box.own_state(start))
    assert [words in message for message in messages] == ([True] if words else [])
