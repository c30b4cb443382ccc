"""Where a potential is lowest and how wide it is there, in whatever units it is written."""

from collections.abc import Callable

import numpy as np

from mdlog.arrays import Array

Potential = Callable[[Array], Array]

# Distances to try along a line: eight to a decade, shortest first.
_DISTANCES = 10 ** np.arange(-18, 18, 0.125)
_OFFSETS = np.append(0, np.outer(_DISTANCES, [1, -1]))
_ROUNDS = 30
# With no more coordinates than this, every axis is searched in every round.
_FEW_COORDINATES = 4
# A fall of this many times the starting scale of energy means that there is no bottom.
_BOTTOMLESS_FALL = 1e9
# Units of length to choose from. Powers of two, so that a change to one of them rounds nothing.
_UNIT_BITS = 10
_UNITS = 2.0 ** np.arange(-100, 101, _UNIT_BITS)
# The factor from one unit to halfway to the next.
_HALF_UNIT_STEP = 2 ** (_UNIT_BITS // 2)
# The step of a finite difference, relative to the largest coordinate.
_DIFFERENCE_STEP = 1e-7
# In kT. A round that gains less ends the descent: in all with few coordinates, and for each with many.
_LEAST_GAIN, _LEAST_GAIN_PER_COORDINATE = 1e-9, 1e-3
# In kT. A smaller gain along a line is rounding.
_ROUNDING_GAIN = 1e-12
# A point is about as low as the lowest if it lacks no more than this share of the gain.
_NEARLY_LOWEST = 0.1
_WIDTHS_AT_ONCE = 16


def lowest_point(
    potential: Potential, start: Array, kT: float, walls: tuple[Array, Array] | None = None
) -> Array | None:
    """A low point between the walls, by conjugate gradients. None if the potential seems to have no bottom.

    Each search along a line tries every distance at once, so it can also reach a deeper well.
    """
    start = np.asarray(start, dtype=float)
    units = _units(potential, start, kT)
    low, high = (wall / units for wall in walls or (-np.inf, np.inf))
    point = _descend(lambda point: potential(point * units), start / units, kT, low, high)
    return None if point is None else point * units


def _units(potential: Potential, point: Array, rise: float) -> Array:
    """For each coordinate, a unit within a factor of about 32 of its width."""
    found = _first_climb(potential, point, rise, np.outer(_HALF_UNIT_STEP * _UNITS, np.ones(len(point))))
    nearest = np.exp2(np.round(np.log2(np.where(point, abs(point), 1)) / _UNIT_BITS) * _UNIT_BITS)
    return np.where(found > 0, found / _HALF_UNIT_STEP, nearest)


def _descend(potential: Potential, point: Array, kT: float, low: Array, high: Array) -> Array | None:
    count, axes = len(point), np.eye(len(point))
    first = lowest = float(potential(point))
    direction, old_slope = np.zeros(count), np.zeros(count)
    for _ in range(_ROUNDS):
        before, nudge = lowest, _DIFFERENCE_STEP * (np.abs(point).max() or 1)
        nudges = np.where(point + nudge > high, -nudge, nudge)
        with np.errstate(all="ignore"):
            slope = np.nan_to_num((potential(point + nudges * axes) - lowest) / nudges, posinf=0, neginf=0)
            slope[(point <= low) & (slope > 0) | (point >= high) & (slope < 0)] = 0
            # Polak and Ribière's rule, which falls back on steepest descent.
            kept = float(np.nan_to_num(slope @ (slope - old_slope) / (old_slope @ old_slope), posinf=0))
        direction, old_slope = max(kept, 0) * direction - slope, slope
        for line in [
            direction / (np.abs(direction).max() or 1),
            *(axes if 1 < count <= _FEW_COORDINATES else ()),
        ]:
            trials = point + np.outer(line if line.any() else np.ones(count), _OFFSETS).T
            point, lowest = _best(potential, np.clip(trials, low, high), kT)
        if lowest < first - _BOTTOMLESS_FALL * (kT + abs(first)):
            return None
        # Many coordinates hold so much thermal energy that the last bit of the descent does not matter.
        if before - lowest <= kT * (
            _LEAST_GAIN if count <= _FEW_COORDINATES else _LEAST_GAIN_PER_COORDINATE * count
        ):
            break
    return point


def widths(potential: Potential, point: Array, rise: float) -> Array:
    """For each coordinate, how far from `point` the potential first climbs by `rise`; 0 if it never does."""
    return _first_climb(potential, point, rise, np.outer(_DISTANCES[::2], _units(potential, point, rise)))


def _first_climb(potential: Potential, point: Array, rise: float, distances: Array) -> Array:
    """The first of distances[:, coordinate] at which it has climbed, on the wider side. 0 if on neither."""
    level, count = potential(point) + rise, len(point)
    lines = np.concatenate([np.eye(count), -np.eye(count)])
    found = np.zeros(2 * count)
    for some in np.split(np.tile(distances, 2), range(_WIDTHS_AT_ONCE, len(distances), _WIDTHS_AT_ONCE)):
        climbed = ~(potential(point + some[..., None] * lines) <= level)
        first = np.where(climbed.any(axis=0), some[climbed.argmax(axis=0), np.arange(2 * count)], 0)
        found = np.where(found > 0, found, first)
        if found.all():
            break
    return found.reshape(2, count).max(axis=0)


def _best(potential: Potential, points: Array, kT: float) -> tuple[Array, float]:
    """One of the points, which are in order of their distance from the first, and its potential."""
    values = potential(points)
    values[np.isnan(values)] = np.inf
    gain = float(values[0]) - float(values.min())
    # The nearest of those about as low as any, or a periodic potential would lead far away.
    best = np.argmax(values <= values.min() + (_NEARLY_LOWEST * gain if np.isfinite(gain) else 0))
    return (
        (points[best], float(values[best])) if gain > _ROUNDING_GAIN * kT else (points[0], float(values[0]))
    )
