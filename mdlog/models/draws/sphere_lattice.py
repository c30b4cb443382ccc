"""Lattices stretched to fit a room. Lengths are in diameters.

Each is a rectangular grid of which some axes are staggered: along those, neighbouring layers use alternate
sites. Two staggered axes give triangular layers, and three the face-centred or the body-centred lattice.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mdlog.arrays import Array

# Sites keep this much more than a diameter apart, for their rounding.
_LEAST_DISTANCE = 1 + 1e-12
# The search for the widest spacing covers up to two diameters, in so many halvings.
_BISECTIONS = 12
_CACHED_LATTICES = 8


class _Pattern(NamedTuple):
    """Which sites of the grid are used: those whose numbers have an even sum, in each of these groups."""

    groups: tuple[tuple[int, ...], ...]

    @property
    def staggered(self) -> set[int]:
        return {axis for group in self.groups for axis in group}

    @property
    def diagonals(self) -> list[tuple[int, ...]]:
        """The axes of each shortest step between two sites that is not along one axis."""
        if len(self.groups) > 1:
            return [tuple(sorted(self.staggered))]
        return list(combinations(sorted(self.staggered), 2))


def sites(count: int, spans: Sequence[float], periodic: Sequence[bool]) -> Array | None:
    """At least `count` sites, [site, axis], as far apart as was found. None if no lattice holds so many."""
    axes = sorted(range(len(spans)), key=spans.__getitem__)
    found = _widest(count, tuple(spans[axis] for axis in axes), tuple(periodic[axis] for axis in axes))
    if found is None:
        return None
    pattern, layers = found
    numbers = np.indices(layers).reshape(len(axes), -1).T
    for group in pattern.groups:
        numbers = numbers[numbers[:, group].sum(axis=1) % 2 == 0]
    places = np.empty(numbers.shape)
    for column, axis in enumerate(axes):
        places[:, axis] = numbers[:, column] * (spans[axis] / max(layers[column] - (not periodic[axis]), 1))
    return places


@lru_cache(_CACHED_LATTICES)
def _widest(
    count: int, spans: tuple[float, ...], periodic: tuple[bool, ...]
) -> tuple[_Pattern, tuple[int, ...]] | None:
    fits, too_wide = _LEAST_DISTANCE, 2.0
    best = _holding(count, spans, periodic, fits)
    for _ in range(_BISECTIONS if best else 0):
        distance = (fits + too_wide) / 2
        if found := _holding(count, spans, periodic, distance):
            best, fits = found, distance
        else:
            too_wide = distance
    return best


def _holding(
    count: int, spans: tuple[float, ...], periodic: tuple[bool, ...], distance: float
) -> tuple[_Pattern, tuple[int, ...]] | None:
    """The lattice with the fewest vacancies, of those that keep this distance."""
    axes = range(len(spans))
    patterns = [_Pattern(()), *(_Pattern((group,)) for size in (2, 3) for group in combinations(axes, size))]
    patterns += [_Pattern(((0, 1), (1, 2)))] * (len(spans) == 3)
    scaled = [span / distance for span in spans]
    filled = [(*_fullest(pattern, scaled, periodic), pattern) for pattern in patterns]
    enough = [each for each in filled if each[0] >= count]
    if not enough:
        return None
    _, layers, pattern = min(enough)
    return pattern, layers


def _fullest(pattern: _Pattern, spans: list[float], periodic: Sequence[bool]) -> tuple[int, tuple[int, ...]]:
    """The most sites a diameter apart, and their layers along each axis. The last axis is the longest.

    Every number of layers is tried along the others, which leaves a least spacing along the last.
    """
    last = len(spans) - 1
    least = [0.5 if axis in pattern.staggered else 1.0 for axis in range(len(spans))]
    # Staggered layers repeat in pairs.
    units = [2 if periodic[axis] and axis in pattern.staggered else 1 for axis in range(len(spans))]
    choices = [
        np.arange(units[axis], math.floor(spans[axis] / least[axis]) + (not periodic[axis]) + 1, units[axis])
        for axis in range(last)
    ]
    layers = [each.ravel() for each in np.meshgrid(*choices)]
    if not layers[0].size:
        return 0, ()
    gaps = [each - (not periodic[axis]) for axis, each in enumerate(layers)]
    spacings = [np.where(each, spans[axis] / np.maximum(each, 1), 1) for axis, each in enumerate(gaps)]
    square, allowed = np.full(layers[0].shape, least[last] ** 2), np.ones(layers[0].shape, bool)
    for diagonal in pattern.diagonals:
        missing = 1 - sum(spacings[axis] * spacings[axis] for axis in diagonal if axis != last)
        if last in diagonal:
            square = np.maximum(square, missing)
        else:
            allowed &= missing <= 0
    along = (spans[last] / np.sqrt(square)).astype(int) + (not periodic[last])
    layers.append(allowed * (along - along % units[last]))
    totals = _site_counts(pattern, layers)
    best = int(np.argmax(totals))
    return int(totals[best]), tuple(int(each[best]) for each in layers)


def _site_counts(pattern: _Pattern, layers: list[np.ndarray]) -> np.ndarray:
    if len(pattern.groups) > 1:
        return np.prod([(each + 1) // 2 for each in layers], 0) + np.prod([each // 2 for each in layers], 0)
    staggered = [each for axis, each in enumerate(layers) if axis in pattern.staggered]
    plain = [each for axis, each in enumerate(layers) if axis not in pattern.staggered]
    return (math.prod(staggered) + 1) // 2 * math.prod(plain)  # type: ignore[return-value]
