"""Runs a stretch of one replica again, to see it more finely than it was sampled.

Sampling never changes a trajectory, so a replay from a run's start has the very same bits. But rounding
differs for a run made by another build, or one that carried a simulation on, and chaos magnifies it.
"""

import bisect
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mdlog.arrays import Array, Rows
from mdlog.engines.base import NO_TIMES, Slice
from mdlog.engines.integrators import make_engine
from mdlog.errors import MdlogWarning, SimulationError
from mdlog.models.state import COORDINATES, State
from mdlog.running.clock import elapsed_at
from mdlog.running.record import Record
from mdlog.storage.pieces import release

# A difference in position, beside the size of the picture, that would not show in it.
_UNSEEN = 1e-3


class Replay:
    """Its times count from `begin`, which itself counts from the run's start. Each look starts afresh."""

    def __init__(self, record: Record, replica: int, begin: float = 0.0) -> None:
        self._record, self._begin = record, begin
        self._samples = record.tables.get("samples", NO_TIMES)[replica :: record.replicas]
        self._start_from(record.starts[replica], 0.0)
        latest = self._samples_before(begin) - 1
        if latest >= 0 and self._elapsed(latest) > 0:
            sample = self._samples[latest]
            self._skip_to(self._elapsed(latest))
            [state] = self._engine.states()
            if not np.allclose(state.momenta, sample["momenta"], rtol=1e-9, atol=0):
                self._start_from(self._as_state(sample), self._elapsed(latest))
        self._skip_to(begin)
        self._saved, self._offset = (self._engine.snapshot(), self._done), begin - self._origin

    @property
    def dt(self) -> float:
        """The length of a step, or 0 for an engine that takes none."""
        return self._record.settings.dt or 0

    def wall_shifts(self, times: Array) -> Array:
        """[time, wall]: how far each has moved to the right since the run's start."""
        return self._record.protocol.wall_shifts(self._record.starts[0].time + self._begin + times)

    def samples(self, times: Array) -> Iterator[Rows]:
        """The states at ascending times, in pieces that are good until the next."""
        self._rewind()
        times = self._offset + times
        return (piece.rows["samples"] for piece in self._slices(times[-1], times=times))

    def collisions(self, duration: float, *, stride: int) -> Iterator[Rows]:
        """The collision log, `stride` rows at a time or fewer."""
        self._rewind()
        until = self._offset + duration
        while self._engine.time < until:
            for piece in self._slices(until, collisions=self._engine.collisions + stride):
                rows = piece.rows["collisions"].copy()
                rows["time"] = (rows["time"] - self._offset) + rows["time_low"]
                yield rows

    def warn_if_astray(self, duration: float, size: float, shown: str) -> None:
        if self._strays(duration, size):
            warnings.warn(
                f"{shown} part from the run's samples, since it carried on an earlier run or was made "
                "by another build, and chaos magnifies rounding: choose a shorter duration",
                MdlogWarning,
                stacklevel=3,
            )

    def _strays(self, duration: float, size: float) -> bool:
        """Whether the run's last sample in this stretch shows another motion, in a picture of this size."""
        last = self._samples_before(self._begin + duration) - 1
        if last < 0 or self._elapsed(last) <= self._begin:
            return False
        stored = self._samples[last]
        again = np.concatenate(
            [rows.copy() for rows in self.samples(np.array([self._elapsed(last) - self._begin]))]
        )
        return any(
            np.abs(again[name][0] - stored[name]).max(initial=0) > _UNSEEN * size
            for name in ("positions", "oscillator_position")
        )

    def _start_from(self, state: State, elapsed: float) -> None:
        record, self._origin = self._record, elapsed
        time, taken = record.starts[0].time + elapsed, record.protocol[: record.protocol_done]
        # A sample at the time of a step is taken after it, and the start before.
        earlier = int(taken.times.searchsorted(time, "right")) if elapsed else 0
        model, settings = taken.model_at(record.model, time, earlier), replace(record.settings, threads=1)
        self._engine = make_engine(model, [replace(state, time=0.0)], settings)
        # The steps to come, how many of them have been taken, and the time from which the engine counts.
        self._steps, self._done, self._zero = taken.rest(time, earlier), 0, time

    def _rewind(self) -> None:
        snapshot, self._done = self._saved
        self._engine.restore(snapshot)

    def _skip_to(self, elapsed: float) -> None:
        for _ in self._slices(max(elapsed - self._origin, self._engine.time)):
            pass

    def _slices(
        self, until: float, *, times: Array = NO_TIMES, collisions: int | None = None
    ) -> Iterator[Slice]:
        """Up to a time or a count of collisions, with the protocol's steps on the way."""
        while self._done < len(self._steps):
            step = self._steps[self._done]
            due = max(elapsed_at(step.time, self._zero), self._engine.time)
            if due >= until:
                break
            before = int(times.searchsorted(due))
            yield from self._free_slices(due, times[:before], collisions)
            if self._engine.time < due:
                return
            if failure := self._engine.apply(step):
                raise SimulationError(f"the run cannot be replayed: {failure}")
            times, self._done = times[before:], self._done + 1
        yield from self._free_slices(until, times, collisions)

    def _free_slices(self, until: float, times: Array, collisions: int | None) -> Iterator[Slice]:
        while True:
            piece = self._engine.advance(
                until, collisions=collisions, sample_times=times, log=collisions is not None
            )
            yield piece
            times = times[piece.sampled :]
            if piece.failure and (len(times) or self._engine.time < until):
                raise SimulationError(f"the run cannot be replayed: {piece.failure}")
            if (piece.done or piece.failure) and not len(times):
                return

    def _elapsed(self, sample: int) -> float:
        origin, times = self._record.starts[0].time, self._samples["time"]
        if not origin:
            return float(times[sample])
        # By count, since the time column cannot resolve a run that began late enough.
        return float(times[0]) - origin + sample * (self._record.sample_interval or 0)

    def _samples_before(self, elapsed: float) -> int:
        count = bisect.bisect_right(range(len(self._samples)), elapsed, key=self._elapsed)
        release(self._samples)
        return count

    def _as_state(self, sample: np.void) -> State:
        # An engine states the oscillator's energy only where the position and momentum can lose it.
        stated = self._record.states[0].oscillator_energy is not None
        x, p, X, P = (sample[name] for name in COORDINATES)
        return State(x, p, X, P, oscillator_energy=sample["oscillator_energy"] if stated else None)
