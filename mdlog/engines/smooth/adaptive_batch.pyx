"""Replicas whose steps differ in length, presented to the stepper as if they kept to the grid of dt.

At the grid's time T, each lane rests at the last of its own steps that ends by T. What is observed is reached
by a partial step on a copy. So counts and samples are even in real time, and never change the motion.
"""

from libc.math cimport NAN, fabs, floor, isfinite
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from .batch cimport ReplicaBatch, StepOutcome
from .rows cimport (CHANGED_SIDES, ENERGY_LOST, EXCESS_STEPS, FAILED, IMBALANCE, NEXT_DURATION,
                    NO_CONVERGENCE, NOT_FINITE, OWN_TIME, OWN_TIME_LOW, PROGRESS_ROWS, SOME_FAILED, SOME_KEPT,
                    STEP_DURATION, STEP_SHARE, STEPPED, STEPS_TAKEN, STEPS_TOO_SHORT, TOLERANCE,
                    TOO_MUCH_WORK, UNCONVERGED, UNDER_WAY, FaultCause, Progress)

ctypedef int64_t (*KeepKernel)(double*, const double*, double*, double, double, double) noexcept nogil

# A partial step's duration is found to this share of the whole step's.
cdef double TIME_PRECISION = 1e-13
cdef int MOST_TRIALS = 60


cdef struct Lane:
    # Whether it had just changed sides when the latest single step began.
    bint began_at_centre
    # The search for a partial step: the time wanted, a bracket on its share, and the latest trial.
    double wanted
    double low
    double high
    double last_share
    double last_miss


cdef class AdaptiveBatch(ReplicaBatch):
    """`state` always has STEP_SHARE = 1 and STEP_DURATION = 0, so that the kernel can step from it."""

    cdef KeepKernel keep_kernel
    cdef Py_ssize_t first_adaptive
    cdef bint paced
    cdef Lane* lanes
    cdef double* progress
    # The state after a step that may not be kept, and a copy of the state for looking ahead.
    cdef double* trial
    cdef double* copy
    # Whether the row NEXT_DURATION is that of `state`.
    cdef bint measured
    # Single steps count their crossings between these times.
    cdef bint stepping_singly
    cdef double window_start, window_end

    def __init__(self, kernels, scheme, setup):
        super().__init__(kernels, scheme, setup)
        self.first_adaptive = setup.first_adaptive_row
        self.keep_kernel = <KeepKernel><size_t>kernels.keep
        self.paced = setup.paced
        self.trial = self.new_block(self.rows * self.width)
        self.copy = self.new_block(self.rows * self.width)
        self.lanes = <Lane*>self.new_block(self.width * sizeof(Lane) // sizeof(double) + 1)
        self.progress = self.new_block(PROGRESS_ROWS * self.width)
        self.times[0] = self.times[1] = 0

    cdef void begin(self, int64_t steps, int64_t work) noexcept nogil:
        ReplicaBatch.begin(self, steps, work)
        self.measured = self.stepping_singly = False

    cdef inline double* _row(self, double* block, Py_ssize_t row) noexcept nogil:
        return block + (self.first_adaptive + row) * self.width

    cdef inline double* _progress(self, Progress row) noexcept nogil:
        return self.progress + row * self.width

    cdef inline double _time_left(
        self, double* block, Py_ssize_t lane, double time, double ahead
    ) noexcept nogil:
        return (time - self._row(block, OWN_TIME)[lane]) + (ahead - self._row(block, OWN_TIME_LOW)[lane])

    cdef void advance(self, int64_t stop) noexcept nogil:
        self._walk(self.state, stop * self.dt, 0)
        self.steps, self.measured = stop, True

    cdef void _walk(self, double* block, double time, double ahead) noexcept nogil:
        """Take every step that ends by time + ahead."""
        self._set_out(block, time, ahead)
        cdef bint more = self._under_way()
        while more:
            self.step_kernel(block, self.trial, self.usual_times, self.stages, 1)
            more = self._keep_steps(block, time, ahead)

    cdef void _set_out(self, double* block, double time, double ahead) noexcept nogil:
        cdef Py_ssize_t lane
        for lane in range(self.width):
            self._progress(UNDER_WAY)[lane] = self._time_left(block, lane, time, ahead) > 0

    cdef bint _under_way(self) noexcept nogil:
        cdef Py_ssize_t lane
        for lane in range(self.width):
            if self._progress(UNDER_WAY)[lane]:
                return True
        return False

    cdef bint _keep_steps(self, double* block, double time, double ahead) noexcept nogil:
        """Keep the trial step in each lane in which it is sound and ends in time. False if none did."""
        cdef int64_t flags = self.keep_kernel(block, self.trial, self.progress, time, ahead, self.dt)
        cdef Py_ssize_t lane
        for lane in range(self.width if flags & SOME_FAILED else 0):
            if self._progress(FAILED)[lane]:
                self._note_bad_step(block, lane)
        self.work_left -= 1
        if self.work_left < 0:
            self.note_fault(0, 0, TOO_MUCH_WORK)
        return flags & SOME_KEPT and self.work_left >= 0

    cdef void _note_bad_step(self, double* block, Py_ssize_t lane) noexcept nogil:
        cdef double imbalance = fabs(self._row(self.trial, IMBALANCE)[lane])
        cdef double duration = self._row(self.trial, STEP_DURATION)[lane]
        cdef FaultCause cause = STEPS_TOO_SHORT
        if self.trial[UNCONVERGED * self.width + lane]:
            cause = NO_CONVERGENCE
        elif not isfinite(imbalance + duration):
            cause = NOT_FINITE
        elif imbalance > block[TOLERANCE * self.width + lane] or duration <= 0:
            cause = ENERGY_LOST
        self.note_fault(<int64_t>floor(self._row(block, OWN_TIME)[lane] / self.dt) + 1, lane, cause)

    cdef void look(self, double ahead) noexcept nogil:
        cdef double time = self.steps * self.dt
        cdef double* shares = self._row(self.copy, STEP_SHARE)
        cdef Py_ssize_t index
        cdef const double* durations = self._progress(NEXT_DURATION)
        cdef Lane* lane
        cdef double whole
        cdef int _trial
        memcpy(self.copy, self.state, self.rows * self.width * sizeof(double))
        if ahead or not self.measured:
            self._walk(self.copy, time, ahead)
            self.measured = not ahead
        for index in range(self.width):
            lane = &self.lanes[index]
            lane.wanted = self._time_left(self.copy, index, time, ahead)
            lane.low, lane.high, lane.last_share, lane.last_miss = 0, 1, 1, durations[index] - lane.wanted
            whole = self.dt if self.paced else durations[index]
            shares[index] = lane.wanted / whole if lane.wanted > 0 else 0
        for _trial in range(0 if self.fault_cause else MOST_TRIALS):
            self.step_kernel(self.copy, self.closed, self.usual_times, self.stages, 1)
            self._complete()
            if not self._improve(shares):
                break
        # The kernel does not carry these counts, and a step of kT goes on from `closed`.
        for index in range(self.width):
            self._row(self.closed, STEPS_TAKEN)[index] = self._row(self.copy, STEPS_TAKEN)[index]
            self._row(self.closed, EXCESS_STEPS)[index] = self._row(self.copy, EXCESS_STEPS)[index]
        self.observe_kernel(self.closed, self.columns)

    cdef bint _improve(self, double* shares) noexcept nogil:
        """One round of the secant method, kept inside its bracket. False if every lane has its duration."""
        cdef Py_ssize_t index
        cdef Lane* lane
        cdef double miss, share
        cdef bint some = False
        for index in range(self.width):
            lane, share = &self.lanes[index], shares[index]
            miss = self._row(self.closed, STEP_DURATION)[index] - lane.wanted
            if not (share and fabs(miss) > TIME_PRECISION * self._progress(NEXT_DURATION)[index]):
                continue
            lane.low, lane.high = (share, lane.high) if miss < 0 else (lane.low, share)
            shares[index] = share - miss * (share - lane.last_share) / (miss - lane.last_miss)
            if not lane.low < shares[index] < lane.high:
                shares[index] = (lane.low + lane.high) / 2
            lane.last_share, lane.last_miss, some = share, miss, True
        return some

    cdef inline void _complete(self) noexcept nogil:
        """Apply the pending map to `closed`."""
        if not self.paced:
            self.step_kernel(self.closed, self.closed, self.times, 1, 1)

    cdef void look_before_step(self) noexcept nogil:
        memcpy(self.closed, self.state, self.rows * self.width * sizeof(double))
        self._complete()
        self.observe_kernel(self.closed, self.columns)

    cdef bint single_step(self, int64_t stop) noexcept nogil:
        cdef Py_ssize_t lane
        if not self.stepping_singly:
            self.window_start, self.window_end = self.steps * self.dt, stop * self.dt
            self._set_out(self.state, self.window_end, 0)
            memset(self._progress(CHANGED_SIDES), 0, self.width * sizeof(double))
        self.stepping_singly = self._under_way() and self.work_left >= 0
        for lane in range(self.width):
            self.lanes[lane].began_at_centre = self._progress(CHANGED_SIDES)[lane] != 0
        if not self.stepping_singly:
            self.steps, self.measured = stop, True
            return False
        memcpy(self.previous, self.state, self.rows * self.width * sizeof(double))
        self.step_kernel(self.state, self.trial, self.usual_times, self.stages, 1)
        memcpy(self.closed, self.trial, self.rows * self.width * sizeof(double))
        self._keep_steps(self.state, self.window_end, 0)
        self._complete()
        self.observe_kernel(self.closed, self.columns)
        return True

    cdef StepOutcome outcome(self, Py_ssize_t lane) noexcept nogil:
        cdef bint taken = self._progress(STEPPED)[lane] != 0, kept = self._progress(UNDER_WAY)[lane] != 0
        return StepOutcome(taken, kept, self.lanes[lane].began_at_centre)

    cdef double look_within_step(self, Py_ssize_t lane, double length) noexcept nogil:
        cdef double whole = self._progress(NEXT_DURATION)[lane] / self.dt if self.paced else 1
        self._row(self.previous, STEP_SHARE)[lane] = whole * length / self.dt
        self.step_kernel(self.previous, self.closed, self.usual_times, self.stages, 1)
        self._complete()
        self.observe_kernel(self.closed, self.columns)
        cdef double time = self._row(self.previous, OWN_TIME)[lane] + (
            self._row(self.previous, OWN_TIME_LOW)[lane] + self._row(self.closed, STEP_DURATION)[lane]
        )
        return time if self.window_start < time <= self.window_end else NAN
