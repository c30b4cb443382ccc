"""The part of configuration space that an orbit can reach, between infinite barriers and stated bounds.

A finite barrier, however high, separates nothing: an ergodic orbit crosses it in the end.
"""

import functools
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models.formulas.expression import Expression
from mdlog.models.regions import landscape
from mdlog.models.regions.barriers import find_barriers
from mdlog.models.regions.space import ConfigurationSpace

Cells = tuple[int, ...]

_TRIAL_SIZES = np.logspace(-30, 30, 241)
_TRIALS_BETWEEN_WALLS = 64
_MOST_WALLS = 12
_MOST_CANDIDATES = 12
_CACHED_PARTITIONS = 32
# A region confines if U is this many kT above its minimum, this many times its own size away.
_CONFINING_HEIGHT, _FAR = 30.0, 1e7


class Partition:
    """The regions of a system. Each is named by its cells, one for each barrier."""

    def __init__(self, system: ConfigurationSpace, energies: tuple[Expression, ...]) -> None:
        self.system, self.count = system, len(system.masses)
        self.barriers = find_barriers(energies)
        self.low, self.high = np.array(system.bounds).T
        self._turns = self._turn_basis()

    def __eq__(self, other: object) -> bool:
        """Models that differ only in a coupling with no poles share their regions, and so their laws."""
        return isinstance(other, Partition) and (self.system, self.barriers) == (other.system, other.barriers)

    def __hash__(self) -> int:
        return hash(self.system)

    def cells(self, positions: Array) -> Array:
        """cells[..., barrier], the same for positions that differ by whole periods."""
        cells = self._unwrapped_cells(positions)
        for turn in self._turns:
            pivot = np.flatnonzero(turn)[0]
            cells -= np.floor(cells[..., pivot, None] / turn[pivot]) * turn
        return cells

    def holds(self, cells: Cells, positions: Array) -> NDArray[np.bool_]:
        """Whether the positions lie in the region of these cells."""
        if self._turns:
            return np.asarray((self.cells(positions) == cells).all(axis=-1))
        coordinates, inside = _by_name(positions), np.ones(positions.shape[:-1], bool)
        for barrier, cell in zip(self.barriers, cells, strict=True):
            (low, high), value = barrier.ends(cell), barrier.argument.evaluate(coordinates)
            inside &= (low <= value) & (value < high)
        return inside

    def key(self, positions: Array) -> Cells:
        return tuple(int(cell) for cell in np.nan_to_num(self.cells(positions)))

    def _unwrapped_cells(self, positions: Array) -> Array:
        coordinates = _by_name(positions)
        cells = np.empty((len(self.barriers), *positions.shape[:-1]))
        with np.errstate(invalid="ignore"):
            for index, barrier in enumerate(self.barriers):
                cells[index] = barrier.cell(coordinates)
        return np.moveaxis(cells, 0, -1)

    def _turn_basis(self) -> list[Array]:
        """What whole periods add to the cells, in echelon form by Euclid's algorithm."""
        periods = np.array(self.system.periods)
        point = periods * np.random.default_rng(0).random(self.count)
        steps = self._unwrapped_cells(point + np.diag(periods)) - self._unwrapped_cells(point)
        rows, basis = [row for row in np.nan_to_num(steps) if row.any()], []
        for column in range(len(self.barriers) if rows else 0):
            while live := sorted((row for row in rows if row[column]), key=lambda row: abs(row[column])):
                if len(live) == 1:
                    basis.append(live[0] * np.sign(live[0][column]))
                    rows = [row for row in rows if row is not live[0]]
                for row in live[1:]:
                    row -= row[column] // live[0][column] * live[0]
        return basis

    @functools.cached_property
    def candidates(self) -> dict[Cells, Array]:
        """A low point in each region that trials find. Those with ascending coordinates come first."""
        trials = self._trials()
        values = self.system.potential_energy(trials)
        trials, values = trials[np.isfinite(values)], values[np.isfinite(values)]
        cells = np.nan_to_num(self.cells(trials))
        turns = np.abs(cells[:, [barrier.periodic for barrier in self.barriers]]).sum(axis=1)
        unordered = np.count_nonzero(np.diff(trials) <= 0, axis=1) > 0
        lowest: dict[Cells, int] = {}
        ranks: dict[Cells, tuple[bool, float, bool]] = {}
        for at in np.lexsort((np.abs(trials).max(axis=1), values)):
            key, rank = tuple(map(int, cells[at])), (unordered[at], turns[at], (trials[at] <= 0).any())
            lowest.setdefault(key, at)
            ranks[key] = min(ranks.get(key, rank), rank)
        return {key: trials[lowest[key]] for key in sorted(lowest, key=ranks.__getitem__)}

    def _trials(self) -> Array:
        """Points of every size, and points between the walls, mostly with coordinates in ascending order."""
        random, count = np.random.default_rng(0), self.count
        even = np.arange(1, count + 1) / (count + 1)
        shapes = np.concatenate([[even, even - 0.5, even - 1, -even], random.standard_normal((4, count))])
        shapes[-2:].sort()
        trials = [np.zeros((1, count)), (_TRIAL_SIZES[:, None, None] * shapes).reshape(-1, count)]
        shares = random.random((_TRIALS_BETWEEN_WALLS, count))
        shares = np.concatenate([[even], np.sort(shares), shares])
        walls = {
            *self.low,
            *self.high,
            *(side * period / 2 for period in self.system.periods for side in (1, -1)),
        }
        for barrier in self.barriers:
            if barrier.argument.operation == "variable":
                walls.update(barrier.levels)
        nearest = sorted(sorted(filter(math.isfinite, walls), key=abs)[:_MOST_WALLS])
        for place, low in enumerate(nearest):
            trials += [
                low + (high - low) * shares[:: 1 + 7 * (len(nearest) > 4)] for high in nearest[place + 1 :]
            ]
            if low:
                trials += [low + _TRIAL_SIZES[::2, None] * shape for shape in (even, even - 1)]
        points = np.concatenate(trials)
        # What is out of bounds is mirrored at a single wall, and placed at random between two.
        with np.errstate(invalid="ignore"):
            between = self.low + (self.high - self.low) * np.sort(random.random(points.shape))
            mirrored = np.where(points < self.low, 2 * self.low - points, 2 * self.high - points)
        inside = (self.low <= points) & (points <= self.high)
        points = np.where(inside, points, np.where(np.isfinite(between), between, mirrored))
        for index in np.flatnonzero(self.system.periods):
            # An angle's size says nothing of the unit of length.
            period, column = self.system.periods[index], points[:, index]
            stray = (np.abs(column) > period / 2) | (column != 0) & (np.abs(column) < period / 1e3)
            column[stray] = period * random.uniform(-0.5, 0.5, stray.sum())
        return points


@dataclass(frozen=True)
class Region:
    """One connected part of a Partition, with U restricted to it."""

    partition: Partition
    cells: Cells
    # Some point inside, from which searches set out.
    point: Array = field(compare=False)

    @property
    def system(self) -> ConfigurationSpace:
        return self.partition.system

    @functools.cached_property
    def limits(self) -> tuple[Array, Array]:
        """The least and the greatest value of each coordinate, as far as it alone decides them."""
        low, high = self.partition.low.copy(), self.partition.high.copy()
        for barrier, cell in zip(self.partition.barriers, self.cells, strict=True):
            if barrier.argument.operation == "variable":
                index = int(barrier.argument.value[1:]) - 1
                if not self.system.periods[index]:
                    ends = barrier.ends(cell)
                    low[index], high[index] = max(low[index], ends[0]), min(high[index], ends[1])
        return low, high

    def potential(self, positions: Array) -> Array:
        """U at positions[..., n], and +inf outside the region or where U is undefined."""
        if any(self.system.periods):
            positions = self.system.wrap(positions)
        values = self.system.potential_energy(positions)
        outside = np.isnan(values)
        if self.system.bounded:
            outside |= ((positions < self.partition.low) | (positions > self.partition.high)).any(axis=-1)
        if self.cells:
            outside |= ~self.partition.holds(self.cells, positions)
        return np.where(outside, np.inf, values)

    def lowest_point(self, kT: float, start: Array | None = None) -> Array | None:
        """A minimum of U within the region. None if it seems to have no bottom."""
        # An angle keeps to two turns, since far out it would lose its digits.
        periods = np.array(self.system.periods)
        walls = (
            np.where(periods, -periods, self.partition.low),
            np.where(periods, periods, self.partition.high),
        )
        start = self.system.wrap(self.point if start is None else start)
        found = landscape.lowest_point(self.potential, start, kT, walls)
        return None if found is None else self.system.wrap(found)

    def widths(self, point: Array, rise: float) -> Array:
        """For each coordinate, how far U takes to climb by `rise`; for an angle, at most a quarter turn."""
        periods, widths = np.array(self.system.periods), landscape.widths(self.potential, point, rise)
        return np.where(
            (periods > 0) & ((widths == 0) | (widths > periods / 4)), periods / 4, widths + (widths == 0)
        )

    def confines(self, kT: float) -> bool:
        """A quick test, along lines on which one coordinate leaves, or all those above or below it."""
        point = self.lowest_point(kT)
        if point is None:
            return False
        ranks = point.argsort().argsort()
        upper = ranks >= np.arange(len(point))[:, None]
        lines = np.concatenate([np.eye(len(point)), upper, ~upper]) * (np.array(self.system.periods) == 0)
        lines = lines[lines.any(axis=1)]
        sizes = np.maximum(np.abs(point), self.widths(point, kT))
        lines = lines * (lines * sizes).max(axis=1, keepdims=True)
        far = self.potential(point + _FAR * np.concatenate([lines, -lines]))
        return bool((far > self.potential(point) + _CONFINING_HEIGHT * kT).all())


def _by_name(positions: Array) -> dict[str, Array]:
    return {f"x{index + 1}": positions[..., index] for index in range(positions.shape[-1])}


partition_of = functools.lru_cache(_CACHED_PARTITIONS)(Partition)


def region_around(partition: Partition, positions: ArrayLike) -> Region:
    """The region of these positions."""
    point = np.array(positions, dtype=float)
    partition.system.check_positions(point)
    cells = partition.key(point)
    # Where it can be, the search's first point is the same for every start, and so is all that follows.
    return Region(partition, cells, partition.candidates.get(cells, point))


@functools.lru_cache(_CACHED_PARTITIONS)
def default_region(partition: Partition, kT: float) -> Region:
    """The first candidate that confines, or else the very first."""
    regions = [Region(partition, cells, point) for cells, point in partition.candidates.items()]
    if not regions:
        raise InputError("found no positions at which system.potential is finite: give an explicit start")
    if len(regions) == 1:
        return regions[0]
    return next((region for region in regions[:_MOST_CANDIDATES] if region.confines(kT)), regions[0])
