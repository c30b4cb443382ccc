"""Checks on the options that several plots share."""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.running.record import Record, replica_number

# Their number, or their edges in the units of the plot's axis.
Bins = int | Iterable[float]

BINS = 50
_MOST_BINS = 10_000


class Window(NamedTuple):
    """A stretch of a run. `begin` counts from the run's start."""

    begin: float
    span: float
    whole: bool

    @property
    def end(self) -> float:
        return self.begin + self.span


def time_window(run: Record, start: float | None, duration: float | None) -> Window:
    """From the absolute time `start`, and no further than the run goes."""
    origin = run.starts[0].time
    begin = 0.0 if start is None else checks.finite("start", start) - origin
    if start is not None and not 0 <= begin < run.duration:
        raise InputError(f"start = {start!r} is outside the run, which goes from {origin!r} to {run.time!r}")
    span = min(run.duration - begin, np.inf if duration is None else checks.positive("duration", duration))
    return Window(begin, span, whole=span == run.duration)


def one_replica(run: Record, replica: object, shows: str) -> int:
    if isinstance(replica, str) and replica.lower() == "all":
        raise InputError(f"{shows} one replica at a time")
    return replica_number(run, replica)


def checked_bins(bins: Bins) -> int | Array:
    if isinstance(bins, str) or not np.iterable(bins):
        return checks.count("bins", bins, 1, _MOST_BINS)
    assert isinstance(bins, Iterable)
    edges = np.array(checks.finite_list("bins", islice(bins, _MOST_BINS + 2)))
    if not 2 <= len(edges) <= _MOST_BINS + 1 or np.any(np.diff(edges) <= 0):
        raise InputError(f"the edges of bins must be 2 to {_MOST_BINS + 1:,} numbers, each above the last")
    return edges
