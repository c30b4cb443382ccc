"""One moment of a simulation. A Checkpoint holds a RestartPoint, which holds the engine's Snapshot."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from mdlog.arrays import Array
from mdlog.engines.base import Energy, Histogram, Ledger, Snapshot
from mdlog.models.protocol import NO_PROTOCOL, Protocol
from mdlog.models.state import State


@dataclass(frozen=True, eq=False)
class RestartPoint:
    """All that is needed to go on, as of the last slice. Times and counts are from the origin."""

    # Empty for an engine that has not moved.
    snapshot: Snapshot
    # For each replica, the largest |E - initial - work| in any sample.
    sample_error: Array
    elapsed: float = 0.0
    collisions: int = 0
    steps: int = 0
    last_sample: float = -math.inf
    # Of the present run: the rows in each table, and how it ended.
    rows: Mapping[str, int] = field(default_factory=dict)
    finished: bool = False
    failure: str | None = None
    # What the sum of the times asked for has beyond `elapsed`. The next run's end takes it into account.
    remainder: float = 0.0
    # Every step so far, those scheduled on the way too, and how many of them have been taken.
    protocol: Protocol = NO_PROTOCOL
    protocol_done: int = 0


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """A restart point, and what a reader needs to know of that moment without building an engine."""

    point: RestartPoint
    states: tuple[State, ...]
    energy: Energy
    histograms: Mapping[str, Histogram]
    lyapunov: Array | None
    # None in a checkpoint of format 1.
    ledger: Ledger | None = None
