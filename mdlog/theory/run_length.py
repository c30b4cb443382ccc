"""How many collisions a planned box needs for a verdict, and how fast they come."""

import math

import numpy as np

from mdlog.models.box import Box
from mdlog.theory.relaxation import Rates

# The upper bound on a KS distance lies about 2/√N above it, for N independent values. This is that 2, with
# room for chance.
_NOISE = 3.2
# So short a run costs nothing, and outlasts the rare slow spells of a few particles.
_FEWEST_COLLISIONS = 2e6
_SAMPLES_PER_INDEPENDENT_VALUE = 3
_MOST_SAMPLE_BYTES = 100e6
# As _NOISE, for an energy that drifts smoothly: N counts its mean's precision, and its cdf is more precise.
_SMOOTH_NOISE = 2.7
# From so many disks or spheres on, the engine counts E_S itself, at least so often in a run.
_FEWEST_TRACED, _TRACED_VALUES = 32, 2**15
_SPEED_SAMPLE_BYTES, _FEWEST_SAMPLES = 48e6, 64


def _independent_values(margin: float) -> float:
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
    return max(_independent_values(margin) * per_value, _FEWEST_COLLISIONS) * slowing


def collision_rate(box: Box) -> float:
    """With all the rods on one side, at a pressure P: neighbours of reduced mass μ meet at P / √(2π kT μ)."""
    count, inverse_masses = box.body_count, 1 / np.array([box.oscillator.mass, *box.masses, math.inf])
    free_length = box.length / 2 - count * box.sigma
    speeds = np.sqrt(box.kT * (inverse_masses[:-1] + inverse_masses[1:]) / (2 * math.pi))
    return count / free_length * float(speeds.sum())


def sample_count(sample_bytes: int, margin: float) -> float:
    wanted = _SAMPLES_PER_INDEPENDENT_VALUE * _independent_values(margin)
    return min(wanted, _MOST_SAMPLE_BYTES / sample_bytes)


def verdict_time(relaxation_time: float, margin: float) -> float:
    """For disks or spheres, whose E_S has this autocorrelation time."""
    return (_SMOOTH_NOISE / margin) ** 2 * 2 * relaxation_time


def sphere_collision_count(rates: Rates, margin: float) -> float:
    # Of few particles E_S is far from Gaussian and a rough estimate is rougher, but their runs are short.
    needed = verdict_time(rates.relaxation_time, margin) * rates.collisions
    return max(needed, min(2 * needed, _FEWEST_COLLISIONS))


def trace_suffices(margin: float) -> bool:
    """Whether the engine's own counts of E_S, whose number is bounded, can be enough for a verdict."""
    return _independent_values(margin) <= _TRACED_VALUES


def sphere_sample_count(particles: int, sample_bytes: int, margin: float) -> float:
    """Where the engine's own counts of E_S will do, the samples have only the speeds to show."""
    if particles < _FEWEST_TRACED or not trace_suffices(margin):
        return _SAMPLES_PER_INDEPENDENT_VALUE * (_SMOOTH_NOISE / margin) ** 2
    return max(min(_SPEED_SAMPLE_BYTES / sample_bytes, _independent_values(margin)), _FEWEST_SAMPLES)
