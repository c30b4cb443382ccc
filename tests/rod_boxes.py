"""Boxes with no oscillator, with several, or with a protocol, and starts for them."""

import numpy as np

from mdlog import Box, LogOscillator, Simulation, State

MASSES = (1, 1.7, 0.6, 1.3, 0.8)
DEEP = -1e6


def well(kT, centre=0.0, potential="singular"):
    return LogOscillator(kT, centre=centre, potential=potential)


def start(box, energies=(), *, seed=0, kT=1.0, span=(-8, 8)):
    """The rods evenly over the span with Maxwell's momenta, and each oscillator at or by its centre."""
    momenta = np.random.default_rng(seed).normal(size=box.body_count) * np.sqrt(kT * np.array(box.masses))
    positions = np.linspace(*span, box.body_count)
    if not box.oscillators:
        return State(positions, momenta)
    own = [
        (each.centre + np.exp(energy / each.kT), 0.0, energy)
        if each.singular
        else (each.centre, np.sqrt(2 * each.mass * energy), energy)
        for each, energy in zip(box.oscillators, energies, strict=True)
    ]
    x, p, energy = own[0] if len(own) == 1 else map(np.array, zip(*own, strict=True))
    return State(positions, momenta, x, p, oscillator_energy=energy)


def alone(masses=MASSES, collisions="hard", length=24, **options):
    box = Box(length, masses, collisions=collisions)
    return Simulation(box, start(box), **options)


def one(energy=DEEP, potential="singular", centre=-10, **options):
    box = Box(24, MASSES, collisions="hard", oscillator=well(1, centre, potential))
    return Simulation(box, start(box, [energy]), **options)


def pair(left=2, right=1, energies=(DEEP, DEEP), potential="singular", seeds=(0,), length=24, **options):
    box = Box(
        length, MASSES, collisions="hard", oscillator=[well(left, -10, potential), well(right, 10, potential)]
    )
    return Simulation(box, [start(box, energies, seed=seed) for seed in seeds], **options)
