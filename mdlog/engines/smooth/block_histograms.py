"""Histograms of a run of any length, in blocks of time that merge in pairs as the run grows."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.engines.base import Histogram, Snapshot
from mdlog.engines.smooth.tally import Binning, tally

_MOST_BLOCKS = 64


class Quantity(NamedTuple):
    """What one histogram counts, and where its bins lie. See `Binning` for origin and density."""

    name: str
    # The rows of the counted values that it pools, and what each is multiplied by.
    rows: Sequence[int]
    weights: Sequence[float]
    binning: Binning
    origin: float
    density: float


class BlockHistograms:
    """Several quantities with the same number of bins, beside the two at the ends.

    Each count is a tick. No stored array is changed once it is filled, so snapshots share them.
    """

    def __init__(self, name: str, quantities: Sequence[Quantity], bins: int, bounds: NDArray[np.int64]):
        """`name` heads its arrays in a snapshot. Group k is the replicas from bounds[k] to bounds[k + 1]."""
        self._prefix, self._bins, self._bounds = f"histograms/{name}/", bins, bounds
        self._names = [quantity.name for quantity in quantities]
        self._routes = np.array(
            [(row, place) for place, quantity in enumerate(quantities) for row in quantity.rows], np.int64
        )
        self._weights = np.concatenate([quantity.weights for quantity in quantities], dtype=float)
        self._binnings = np.array([quantity.binning for quantity in quantities], np.int64)
        self._ranges = np.array([(quantity.origin, quantity.density) for quantity in quantities], float)
        self._block_shape = (len(bounds) - 1, len(quantities), bins + 2)
        self._ticks = 0
        self._blocks: list[NDArray[np.int64]] = []
        self._moments = np.zeros((len(bounds) - 1, _MOST_BLOCKS, len(quantities), 2))

    def extend(self, counted: Array) -> Callable[[int, int], None]:
        """Make room for counted[tick, row, replica]. Return what counts it in, for a range of groups."""
        first, ticks = self._ticks, self._ticks + len(counted)
        blocks, length = self._blocks, _block_ticks(ticks)
        if (merged := length // _block_ticks(first)) > 1:
            blocks = [sum(blocks[at + 1 : at + merged], blocks[at]) for at in range(0, len(blocks), merged)]
        complete = first // length
        fresh = np.zeros((_block_count(ticks) - complete, *self._block_shape), np.int64)
        if blocks[complete:]:
            fresh[0] = blocks[complete]
        self._ticks, self._blocks, self._moments = ticks, [*blocks[:complete], *fresh], self._moments.copy()
        axes = (self._routes, self._weights, self._binnings, self._ranges)
        return partial(tally, counted, first, *axes, self._bounds, fresh, length, self._moments)

    def results(self) -> dict[str, Histogram]:
        blocks = self._blocks or [np.zeros(self._block_shape, np.int64)]
        counts = np.stack([block.transpose(1, 0, 2) for block in blocks], axis=2)
        moments = self._moments[:, : len(blocks)].transpose(2, 3, 0, 1).copy()
        histograms = {}
        for place, name in enumerate(self._names):
            # No magnitude lies below zero.
            skip = int(self._binnings[place] == Binning.MAGNITUDE)
            histograms[name] = Histogram(
                self._edges(place)[skip:], counts[place, ..., skip:], *moments[place]
            )
        return histograms

    def _edges(self, place: int) -> Array:
        (origin, density), binning = self._ranges[place], self._binnings[place]
        steps = np.arange(self._bins + 1, dtype=float)
        if binning == Binning.UNBOUNDED:
            shares = 2 * (steps + 1) / (self._bins + 2) - 1
            steps = shares / (1 - np.abs(shares))
        inner = origin + (steps / density) ** (2 if binning == Binning.ROOT else 1)
        return np.concatenate([[-np.inf], inner, [np.inf]])

    def snapshot(self) -> Snapshot:
        counts = {f"counts_{place}": block for place, block in enumerate(self._blocks)}
        arrays = {"ranges": self._ranges, "moments": self._moments, **counts}
        return {self._prefix + name: array for name, array in arrays.items()}

    def shapes(self, ticks: int) -> dict[str, tuple[int, ...]]:
        """What a snapshot holds after so many ticks."""
        counts = {f"counts_{place}": self._block_shape for place in range(_block_count(ticks))}
        shapes = {"ranges": self._ranges.shape, "moments": self._moments.shape, **counts}
        return {self._prefix + name: shape for name, shape in shapes.items()}

    def empty_snapshot(self, ticks: int) -> Snapshot:
        """For a run that began before these quantities were counted: its blocks so far hold nothing."""
        zeros = {name: np.zeros(shape) for name, shape in self.shapes(ticks).items()}
        return zeros | {self._prefix + "ranges": self._ranges}

    def restore(self, snapshot: Snapshot, ticks: int) -> None:
        ranges, moments, *blocks = (snapshot[name] for name in self.shapes(ticks))
        self._ticks, self._blocks = ticks, [np.array(block, np.int64) for block in blocks]
        self._ranges, self._moments = np.array(ranges, float, order="C"), np.array(moments, float, order="C")


def _block_ticks(ticks: int) -> int:
    """The least power of two that fits so many ticks into the blocks."""
    return 1 << (max(ticks - 1, 0) // _MOST_BLOCKS).bit_length()


def _block_count(ticks: int) -> int:
    return -(-ticks // _block_ticks(ticks))
