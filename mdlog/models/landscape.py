"""Where a potential is lowest and how wide it is there, in whatever units it is written."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Potential = Callable[[Array], Array]

# Distances to try along a coordinate: eight to a decade, shortest first.
_DISTANCES = 10 ** np.arange(-24, 24, 0.125)
_OFFSETS = np.append(0, np.outer(_DISTANCES, [1, -1]))
_SWEEPS = 30
# A fall of this many times the starting scale of energy means that there is no bottom.
_ABYSS = 1e9


def lowest_point(potential: Potential, start: Array, kT: float) -> Array | None:
    """A low point, by descent along one coordinate at a time. None if the potential seems to have no bottom.

    Each move tries every distance at once, so it can also reach a deeper well.
    """
    point = np.array(start, dtype=float)
    first = lowest = float(potential(point))
    for _ in range(_SWEEPS):
        before = lowest
        for axis in range(len(point)):
            values = _along(potential, point, axis, _OFFSETS)
            # The nearest of those about as low as any, or a periodic potential would lead far away.
            gain = values[0] - values.min()
            best = np.argmax(values <= values.min() + (0.1 * gain if np.isfinite(gain) else 0))
            if gain > 1e-12 * kT:
                point[axis] += _OFFSETS[best]
                lowest = float(values[best])
        if lowest < first - _ABYSS * (kT + abs(first)):
            return None
        if before - lowest <= 1e-9 * kT:
            break
    return point


def widths(potential: Potential, point: Array, rise: float) -> Array:
    """For each coordinate, how far from `point` the potential first climbs by `rise`; 1 if it never does."""
    level = potential(point) + rise
    found = np.ones(len(point))
    for axis in range(len(point)):
        sides = [_along(potential, point, axis, sign * _DISTANCES) > level for sign in (1, -1)]
        found[axis] = max((_DISTANCES[above.argmax()] for above in sides if above.any()), default=1.0)
    return found


def _along(potential: Potential, point: Array, axis: int, offsets: Array) -> Array:
    points = np.tile(point[:, None], len(offsets)).T
    points[:, axis] += offsets
    values = potential(points)
    return np.where(np.isnan(values), np.inf, values)
