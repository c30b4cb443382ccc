"""The loop of a run: advance by a slice, hand on its rows, commit, and keep the appointments that are due."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from mdlog.arrays import Array
from mdlog.engines.base import NO_TIMES, Slice
from mdlog.errors import InputError, MdlogWarning, SimulationError
from mdlog.running.agenda import Agenda
from mdlog.running.clock import SampleGrid, rounding_margin, shifted
from mdlog.running.plan import Plan
from mdlog.running.sink import Sink
from mdlog.running.trajectory import Mark, Trajectory

# Callbacks that may be added at one instant, before it counts as an endless loop.
_LONGEST_CHAIN = 10_000


class Driver:
    def __init__(self, trajectory: Trajectory, agenda: Agenda, plan: Plan, sink: Sink) -> None:
        self._trajectory, self._agenda, self._plan, self._sink = trajectory, agenda, plan, sink
        self._grid = None
        if plan.sample_interval is not None:
            end = plan.goal.until + rounding_margin(plan.goal.until, plan.sample_interval)
            self._grid = SampleGrid(plan.sample_interval, min(end, plan.sampling_end))
        self._scouted_at: int | None = None

    def drive(self, subject: object, report: Callable[[Mark], None]) -> None:
        """Run to the goal. Callbacks are given `subject`, and `report` hears of every slice."""
        trajectory = self._trajectory
        while not trajectory.mark.finished:
            before = trajectory.mark
            arrived = self._advance()
            mark = trajectory.mark
            if mark.failure:
                raise SimulationError(mark.failure)
            if before.elapsed <= self._plan.sampling_end < mark.elapsed:
                self._warn_of_sampling_end()
            if arrived and not mark.finished and mark.collisions == before.collisions:
                self._check_reachable()
            if self._sink.wants_checkpoint() and not mark.finished:
                self._agenda.add(mark.elapsed, "checkpoint")
            self._keep_appointments(subject, arrived)
            report(mark)

    def _advance(self) -> bool:
        """One slice, all or nothing. True if it got to where it was sent."""
        trajectory, plan, before = self._trajectory, self._plan, self._trajectory.mark
        times = self._sample_times(before)
        stop = min(plan.goal.until, self._agenda.next_time, float(times[-1]) if len(times) else math.inf)
        times = times[: times.searchsorted(stop, side="right")]

        engine = trajectory.release()
        log = "collisions" in plan.tables
        piece = engine.advance(stop, collisions=plan.goal.collisions, sample_times=times, log=log)
        counts = dict(before.rows)
        for name, rows in piece.rows.items():
            if name in plan.tables and len(rows):
                self._sink.append(name, shifted(rows, trajectory.origin))
                counts[name] += len(rows)
        time = trajectory.origin + engine.time
        arrived = piece.done and not piece.failure
        trajectory.commit(
            Mark(
                snapshot=engine.snapshot(),
                sample_error=self._sample_error(piece),
                elapsed=float(engine.time),
                collisions=int(engine.collisions),
                steps=int(engine.steps),
                last_sample=float(times[piece.sampled - 1]) if piece.sampled else before.last_sample,
                rows=counts,
                finished=arrived and plan.goal.reached(engine.time, engine.collisions),
                failure=piece.failure and f"stopped at time {time:.15g}: {piece.failure}",
                remainder=plan.goal.remainder if engine.time == plan.goal.until else 0.0,
            )
        )
        return arrived

    def _sample_times(self, mark: Mark) -> Array:
        """Those still to come. One that only rounding puts outside the run is taken at its start or end."""
        interval, until = self._plan.sample_interval, self._plan.goal.until
        if self._grid is None or interval is None:
            return NO_TIMES
        taken = mark.last_sample + rounding_margin(mark.last_sample, interval)
        passed = math.nextafter(mark.elapsed - rounding_margin(mark.elapsed, interval), -math.inf)
        times = self._grid.after(max(taken, passed))
        if len(times) and (times[0] < mark.elapsed or times[-1] > until):
            return times.clip(mark.elapsed, until)
        return times

    def _sample_error(self, piece: Slice) -> Array:
        so_far, initial = self._trajectory.mark.sample_error, self._trajectory.initial_energy
        if not piece.sampled:
            return so_far
        energies = piece.rows["samples"]["total_energy"].reshape(-1, len(initial))
        return np.maximum(so_far, np.abs(energies - initial).max(axis=0))

    def _check_reachable(self) -> None:
        """An engine that is only ever sent as far as the next samples cannot tell that it waits in vain."""
        collisions = self._trajectory.mark.collisions
        if math.isinf(self._plan.goal.until) and self._scouted_at != collisions:
            self._trajectory.scout(math.inf, 1)
            self._scouted_at = collisions

    def _keep_appointments(self, subject: object, arrived: bool) -> None:
        """A callback waits until all else at its instant has happened; a checkpoint is good at any mark."""
        agenda, trajectory = self._agenda, self._trajectory
        for _ in range(len(agenda) + _LONGEST_CHAIN):
            if agenda.next_time > trajectory.mark.elapsed:
                return
            if not arrived and next(iter(agenda)).callback is not None:
                return
            callback = agenda.pop().callback
            if callback is None:
                self._sink.save(trajectory.checkpoint())
            else:
                callback(subject)
        while agenda.next_time <= trajectory.mark.elapsed:
            agenda.pop()
        raise InputError(f"callbacks keep scheduling more for the present time, {trajectory.time!r}")

    def _warn_of_sampling_end(self) -> None:
        end = self._trajectory.origin + self._plan.sampling_end
        warnings.warn(
            f"the collisions are taking far longer than foreseen, so sampling stops at time {end:g}: "
            "set sample_interval to cover the whole run",
            MdlogWarning,
            stacklevel=2,
        )
