"""The loop of a run: advance by a slice, hand on its rows, commit, and handle the agenda's due entries."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mdlog.arrays import Array
from mdlog.engines.base import NO_TIMES
from mdlog.errors import InputError, MdlogWarning, SimulationError
from mdlog.running.agenda import CHECKPOINT, PROTOCOL, Agenda
from mdlog.running.checkpoint import RestartPoint
from mdlog.running.clock import SampleGrid, rounding_margin, shifted
from mdlog.running.forecast import OutputForecast
from mdlog.running.options import RunEnd
from mdlog.running.revertible import RevertibleEngine
from mdlog.running.sink import Sink

# Callbacks that may be added at one instant, before it counts as an endless loop.
_MOST_AT_ONE_INSTANT = 10_000


class SliceLoop:
    """Takes an engine to the end of one run, a slice at a time."""

    def __init__(
        self, engine: RevertibleEngine, agenda: Agenda, end: RunEnd, output: OutputForecast, sink: Sink
    ) -> None:
        self._engine, self._agenda, self._end, self._output, self._sink = engine, agenda, end, output, sink
        self._grid = None
        if output.sample_interval is not None:
            last = end.until + rounding_margin(end.until, output.sample_interval)
            self._grid = SampleGrid(output.sample_interval, min(last, output.sampling_end))
        self._looked_ahead_at: int | None = None

    def run(self, subject: object, report: Callable[[RestartPoint], None]) -> None:
        """Run to the end. Callbacks are given `subject`, and `report` hears of every slice."""
        engine = self._engine
        while not engine.point.finished:
            before = engine.point
            arrived = self._advance()
            point = engine.point
            if point.failure:
                raise SimulationError(point.failure)
            if before.elapsed <= self._output.sampling_end < point.elapsed:
                self._warn_of_sampling_end()
            if arrived and not point.finished and point.collisions == before.collisions:
                self._check_reachable()
            if self._sink.wants_checkpoint() and not point.finished:
                self._agenda.add(point.elapsed, CHECKPOINT)
            self._handle_due_entries(subject, arrived)
            report(point)

    def _advance(self) -> bool:
        """One slice, all or nothing. True if it got to where it was sent."""
        end, output, before, origin = self._end, self._output, self._engine.point, self._engine.origin
        times = self._sample_times(before)
        stop, step = min(end.until, self._agenda.next_time), self._engine.next_step
        crush = self._engine.crush_by(stop)
        stop = min(stop, crush.stop if crush else math.inf, float(times[-1]) if len(times) else math.inf)
        # A sample at the time of a step is taken after it.
        times = times[: times.searchsorted(stop, side="left" if step <= stop else "right")]

        engine = self._engine.to_change()
        log = "collisions" in output.tables
        piece = engine.advance(stop, collisions=end.collisions, sample_times=times, log=log)
        counts = dict(before.rows)
        for name, rows in piece.rows.items():
            if name in output.tables and len(rows):
                self._sink.append(name, shifted(rows, origin))
                counts[name] += len(rows)
        time, failure = origin + engine.time, piece.failure
        if crush and (failure or (piece.done and engine.time >= crush.stop)):
            failure = crush.after(failure) if failure else crush.cause
        arrived = piece.done and not failure
        self._engine.commit(
            replace(
                before,
                snapshot=engine.snapshot(),
                sample_error=np.maximum(before.sample_error, piece.sample_error),
                elapsed=float(engine.time),
                collisions=int(engine.collisions),
                steps=int(engine.steps),
                last_sample=float(times[piece.sampled - 1]) if piece.sampled else before.last_sample,
                rows=counts,
                finished=arrived and end.reached(engine.time, engine.collisions) and step > engine.time,
                failure=failure and f"stopped at time {time:.15g}: {failure}",
                remainder=end.remainder if engine.time == end.until else 0.0,
            )
        )
        return arrived

    def _sample_times(self, point: RestartPoint) -> Array:
        """Those still to come. One that only rounding puts outside the run is taken at its start or end."""
        interval, until = self._output.sample_interval, self._end.until
        if self._grid is None or interval is None:
            return NO_TIMES
        taken = point.last_sample + rounding_margin(point.last_sample, interval)
        passed = math.nextafter(point.elapsed - rounding_margin(point.elapsed, interval), -math.inf)
        times = self._grid.after(max(taken, passed))
        if len(times) and (times[0] < point.elapsed or times[-1] > until):
            return times.clip(point.elapsed, until)
        return times

    def _check_reachable(self) -> None:
        """An engine that is only ever sent as far as the next samples cannot tell that it waits in vain."""
        collisions = self._engine.point.collisions
        if math.isinf(self._end.until) and self._looked_ahead_at != collisions:
            self._engine.look_ahead(math.inf, 1)
            self._looked_ahead_at = collisions

    def _handle_due_entries(self, subject: object, arrived: bool) -> None:
        """At one instant come collisions, steps, the sample and callbacks. A checkpoint is good anywhere."""
        agenda, engine = self._agenda, self._engine
        sample_first, called = False, False
        for _ in range(len(agenda) + _MOST_AT_ONE_INSTANT):
            if agenda.next_time > engine.point.elapsed:
                return
            entry = next(iter(agenda))
            if (not arrived and entry.kind != CHECKPOINT) or (sample_first and entry.callback is not None):
                return
            if entry.kind == PROTOCOL:
                sample_first |= engine.take_steps() and not called
            agenda.pop()
            if engine.point.failure:
                raise SimulationError(engine.point.failure)
            if entry.kind == CHECKPOINT:
                self._sink.save(engine.checkpoint())
            elif entry.callback is not None:
                called = True
                entry.callback(subject)
        engine.take_steps()
        while agenda.next_time <= engine.point.elapsed:
            agenda.pop()
        raise InputError(f"callbacks keep scheduling more for the present time, {engine.time!r}")

    def _warn_of_sampling_end(self) -> None:
        end = self._engine.origin + self._output.sampling_end
        warnings.warn(
            f"the collisions are taking far longer than foreseen, so sampling stops at time {end:g}: "
            "set sample_interval to cover the whole run",
            MdlogWarning,
            stacklevel=2,
        )
