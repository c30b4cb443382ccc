"""WCA starts that come from the Markov chain, against the law that they should follow."""

import math

import numpy as np
import pytest
from box_samples import small_box
from scipy import optimize, stats

from mdlog.models.draws import box_shell
from mdlog.models.draws.compartments import checked_compartments


def wca(distance):
    inverse = np.maximum(distance, 1e-3) ** -6.0
    return np.where(distance < 2 ** (1 / 6), 4 * (inverse**2 - inverse) + 1, 0)


def gaps_of(box, centres):
    return np.diff(centres, prepend=-box.length / 2, append=box.length / 2)


def weighted_cdf(values, weights):
    order = np.argsort(values)
    return lambda at: np.interp(at, values[order], weights[order].cumsum() / weights.sum())


@pytest.mark.parametrize(
    ("particles", "left", "length", "energy", "b"),
    [(1, 0, 3.2, 6, 1), (2, 1, 3.9, 12, 0.01), (3, 0, 7, 6, 0.3), (4, 1, 30, 4, 0.1)],
)
def test_few_particles_follow_the_weight_of_the_shell(particles, left, length, energy, b):
    """The reference weighs uniform positions, no closer than the energy allows, by K^((n-1)/2)."""
    box, random = small_box("wca", [1] * particles, length, b=b), np.random.default_rng(1)
    closest = 2 ** (1 / 6) / (1 + math.sqrt(energy)) ** (1 / 6)
    free = np.sort(random.uniform(0, length - (particles + 2) * closest, (200_000, particles + 1)))
    uniform = free + closest * np.arange(1, particles + 2) - length / 2
    order = checked_compartments(box, left)
    drawn = np.array([box_shell._draw_by_metropolis(box, order, energy, random) for _ in range(1000)])

    def observe(centres):
        well = np.log1p((centres[:, left] / b) ** 2) / 2
        return energy - well - wca(gaps_of(box, centres)).sum(axis=1), centres[:, left], centres[:, -1]

    kinetic = observe(uniform)[0]
    weights = np.where(kinetic > 0, np.abs(kinetic) ** ((particles - 1) / 2), 0)
    for found, expected in zip(observe(drawn), observe(uniform), strict=True):
        assert stats.kstest(found, weighted_cdf(expected, weights)).pvalue > 1e-3


def isobaric_gaps(temperature, mean):
    """Many gaps are independent, with the law exp(-(V + pressure g)/T). Return a grid, its weights and P."""
    grid = np.concatenate([np.linspace(0.6, 1.3, 40_000), np.linspace(1.3, 30 * mean, 40_000)[1:]])
    cells = np.gradient(grid)

    def law(log_pressure):
        exponent = -(wca(grid) + math.exp(log_pressure) * grid) / temperature
        weights = np.exp(exponent - exponent.max()) * cells
        return weights / weights.sum()

    log_pressure = optimize.brentq(lambda each: law(each) @ grid - mean, -12, 9, xtol=1e-9)
    return grid, law(log_pressure), math.exp(log_pressure)


@pytest.mark.parametrize(
    ("spacing", "energy"), [(50, 0.5), (3, 0.01), (1.2, 0.5), (1.15, 0.005), (1.0, 1.01)]
)
def test_many_gaps_follow_the_isobaric_law(spacing, energy):
    """From a gas to a cold, compressed chain. `spacing` and `energy` are for one particle."""
    count = 20_000
    box = small_box("wca", [1] * count, spacing * (count + 2), kT=energy * count / 100)
    state = box.draw_state(energy * count, seed=1, left=count // 2)
    box.check_state(state)
    assert box.energy(state) == pytest.approx(energy * count, rel=1e-13)
    gaps = gaps_of(box, np.sort(np.append(state.positions, state.oscillator_position)))
    grid, weights, _ = isobaric_gaps(np.mean(state.momenta**2), spacing)
    assert stats.kstest(gaps, weighted_cdf(grid, weights)).pvalue > 1e-3
    assert abs(wca(gaps).mean() - weights @ wca(grid)) < 4 * math.sqrt(weights @ wca(grid) ** 2 / count)
    assert abs(np.corrcoef(gaps[:-1], gaps[1:])[0, 1]) < 4 / math.sqrt(count)


@pytest.mark.parametrize(("spacing", "energy"), [(10, 0.5), (1.3, 0.5), (1.02, 2)])
def test_the_oscillator_stands_where_the_pressures_and_its_well_balance(spacing, energy):
    count, left = 20_000, 5000
    box = small_box("wca", [1] * count, spacing * (count + 2), kT=energy * count / 200)
    state = box.draw_state(energy * count, seed=1, left=left)
    X, temperature = state.oscillator_position, np.mean(state.momenta**2)

    def force(at):
        pushed = isobaric_gaps(temperature, (box.length / 2 + at) / (left + 1))[2]
        held = isobaric_gaps(temperature, (box.length / 2 - at) / (count - left + 1))[2]
        return pushed - held - box.kT * at / (1 + at * at)

    # Its spread is sqrt(T / stiffness).
    stiffness = (force(X - 1) - force(X + 1)) / 2
    assert abs(force(X)) < 4 * math.sqrt(temperature * stiffness)
