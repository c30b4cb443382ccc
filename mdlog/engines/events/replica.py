"""What the engine needs of a compiled replica, and the few things that it does with any one of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from mdlog.arrays import Array, Rows
from mdlog.engines.base import Histogram, Outlook, Snapshot
from mdlog.engines.events.snapshots import Field
from mdlog.models.limits import MAX_COUNT
from mdlog.models.model import Model
from mdlog.models.step import Step

# Work is counted in hard collisions, roughly. This much takes some tens of milliseconds.
SLICE_WORK = 100_000


class Replica(Protocol):
    """One trajectory in compiled code: a subclass of loop.EventLoop, or whatever offers the same."""

    @property
    def state(self) -> Snapshot:
        """The live arrays that a snapshot copies. After writing to them, call `refresh`."""

    @property
    def time(self) -> float: ...
    @property
    def collisions(self) -> int: ...
    @property
    def steps(self) -> int: ...
    @property
    def initial_energy(self) -> float: ...
    @property
    def largest_error(self) -> float: ...
    @property
    def sample_error(self) -> float:
        """The largest |E - initial - work| in the samples of the last `run`."""

    @property
    def open_rows(self) -> int: ...
    @property
    def failure(self) -> str | None: ...
    @property
    def dead_end(self) -> str | None:
        """Why no further collision will come, if that is certain."""

    @property
    def time_in_range(self) -> float:
        """The time since a pair last came within range, if one is still in range. Otherwise 0."""

    def run(
        self,
        until: float,
        collisions: int,
        times: Array,
        samples: Rows,
        rows: Rows | None,
        work: int,
    ) -> tuple[bool, int, int, int]:
        """Go on until the time or the count is reached, or `work` is spent, or `rows` is full.

        Return whether it was reached, the numbers of samples and of rows written, and the work spent.
        """

    def close_rows(self, until: float, work: int) -> bool:
        """Go on, for at most `work`, until no row of the log is open. True if `until` came first."""

    def write_sample(self, sample: Rows) -> float:
        """Write the present state into the columns that this row has. Return E - initial - work."""

    def apply(self, step: Step) -> None:
        """Carry it out now. Only the replicas of an integrator that takes protocols offer this."""

    def pending(self) -> list[tuple[float, str, int, int]]: ...
    def refresh(self) -> None: ...


@dataclass(frozen=True)
class EventSystem:
    """What the engine has to know of the system that its replicas move."""

    model: Model
    # What a snapshot holds.
    fields: Sequence[Field]
    # One row of the collision log, in whole 8-byte words, with a column "time".
    log_dtype: np.dtype
    # At least as many as a single event or step can begin.
    spare_rows: int
    # About what a snapshot costs. A slice is longer by so much, so that most of its time goes to events.
    snapshot_work: int
    # A rough number of collisions in a unit of time, for an ensemble's first window.
    collision_rate: Callable[[], float]
    # Why no further collision is to be expected, if none is.
    why_stuck: Callable[[Replica], str | None]
    # Whether a State needs the oscillator's energy, because its position can underflow.
    states_hold_energy: bool
    # What the replicas have counted in their loops.
    histograms: Callable[[Sequence[Any]], Mapping[str, Histogram]] = lambda replicas: {}


def save(replica: Replica) -> Snapshot:
    # Copied as bytes, which is several times faster than field by field.
    return {name: array.view(np.uint8).copy().view(array.dtype) for name, array in replica.state.items()}


def load(replica: Replica, saved: Snapshot) -> None:
    for name, array in replica.state.items():
        array.view(np.uint8)[...] = saved[name].view(np.uint8)
    replica.refresh()


def complete_rows(replica: Replica, outlook: Outlook) -> None:
    """Fill in the rows of encounters still under way, by looking ahead and then going back.

    So a log is whole wherever a run stops, and no row is ever rewritten.
    """
    if replica.open_rows:
        saved, taken = save(replica), 0
        try:
            while replica.open_rows and not replica.failure:
                time, step = outlook(taken)
                if replica.close_rows(time, SLICE_WORK):
                    if step is None:
                        return
                    replica.apply(step)
                    taken += 1
        finally:
            load(replica, saved)


def target_count(collisions: int | None) -> int:
    return 2 * MAX_COUNT - 1 if collisions is None else collisions
