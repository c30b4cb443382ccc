"""Replicas whose steps differ in length, presented to the stepper as if they kept to the grid of dt.

At the grid's time T, each lane rests at the last of its own steps that ends by T. What is observed is reached
by a partial step on a copy. So counts and samples are even in real time, and never change the motion.
"""

from libc.math cimport NAN, fabs, floor, isfinite
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mdlog.engines.events.clock cimport Time, plus

from .batch cimport ReplicaBatch, StepOutcome
from .rows cimport (COORDINATES, ENERGY_LOST, EXCESS_STEPS, IMBALANCE, NO_CONVERGENCE, NOT_FINITE, OWN_TIME,
                    OWN_TIME_LOW, PENDING_SHARE, SIDE, SLOWING_RADIUS, STEP_DURATION, STEP_SHARE, STEPS_TAKEN,
                    STEPS_TOO_SHORT, TOLERANCE, TOO_MUCH_WORK, UNCONVERGED, FaultCause)

# In one dimension, the oscillator changes sides below this u, at 3e-20 of the slowing radius from the centre.
cdef double CENTRE_DEPTH = -45
# A run stops once it has taken this many steps beyond so many for each dt of time.
cdef double MOST_EXCESS_STEPS = 2e6
cdef double MOST_STEPS_FOR_DT = 1e6
# A partial step's duration is found to this share of the whole step's.
cdef double TIME_PRECISION = 1e-13
cdef int MOST_TRIALS = 60


cdef struct Lane:
    # Whether it may have further steps to take, and what the latest step did.
    bint under_way
    bint stepped
    bint kept
    bint changed_sides
    # Whether it had just changed sides when the latest single step began.
    bint began_at_centre
    # The duration of its next step, which would end too late.
    double next_duration
    # The search for a partial step: the time wanted, a bracket on its share, and the latest trial.
    double wanted
    double low
    double high
    double last_share
    double last_miss


cdef union Bits:
    double value
    int64_t bits


cdef inline double _chosen(int64_t mask, double if_set, double if_clear) noexcept nogil:
    cdef Bits first, second
    first.value, second.value = if_set, if_clear
    second.bits ^= (first.bits ^ second.bits) & mask
    return second.value


cdef class AdaptiveBatch(ReplicaBatch):
    """`state` always has STEP_SHARE = 1 and STEP_DURATION = 0, so that the kernel can step from it."""

    # Where the adaptive rows begin, and the row of u if the oscillator passes through the centre, or else 0.
    cdef Py_ssize_t first_adaptive, depth_row
    # Collocation leaves no map pending, and its partial steps last exactly their share of dt.
    cdef bint collocation
    cdef double most_step_rate
    cdef Lane* lanes
    # For each lane, all bits set if it keeps the latest step, and otherwise none.
    cdef int64_t* masks
    # The state after a step that may not be kept, and a copy of the state for looking ahead.
    cdef double* trial
    cdef double* copy
    # Whether the lanes' `next_duration` are those of `state`.
    cdef bint measured
    # Single steps count their crossings between these times.
    cdef bint stepping_singly
    cdef double window_start, window_end

    def __init__(self, kernels, scheme, setup):
        super().__init__(kernels, scheme, setup)
        self.first_adaptive = setup.first_adaptive_row
        self.depth_row = COORDINATES + 2 * setup.particles if setup.passes_centre else 0
        self.collocation = setup.collocation
        self.trial = self.new_block(self.rows * self.width)
        self.copy = self.new_block(self.rows * self.width)
        self.lanes = <Lane*>self.new_block(self.width * sizeof(Lane) // sizeof(double) + 1)
        self.masks = <int64_t*>self.new_block(self.width)
        self.most_step_rate = MOST_STEPS_FOR_DT / self.dt
        self.times[0] = self.times[1] = 0

    cdef void begin(self, int64_t steps, int64_t work) noexcept nogil:
        ReplicaBatch.begin(self, steps, work)
        self.measured = self.stepping_singly = False

    cdef inline double* _row(self, double* block, Py_ssize_t row) noexcept nogil:
        return block + (self.first_adaptive + row) * self.width

    cdef inline double _time_left(
        self, double* block, Py_ssize_t lane, double time, double ahead
    ) noexcept nogil:
        return (time - self._row(block, OWN_TIME)[lane]) + (ahead - self._row(block, OWN_TIME_LOW)[lane])

    cdef void advance(self, int64_t stop) noexcept nogil:
        self._walk(self.state, stop * self.dt, 0)
        self.steps, self.measured = stop, True

    cdef void _walk(self, double* block, double time, double ahead) noexcept nogil:
        """Take every step that ends by time + ahead."""
        cdef bint more = self._set_out(block, time, ahead)
        while more:
            self.step_kernel(block, self.trial, self.usual_times, self.stages, 1)
            more = self._keep_steps(block, time, ahead)

    cdef bint _set_out(self, double* block, double time, double ahead) noexcept nogil:
        cdef Py_ssize_t lane
        cdef bint some = False
        for lane in range(self.width):
            self.lanes[lane].under_way = self._time_left(block, lane, time, ahead) > 0
            some |= self.lanes[lane].under_way
        return some

    cdef bint _keep_steps(self, double* block, double time, double ahead) noexcept nogil:
        """Keep the trial step in each lane in which it is sound and ends in time. False if none did."""
        cdef Py_ssize_t index, width = self.width
        cdef const double* durations = self._row(self.trial, STEP_DURATION)
        cdef Lane* lane
        cdef bint some = False
        for index in range(width):
            lane = &self.lanes[index]
            lane.stepped, lane.kept = lane.under_way and self._is_sound(block, index), False
            if lane.stepped:
                lane.next_duration = durations[index]
                lane.kept = durations[index] <= self._time_left(block, index, time, ahead)
            if lane.kept:
                self._count_step(self._row(block, 0) + index, width, durations[index])
            self.masks[index] = -<int64_t>lane.kept
            lane.under_way = lane.kept
            some |= lane.kept
        if self.depth_row:
            self._pass_centre(block)
        self._copy_kept(block, COORDINATES, self.first_adaptive + STEP_SHARE)
        self._copy_kept(block, self.first_adaptive + PENDING_SHARE, self.first_adaptive + SLOWING_RADIUS)
        self.work_left -= 1
        if self.work_left < 0:
            self.note_fault(0, 0, TOO_MUCH_WORK)
        return some and self.work_left >= 0

    cdef inline bint _is_sound(self, double* block, Py_ssize_t lane) noexcept nogil:
        cdef double imbalance = fabs(self._row(self.trial, IMBALANCE)[lane])
        cdef double duration = self._row(self.trial, STEP_DURATION)[lane]
        cdef FaultCause cause
        if self.trial[UNCONVERGED * self.width + lane]:
            cause = NO_CONVERGENCE
        elif not isfinite(imbalance + duration):
            cause = NOT_FINITE
        elif imbalance > block[TOLERANCE * self.width + lane] or duration <= 0:
            cause = ENERGY_LOST
        elif self._row(block, EXCESS_STEPS)[lane] > MOST_EXCESS_STEPS:
            cause = STEPS_TOO_SHORT
        else:
            return True
        self.note_fault(<int64_t>floor(self._row(block, OWN_TIME)[lane] / self.dt) + 1, lane, cause)
        return False

    cdef inline void _count_step(self, double* own, Py_ssize_t width, double duration) noexcept nogil:
        """`own` points to a lane's entry in the first of the adaptive rows."""
        cdef Time now = plus(Time(own[OWN_TIME * width], own[OWN_TIME_LOW * width]), duration)
        own[OWN_TIME * width], own[OWN_TIME_LOW * width] = now.high, now.low
        own[STEPS_TAKEN * width] += 1
        cdef double excess = own[EXCESS_STEPS * width] + 1 - self.most_step_rate * duration
        own[EXCESS_STEPS * width] = max(excess, 0.0)

    cdef void _pass_centre(self, double* block) noexcept nogil:
        """The well is even, so a change of side keeps the energy. The way out mirrors the way in."""
        cdef Py_ssize_t index, depth
        for index in range(self.width):
            depth = self.depth_row * self.width + index
            if self.lanes[index].kept:
                self.lanes[index].changed_sides = self.trial[depth] < min(CENTRE_DEPTH, block[depth])
                if self.lanes[index].changed_sides:
                    self._row(block, SIDE)[index] *= -1

    cdef inline void _copy_kept(self, double* block, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """These rows of the trial, in the lanes that keep it. Having no branch, the loop is vectorised."""
        cdef Py_ssize_t row, index, entry, width = self.width
        cdef const int64_t* masks = self.masks
        cdef const double* trial = self.trial
        for row in range(first, last):
            for index in range(width):
                entry = row * width + index
                block[entry] = _chosen(masks[index], trial[entry], block[entry])

    cdef void look(self, double ahead) noexcept nogil:
        cdef double time = self.steps * self.dt
        cdef double* shares = self._row(self.copy, STEP_SHARE)
        cdef Py_ssize_t index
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
            lane.low, lane.high, lane.last_share, lane.last_miss = 0, 1, 1, lane.next_duration - lane.wanted
            whole = self.dt if self.collocation else lane.next_duration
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
            if not (share and fabs(miss) > TIME_PRECISION * lane.next_duration):
                continue
            lane.low, lane.high = (share, lane.high) if miss < 0 else (lane.low, share)
            shares[index] = share - miss * (share - lane.last_share) / (miss - lane.last_miss)
            if not lane.low < shares[index] < lane.high:
                shares[index] = (lane.low + lane.high) / 2
            lane.last_share, lane.last_miss, some = share, miss, True
        return some

    cdef inline void _complete(self) noexcept nogil:
        """Apply the pending map to `closed`."""
        if not self.collocation:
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
            for lane in range(self.width):
                self.lanes[lane].changed_sides = False
        self.stepping_singly = False
        for lane in range(self.width):
            self.stepping_singly |= self.lanes[lane].under_way and self.work_left >= 0
            self.lanes[lane].began_at_centre = self.lanes[lane].changed_sides
        if not self.stepping_singly:
            self.steps, self.measured = stop, True
            return False
        memcpy(self.previous, self.state, self.rows * self.width * sizeof(double))
        self.step_kernel(self.state, self.trial, self.usual_times, self.stages, 1)
        self._keep_steps(self.state, self.window_end, 0)
        memcpy(self.closed, self.trial, self.rows * self.width * sizeof(double))
        self._complete()
        self.observe_kernel(self.closed, self.columns)
        return True

    cdef StepOutcome outcome(self, Py_ssize_t lane) noexcept nogil:
        return StepOutcome(self.lanes[lane].stepped, self.lanes[lane].kept, self.lanes[lane].began_at_centre)

    cdef double look_within_step(self, Py_ssize_t lane, double length) noexcept nogil:
        cdef double whole = self.lanes[lane].next_duration / self.dt if self.collocation else 1
        self._row(self.previous, STEP_SHARE)[lane] = whole * length / self.dt
        self.step_kernel(self.previous, self.closed, self.usual_times, self.stages, 1)
        self._complete()
        self.observe_kernel(self.closed, self.columns)
        cdef double time = self._row(self.previous, OWN_TIME)[lane] + (
            self._row(self.previous, OWN_TIME_LOW)[lane] + self._row(self.closed, STEP_DURATION)[lane]
        )
        return time if self.window_start < time <= self.window_end else NAN
