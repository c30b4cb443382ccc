"""Cuts a run into slices of a few hundredths of a second, each of which ends at the last good step."""

from time import perf_counter

import numpy as np

from mdlog.arrays import Array, Rows
from mdlog.engines.smooth.faults import Fault
from mdlog.engines.smooth.grid import locate
from mdlog.engines.smooth.pool import StepperPool
from mdlog.engines.smooth.rows import FaultCause
from mdlog.engines.smooth.segment import GridPoint, OutputBuffers, Segment, StepperSetup

_SLICE_SECONDS = 0.04
# From one slice to the next, and a guess for the first.
_MOST_GROWTH, _OPERATIONS_PER_SECOND = 4.0, 1e9
# Operations in a segment of adaptive steps, after which a shorter one is tried, so that Ctrl-C is heard.
_MOST_SEGMENT_WORK, _LEAST_SEGMENT_STEPS = 2e9, 100


class Slicer:
    """It changes no state that it is given. Each of its slices must begin where the one before ended."""

    def __init__(self, setup: StepperSetup, buffers: OutputBuffers, pool: StepperPool) -> None:
        self.setup, self.buffers, self.pool = setup, buffers, pool
        # The last check known to pass, which may lie ahead, and how many steps make a slice.
        self._checked = 0
        self._slice_steps = max(1.0, _SLICE_SECONDS * _OPERATIONS_PER_SECOND / pool.step_cost)

    def look(self, point: GridPoint, *, closing: bool = False) -> tuple[Segment, Fault | None]:
        """A segment that takes no step, and so only observes the state at its own time."""
        segment = Segment(self.setup, self.buffers, point, point.time, closing=closing)
        return segment, self.pool.run(segment)

    def next_slice(self, point: GridPoint, until: float, sample_times: Array) -> tuple[Segment, Fault | None]:
        """A segment towards `until`. If there is a fault, the segment ends one step before it."""
        began, check_steps = perf_counter(), self.setup.check_steps
        budget = min(int(self._slice_steps), self.buffers.most_steps)
        stop = point.steps + budget
        # Ending on a check saves looking ahead to it.
        stop -= stop % check_steps if budget >= check_steps else 0
        reach = min(until, self._time_of(point, stop))
        # A sample costs about a step, and there may be many to a step.
        most_samples = min(len(self.buffers.samples), int(self._slice_steps))
        if len(sample_times) > most_samples:
            reach = min(reach, float(sample_times[most_samples - 1]))

        run = self._run_adaptive if self.setup.adaptive else self._run_fixed
        segment, fault = run(point, max(reach, point.time), np.ascontiguousarray(sample_times, float))
        if segment.stop == stop:
            growth = _SLICE_SECONDS / max(perf_counter() - began, 1e-6)
            self._slice_steps = max(1.0, budget * min(_MOST_GROWTH, growth))
        return segment, fault

    def crossings_since_last_step(self, point: GridPoint) -> Rows:
        """Those of the section up to the point's time. They are found by taking the next whole step."""
        while True:
            segment = Segment(self.setup, self.buffers, point, self._time_of(point, point.steps + 1))
            fault = self.pool.run(segment)
            if not fault or fault.cause != FaultCause.TOO_MANY_CROSSINGS:
                found = segment.crossing_rows()
                return found[found["time"] <= point.time]
            self.buffers.double_crossings()

    def _time_of(self, point: GridPoint, step: int) -> float:
        return point.origin + step * self.setup.dt

    def _before(self, point: GridPoint, fault: Fault) -> float:
        return max(point.time, self._time_of(point, fault.step - 1))

    def _run_fixed(self, point: GridPoint, until: float, sample_times: Array) -> tuple[Segment, Fault | None]:
        """Steps are checked at fixed multiples, and none is accepted before the check after it has passed.

        Only a check that fails is traced back. So a fault falls on the same step in any slicing.
        """
        setup = self.setup
        whole, rest = locate(until, setup.dt, point.origin)
        needed = whole + (rest > 0)
        check = -(-needed // setup.check_steps) * setup.check_steps
        last_check = check if check > self._checked else 0
        segment = Segment(setup, self.buffers, point, until, sample_times, last_check=last_check)
        fault = self.pool.run(segment)
        if fault is None:
            self._checked = max(self._checked, check)
        blocking = None
        while fault:
            fault = self._trace(point, fault)
            if fault.step <= needed:
                blocking, until = fault, self._before(point, fault)
            segment = Segment(setup, self.buffers, point, until, sample_times)
            fault = self.pool.run(segment)
        return segment, blocking

    def _trace(self, point: GridPoint, fault: Fault) -> Fault:
        """The first bad step since the last check that passed."""
        passed = (fault.step - 1) // self.setup.check_steps * self.setup.check_steps
        while point.steps < fault.step:
            until = self._time_of(point, min(fault.step, point.steps + self.buffers.most_steps))
            segment = Segment(self.setup, self.buffers, point, until, traced_from=passed)
            if first := self.pool.run(segment):
                return first
            point = segment.end
        return fault

    def _run_adaptive(
        self, point: GridPoint, until: float, sample_times: Array
    ) -> tuple[Segment, Fault | None]:
        """These steps each check themselves. The segment also ends early if they turn very short."""
        blocking = None
        while True:
            segment = Segment(self.setup, self.buffers, point, until, sample_times)
            brief = segment.stop - segment.start <= 1
            if not brief:
                segment.most_work = int(max(_MOST_SEGMENT_WORK / self.pool.step_cost, _LEAST_SEGMENT_STEPS))
            fault = self.pool.run(segment)
            if fault is None:
                return segment, blocking
            if fault.cause == FaultCause.TOO_MANY_CROSSINGS and brief:
                self.buffers.double_crossings()
            elif fault.cause in (FaultCause.TOO_MANY_CROSSINGS, FaultCause.TOO_MUCH_WORK):
                self._slice_steps = max(1.0, (segment.stop - segment.start) / _MOST_GROWTH**2)
                shorter = self._time_of(point, segment.start + int(self._slice_steps))
                blocking, until = None, min(until, shorter)
            else:
                blocking, until = fault, self._before(point, fault)
