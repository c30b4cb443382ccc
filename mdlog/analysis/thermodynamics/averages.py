"""The stretch of a run that is averaged over, and averages with error bars over its batches and replicas."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.measured import Measured
from mdlog.analysis.verdict.uncertainty import BatchAverages
from mdlog.arrays import Array, Rows
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.running.clock import ON_A_SAMPLE
from mdlog.running.record import Record, kept_table
from mdlog.storage.pieces import pieces

# The replicas are pooled into at most so many groups, so that memory does not grow with their number.
MOST_GROUPS = 64
_BATCHES = 32
# Of the stretch that is averaged over: what is left out at its beginning, unless a start is given.
_TRANSIENT_SHARE = 0.1
# Of a driven run: what must follow the protocol's last change, for that part to be taken alone.
_LEAST_UNDRIVEN_SHARE = 0.25
# With fewer batches and fewer replicas than this, their scatter gives no error bar.
_FEWEST_VALUES = 4


class Averages(NamedTuple):
    """Of several quantities. Their standard errors are NaN where there is too little to tell."""

    values: Array
    errors: Array

    def measured(self) -> tuple[Measured, ...]:
        pairs = zip(self.values.tolist(), self.errors.tolist(), strict=True)
        return tuple(Measured(value, None if math.isnan(error) else error) for value, error in pairs)


def averages(totals: Array, sizes: NDArray[np.int64]) -> Averages:
    """totals[group, batch, quantity] adds up sizes[group, batch] values."""
    found = BatchAverages(totals, sizes, unrelated=True)
    known = max(sizes.shape) >= _FEWEST_VALUES
    return Averages(found.mean, np.sqrt(found.variance) if known else np.full_like(found.mean, np.nan))


def replica_groups(replicas: int) -> NDArray[np.int64]:
    """The group of each replica."""
    return np.arange(replicas) * min(replicas, MOST_GROUPS) // replicas


def settled_samples(record: Record, start: float | None, duration: float | None = None) -> range:
    """The numbers of the sample times from the absolute time `start` on, or else after the transient."""
    origin = record.starts[0].time
    if start is None:
        driven = max(record.driven_until - origin, 0)
        if record.duration - driven < _LEAST_UNDRIVEN_SHARE * record.duration:
            driven = 0
        begin = driven + _TRANSIENT_SHARE * (record.duration - driven)
    else:
        begin = checks.finite("start", start) - origin
        if not 0 <= begin <= record.duration:
            raise InputError(
                f"start = {start!r} is outside the run, which goes from {origin!r} to {record.time!r}"
            )
    samples = record.tables.get("samples", np.empty(0))
    if not len(samples) or not record.sample_interval:
        return range(0)
    # By count, since the time column cannot resolve a run that began late enough.
    offset = samples["time"][0] - origin
    first = max(math.ceil((begin - offset) / record.sample_interval - ON_A_SAMPLE), 0)
    stop = len(samples) // record.replicas
    if duration is not None:
        end = min(begin + checks.positive("duration", duration), record.duration)
        stop = min(stop, math.floor((end - offset) / record.sample_interval + ON_A_SAMPLE) + 1)
    return range(first, stop)


class SampleBatches:
    """The settled samples, each with its slot: the flat index of its [group of replicas, batch of times].

    If there are more than `most` samples, evenly spaced times are taken.
    """

    def __init__(
        self, record: Record, start: float | None, duration: float | None = None, most: float = math.inf
    ) -> None:
        samples, times = kept_table(record, "samples"), settled_samples(record, start, duration)
        if not times:
            raise InputError("this run has no sample in that time: give it a shorter sample_interval")
        self.stride = min(max(math.ceil(len(times) * record.replicas / most), 1), len(times))
        by_time = samples[: times.stop * record.replicas].reshape(-1, record.replicas)
        self._samples = by_time[times.start :: self.stride]
        count, self._groups = len(self._samples), replica_groups(record.replicas)
        self._batches = np.arange(count) * min(count, _BATCHES) // count
        # How many samples each slot holds, as [group, batch].
        self.sizes = np.outer(np.bincount(self._groups), np.bincount(self._batches))
        # The first and the last time.
        self.start, self.end = self._samples["time"][[0, -1], 0].tolist()

    def __iter__(self) -> Iterator[tuple[Rows, NDArray[np.int64]]]:
        done = 0
        for rows in pieces(self._samples):
            slots = self._groups * self.sizes.shape[1] + self._batches[done : done + len(rows), None]
            done += len(rows)
            yield rows.ravel(), slots.ravel()
