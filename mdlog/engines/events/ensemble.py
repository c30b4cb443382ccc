"""Many replicas, across threads, on a common clock.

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
from mdlog.engines.events.engine import EventEngine
from mdlog.engines.events.records import WORD_BYTES
from mdlog.engines.events.replica import SLICE_WORK, EventSystem, Replica, complete_rows, target_count
from mdlog.engines.threads import available_threads, parallel_for

# A window aims at a third of the work that it may take, and is tried again, shorter, if it needs more.
_HEADROOM = 3
_FASTEST_GROWTH = 8
_FIRST_COLLISIONS = 32
# With no log to bound it, each thread takes the work of this many slices in a window.
_UNLOGGED_SLICES = 4


class _Effort(NamedTuple):
    """An amount of work, and of rows in the log, for one replica in one window."""

    work: int
    rows: int


# However many replicas there are, each does enough in a window to outweigh the cost of visiting it.
_LEAST_AIM = _Effort(work=1024, rows=32)
# The busiest of many replicas is far above their mean. It may take this much while the mean is in bounds.
_OUTLIER = _Effort(work=32_768, rows=768)


@dataclass(slots=True)
class _WindowResult:
    """What one replica did in a window."""

    sampled: int = 0
    work: int = 0
    logged: int = 0
    sample_error: float = 0.0
    arrived: bool = True
    rows: bytes = b""


class EventEnsemble(EventEngine):
    """Replicas that advance together, a window of time at once."""

    def __init__(self, system: EventSystem, replicas: Sequence[Replica], threads: int | None) -> None:
        super().__init__(system, replicas)
        self._threads = min(threads or available_threads(), len(replicas))
        self._window = _FIRST_COLLISIONS / system.collision_rate()
        self._effort_factor = 1

    def advance(self, until: float, *, collisions: int | None, sample_times: Array, log: bool) -> Slice:
        self._check_reachable(until, collisions)
        target, start = target_count(collisions), self.time
        if self.collisions >= target:
            return Slice(done=True)
        times, limit = self._times_that_fit(sample_times, until)
        end = min(limit, max(start + self._window, math.nextafter(start, math.inf)))
        aim = self._aim(log)

        saved, failure = self._memory.read(), None
        while True:
            samples = np.empty((len(self._replicas), len(times)), self._sample_dtype)
            results = self._cross(end, target, times, samples, log, aim)
            stopped = [place for place, result in enumerate(results) if not result.arrived]
            if not stopped:
                break
            first = min(stopped, key=lambda place: self._replicas[place].time)
            cause, reached = self._replicas[first].failure, self._replicas[first].time
            end = math.nextafter(reached if cause else (start + reached) / 2, -math.inf)
            failure = cause and f"in replica {first}, {cause}"
            self._load(saved)
            if end <= start:
                # More falls on one instant than a window allows for.
                self._effort_factor *= 2
                return Slice(failure=failure)

        self._effort_factor = 1
        if self.time > start:
            growth = _growth(results, aim)
            self._window = max((self.time - start) * growth, self._window if growth > 1 else 0)
        sampled = results[0].sampled
        tables = {"samples": self._merged("samples", samples[:, :sampled].ravel(), [sampled] * len(results))}
        if log:
            rows = np.frombuffer(b"".join([result.rows for result in results]), self._row_dtype)
            tables["collisions"] = self._merged("collisions", rows, [result.logged for result in results])
        done = self.time >= until or self.collisions >= target
        errors = np.array([result.sample_error for result in results])
        return Slice(tables, sampled, done, None if done else failure, errors)

    def _aim(self, log: bool) -> _Effort:
        replicas, particles = len(self._replicas), self._system.model.body_count
        share = (SLICE_WORK if log else _UNLOGGED_SLICES * SLICE_WORK * self._threads) // replicas
        return _Effort(*(max(share, least + particles) * self._effort_factor for least in _LEAST_AIM))

    def _cross(
        self, end: float, target: int, times: Array, samples: Rows, log: bool, aim: _Effort
    ) -> list[_WindowResult]:
        """Take every replica to `end`, or to the time at which the last of them reaches the target."""
        results = [_WindowResult() for _ in self._replicas]
        usual, generous = _Effort(_HEADROOM * aim.work, _HEADROOM * aim.rows), _most_for_one(aim)
        # Threads may race on these. That can only move the end of a window, which does not show.
        work_left, rows_left = (each * len(results) for each in usual)
        spare_rows = self._system.spare_rows

        def run_replica(place: int, until: float, collisions: int) -> None:
            nonlocal work_left, rows_left
            replica, result = self._replicas[place], results[place]
            allowed = generous if work_left > 0 and rows_left > 0 else usual
            rows = np.empty(allowed.rows + spare_rows, self._row_dtype) if log else None
            result.arrived, sampled, logged, spent = replica.run(
                until,
                collisions,
                times[result.sampled :],
                samples[place, result.sampled :],
                rows,
                allowed.work,
            )
            result.sample_error = max(result.sample_error, replica.sample_error)
            complete_rows(replica, self._outlook)
            result.arrived = result.arrived and not replica.failure
            result.sampled += sampled
            result.work += spent
            work_left -= spent
            if rows is not None and logged:
                result.rows += rows[:logged].tobytes()
                result.logged += logged
                rows_left -= logged

        unlimited, everyone = target_count(None), range(len(self._replicas))
        behind = [place for place in everyone if self._replicas[place].collisions < target]
        parallel_for(lambda place: run_replica(place, end, target), behind, self._threads)
        if not all(result.arrived for result in results):
            return results
        rest = [place for place in everyone if self._replicas[place].collisions >= target]
        if len(rest) == len(everyone):
            # The next double up, since a collision's time has more digits than one double holds.
            last = max(self._replicas[place].time for place in behind)
            end = min(end, math.nextafter(last, math.inf))
        parallel_for(lambda place: run_replica(place, end, unlimited), rest, self._threads)
        return results

    def _merged(self, table: str, rows: Rows, counts: list[int]) -> Rows:
        """Rows that run by replica, so many of each, put in order of time and labelled with their replica."""
        order = np.argsort(rows["time"], kind="stable")
        # Every column is a whole number of 8-byte words, and plain arrays are gathered fastest.
        words = rows.dtype.itemsize // WORD_BYTES
        merged = np.empty((len(rows), words + 1), "<i8")
        merged[:, :words] = rows.view("<i8").reshape(-1, words).take(order, axis=0)
        merged[:, words] = np.repeat(np.arange(len(counts)), counts)[order]
        return merged.reshape(-1).view(self.tables[table])


def engine_of(system: EventSystem, replicas: Sequence[Replica], threads: int | None) -> EventEngine:
    return EventEngine(system, replicas) if len(replicas) == 1 else EventEnsemble(system, replicas, threads)


def _most_for_one(aim: _Effort) -> _Effort:
    return _Effort(*(max(_HEADROOM * each, outlier) for each, outlier in zip(aim, _OUTLIER, strict=True)))


def _growth(results: list[_WindowResult], aim: _Effort) -> float:
    """The factor on a window that brings the mean replica to the aim, and leaves the busiest its headroom."""
    spent = [result.work for result in results], [result.logged for result in results]
    shares = (
        max(sum(each) / len(each) / mean, _HEADROOM * max(each) / most)
        for each, mean, most in zip(spent, aim, _most_for_one(aim), strict=True)
    )
    return 1 / max(*shares, 1 / _FASTEST_GROWTH)
