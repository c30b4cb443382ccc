"""How many collisions a planned box needs for a verdict, and how fast they come."""

import math

import numpy as np

from mdlog.models.box import Box

# The upper bound on a KS distance lies about 2/√N above it, for N independent values. This is that 2, with
# room for chance.
_NOISE = 3.2
# So short a run costs nothing, and outlasts the rare slow spells of a few particles.
_FEWEST_COLLISIONS = 2e6
_SAMPLES_PER_INDEPENDENT_VALUE = 3
_MOST_SAMPLE_BYTES = 100e6


def independent_values(margin: float) -> float:
    """How many it takes to show that a KS distance is no more than `margin` above its true value."""
    return (_NOISE / margin) ** 2


def collision_count(box: Box, margin: float) -> float:
    """From a fit to runs of 1 to 128 rods: see docs/planning.md."""
    masses = np.array(box.masses)
    count, ratio = len(masses), box.oscillator.mass / masses[0]
    per_value = 30 * count + 0.4 * count**2.5
    # Unequal partners pass little energy in a collision, and a light oscillator least of all.
    contrast = math.exp(np.abs(np.diff(np.log(masses))).max(initial=0))
    slowing = max(1, contrast / 5, ratio / 5, 0.25 / ratio**2)
    return max(independent_values(margin) * per_value, _FEWEST_COLLISIONS) * slowing


def collision_rate(box: Box) -> float:
    """With all the rods on one side, at a pressure P: neighbours of reduced mass μ meet at P / √(2π kT μ)."""
    count, inverse_masses = box.body_count, 1 / np.array([box.oscillator.mass, *box.masses, math.inf])
    free_length = box.length / 2 - count * box.sigma
    speeds = np.sqrt(box.kT * (inverse_masses[:-1] + inverse_masses[1:]) / (2 * math.pi))
    return count / free_length * float(speeds.sum())


def sample_bytes(particles: int) -> int:
    """A time, three energies, and each body's position and momentum."""
    return 8 * (4 + 2 * (particles + 1))


def sample_count(particles: int, margin: float) -> float:
    wanted = _SAMPLES_PER_INDEPENDENT_VALUE * independent_values(margin)
    return min(wanted, _MOST_SAMPLE_BYTES / sample_bytes(particles))
