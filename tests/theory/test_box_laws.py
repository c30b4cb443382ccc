import math

import numpy as np
import pytest
from scipy import stats

from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.oscillator import LogOscillator
from mdlog.theory import exact_laws, gibbs_laws


def rods(count, length, potential="truncated", kT=1.0, **options):
    oscillator = LogOscillator(kT=kT, potential=potential, **options)
    return Box(length, particles=count, collisions="hard", oscillator=oscillator)


@pytest.mark.parametrize(
    ("left", "right", "mean", "distance"),
    [(0, 1, 0.49473, 0.0016), (0, 2, 0.97043, 0.0067), (1, 1, 0.98035, 0.0067), (0, 8, 3.07716, 0.2650)],
)
def test_hard_rods_at_the_papers_energy(left, right, mean, distance):
    # Each side that holds rods has the free length 5 e⁵.
    box = rods(left + right, 10 * math.exp(5) + 1 + 2 * right, kT=15)
    law = exact_laws(box, 75, left=left).system_energy
    assert law.mean / 15 == pytest.approx(mean, abs=1e-5)
    assert law.distance(gibbs_laws(box).system_energy) == pytest.approx(distance, abs=6e-5)
    assert law.support == pytest.approx((0, 75))


def shell_by_rejection(box, energy, left, size=600_000):
    """E_S, a speed and the shell's weight K^((n-1)/2), for bodies thrown into the box at random."""
    random, count = np.random.default_rng(5), len(box.masses)
    centres = np.sort(random.uniform(-1, 1, (size, count + 1)) * (box.length - 1) / 2)
    kinetic = energy - box.oscillator.well(centres[:, left])
    kinetic = kinetic[(kinetic > 0) & (np.diff(centres) > 1).all(axis=1)]
    direction = random.standard_normal((len(kinetic), count + 1)) ** 2
    shares = kinetic[:, None] * direction / direction.sum(axis=1, keepdims=True)
    return shares[:, 1:].sum(axis=1), np.sqrt(2 * shares[:, 0]), kinetic ** ((count - 1) / 2)


@pytest.mark.parametrize("potential", ["truncated", "singular"])
@pytest.mark.parametrize(
    ("count", "left", "length", "energy"),
    [(1, 0, 12, 9), (3, 1, 12, 9), (3, 3, 30, 4), (3, 0, 6.5, 3)],
    ids=["walls in reach", "both sides", "all left", "pushed off centre"],
)
def test_small_boxes_match_a_direct_sample_of_the_shell(potential, count, left, length, energy):
    box = rods(count, length, potential, kT=2, b=0.7)
    *samples, weights = shell_by_rejection(box, energy, left)
    noise = math.sqrt(np.sum(weights**2)) / weights.sum()
    assert noise < 0.008
    for law, values in zip(exact_laws(box, energy, left=left), samples, strict=False):
        shares = np.linspace(0.02, 0.98, 49)
        observed = [weights[values < mark].sum() / weights.sum() for mark in law.quantile(shares)]
        assert observed == pytest.approx(shares, abs=2 * noise)


@pytest.mark.parametrize(
    ("count", "left", "potential", "energy", "length"),
    [
        (1, 0, "singular", -3, 1e8),
        (100, 0, "singular", 5, 1484),
        (2000, 700, "singular", 5, 1e4),
        (100_000, 0, "singular", 5, 1e6),
        (20, 10, "truncated", 32, 10 * math.exp(32)),
    ],
)
def test_ample_energy_and_room_give_gibbs(count, left, potential, energy, length):
    laws = exact_laws(rods(count, length, potential, kT=3), 3 * energy, left=left)
    shares = np.linspace(0.001, 0.999, 99)
    energies, speeds = stats.gamma(count / 2, scale=3), stats.halfnorm(scale=math.sqrt(3))
    for law, expected in zip(laws, (energies, speeds, stats.norm(scale=math.sqrt(3))), strict=True):
        assert law.cdf(expected.ppf(shares)) == pytest.approx(shares, abs=1e-5)
        assert law.pdf(expected.ppf(shares)) == pytest.approx(expected.pdf(expected.ppf(shares)), rel=2e-3)
        assert law.mean == pytest.approx(expected.mean(), rel=1e-6)


def test_a_start_says_how_many_rods_lie_left():
    box = rods(4, 12)
    law = exact_laws(box, 6, start=box.draw_state(6, left=2)).system_energy
    assert law.distance(exact_laws(box, 6, left=2).system_energy) == 0
    assert law.distance(exact_laws(box, 6).system_energy) > 0.02


def test_many_rods_starved_of_energy_share_it_equally():
    # The well is then harmonic, with two of the n + 2 quadratic terms, apart from the rods' slight push.
    law = exact_laws(rods(2000, 1e12), 0.01).system_energy
    shares = np.linspace(0.01, 0.99, 50)
    assert law.cdf(stats.beta(1000, 1, scale=0.01).ppf(shares)) == pytest.approx(shares, abs=1e-4)


@pytest.mark.parametrize("count", [1, 2, 2000])
def test_gibbs_and_maxwell_in_a_box(count):
    laws = gibbs_laws(rods(count, 1e4, kT=15))
    for law, expected in zip(
        laws, (stats.gamma(count / 2, scale=15), stats.halfnorm(scale=15**0.5)), strict=False
    ):
        points = np.append(expected.ppf([0.01, 0.5, 0.999]), -1)
        assert law.cdf(points) == pytest.approx(expected.cdf(points))
        assert law.pdf(points) == pytest.approx(expected.pdf(points))
        assert law.quantile(0.3) == pytest.approx(expected.ppf(0.3))


def test_laws_that_do_not_exist_are_refused():
    with pytest.raises(InputError, match="no particles"):
        gibbs_laws(rods(0, 10))
    with pytest.raises(InputError, match="too low"):
        exact_laws(rods(8, 10), 0.5)
    with pytest.raises(InputError, match="left"):
        exact_laws(rods(2, 100), 5, left=3)
