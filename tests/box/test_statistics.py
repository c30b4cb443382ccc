"""Long runs and shell draws against the exact laws."""

import math

import numpy as np
import pytest
from box_samples import paper_box, small_box
from effort import slow
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from mdlog import Box, LogOscillator, Simulation
from mdlog.testing import assert_energy_conserved


def distance(values, cdf):
    return stats.kstest(values, cdf).statistic


def exact_cdf(energy, room, left, right):
    """Of E_S/kT for hard rods, with M = b = kT = 1: E_S^(n/2-1) ∮ dt (room + X)^left (room - X)^right."""
    root = np.linspace(0, math.sqrt(energy), 2001)
    angle = (np.arange(400) + 0.5) * 2 * np.pi / 400
    u = np.sqrt(2 * np.maximum(energy - root[:, None] ** 2, 1e-12)) * np.sin(angle)
    X = np.sign(u) * np.sqrt(np.expm1(u * u))
    orbit = (u * (1 + X * X) / X * (room + X) ** left * (room - X) ** right).sum(axis=1)
    total = cumulative_trapezoid(root ** (left + right - 1) * orbit, root, initial=0)
    return lambda values: np.interp(np.sqrt(values), root, total / total[-1])


@pytest.mark.parametrize(
    ("collisions", "tolerance", "particles"),
    [slow("hard", 2e-12, 1), ("hard", 1e-12, 2), slow("wca", 1.5e-11, 2)],
)
def test_the_papers_box_over_2e6_collisions(collisions, tolerance, particles):
    box = paper_box(collisions, particles)
    sim = Simulation(box, box.draw_state(75, seed=1))
    run = sim.run(collisions=2_000_000, sample_interval=1000, log=False)
    assert_energy_conserved(run, tolerance=tolerance)
    assert distance(run.samples.system_energy / 15, exact_cdf(5, 740, 0, particles)) < 0.008


def test_at_low_energy_a_run_follows_the_exact_law_and_not_gibbs():
    """The system can never have more than the total of 2 kT, where Gibbs puts exp(-2) of the weight."""
    box = small_box(masses=[1, 2.3], length=80)
    run = Simulation(box, box.draw_state(2, seed=1)).run(collisions=500_000, sample_interval=100, log=False)
    assert distance(run.samples.system_energy, exact_cdf(2, 37.5, 0, 2)) < 0.015
    assert distance(run.samples.system_energy, stats.gamma(1).cdf) == pytest.approx(math.exp(-2), abs=0.015)


def test_unequal_masses_do_not_make_the_energy_drift():
    box = small_box(masses=[0.3, 1.7, 2.9], length=200, mass=1.3, kT=0.7, b=0.9)
    run = Simulation(box, box.draw_state(3, seed=1, left=1)).run(collisions=2_000_000, log=False)
    assert_energy_conserved(run, tolerance=2e-12)


@pytest.mark.parametrize(
    ("potential", "collisions", "particles", "energy", "events"),
    [
        ("singular", "hard", 16, 5, 6e6),
        slow("truncated", "hard", 10, 25, 3e6),
        slow("truncated", "wca", 10, 30, 2e6),
    ],
)
def test_many_particles_reach_gibbs_from_a_cold_start(potential, collisions, particles, energy, events):
    masses = np.random.default_rng(1).uniform(0.5, 2, particles)
    box = small_box(collisions, masses, 10 * math.exp(energy), potential)
    start = box.draw_state(energy, seed=1, left=particles // 2, cold=True)
    assert box.system_energy(start) < 0.02 * particles / 2
    run = Simulation(box, start).run(collisions=events, log=False)
    system = run.samples.system_energy[len(run.samples) // 10 :]
    assert system.mean() == pytest.approx(particles / 2, rel=0.02)
    assert distance(system, stats.gamma(particles / 2).cdf) < 0.03
    assert_energy_conserved(run, tolerance=1.5e-12 if box.hard else 7e-12)


@pytest.mark.parametrize("left", [slow(0), 1000])
def test_2000_particles_keep_their_energy_though_the_orbit_underflows(left):
    box = small_box(masses=np.random.default_rng(1).uniform(0.5, 2, 2000), length=1e4, potential="singular")
    start = box.draw_state(5, seed=1, left=left)
    assert start.oscillator_position == 0
    run = Simulation(box, start).run(collisions=3_000_000, log=False)
    assert_energy_conserved(run, tolerance=1.5e-12)
    assert np.ptp(run.samples.oscillator_energy) > 5
    assert np.diff(run.samples.positions, axis=1).min() > 1 - 1e-11
    # Its speed is Maxwellian at any size.
    assert stats.kstest(run.samples.oscillator_momentum, stats.norm.cdf).pvalue > 1e-3


@pytest.mark.parametrize(("left", "right"), [(0, 1), (1, 1), (0, 3)])
def test_shell_draws_follow_the_exact_law(left, right):
    box = Box(15, particles=left + right, collisions="hard", sigma=1e-6, oscillator=LogOscillator(kT=1))
    states = [box.draw_state(2, seed, left=left) for seed in range(500)]
    np.testing.assert_allclose([box.energy(state) for state in states], 2, rtol=1e-14)
    assert all(np.count_nonzero(state.positions < state.oscillator_position) == left for state in states)
    energies = [box.system_energy(state) for state in states]
    assert stats.kstest(energies, exact_cdf(2, 7.5, left, right)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("box", "energy"),
    [slow(small_box("wca", [1, 2.3], 5.5), 6), (small_box("hard", [1, 2.3], 6, "singular"), 2)],
)
def test_shell_draws_agree_with_time_averages(box, energy):
    states = [box.draw_state(energy, seed, left=1) for seed in range(300)]
    samples = Simulation(box, states[0]).run(collisions=100_000, log=False).samples
    for drawn, visited in [
        ([box.system_energy(state) for state in states], samples.system_energy),
        ([state.positions[1] for state in states], samples.positions[:, 1]),
    ]:
        assert stats.ks_2samp(drawn, visited).pvalue > 1e-3


def test_draws_in_a_crowded_box_agree_with_time_averages():
    box = small_box("wca", np.linspace(1, 2, 30), 35)
    states = [box.draw_state(25, seed, left=15) for seed in range(6)]
    np.testing.assert_allclose([box.energy(state) for state in states], 25, rtol=1e-13)
    samples = Simulation(box, states[0]).run(150, log=False).samples
    visited = (samples.momenta**2 / box.masses).sum(axis=1)
    drawn = np.mean([(state.momenta**2 / box.masses).sum() for state in states])
    assert abs(drawn - visited.mean()) < 4 * visited.std() / math.sqrt(6)


@pytest.mark.parametrize("energy", [-20, -24, -33, -34, -35, -800])
def test_the_phase_on_arrival_is_fair_however_many_periods_pass(energy):
    """Near -34 kT, the orbit is as large as the rounding of a position by the wall."""
    box = small_box(length=100, potential="singular", mass=1.7)
    run = Simulation(box, box.draw_state(energy, seed=1)).run(2e7, sample_interval=500, log=False)
    assert distance(run.samples.system_energy, stats.gamma(0.5).cdf) < 0.015


def test_draws_of_many_soft_particles_have_their_long_density_waves():
    """The mean of 100 uniform points in a free length of about 290 has a spread of 290 / sqrt(1200)."""
    box = small_box("wca", [1] * 200, 800)
    means = [box.draw_state(120, seed, left=100).positions[100:].mean() for seed in range(12)]
    assert 0.5 < np.std(means, ddof=1) / (290 / math.sqrt(1200)) < 1.6
