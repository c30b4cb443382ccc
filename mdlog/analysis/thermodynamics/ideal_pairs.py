"""How far apart two points lie that are placed in a box uniformly and independently.

Along an axis between walls, where each has the room ℓ, their distance is below u with the chance
2u/ℓ - (u/ℓ)². Along a periodic one, that to the nearest image is uniform up to ℓ/2. The axes are independent,
so the chance of a distance below r is that along x, at √(r² - y² - z²), averaged over y and z.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mdlog.arrays import Array

# Of Gauss and Legendre's rule. The integrands have kinks only where r passes a length of the box.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)

PairsWithin = Callable[[Array], Array]


def ideal_pairs(
    radii: Array, rooms: Array, pairs: Array, across: Sequence[float], periodic: Sequence[bool]
) -> Array:
    """How many pairs lie within each radius, if there are so many `pairs` in each of these `rooms` along x.

    `across` has the room along y and z, and `periodic` an entry for x too.

    >>> ideal_pairs(np.array([0.5]), np.ones(1), np.ones(1), [1], [True, True]).round(6)  # π/4
    array([0.785398])
    """
    within = _along_x(rooms, pairs, periodic[0])
    for room, wraps in zip(across, periodic[1:], strict=True):
        within = partial(_with_axis, within, room, wraps)
    return np.array([within(radius) for radius in radii])


def _along_x(rooms: Array, pairs: Array, periodic: bool) -> PairsWithin:
    if periodic:
        total = pairs.sum()
        return lambda distance: total * np.minimum(2 * distance / rooms[0], 1)
    order = np.argsort(rooms)
    rooms, pairs = rooms[order], pairs[order]
    # A room shorter than u counts whole. For the longer ones, sum the coefficients of u and u².
    whole = np.append(0, pairs.cumsum())
    linear, square = (np.append(terms[::-1].cumsum()[::-1], 0) for terms in (pairs / rooms, pairs / rooms**2))

    def within(distance: Array) -> Array:
        shorter = rooms.searchsorted(distance)
        return whole[shorter] + distance * (2 * linear[shorter] - distance * square[shorter])

    return within


def _with_axis(within: PairsWithin, room: float, periodic: bool, radius: Array) -> Array:
    """Average over the distance y = r sin θ along one more axis. In θ the root has no singular end."""
    radius = np.expand_dims(np.maximum(radius, np.finfo(float).tiny), -1)
    widest = np.arcsin(np.minimum(room / 2 if periodic else room, radius) / radius)
    angles = widest * (_NODES + 1) / 2
    rest = radius * np.cos(angles)
    density = 2 / room * (1 if periodic else 1 - radius * np.sin(angles) / room)
    return (within(rest) * density * rest * widest / 2) @ _WEIGHTS
