"""Short runs of small boxes of disks and spheres, one of each build, from starts that need no draw."""

import itertools

import numpy as np
import pytest

import mdlog

# These oscillators are too small to hold a temperature, and need not.
SMALL_OSCILLATORS = pytest.mark.filterwarnings("ignore:.*(has swollen|has run dry):mdlog.errors.MdlogWarning")
PISTON = [
    mdlog.Step(2, left_wall_velocity=0.1, right_wall_velocity=-0.15),
    mdlog.Step(10, left_wall_velocity=0, right_wall_velocity=0),
]
# The box's lengths, its periodic axes, its oscillators, and the protocol.
BUILDS = {
    "walled_disks": ([12, 6], "", [], None),
    "periodic_spheres": ([9, 4, 5], "xyz", [], None),
    "plane": ([14, 4, 5], "y", [{"centre": -5}], None),
    "two_planes": ([16, 5], "y", [{"centre": -5}, {"centre": 5, "kT": 2}], None),
    "ball": ([12, 4, 5], "yz", [{"centre": -5, "dimensions": 3}], None),
    "piston": ([12, 4, 5], "z", [], PISTON),
}


def simulation(build, replicas=1):
    """Particles of unequal masses on a lattice about the origin, with each oscillator at its centre."""
    lengths, periodic, wells, protocol = BUILDS[build]
    sites = np.array(list(itertools.product([-3, -1, 1, 3], *[[-1, 1]] * (len(lengths) - 1))), float)
    random = np.random.default_rng(1)
    oscillators = [mdlog.LogOscillator(**{"kT": 1} | well) for well in wells]
    masses = random.uniform(1, 3, len(sites))
    box = mdlog.Box(lengths, masses, oscillator=oscillators, periodic=periodic, collisions="hard")
    place, push = [well["centre"] for well in wells], [2.0] * len(wells)
    if box.ball:
        place, push = [*place, 0, 0], [2, 1, 0.5]
    starts = [mdlog.State(sites, random.normal(size=sites.shape), place, push) for _ in range(replicas)]
    return mdlog.Simulation(box, starts, protocol=protocol)


def short_run(build, replicas=1, time=20, sample_interval=0.5):
    return simulation(build, replicas).run(time=time, sample_interval=sample_interval)


def nearest_image(box, separations):
    lengths = np.array(box.lengths)
    return separations - np.rint(separations / lengths) * lengths * box.is_periodic
