"""A quick estimate of a potential's minimum and thermal motion, from lines along each axis. NumPy only."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.models.system import System

# Lengths among which each coordinate's own scale is sought, in whatever units it has.
_ANY_LENGTH = np.logspace(-60, 60, 241)
_BISECTIONS = 20
# Distances along a line, in units of that scale.
_DISTANCES = np.logspace(-3, 6, 145)
_DESCENTS = 24
# In kT: a gain that ends the descent, and a height that no thermal motion reaches.
_NEGLIGIBLE, _OUT_OF_REACH = 1e-3, 30


class PotentialEstimate(NamedTuple):
    """Energies are in kT. Sums over the lines are exact for a separable or a harmonic U."""

    lowest: float
    # Of U above its minimum, in equilibrium.
    mean: float
    variance: float
    # For each coordinate, the time to cross its well's bottom, and its whole thermal spread, at the thermal
    # speed. Both are 1/ω in a harmonic well.
    short_times: Array
    long_times: Array


def estimate_potential(system: System, kT: float, start: Array, energy: float) -> PotentialEstimate | None:
    """Of the region about `start`, up to walls and to barriers far above `energy`. None if it cannot tell."""
    low, high = np.transpose(system.bounds)
    half_turns = np.where(system.periods, np.divide(system.periods, 2), np.inf)
    ceiling, axes = energy / kT + _OUT_OF_REACH, np.eye(len(start))

    def potential(positions: Array) -> Array:
        values = np.broadcast_to(system.potential_energy(positions), positions.shape[:-1]) / kT
        allowed = np.all((low <= positions) & (positions <= high), axis=-1) & ~np.isnan(values)
        return np.where(allowed, values, np.inf)

    def ray(point: Array, shifts: Array) -> Array:
        values = potential(point + shifts[..., None] * axes)
        return np.where(np.maximum.accumulate(values) > ceiling, np.inf, values)

    def lines(point: Array) -> tuple[Array, Array]:
        """Shifts from the point, and U/kT there, indexed [place, axis]."""
        back = -np.minimum(distances, np.minimum(half_turns, point - low))
        forth = np.minimum(distances, np.minimum(half_turns, high - point))
        centre = np.zeros((1, len(point)))
        values = [ray(point, back)[::-1], centre + potential(point), ray(point, forth)]
        return np.concatenate([back[::-1], centre, forth]), np.concatenate(values)

    distances = np.outer(
        _DISTANCES, np.minimum(_scales(potential, start), np.minimum(half_turns, high - low))
    )
    if not np.isfinite(distances).all():
        return None
    # Many potentials are lowest at the origin, which saves a long descent if nothing bars the way there.
    way = potential(np.linspace(1, 0, 257)[:, None] * start)
    best = earlier = np.zeros(len(start)) if way.max() < ceiling and way[-1] < way[0] else start
    levels, fractions = [], np.linspace(0, 1, 9)
    for _ in range(_DESCENTS):
        shifts, values = lines(best)
        levels.append(float(potential(best)))
        if values.min() > levels[-1] - _NEGLIGIBLE / len(start):
            lowest = levels[-1]
            break
        # Every axis's best shift at once, scaled, and with a part of the last move to speed along a valley.
        step = shifts[values.argmin(axis=0), np.arange(len(start))]
        trials = best + fractions[:, None, None] * step + fractions[:, None] * (best - earlier)
        trials = np.concatenate([trials.reshape(-1, len(start)), best + step * axes])
        earlier, best = best, trials[potential(trials).argmin()]
    else:
        # An unfinished descent may have as far to go again as in its second half.
        lowest = 2 * levels[-1] - levels[_DESCENTS // 2]

    heights = np.minimum(values - values.min(axis=0), 2 * _OUT_OF_REACH)
    open_ends = (np.abs(shifts[[0, -1]]) == distances[-1]) & (heights[[0, -1]] < _OUT_OF_REACH)
    if open_ends.any() or not np.isfinite(lowest + heights.sum()):
        return None
    weights = np.gradient(shifts, axis=0) * np.exp(-heights) * np.isfinite(values)
    weights /= weights.sum(axis=0)
    # A line with most of its weight on one point has met a pole, or a well too narrow to measure.
    if not weights.max() < 0.5:
        return None
    mean, variance = _moments(heights, weights)
    slowness, spread = np.sqrt(np.divide(system.masses, kT)), np.sqrt(_moments(shifts, weights)[1])
    bottom = np.where(heights > 0.5, np.abs(shifts), spread).min(axis=0)
    return PotentialEstimate(
        lowest, float(mean.sum()), float(variance.sum()), bottom * slowness, spread * slowness
    )


def _moments(values: Array, weights: Array) -> tuple[Array, Array]:
    mean = (weights * values).sum(axis=0)
    return mean, (weights * (values - mean) ** 2).sum(axis=0)


def _scales(potential: Callable[[Array], Array], point: Array) -> Array:
    """How far along each axis, on the gentler side, the potential first changes by 1. Infinite if never."""
    level, count = potential(point), len(point)
    directions = np.concatenate([np.eye(count), -np.eye(count)])

    def changed(lengths: Array) -> NDArray[np.bool_]:
        return ~(np.abs(potential(point + lengths[..., None] * directions) - level) < 1)

    coarse = changed(_ANY_LENGTH[:, None])
    far = _ANY_LENGTH[coarse.argmax(axis=0)]
    near = far * _ANY_LENGTH[0] / _ANY_LENGTH[1]
    for _ in range(_BISECTIONS):
        middle = (near + far) / 2
        beyond = changed(middle)
        near, far = np.where(beyond, near, middle), np.where(beyond, middle, far)
    return np.where(coarse.any(axis=0), far, np.inf).reshape(2, count).max(axis=0)
