"""Boxes whose oscillators act as thermal walls, and Gibbs starts for them, drawn here independently."""

import numpy as np

from mdlog import Box, LogOscillator, Simulation, State, ramp

MASSES = [0.6, 1.5, 0.9, 1.2]
DEPTH = -1e6


def piston_box(room=24, *, bath=True):
    """Four rods with this free length, right of a singular oscillator at kT = 1 or of a bare wall."""
    if not bath:
        return Box(room + 4, MASSES, collisions="hard")
    well = LogOscillator(1, potential="singular", centre=1.5 - (room + 6) / 2)
    return Box(room + 6, MASSES, oscillator=well, collisions="hard")


def conductor(kT=(2, 1), rods=20, *, well="singular", margin=1):
    centres = -rods, rods
    pair = [LogOscillator(each, potential=well, centre=x) for each, x in zip(kT, centres, strict=True)]
    return Box(2 * (rods + margin), np.resize([1, 2.5], rods), oscillator=pair, collisions="hard")


def gibbs(box, count, seed, kT=1, depth=DEPTH):
    """The rods lie between the first oscillator and the second, or the walls where there is none."""
    random, wells, rods = np.random.default_rng(seed), box.oscillators, box.body_count
    left = wells[0].centre + box.sigma / 2 if wells else box.walls[0]
    right = wells[1].centre - box.sigma / 2 if wells[1:] else box.walls[1]
    gaps = np.sort(random.uniform(0, right - left - rods * box.sigma, (count, rods)))
    positions = left + gaps + (np.arange(rods) + 0.5) * box.sigma
    momenta = random.normal(size=(count, rods)) * np.sqrt(np.multiply(box.masses, kT))
    if not wells:
        return [State(x, p) for x, p in zip(positions, momenta, strict=True)]
    # Over one orbit in the singular well, the momentum is Maxwellian.
    phases = random.normal(size=(count, len(wells))) * np.sqrt([each.mass * each.kT for each in wells])
    centres = np.squeeze([each.centre for each in wells]).tolist()
    depths = np.squeeze([depth * each.kT if each.singular else np.nan for each in wells]).tolist()
    stated = {"oscillator_energy": depths} if wells[0].singular else {}
    return [
        State(x, p, centres, phase.squeeze().tolist(), **stated)
        for x, p, phase in zip(positions, momenta, phases, strict=True)
    ]


def push(box, starts, distance, time, samples=1):
    simulation = Simulation(box, starts, protocol=ramp(0, time, right_wall=distance), threads=1)
    return simulation.run(time, sample_interval=time / samples, log=False)


def conduct(box, time, *, seed=1, replicas=1, kT=1.5, depth=DEPTH, **options):
    simulation = Simulation(box, gibbs(box, replicas, seed, kT, depth), threads=1)
    return simulation.run(time, log=False, **({"sample_interval": time / 1000} | options))


def agrees(measured, expected, errors=3.5):
    return abs(measured.value - expected) < errors * measured.error
