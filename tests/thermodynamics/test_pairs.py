"""The pair distribution of rods, and the ideal gas that it is measured against."""

import json

import numpy as np
import pytest
from scipy import stats
from thermal_walls import agrees, conduct, conductor, gibbs

from mdlog import Box, InputError, LogOscillator, Simulation, ramp
from mdlog.analysis.thermodynamics.ideal_pairs import ideal_pairs
from mdlog.cli import main


def tonks(edges, rods, free):
    """Pairs in each bin, and those of an ideal gas. A rod's kth neighbour is k + free Beta(k, n+1-k) away."""
    found = sum((rods - k) * stats.beta.cdf((edges - k) / free, k, rods + 1 - k) for k in range(1, rods))
    ideal = rods * (rods - 1) / 2 * stats.beta.cdf(edges / (free + rods - 1), 1, 2)
    return np.diff(found), np.diff(ideal)


def test_hard_rods_follow_tonks():
    box = Box(20, [1, 2.5, 1.7] * 4, collisions="hard")
    run = Simulation(box, gibbs(box, 1, seed=1)).run(2e4, sample_interval=1, log=False)
    found = run.pair_distribution(bins=12, r_max=7)
    assert np.all(abs(found.g - np.divide(*tonks(found.edges, 12, 8))) < 4 * found.g_error)
    assert found.g_error.max() < 0.01
    assert agrees(found.contact, np.divide(*tonks(np.array([1, 1 + 1e-6]), 12, 8))[0])
    assert found.contact.error < 0.03


def test_rods_are_paired_only_within_a_compartment():
    well = LogOscillator(1, potential="singular", centre=-4)
    box = Box(20, [1, 2.5, 1.7] * 3, oscillator=well, collisions="hard")
    start = box.draw_state(kT=1, oscillator_energy=-1e6, left=3, seed=1)
    found = Simulation(box, start).run(2e4, sample_interval=1, log=False).pair_distribution(bins=14, r_max=15)
    pairs, ideal = np.add(tonks(found.edges, 3, 2.5), tonks(found.edges, 6, 7.5))
    assert np.all(abs(found.g[:11] - pairs[:11] / ideal[:11]) < 4 * found.g_error[:11])
    # No two rods can be more than 12.5 apart.
    assert np.isnan(found.g[12:]).all() and found.as_dict()["g"][-1] is None


def test_thin_rods_before_a_piston_are_an_ideal_gas():
    box = Box(20, [1, 2.5, 1.7], collisions="hard", sigma=1e-4)
    simulation = Simulation(box, gibbs(box, 100, seed=1), protocol=ramp(0, 3000, right_wall=-14), threads=1)
    found = simulation.run(3000, sample_interval=10, log=False).pair_distribution(bins=4, r_max=12)
    assert found.g == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize("periodic", ["00", "11", "01", "000", "011", "100", "111"])
def test_the_ideal_gas_is_right_at_any_distance(periodic):
    wraps = np.array([each == "1" for each in periodic])
    rooms = np.array([5, 0.3, 2])[: len(wraps)]
    apart = np.abs(np.diff(np.random.default_rng(1).uniform(0, rooms, (2, 200_000, len(rooms))), axis=0))[0]
    distances = np.linalg.norm(np.where(wraps, np.minimum(apart, rooms - apart), apart), axis=1)
    radii = np.array([0, 0.1, 0.5, 1, 2, 3, 6])
    found = ideal_pairs(radii, rooms[:1], np.ones(1), rooms[1:], wraps)
    assert found == pytest.approx((distances[:, None] < radii).mean(axis=0), abs=0.004)
    assert found[-1] == pytest.approx(1, rel=1e-12)


def test_soft_rods_have_no_contact_and_the_command_prints_what_python_finds(tmp_path, capsys):
    box = Box(14, [1, 2] * 3)
    run = Simulation(box, box.draw_state(kT=1, seed=1)).run(100, directory=tmp_path / "run")
    found = run.pair_distribution(bins=8, r_max=4)
    assert found.contact is None and found.edges[0] == 0 and found.g[0] == 0 < found.g[2]
    assert main(["measure", str(run.directory), "pair-distribution", "--bins=8", "--r-max=4", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == found.as_dict()


def test_refusals():
    with pytest.raises(InputError, match="two particles"):
        conduct(Box(5, [1], collisions="hard"), 10).pair_distribution()
    run = conduct(conductor(), 10)
    with pytest.raises(InputError, match="more than the diameter"):
        run.pair_distribution(r_max=0.5)
    with pytest.raises(InputError, match="axis"):
        run.profile(axis="y")
    with pytest.raises(InputError, match="at most 1"):
        run.conductivity(bulk=2)
    with pytest.raises(InputError, match="unequal kT"):
        conduct(conductor((1, 1)), 10).conductivity()
