"""Drawn starts with any number of oscillators, against laws that are worked out here."""

import math

import numpy as np
import pytest
from effort import slow
from scipy import integrate, special, stats

from mdlog import Box, InputError, LogOscillator, Simulation

DRAWS = 1500
# Kolmogorov's bound at p = 1e-4, in units of 1/sqrt(samples).
KOLMOGOROV = 2.23


def well(centre, potential="truncated", **more):
    return LogOscillator(**{"kT": 1.5, "b": 0.5, "centre": centre, "potential": potential} | more)


def in_order(states):
    return np.sort([np.append(state.positions, state.oscillator_position) for state in states], axis=1)


def uniform_lines(box, bodies):
    """Ordered positions that are uniform where rods could be, and the energy of their pairs."""
    spacing, margin = (1, 0.5) if box.hard else (0.75, 0.75)
    free = box.length - 2 * margin - (bodies - 1) * spacing
    shares = np.sort(np.random.default_rng(1).random((200_000, bodies)), axis=1)
    lines = box.walls[0] + margin + spacing * np.arange(bodies) + free * shares
    gaps = np.diff(lines, prepend=box.walls[0], append=box.walls[1])
    pairs = np.where(gaps < 2 ** (1 / 6), 4 * (gaps**-12 - gaps**-6) + 1, 0).sum(axis=1)
    return lines, pairs * (not box.hard)


def assert_same_law(drawn, values, weights):
    order = np.argsort(values)
    below = np.cumsum(weights[order]) / weights.sum()
    distance = stats.kstest(drawn, lambda x: np.interp(x, values[order], below)).statistic
    effective = weights.sum() ** 2 / np.square(weights).sum()
    assert effective > 1000
    assert distance < KOLMOGOROV * math.sqrt(1 / len(drawn) + 1 / effective)


@pytest.mark.parametrize(
    ("collisions", "length", "oscillators", "left", "energy"),
    [
        ("hard", 9, [], None, 4),
        ("wca", 5, [], None, 4),
        ("hard", 12, [well(2.5)], [1], 6),
        ("hard", 12, [well(-1, "singular")], [2], 3),
        ("wca", 9, [well(2)], [1], 7),
        ("wca", 5.8, [well(1.5)], [2], 9),
        slow("hard", 12, [well(-2), well(4, b=1, mass=3)], [0, 3], 6),
        ("hard", 12, [well(3, "singular"), well(-1)], [3, 1], 4),
        slow("hard", 12, [well(-3, "singular"), well(1, "singular"), well(4)], [0, 2, 3], 7),
        slow("wca", 9, [well(-1), well(3.5, b=1)], [1, 3], 8),
    ],
)
def test_a_draw_is_uniform_on_the_shell(collisions, length, oscillators, left, energy):
    box = Box(length, [1, 2, 3], oscillator=oscillators, collisions=collisions, centre=1)
    states = [box.draw_state(energy, seed, left=left) for seed in range(DRAWS)]
    for state in states[:50]:
        box.check_state(state)
        assert box.energy(state) == pytest.approx(energy, rel=1e-11)
    bodies = 3 + len(oscillators)
    lines, potential = uniform_lines(box, bodies)
    for oscillator, before in zip(oscillators, left or [], strict=True):
        potential += oscillator.well(lines[:, before + sorted(left).index(before)] - oscillator.centre)
    kinetic = np.maximum(energy - potential, 0)
    weights = kinetic ** (bodies / 2 - 1)
    for drawn, values in zip(in_order(states).T, lines.T, strict=True):
        assert_same_law(drawn, values, weights)
    shares = np.random.default_rng(2).beta(0.5, (bodies - 1) / 2, len(kinetic))
    assert_same_law([state.momenta[2] ** 2 / 6 for state in states], kinetic * shares, weights)


def test_two_deep_wells_share_the_energy_evenly_and_leave_the_rods_canonical():
    box = Box(30, particles=4, oscillator=[well(-9, "singular"), well(9, "singular")], collisions="hard")
    states = [box.draw_state(-3e6, seed) for seed in range(DRAWS)]
    energies = np.array([box.oscillator_energy(state) for state in states])
    system = [box.system_energy(state) for state in states]
    assert energies.sum(axis=1) + system == pytest.approx(-3e6, abs=1e-6)
    assert stats.kstest(energies[:, 0], stats.uniform(-3e6, 3e6).cdf).pvalue > 1e-4
    assert stats.kstest(system, stats.gamma(2, scale=1.5).cdf).pvalue > 1e-4


def test_either_oscillator_may_be_the_one_that_many_rods_push_out():
    box = Box(2400, particles=400, oscillator=[well(-500), well(500)], collisions="hard")
    states = [box.draw_state(10, seed) for seed in range(300)]
    further = sum(np.sum(state.oscillator_position) > 0 for state in states)
    assert stats.binomtest(int(further), len(states)).pvalue > 1e-4


@pytest.mark.parametrize(("collisions", "length"), [("hard", 9), ("wca", 4.6), ("wca", 30)])
def test_a_draw_at_a_temperature_follows_gibbs(collisions, length):
    box = Box(length, [1, 2, 3], collisions=collisions, centre=-2)
    states = [box.draw_state(kT=0.7, seed=seed) for seed in range(DRAWS)]
    lines, pairs = uniform_lines(box, 3)
    for drawn, values in zip(in_order(states).T, lines.T, strict=True):
        assert_same_law(drawn, values, np.exp(-pairs / 0.7))
    scaled = np.array([state.momenta for state in states]) / np.sqrt(0.7 * np.array(box.masses))
    assert stats.kstest(scaled.ravel(), "norm").pvalue > 1e-4


@pytest.mark.filterwarnings("ignore:.*has swollen")
@pytest.mark.parametrize("depth", [-3, slow(-25), slow(-800), -1e9])
def test_singular_oscillators_get_their_energies_and_a_phase_uniform_in_time(depth):
    oscillators = [well(9, "singular", kT=2, mass=3), well(-9, "singular", kT=1)]
    box = Box(30, particles=3, oscillator=oscillators, collisions="hard")
    energies = [2 * depth, depth]
    states = [box.draw_state(kT=1.2, seed=seed, oscillator_energy=energies) for seed in range(DRAWS)]
    for state in states[:100]:
        box.check_state(state)
        assert box.oscillator_energy(state) == pytest.approx(energies, rel=1e-13)
    # The force is kT/X, so dt = |X| dP/kT, which is Maxwell's law at the oscillator's own kT.
    momenta = np.array([state.oscillator_momentum for state in states]) / np.sqrt([6, 1])
    assert stats.kstest(momenta.ravel(), "norm").pvalue > 1e-4
    first = np.array([state.positions[0] - state.oscillator_position[1] - 1 for state in states])
    free = np.array([np.ptp(state.oscillator_position) - 4 for state in states])
    assert stats.kstest(first / free, stats.beta(1, 3).cdf).pvalue > 1e-4
    assert Simulation(box, states[0]).run(collisions=200).max_relative_error < 1e-9


@pytest.mark.parametrize("collisions", ["hard", "wca"])
def test_a_truncated_oscillator_gets_a_phase_uniform_in_time(collisions):
    oscillator = well(3)
    box = Box(40, particles=2, oscillator=oscillator, collisions=collisions)
    states = [box.draw_state(kT=1, seed=seed, oscillator_energy=4, left=1) for seed in range(DRAWS)]
    assert [box.oscillator_energy(state) for state in states] == pytest.approx([4] * DRAWS, rel=1e-12)
    reach = 0.5 * math.sqrt(special.expm1(2 * 4 / 1.5))
    angles = np.linspace(-1, 1, 4001)[1:-1] * math.pi / 2
    times = integrate.cumulative_trapezoid(
        np.cos(angles) / np.sqrt(4 - oscillator.well(reach * np.sin(angles))), initial=0
    )
    drawn = [state.oscillator_position - 3 for state in states]
    assert (
        stats.kstest(drawn, lambda x: np.interp(x, reach * np.sin(angles), times / times[-1])).pvalue > 1e-4
    )


@pytest.mark.parametrize("collisions", ["hard", "wca"])
@pytest.mark.parametrize("energy", [0, 40])
def test_orbits_of_no_size_and_wider_than_the_box_give_valid_starts(collisions, energy):
    box = Box(14, particles=4, oscillator=[well(-4), well(4, kT=1)], collisions=collisions)
    for seed in range(50):
        state = box.draw_state(kT=1, seed=seed, oscillator_energy=energy)
        box.check_state(state)
        assert box.oscillator_energy(state) == pytest.approx([energy] * 2)
        assert box.lineup(state)[2:-2].tolist() == [0, 1, 2, 3]


PAIR = [well(-4), well(4)]


@pytest.mark.parametrize(
    ("oscillators", "arguments", "words"),
    [
        ([], {}, "either initial.energy or initial.kT"),
        ([], {"energy": 1, "kT": 1}, "either initial.energy or initial.kT"),
        ([], {"energy": 0}, "must be positive"),
        ([], {"kT": -1}, "must be positive"),
        ([], {"energy": 1, "left": 1}, "no oscillator"),
        ([], {"kT": 1, "oscillator_energy": 1}, "no oscillator"),
        ([], {"energy": 1, "cold": True}, "one oscillator"),
        ([well(-4), well(4, kT=1)], {"energy": 9}, "give initial.kT"),
        (PAIR, {"kT": 1}, "needs initial.oscillator_energy"),
        (PAIR, {"kT": 1, "oscillator_energy": [1, 2, 3]}, "so 2, not 3"),
        (PAIR, {"kT": 1, "oscillator_energy": -1}, "must not be negative"),
        (PAIR, {"kT": 1, "oscillator_energy": [1, math.nan]}, "must be finite"),
        (PAIR, {"energy": 5, "oscillator_energy": 1}, "goes with initial.kT"),
        (PAIR, {"energy": 5, "left": 1}, "one number for each oscillator"),
        (PAIR, {"energy": 5, "left": [1, 1]}, "no rod between"),
        (PAIR, {"energy": 5, "left": [3, 1]}, "further right"),
        (PAIR, {"energy": 5, "left": [0, 5]}, "has 4 particles"),
        ([*PAIR, well(6)], {"energy": 5}, "need initial.left"),
        ([well(-1), well(1)], {"energy": 0.1}, "too low"),
        ([well(-1), well(1)], {"kT": 1, "oscillator_energy": 0.1}, "no room"),
        ([well(30, "singular")], {"kT": 1, "oscillator_energy": -1e6}, "no room"),
    ],
)
def test_a_draw_that_cannot_be_made_says_why(oscillators, arguments, words):
    with pytest.raises(InputError, match=words):
        Box(16, particles=4, oscillator=oscillators, collisions="hard").draw_state(seed=1, **arguments)
