"""What the stepping loop is told about a run, and the arrays that one leg of it reads and fills."""

from dataclasses import dataclass

import numpy as np

from mdlog.arrays import Array, Rows
from mdlog.engines.base import sample_dtype
from mdlog.engines.smooth.stepper import Column, Row, locate
from mdlog.models.model import Shapes

NEVER = 2**63 - 1
_BUFFER_BYTES = 8 << 20


@dataclass(frozen=True)
class Layout:
    replicas: int
    particles: int
    dimensions: int
    dt: float
    # Steps between checks of the energy, and between counts for the histograms.
    check_steps: int
    histogram_steps: int
    lyapunov: bool
    section: bool
    # Whether the energy is judged against that at the last check, and not against the initial one.
    energy_wanders: bool

    @property
    def ensemble(self) -> bool:
        return self.replicas > 1

    @property
    def coordinates(self) -> int:
        return 2 * (self.particles + self.dimensions)

    @property
    def rows(self) -> int:
        return Row.COORDINATES + self.coordinates * (1 + self.lyapunov)

    @property
    def columns(self) -> int:
        return self.coordinates + Column.COLUMNS


class Buffers:
    """Room for one leg's output. It is reused, and pages that are never written cost no memory."""

    def __init__(self, layout: Layout) -> None:
        shape = (layout.dimensions,) if layout.dimensions > 1 else ()
        self.dtype = sample_dtype(Shapes((layout.particles,), shape), ensemble=layout.ensemble)
        replicas, record = layout.replicas, self.dtype.itemsize // 8
        counted = 1 + 2 * layout.particles + layout.dimensions

        def capacity(doubles: int) -> int:
            return max(1, _BUFFER_BYTES // (8 * replicas * doubles))

        self.samples = np.empty((capacity(record), replicas, record))
        self.counted = np.empty((capacity(counted), counted, replicas))
        self.crossings = np.empty((replicas, capacity(record) if layout.section else 0, record))
        self.most_steps = len(self.counted) * layout.histogram_steps
        if layout.section:
            # A step has at most one crossing.
            self.most_steps = min(self.most_steps, capacity(record))


class Leg:
    """From step `start`, where the state is `old[replica, row]`, to the time `until`.

    It fills `new` with the state at the last whole step, and `present[replica, column]` with the view at
    `until`. Every step after `careful` is checked. If `scout` is past the end, that step is checked too.
    """

    def __init__(
        self,
        layout: Layout,
        buffers: Buffers,
        old: Array,
        start: int,
        until: float,
        sample_times: Array,
        *,
        scout: int = 0,
        careful: int = NEVER,
    ) -> None:
        self.old, self.start, self.until, self.scout, self.careful = old, start, until, scout, careful
        self.stop = locate(until, layout.dt)[0]
        self.new, self.present = np.empty_like(old), np.empty((layout.replicas, layout.columns))
        self.sample_times, self.samples = sample_times, buffers.samples[: len(sample_times)]
        self.counted = buffers.counted[
            : self.stop // layout.histogram_steps - start // layout.histogram_steps
        ]
        self.crossings, self.crossing_counts = buffers.crossings, np.zeros(layout.replicas, np.int64)
        self._dtype = buffers.dtype

    def sample_rows(self) -> Rows:
        return self.samples.reshape(-1).view(self._dtype)

    def crossing_rows(self) -> Rows:
        most = self.crossing_counts.max()
        found = self.crossings[:, :most][np.arange(most) < self.crossing_counts[:, None]]
        return found[np.argsort(found[:, 0], kind="stable")].reshape(-1).view(self._dtype)
