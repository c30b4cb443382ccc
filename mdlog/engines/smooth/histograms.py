"""Histograms of a run of any length, in blocks of time that merge in pairs as the run grows."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mdlog.engines.base import Histogram, Snapshot
from mdlog.engines.smooth.crew import Crew
from mdlog.engines.smooth.leg import Array, Layout
from mdlog.engines.smooth.tally import tally
from mdlog.engines.threads import spread
from mdlog.models.smooth import Coupled, SmoothModel

NAMES = ("system_energy", "speed", "oscillator_momentum")
_MOST_GROUPS, _MOST_BLOCKS = 16, 64
# Maxwell's law has 6e-7 of its weight beyond this many standard deviations.
_REACH = 5
# Operations to count one value.
_COUNT_COST = 15


class Histograms:
    """Each count is a tick. No array is changed once stored, so snapshots share them and cost nothing."""

    def __init__(self, model: SmoothModel, layout: Layout, lowest_energy: float) -> None:
        self._particles = count = layout.particles
        oscillator_mass = model.oscillator.mass if isinstance(model, Coupled) else model.mass
        self._weights = np.array((1, *model.masses) + (oscillator_mass,) * layout.dimensions) ** -0.5
        self._groups = min(layout.replicas, _MOST_GROUPS)
        self._bounds = layout.replicas * np.arange(self._groups + 1, dtype=np.int64) // self._groups
        self._bins = bins = min(max(4096 // self._groups, 256), 1024) // 2 * 2
        # E_S is at most of Gamma law with shape 3n/2, which a linear potential gives.
        energy_span = (1.5 * count + 6 * math.sqrt(count) + 8) * model.kT
        speed = _REACH * math.sqrt(model.kT)
        # Origin, and bins to a unit. The energy's are even in √(E_S - lowest), where its density is finite.
        self._ranges = np.array(
            [(lowest_energy, bins / math.sqrt(energy_span)), (0, bins / speed), (-speed, bins / (2 * speed))]
        )
        self._ticks = 0
        self._blocks: list[NDArray[np.int64]] = []
        self._moments = np.zeros((self._groups, _MOST_BLOCKS, len(NAMES), 2))

    @property
    def _block_shape(self) -> tuple[int, ...]:
        return self._groups, len(NAMES), self._bins + 2

    def add(self, counted: Array, crew: Crew) -> None:
        if not len(counted):
            return
        ticks = self._ticks + len(counted)
        blocks, length = self._blocks, _block_ticks(ticks)
        if (merged := length // _block_ticks(self._ticks)) > 1:
            blocks = [sum(blocks[at + 1 : at + merged], blocks[at]) for at in range(0, len(blocks), merged)]
        complete = self._ticks // length
        fresh = np.zeros((-(-ticks // length) - complete, *self._block_shape), np.int64)
        if blocks[complete:]:
            fresh[0] = blocks[complete]
        moments = self._moments.copy()
        job = partial(tally, counted, self._ticks, self._weights, self._particles, self._ranges, self._bounds)
        threads = crew.threads_for(_COUNT_COST * counted.size)
        spread(lambda span: job(fresh, length, moments, *span), crew.split(self._groups), threads)
        self._ticks, self._blocks, self._moments = ticks, [*blocks[:complete], *fresh], moments

    def results(self) -> dict[str, Histogram]:
        blocks = self._blocks or [np.zeros(self._block_shape, np.int64)]
        histograms = {}
        for quantity, name in enumerate(NAMES):
            origin, density = self._ranges[quantity]
            offsets = np.arange(self._bins + 1) / density
            edges = np.concatenate([[-np.inf], origin + offsets ** (2 if quantity == 0 else 1), [np.inf]])
            # No speed lies below zero.
            skip = name == "speed"
            counts = np.stack([block[:, quantity, int(skip) :] for block in blocks], axis=1)
            sums, squares = self._moments[:, : len(blocks), quantity].transpose(2, 0, 1).copy()
            histograms[name] = Histogram(edges[int(skip) :], counts, sums, squares)
        return histograms

    def snapshot(self) -> Snapshot:
        counts = {f"counts_{place}": block for place, block in enumerate(self._blocks)}
        return {"ranges": self._ranges, "moments": self._moments, **counts}

    def shapes(self, ticks: int) -> dict[str, tuple[int, ...]]:
        """What a snapshot holds after so many ticks."""
        counts = {f"counts_{place}": self._block_shape for place in range(-(-ticks // _block_ticks(ticks)))}
        return {"ranges": self._ranges.shape, "moments": self._moments.shape, **counts}

    def restore(self, snapshot: Snapshot, ticks: int) -> None:
        self._ticks = ticks
        self._ranges, self._moments = (
            np.array(snapshot[key], float, order="C") for key in ("ranges", "moments")
        )
        self._blocks = [np.array(snapshot[key], np.int64) for key in self.shapes(ticks) if "counts" in key]


def _block_ticks(ticks: int) -> int:
    """The least power of two that fits so many ticks into the blocks."""
    return 1 << (max(ticks - 1, 0) // _MOST_BLOCKS).bit_length()
