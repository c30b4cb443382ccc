"""Where a potential is lowest and how wide it is there, in whatever units it is written."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Potential = Callable[[Array], Array]

# Distances to try along a line: eight to a decade, shortest first.
_DISTANCES = 10 ** np.arange(-18, 18, 0.125)
_OFFSETS = np.append(0, np.outer(_DISTANCES, [1, -1]))
_ROUNDS = 30
# With no more coordinates than this, every axis is searched in every round.
_FEW = 4
# A fall of this many times the starting scale of energy means that there is no bottom.
_ABYSS = 1e9


def lowest_point(potential: Potential, start: Array, kT: float) -> Array | None:
    """A low point, by conjugate gradients. None if the potential seems to have no bottom.

    Each search along a line tries every distance at once, so it can also reach a deeper well.
    """
    point = np.array(start, dtype=float)
    count, axes = len(point), np.eye(len(point))
    first = lowest = float(potential(point))
    direction, old_slope = np.zeros(count), np.zeros(count)
    for _ in range(_ROUNDS):
        before, nudge = lowest, 1e-7 * (np.abs(point).max() or 1)
        slope = np.nan_to_num((potential(point + nudge * axes) - lowest) / nudge, posinf=0, neginf=0)
        with np.errstate(all="ignore"):
            # Polak and Ribière's rule, which falls back on steepest descent.
            kept = float(np.nan_to_num(slope @ (slope - old_slope) / (old_slope @ old_slope), posinf=0))
        direction, old_slope = max(kept, 0) * direction - slope, slope
        for line in [direction / (np.abs(direction).max() or 1), *(axes if 1 < count <= _FEW else ())]:
            point, lowest = _search(potential, point, line if line.any() else np.ones(count), kT)
        if lowest < first - _ABYSS * (kT + abs(first)):
            return None
        # Many coordinates hold so much thermal energy that the last bit of the descent does not matter.
        if before - lowest <= kT * (1e-9 if count <= _FEW else 1e-3 * count):
            break
    return point


def widths(potential: Potential, point: Array, rise: float) -> Array:
    """For each coordinate, how far from `point` the potential first climbs by `rise`; 1 if it never does."""
    level, count = potential(point) + rise, len(point)
    lines = np.concatenate([np.eye(count), -np.eye(count)])
    found = np.zeros(2 * count)
    for distance in _DISTANCES[::2]:
        found[(found == 0) & ~(potential(point + distance * lines) <= level)] = distance
        if found.all():
            break
    widest = found.reshape(2, count).max(axis=0)
    return np.where(widest > 0, widest, 1.0)


def _search(potential: Potential, point: Array, line: Array, kT: float) -> tuple[Array, float]:
    points = point + np.outer(line, _OFFSETS).T
    values = potential(points)
    values[np.isnan(values)] = np.inf
    gain = float(values[0]) - float(values.min())
    # The nearest of those about as low as any, or a periodic potential would lead far away.
    best = np.argmax(values <= values.min() + (0.1 * gain if np.isfinite(gain) else 0))
    return (points[best], float(values[best])) if gain > 1e-12 * kT else (point, float(values[0]))
