"""What every engine offers the simulation above it.

An engine counts time from its start, as a float. It holds one or more replicas on a common clock.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array, Rows
from mdlog.models.model import Shapes
from mdlog.models.state import State
from mdlog.models.step import Step

Snapshot = dict[str, NDArray[Any]]
# Gives the time of a protocol's next step, or of the one so many after it, and the step. In place of a step
# it gives None, with the time at which the dynamics ends: that of a crush, or infinity.
Outlook = Callable[[int], tuple[float, Step | None]]

# For a slice in which nothing is sampled.
NO_TIMES = np.empty(0)


def sample_dtype(shapes: Shapes, *, ensemble: bool, driven: bool = False) -> np.dtype:
    """One row of the "samples" table. Rows run by time, and within one time by replica."""
    several = math.prod(shapes.oscillator_energy) > 1
    return np.dtype(
        [
            ("time", "<f8"),
            ("positions", "<f8", shapes.positions),
            ("momenta", "<f8", shapes.positions),
            ("oscillator_position", "<f8", shapes.oscillator_position),
            ("oscillator_momentum", "<f8", shapes.oscillator_position),
            ("system_energy", "<f8"),
            ("oscillator_energy", "<f8", shapes.oscillator_energy),
            ("total_energy", "<f8"),
            *([("work", "<f8")] if driven else []),
            *([("heat", "<f8", shapes.oscillator_energy)] if driven or several else []),
            *([("replica", "<i8")] if ensemble else []),
        ]
    )


@dataclass(frozen=True)
class Slice:
    """What one call of `advance` produced."""

    # New rows by table name. They may be views of the engine's buffers, good until its next call.
    rows: Mapping[str, Rows] = field(default_factory=dict)
    # How many of the given sample times were used.
    sampled: int = 0
    # Whether the time or the collision count asked for was reached.
    done: bool = False
    # Why the dynamics cannot go on, if so. The engine rests at its last good time, and the rows are good.
    failure: str | None = None
    # For each replica, the largest |E - initial - work| in these samples.
    sample_error: Array | float = 0.0


class Energy(NamedTuple):
    """The conserved quantity, one entry a replica."""

    initial: Array
    current: Array
    # The largest |E - initial - work| met so far, the present included.
    largest_error: Array


class Ledger(NamedTuple):
    """What has passed in and out since the engine's start. The first axis runs over the replicas."""

    # All that moving walls and steps of kT have put in.
    work: Array
    # [replica, thermostat]: the net energy that each has passed to the system.
    heat: Array
    # The pressure, integrated over time. NaN outside a box, or if it was not counted throughout.
    pressure_integral: Array


class PendingEvent(NamedTuple):
    """Something due to happen. `left` and `right` are a collision's partners, coded as in the log."""

    time: float
    kind: str
    left: int | None = None
    right: int | None = None
    replica: int = 0


@dataclass(frozen=True)
class Histogram:
    """Counts of one quantity, taken evenly in time since the engine's start or its last change of kT.

    `counts[group, block, bin]`: a group is one replica, or several pooled where there are many; blocks are
    successive spans of time, equal but for the last, which is still filling. The outermost edges may be
    infinite, so that nothing falls outside. `squares[group, block]` and `sums[group, block]` add up the
    counted values' squares and the values themselves.
    """

    edges: Array
    counts: NDArray[np.int64]
    sums: Array
    squares: Array
    # The time between two counts, where the run's settings do not give it.
    interval: float = math.nan


class Engine(Protocol):
    """Neither how a run is cut into slices, nor what is sampled or logged, changes a bit of the motion."""

    @property
    def tables(self) -> Mapping[str, np.dtype]:
        """The tables it can fill: "samples" always, "collisions" in a box, "section" if asked for."""

    @property
    def time(self) -> float: ...

    @property
    def collisions(self) -> int:
        """Collisions so far; in an ensemble, those of the replica that has had the fewest."""

    @property
    def steps(self) -> int:
        """Fixed time steps so far, of one replica."""

    def advance(self, until: float, *, collisions: int | None, sample_times: Array, log: bool) -> Slice:
        """Do some tens of milliseconds of work, with output of bounded size, and without the GIL.

        Go no further than the time `until` (which may be infinite), or than the moment at which
        `self.collisions` reaches `collisions`. `sample_times` ascend, from no earlier than `self.time`.
        Those up to the time reached, that time included, are sampled.
        """

    def states(self) -> list[State]:
        """The present state of each replica, with `time` counted from the start."""

    def energy(self) -> Energy: ...

    def ledger(self) -> Ledger: ...

    def sample_work(self) -> None:
        """From now on, give the samples the columns of a driven run."""

    def expect(self, outlook: Outlook) -> None:
        """Learn what is to come. An engine may have to look past its stop, to complete a row of its log."""

    def apply(self, step: Step) -> str | None:
        """Carry out a step of a protocol in every replica, at the present time, whatever the step's own is.

        Return why the dynamics cannot go on after it, if so.
        """

    def pending(self) -> list[PendingEvent]: ...

    def histograms(self) -> Mapping[str, Histogram]:
        """Of "system_energy", "speed" and "oscillator_momentum", as far as the engine keeps them.

        With no thermostat they are of "kinetic_energy" and "speed". A step that changes kT empties them and
        sizes their bins anew, so they hold just the time since the last such step.

        A speed is |p| / sqrt(m), pooled over the system's degrees of freedom, so that any masses share one
        Maxwell law. Likewise the oscillator's momentum is P / sqrt(M), pooled over its components.
        """

    def lyapunov(self) -> Array | None:
        """Each replica's estimate of the largest Lyapunov exponent, if that was asked for."""

    def snapshot(self) -> Snapshot:
        """Copies, in plain arrays, of all that a new engine of the same set-up needs in order to go on."""

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a snapshot. Raise InputError if it does not fit this engine."""
