"""What the stepping loop is told about a run, and the arrays that one segment of it reads and fills."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdlog.arrays import Array, Rows
from mdlog.engines.base import NO_TIMES, sample_dtype
from mdlog.engines.smooth.grid import locate
from mdlog.engines.smooth.rows import AdaptiveRow, Observed, StateRow
from mdlog.models.model import Shapes

NEVER = 2**63 - 1
# Once kT has changed, the tangent vector also varies these inputs of the kernel. The keys are stored names.
DRIVEN_TANGENTS = {"tangent_energy": "initial_energy", "tangent_time": "step_duration"}
_BUFFER_BYTES = 8 << 20


@dataclass(frozen=True)
class StepperSetup:
    """The sizes and the schedule that stay the same throughout a run, but for `driven`."""

    replicas: int
    shapes: Shapes
    dt: float
    # Steps between checks of the energy, and between counts for the histograms.
    check_steps: int
    histogram_steps: int
    lyapunov: bool
    section: bool
    # Whether the energy is judged against that at the last check, and not against the initial one.
    energy_drifts: bool
    # Whether each replica has steps of its own.
    adaptive: bool
    # Whether those steps leave no map pending, and their partial steps last exactly their share of dt.
    paced: bool
    # Whether kT has been changed. It is then the last row of the state, and no constant of the kernels.
    driven: bool = False

    @property
    def particles(self) -> int:
        return math.prod(self.shapes.positions)

    @property
    def dimensions(self) -> int:
        """How many positions the thermostat has."""
        return math.prod(self.shapes.oscillator_position)

    @property
    def ensemble(self) -> bool:
        return self.replicas > 1

    @property
    def coordinates(self) -> int:
        return 2 * (self.particles + self.dimensions)

    @property
    def tangents(self) -> int:
        return (self.coordinates + len(DRIVEN_TANGENTS) * self.driven) * self.lyapunov

    @property
    def first_adaptive_row(self) -> int:
        return StateRow.COORDINATES + self.coordinates + self.tangents

    @property
    def rows(self) -> int:
        return self.first_adaptive_row + AdaptiveRow.ADAPTIVE_ROWS * self.adaptive + self.driven

    @property
    def columns(self) -> int:
        return self.coordinates + Observed.COLUMNS + (self.coordinates + 1) * (self.driven and self.lyapunov)


class OutputBuffers:
    """Room for one segment's output. It is reused, and pages that are never written cost no memory."""

    def __init__(self, setup: StepperSetup) -> None:
        self.dtype = sample_dtype(setup.shapes, ensemble=setup.ensemble)
        replicas, record = setup.replicas, self.dtype.itemsize // 8
        counted = 1 + 2 * setup.particles + setup.dimensions

        def capacity(doubles: int) -> int:
            return max(1, _BUFFER_BYTES // (8 * replicas * doubles))

        self.samples = np.empty((capacity(record), replicas, record))
        self.counted = np.empty((capacity(counted), counted, replicas))
        self.crossings = np.empty((replicas, capacity(record) if setup.section else 0, record))
        self.most_steps = len(self.counted) * setup.histogram_steps
        if setup.section:
            # A fixed step has at most one crossing.
            self.most_steps = min(self.most_steps, capacity(record))

    def double_crossings(self) -> None:
        replicas, room, record = self.crossings.shape
        self.crossings = np.empty((replicas, 2 * room, record))


class GridPoint(NamedTuple):
    """Where a run stands: state[replica, row] after so many whole dt from `origin`, and the time reached."""

    state: Array
    steps: int = 0
    time: float = 0.0
    origin: float = 0.0


class Segment:
    """From a point, whose state is `old`, to the time `until`, with those of the samples that fall within.

    It fills `new` with the state at the last whole step, and `present[replica, column]` with the view at
    `until`. Every step after `traced_from` is checked. If `last_check` is past the end, that step is checked
    too. Adaptive steps give up after `most_work` calls of the kernel for one batch.

    With `closing`, it also fills `closed` with the state at `until`, in the rows that move, with no map left
    pending.
    """

    def __init__(
        self,
        setup: StepperSetup,
        buffers: OutputBuffers,
        point: GridPoint,
        until: float,
        sample_times: Array = NO_TIMES,
        *,
        closing: bool = False,
        last_check: int = 0,
        traced_from: int = NEVER,
    ) -> None:
        self.old, self.start, self.origin, self.until = point.state, point.steps, point.origin, until
        self.last_check, self.traced_from, self.most_work = last_check, traced_from, NEVER
        self.closed = np.empty_like(self.old) if closing else None
        self.stop = locate(until, setup.dt, self.origin)[0]
        self.new, self.present = np.empty_like(self.old), np.empty((setup.replicas, setup.columns))
        self.samples = buffers.samples[: sample_times.searchsorted(until, side="right")]
        self.sample_times = sample_times[: len(self.samples)]
        counts = self.stop // setup.histogram_steps - self.start // setup.histogram_steps
        self.counted = buffers.counted[:counts]
        self.crossings, self.crossing_counts = buffers.crossings, np.zeros(setup.replicas, np.int64)
        self._dtype = buffers.dtype

    @property
    def end(self) -> GridPoint:
        return GridPoint(self.new, self.stop, self.until, self.origin)

    def sample_rows(self) -> Rows:
        return self.samples.reshape(-1).view(self._dtype)

    def crossing_rows(self) -> Rows:
        most = self.crossing_counts.max()
        found = self.crossings[:, :most][np.arange(most) < self.crossing_counts[:, None]]
        return found[np.argsort(found[:, 0], kind="stable")].reshape(-1).view(self._dtype)
