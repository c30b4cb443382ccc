"""Rods under a piston, against Tonks' gas."""

import math

import pytest
from thermal_walls import agrees, gibbs, piston_box, push

from mdlog import Simulation
from mdlog.testing import assert_energy_conserved

FREE_ENERGY = 4 * math.log(2)


def test_with_no_oscillator_the_pressure_is_tonks():
    box = piston_box(bath=False)
    [start] = gibbs(box, 1, seed=1)
    run = Simulation(box, start).run(3e5, samples=False, log=False)
    # By the virial theorem, whatever the masses.
    assert run.pressure == pytest.approx(2 * box.energy(start) / 24, rel=2e-3)


@pytest.mark.parametrize("distance", [-12, 24])
def test_a_slow_piston_keeps_the_adiabatic_invariant(distance):
    box = piston_box(bath=False)
    run = push(box, gibbs(box, 1, seed=2), distance, 3e5, samples=10)
    invariant = run.samples.system_energy * (24 + distance * run.samples.time / 3e5) ** 2
    assert invariant == pytest.approx(invariant[0], rel=2e-3)
    assert_energy_conserved(run, tolerance=1e-10)


def test_with_a_singular_oscillator_a_slow_piston_does_the_isothermal_work():
    box = piston_box()
    run = push(box, gibbs(box, 24, seed=3), -12, 5e4)
    mean = run.work_statistics(warn=False).mean
    assert agrees(mean, FREE_ENERGY) and mean.error < 0.02
    assert_energy_conserved(run, tolerance=1e-10)


@pytest.mark.parametrize("time", [240, 24])
def test_jarzynski_and_crooks(time):
    wide, narrow = piston_box(), piston_box(12)
    forward = push(wide, gibbs(wide, 1000, seed=4), -12, time)
    reverse = push(narrow, gibbs(narrow, 500, seed=5), 12, time)
    found = forward.work_statistics(reverse, warn=False)
    # At the higher speed, so few replicas are near the limit at which rare samples are warned of.
    assert time == 24 or not found.warnings
    assert agrees(found.free_energy, FREE_ENERGY) and found.free_energy.error < 0.1
    assert agrees(found.bennett, FREE_ENERGY) and found.bennett.error < found.free_energy.error
    assert agrees(found.crooks_slope, 1) and found.crooks_slope.error < 0.1
    assert not agrees(found.mean, FREE_ENERGY)


def test_jarzynski_with_no_oscillator():
    box = piston_box(bath=False)
    found = push(box, gibbs(box, 1000, seed=6), -12, 24).work_statistics(kT=1)
    assert agrees(found.free_energy, FREE_ENERGY) and found.free_energy.error < 0.1 and not found.warnings
