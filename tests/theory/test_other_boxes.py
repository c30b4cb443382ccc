"""The laws and set-up warnings of boxes with no oscillator, one off centre, or several."""

from dataclasses import replace

import numpy as np
import pytest
from rod_boxes import DEEP, MASSES, pair, start, well
from scipy import integrate, stats

from mdlog import Box, InputError, LogOscillator
from mdlog.theory import exact_laws, gibbs_laws, microcanonical_laws
from mdlog.theory.setup_warnings import setup_warnings


@pytest.mark.parametrize("count", [2, 3, 5, 400])
def test_the_speeds_of_hard_rods_are_those_of_a_point_on_a_sphere(count):
    box = Box(4 * count, np.resize(MASSES, count), collisions="hard")
    state = start(box, span=(-count, count))
    laws, energy = microcanonical_laws(box, state), box.energy(state)
    points = np.random.default_rng(1).normal(size=(5000, count))
    speeds = np.sqrt(2 * energy) * np.abs(points[:, 0]) / np.linalg.norm(points, axis=1)
    assert stats.kstest(speeds, laws.speed.cdf).pvalue > 1e-3
    assert laws.speed.mean == pytest.approx(speeds.mean(), rel=0.04)
    assert laws.temperature == pytest.approx(2 * energy / count)
    assert integrate.quad(laws.speed.pdf, 0, laws.speed.quantile(0.6))[0] == pytest.approx(0.6)


def test_moving_the_box_and_its_well_together_changes_no_law():
    box = Box(30, MASSES, collisions="hard", oscillator=LogOscillator(1, centre=-9))
    moved = replace(box, centre=100, oscillator=LogOscillator(1, centre=91))
    mirrored = replace(box, oscillator=LogOscillator(1, centre=9))
    law = exact_laws(box, 6).system_energy
    assert law.distance(exact_laws(moved, 6).system_energy) < 1e-9
    assert law.distance(exact_laws(mirrored, 6, left=5).system_energy) < 1e-9
    assert law.distance(exact_laws(mirrored, 6).system_energy) > 0.05


@pytest.mark.parametrize("energy", [-10, -1e9, -1e15])
def test_a_deep_well_gives_gibbs(energy):
    box = Box(24, MASSES, collisions="hard", oscillator=well(1, -10))
    assert exact_laws(box, energy).system_energy.distance(gibbs_laws(box).system_energy) < 1e-3
    assert setup_warnings(box, start(box, [energy])) == []


def test_laws_that_do_not_hold_are_refused():
    with pytest.raises(InputError, match="unequal kT"):
        gibbs_laws(pair().model)
    with pytest.raises(InputError, match="not for several"):
        exact_laws(pair(1, 1).model, 5)
    soft = Box(24, MASSES)
    with pytest.raises(InputError, match="not for WCA"):
        microcanonical_laws(soft, start(soft))


def test_each_of_several_oscillators_is_told_of_its_mass():
    box = Box(24, MASSES, collisions="hard", oscillator=[well(2, -10), replace(well(1, 10), mass=1e4)])
    [message] = setup_warnings(box, start(box, [DEEP, DEEP]))
    assert message.startswith("oscillator 1's mass")
    assert "canonical" not in message
