"""Fills one room with disks or spheres, from the uniform law of all arrangements without an overlap."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mdlog.arrays import Array
from mdlog.models.box_parameters import FREEZING, OWN_VOLUME, BoxParameters
from mdlog.models.draws import sphere_lattice, sphere_moves
from mdlog.models.draws.sphere_cells import Cells

if TYPE_CHECKING:
    from numpy.random import Generator

# By dimension: the most that a start may fill of its room.
MOST_PACKING = {2: 0.75, 3: 0.55}
# A length that was rounded to a few digits may pass the limit by this factor.
ROUNDED = 1.002

# Rejection is tried this often, but less where that would mean placing more than so many particles.
_MOST_TRIES, _FEWEST_TRIES, _MOST_PLACED = 3000, 3, 300_000
# It is not tried at all if fewer successes than this are expected.
_HOPELESS = 0.05
# Up to this packing, particles are put in one by one, with so many tries each, and then jump about.
_DILUTE = {2: 0.35, 3: 0.2}
_INSERTIONS = 3
# For each particle: so many moves, or the fewer where that would pass the total.
_JUMPS, _FEWEST_JUMPS, _TOTAL_JUMPS = 100, 8, 1_000_000
_EVENTS, _FEWEST_EVENTS, _TOTAL_EVENTS = 300, 20, 2_000_000
# Few particles can jam by chance, so they are pushed apart from up to so many starts, fewer as they grow.
_MOST_STARTS, _TOTAL_STARTS = 60, 1500
# A ball takes the room of at least one site of a lattice, and of at most the last of these.
_SPARE_SITES = (1, 2, 4, 8, 16)


def exact_tries(count: int, packing: float, dimensions: int) -> int:
    """How often rejection is worth trying. It succeeds with a chance of about exp(-overlaps)."""
    tries = max(min(_MOST_TRIES, _MOST_PLACED // max(count, 1)), _FEWEST_TRIES)
    overlaps = 2 ** (dimensions - 1) * (count - 1) * packing
    return tries if overlaps < math.log(tries / _HOPELESS) else 0


class Room:
    """The part of a box that `count` particles share: all of it, or a compartment. A ball may be in it."""

    def __init__(self, box: BoxParameters, count: int) -> None:
        self.count, self._dimensions = count, box.dimensions
        self._sigma, self._periodic = box.sigma, box.is_periodic
        self._margins = [0.0 if periodic else 1.0 for periodic in self._periodic]
        # Where the centres' range begins along each axis, and in diameters how long it is.
        self._lows = box.lower_corner + np.array(self._margins) * (box.sigma / 2)
        self._spans = [
            each / box.sigma - margin for each, margin in zip(box.lengths, self._margins, strict=True)
        ]
        self._cells = Cells(count, self._spans, self._periodic, bool(box.ball))
        self._ball: list[float] | None = None

    def put_between(self, left: float, right: float) -> None:
        """Make it the compartment between two planes at these places."""
        self._lows[0], self._spans[0] = left + self._sigma, max((right - left) / self._sigma - 2, 0)
        self._cells.resize(self._spans[0])

    def put_ball(self, position: Sequence[float]) -> None:
        self._ball = [(x - low) / self._sigma for x, low in zip(position, self._lows.tolist(), strict=True)]
        self._cells.pin(self._ball)

    @property
    def _sizes(self) -> list[float]:
        return [span + margin for span, margin in zip(self._spans, self._margins, strict=True)]

    @property
    def packing(self) -> float:
        return self.count * OWN_VOLUME[self._dimensions] / math.prod(self._sizes)

    def positions(self) -> Array:
        """In the box's coordinates, after `scatter` or `fill` has succeeded."""
        return self._lows + self._sigma * self._places

    def scatter(self, random: Generator, tries: int = 1) -> bool:
        """Try for an exact draw."""
        if not self._cells.scatter(tries, random):
            return False
        self._places = self._cells.places()
        return True

    def fill(self, random: Generator) -> bool:
        """Exactly if that succeeds, and otherwise by mixing. Whether an arrangement was found."""
        count, cells, packing = self.count, self._cells, self.packing
        if self.scatter(random, exact_tries(count, packing, self._dimensions)):
            return True
        if packing < _DILUTE[self._dimensions] and cells.insert(_INSERTIONS * count, random):
            cells.jump(max(min(_JUMPS, _TOTAL_JUMPS // count), _FEWEST_JUMPS), random)
        else:
            # A fluid starts without order, since a crystal can outlast its melting point for long.
            ways = (self._fill_without_order, self._fill_lattice)
            if not any(way(random) for way in (ways if packing < FREEZING[self._dimensions] else ways[::-1])):
                return False
            events = max(min(_EVENTS * count, _TOTAL_EVENTS), _FEWEST_EVENTS * count)
            sphere_moves.run_chains(cells, events, random)
        # Until here their numbers follow their places, and unequal masses would be sorted.
        self._places = cells.places()[random.permutation(count)]
        return True

    def _fill_without_order(self, random: Generator) -> bool:
        for _ in range(max(min(_MOST_STARTS, _TOTAL_STARTS // self.count), 1)):
            self._cells.fill(self._spread_evenly(random))
            if sphere_moves.push_apart(self._cells, random):
                return True
        return False

    def _spread_evenly(self, random: Generator) -> Array:
        """Points in distinct cells of a grid, with overlaps.

        Long waves of density are slow to mix, so they get their size here: the share of empty cells is the
        structure factor S(0), which is taken from scaled particle theory.
        """
        packing, dimensions, sizes = self.packing, self._dimensions, self._sizes
        empty = (1 - packing) ** (dimensions + 1) / (1 + (dimensions - 1) * packing) ** (dimensions - 1)
        cells, shape = self.count / max(1 - empty, 0.25), [1] * dimensions
        axes = sorted(range(dimensions), key=sizes.__getitem__)
        for done, axis in enumerate(axes):
            side = (math.prod(sizes[each] for each in axes[done:]) / cells) ** (1 / (dimensions - done))
            shape[axis] = math.ceil(cells) if axis == axes[-1] else max(round(sizes[axis] / side), 1)
            cells /= shape[axis]
        numbers = np.argwhere(_chosen(self.count, math.prod(shape), random).reshape(shape[::-1]))[:, ::-1]
        # The points reach a quarter of a diameter past the centres' range, for the layer that lines a wall.
        beyond = np.array(self._margins) / 4
        return (numbers + random.random(numbers.shape)) * ((self._spans + 2 * beyond) / shape) - beyond

    def _fill_lattice(self, random: Generator) -> bool:
        for spare in _SPARE_SITES if self._ball else (0,):
            sites = sphere_lattice.sites(self.count + spare, self._spans, self._periodic)
            if sites is None:
                return False
            if self._ball:
                sites = self._clear_of_ball(sites)
            if len(sites) >= self.count:
                self._cells.fill(sites[_chosen(self.count, len(sites), random)])
                return True
        return False

    def _clear_of_ball(self, sites: Array) -> Array:
        """The lattice is first shifted along the periodic axes, so that the ball takes one site if it can."""
        ball, squares = np.array(self._ball), np.zeros(len(sites))
        sites = sites + ball * self._periodic
        for axis, span in enumerate(self._spans):
            ways = sites[:, axis] - ball[axis]
            if self._periodic[axis]:
                ways -= span * np.rint(ways / span)
            squares += ways * ways
        return sites[squares >= 1]


def _chosen(count: int, among: int, random: Generator) -> np.ndarray:
    """A mask that is true in `count` random places."""
    return random.permutation(among) < count
