"""The loop of one replica, without the GIL: events in their order, samples, energy audits and work."""

from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int32_t

from .calendar cimport earliest, leaves_for, rebuild
from .clock cimport before, never
from .memory cimport address, private_zeros
from .progress cimport CLOCK_STALLED

import numpy as np

from mdlog.engines.events.records import column_offsets, named_pairs

cdef enum:
    # Far more than the π sqrt(M/m) collisions that a light body makes at one instant at a mass ratio of 1e12.
    MOST_EVENTS_AT_ONE_TIME = 20_000_000
    # Audits are this many events apart, so that they cost O(1) an event.
    AUDIT_EVENTS = 32
    AUDIT_EVENTS_PER_BODY = 4
    # A sample costs this much work, and one more for every so many bodies.
    SAMPLE_WORK = 2
    BODIES_PER_SAMPLE_WORK = 8

cdef double[:] _view  # For the casts below: see SHARED_MODULE in setup.py.
cdef Progress _progress
cdef Time _time
PROGRESS = named_pairs(np.asarray(<Progress[:1]>&_progress).dtype, Time(0, 0))
TIME = named_pairs(np.asarray(<Time[:1]>&_time).dtype, Time(0, 0))


cdef inline void reach(Progress* progress, Time time) noexcept nogil:
    if before(progress.reached, time):
        progress.reached = time


cdef inline bint move_clock(Progress* progress, Time now, int64_t most_at_one_time) noexcept nogil:
    """False if it has stalled."""
    if before(progress.clock, now):
        progress.events_at_this_time = 0
    else:
        progress.events_at_this_time += 1
        if progress.events_at_this_time > most_at_one_time:
            progress.failure = CLOCK_STALLED
            return False
    progress.clock = now
    return True


cdef class EventLoop:
    """See loop.pxd for what a subclass adds, and replica.Replica for the Python methods."""

    def __init__(self, Py_ssize_t size):
        self.size = size
        self.most_at_one_time = MOST_EVENTS_AT_ONE_TIME + size * size
        self.buffers, self.state = [], {}
        self.progress = <Progress*>self.add_state("progress", 1, PROGRESS)

    cdef void* keep(self, array) except NULL:
        self.buffers.append(array)
        return address(array)

    cdef void* add_state(self, str name, Py_ssize_t count, dtype) except NULL:
        self.state[name] = private_zeros(count, dtype)
        return address(self.state[name])

    cdef attach(self, Calendar* calendar, Py_ssize_t slots, LogBuffer* log, int64_t* work):
        """Share these with the subclass, and give the calendar so many empty slots."""
        cdef Py_ssize_t slot, leaves = leaves_for(slots)
        self.calendar, self.log, self.work = calendar, log, work
        due = private_zeros(leaves, TIME)
        self.state["due"] = due[:slots]
        calendar.leaves, calendar.due = leaves, <Time*>address(due)
        calendar.winner = <int32_t*>self.keep(private_zeros(2 * leaves, "i4"))
        for slot in range(leaves):
            calendar.due[slot] = never()
        rebuild(calendar)

    cdef void perform(self, Py_ssize_t slot) noexcept nogil:
        pass

    cdef double observe(self, Time time, double* row) noexcept nogil:
        return NAN

    cdef double energy_error(self) noexcept nogil:
        return NAN

    def run(self, double until, int64_t collisions, times, samples, rows, int64_t work):
        cdef const double* sample_times = <double*>address(times)
        cdef double* sample_rows = <double*>address(samples)
        cdef Py_ssize_t sampled = 0, wanted = min(len(times), len(samples))
        cdef bint done
        self.log[0] = LogBuffer(NULL, 1, 0, 0)
        if rows is not None:
            self.log[0] = LogBuffer(<char*>address(rows), len(rows), 0, 0)
        self.work[0], self.sample_error = 0, 0
        if wanted:
            self.columns = column_offsets(samples.dtype)
        with nogil:
            done = self.loop(Time(until, 0.0), collisions, sample_times, wanted, &sampled, sample_rows, work)
        self.log.rows = NULL
        return done, sampled, self.log.count, self.work[0]

    cdef bint loop(
        self, Time until, int64_t collisions, const double* times, Py_ssize_t wanted, Py_ssize_t* sampled,
        double* samples, int64_t work,
    ) noexcept nogil:
        cdef Progress* progress = self.progress
        cdef Calendar* calendar = self.calendar
        cdef int64_t* spent = self.work
        cdef Py_ssize_t slot
        cdef Time due, sample
        cdef double error
        while progress.collisions < collisions:
            if progress.failure or spent[0] >= work or self.log.count == self.log.capacity:
                return False
            slot = earliest(calendar)
            due = calendar.due[slot]
            if sampled[0] < wanted:
                sample = Time(times[sampled[0]], 0.0)
                if before(sample, due) and not before(until, sample):
                    error = self.observe(sample, samples + sampled[0] * self.columns.width)
                    self.sample_error = max(self.sample_error, fabs(error))
                    sampled[0] += 1
                    spent[0] += SAMPLE_WORK + self.size // BODIES_PER_SAMPLE_WORK
                    reach(progress, sample)
                    continue
            if due.high >= until.high:
                if before(until, due):
                    reach(progress, until)
                    return True
                if due.high == INFINITY:
                    return False
            if move_clock(progress, due, self.most_at_one_time):
                spent[0] += 1
                self.perform(slot)
            progress.reached = progress.clock
            progress.events_to_audit -= 1
            if progress.events_to_audit < 0:
                self.audit()
        return True

    cdef void audit(self) noexcept nogil:
        """Add up the energy afresh."""
        cdef double error = fabs(self.energy_error())
        self.progress.largest_error = max(self.progress.largest_error, error)
        self.progress.events_to_audit = AUDIT_EVENTS + AUDIT_EVENTS_PER_BODY * self.size

    def close_rows(self, double until, int64_t work):
        cdef Py_ssize_t slot
        cdef bint arrived = False
        self.work[0] = 0
        with nogil:
            while self.log.open and self.work[0] < work and not self.progress.failure:
                slot = earliest(self.calendar)
                arrived = before(Time(until, 0.0), self.calendar.due[slot])
                if arrived:
                    reach(self.progress, Time(until, 0.0))
                    break
                if move_clock(self.progress, self.calendar.due[slot], self.most_at_one_time):
                    self.work[0] += 1
                    self.perform(slot)
        return arrived

    def write_sample(self, sample):
        self.columns = column_offsets(sample.dtype)
        return self.observe(self.progress.reached, <double*>address(sample))

    @property
    def open_rows(self):
        return self.log.open

    @property
    def time(self):
        return self.progress.reached.high

    @property
    def collisions(self):
        return self.progress.collisions

    @property
    def steps(self):
        return 0

    @property
    def initial_energy(self):
        return self.progress.initial_energy

    @property
    def largest_error(self):
        return self.progress.largest_error

    @property
    def failure(self):
        if self.progress.failure == CLOCK_STALLED:
            return "millions of collisions fall on one instant, so the clock cannot advance"
        return None

    @property
    def dead_end(self):
        if self.calendar.due[earliest(self.calendar)].high == INFINITY:
            return "no body will ever reach another, or a wall"
        return None
