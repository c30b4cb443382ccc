"""Many replicas of a box, across threads, on a common clock.

Every replica is taken to the end of one window of time, and the rows are then merged by time. Since a
trajectory does not depend on where it is cut, neither windows nor threads show in the results.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdlog.arrays import Array, Rows
from mdlog.engines.base import Slice
from mdlog.engines.box import replica
from mdlog.engines.box.engine import BoxEngine
from mdlog.engines.box.replica import SLICE_WORK
from mdlog.engines.settings import Settings
from mdlog.engines.threads import available_threads, parallel_for
from mdlog.models.box import Box
from mdlog.models.state import State

# A window aims at a third of the work that it may take, and is tried again, shorter, if it needs more.
_HEADROOM = 3
_FASTEST_GROWTH = 8
_FIRST_COLLISIONS = 32


class _Effort(NamedTuple):
    """An amount of work, and of rows in the log, for one replica in one window."""

    work: int
    rows: int


# However many replicas there are, each does enough in a window to outweigh the cost of visiting it.
_LEAST_AIM = _Effort(work=1024, rows=32)
# The busiest of many replicas is far above their mean. It may take this much while the mean is in bounds.
_OUTLIER = _Effort(work=32_768, rows=768)


@dataclass(slots=True)
class _Trip:
    """One replica's way through a window."""

    sampled: int = 0
    work: int = 0
    logged: int = 0
    arrived: bool = True
    rows: bytes = b""


class BoxEnsemble(BoxEngine):
    """Replicas that advance together, a window of time at once."""

    def __init__(self, box: Box, starts: Sequence[State], settings: Settings) -> None:
        super().__init__(box, starts, settings)
        self._threads = min(settings.threads or available_threads(), len(starts))
        self._window = _FIRST_COLLISIONS / box.collision_rate(starts[0])
        self._boost = 1

    def advance(self, until: float, *, collisions: int | None, sample_times: Array, log: bool) -> Slice:
        self._check_reachable(until, collisions)
        target, start = replica.target_count(collisions), self.time
        if self.collisions >= target:
            return Slice(done=True)
        times, limit = self._times_that_fit(sample_times, until)
        end = min(limit, max(start + self._window, math.nextafter(start, math.inf)))
        aim = self._aim(log)

        saved, failure = self.snapshot(), None
        while True:
            samples = np.empty((len(self._cores), len(times)), self._sample_dtype)
            trips = self._cross(end, target, times, samples, log, aim)
            stopped = [place for place, trip in enumerate(trips) if not trip.arrived]
            if not stopped:
                break
            first = min(stopped, key=lambda place: self._cores[place].time)
            cause, reached = self._cores[first].failure, self._cores[first].time
            end = math.nextafter(reached if cause else (start + reached) / 2, -math.inf)
            failure = cause and f"in replica {first}, {cause}"
            self.restore(saved)
            if end <= start:
                # More falls on one instant than a window allows for.
                self._boost *= 2
                return Slice(failure=failure)

        self._boost = 1
        if self.time > start:
            growth = _growth(trips, aim)
            self._window = max((self.time - start) * growth, self._window if growth > 1 else 0)
        sampled = trips[0].sampled
        tables = {"samples": self._merged("samples", samples[:, :sampled].ravel(), [sampled] * len(trips))}
        if log:
            rows = np.frombuffer(b"".join([trip.rows for trip in trips]), self._row_dtype)
            tables["collisions"] = self._merged("collisions", rows, [trip.logged for trip in trips])
        done = self.time >= until or self.collisions >= target
        return Slice(tables, sampled, done, None if done else failure)

    def _aim(self, log: bool) -> _Effort:
        replicas, particles = len(self._cores), len(self._box.masses)
        share = (SLICE_WORK if log else 4 * SLICE_WORK * self._threads) // replicas
        return _Effort(*(max(share, least + particles) * self._boost for least in _LEAST_AIM))

    def _cross(
        self, end: float, target: int, times: Array, samples: Rows, log: bool, aim: _Effort
    ) -> list[_Trip]:
        """Take every replica to `end`, or to the time at which the last of them reaches the target."""
        trips = [_Trip() for _ in self._cores]
        usual, generous = _Effort(_HEADROOM * aim.work, _HEADROOM * aim.rows), _most_for_one(aim)
        # Threads may race on these. That can only move the end of a window, which does not show.
        work_left, rows_left = (each * len(trips) for each in usual)
        spare_rows = len(self._box.masses) + 3

        def travel(place: int, until: float, collisions: int) -> None:
            nonlocal work_left, rows_left
            core, trip = self._cores[place], trips[place]
            allowed = generous if work_left > 0 and rows_left > 0 else usual
            rows = np.empty(allowed.rows + spare_rows, self._row_dtype) if log else None
            trip.arrived, sampled, logged, spent = core.run(
                until, collisions, times[trip.sampled :], samples[place, trip.sampled :], rows, allowed.work
            )
            replica.complete_rows(core)
            trip.arrived = trip.arrived and not core.failure
            trip.sampled += sampled
            trip.work += spent
            work_left -= spent
            if rows is not None and logged:
                trip.rows += rows[:logged].tobytes()
                trip.logged += logged
                rows_left -= logged

        unlimited, everyone = replica.target_count(None), range(len(self._cores))
        behind = [place for place in everyone if self._cores[place].collisions < target]
        parallel_for(lambda place: travel(place, end, target), behind, self._threads)
        if not all(trip.arrived for trip in trips):
            return trips
        rest = [place for place in everyone if self._cores[place].collisions >= target]
        if len(rest) == len(everyone):
            # The next double up, since a collision's time has more digits than one double holds.
            last = max(self._cores[place].time for place in behind)
            end = min(end, math.nextafter(last, math.inf))
        parallel_for(lambda place: travel(place, end, unlimited), rest, self._threads)
        return trips

    def _merged(self, table: str, rows: Rows, counts: list[int]) -> Rows:
        """Rows that run by replica, so many of each, put in order of time and labelled with their replica."""
        order = np.argsort(rows["time"], kind="stable")
        # Every column is a whole number of 8-byte words, and plain arrays are gathered fastest.
        words = rows.dtype.itemsize // 8
        merged = np.empty((len(rows), words + 1), "<i8")
        merged[:, :words] = rows.view("<i8").reshape(-1, words).take(order, axis=0)
        merged[:, words] = np.repeat(np.arange(len(counts)), counts)[order]
        return merged.reshape(-1).view(self.tables[table])


def _most_for_one(aim: _Effort) -> _Effort:
    return _Effort(*(max(_HEADROOM * each, outlier) for each, outlier in zip(aim, _OUTLIER, strict=True)))


def _growth(trips: list[_Trip], aim: _Effort) -> float:
    """The factor on a window that brings the mean replica to the aim, and leaves the busiest its headroom."""
    spent = [trip.work for trip in trips], [trip.logged for trip in trips]
    shares = (
        max(sum(each) / len(each) / mean, _HEADROOM * max(each) / most)
        for each, mean, most in zip(spent, aim, _most_for_one(aim), strict=True)
    )
    return 1 / max(*shares, 1 / _FASTEST_GROWTH)
