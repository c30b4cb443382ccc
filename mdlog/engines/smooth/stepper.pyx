"""The stepping loop: takes packs of replicas through one leg of a run, without the GIL.

A leg reads the old state and writes a new one, so it can be tried again with a nearer end after a fault.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, floor, frexp, isfinite, ldexp, rint
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcpy

from .bracket cimport Bracket, holds_zero, is_closed, may_rise, narrow, next_trial, open_bracket
from .pack cimport Pack

import numpy as np

cpdef enum Row:
    # The rows of a replica's state. The tangent vector, if there is one, follows the coordinates.
    INITIAL_ENERGY
    # The run stops when the energy is further than TOLERANCE from REFERENCE_ENERGY.
    REFERENCE_ENERGY
    TOLERANCE
    LARGEST_ERROR
    # Powers of two taken out of the tangent vector.
    DOUBLINGS
    # Set for good by an implicit step that did not converge.
    UNCONVERGED
    COORDINATES

cpdef enum Column:
    # What is observed after the coordinates.
    SYSTEM_ENERGY
    OSCILLATOR_ENERGY
    TOTAL_ENERGY
    SECTION
    SQUARED_TANGENT
    COLUMNS

cpdef enum Cause:
    NO_FAULT
    NO_CONVERGENCE
    NOT_FINITE
    ENERGY_LOST
    TANGENT_NOT_FINITE


cpdef (int64_t, double) locate(double time, double dt) noexcept nogil:
    """The whole steps in a time, and what is left. A time within a few ulp of the grid is on it."""
    cdef double steps = rint(time / dt)
    if fabs(time - steps * dt) <= 4 * DBL_EPSILON * time:
        return <int64_t>steps, 0.0
    steps = floor(time / dt)
    return <int64_t>steps, time - steps * dt


cdef inline int64_t next_multiple(int64_t step, int64_t interval) noexcept nogil:
    return (step // interval + 1) * interval


cdef class Stepper:
    """One thread's loop. `leg` and its arrays are described in leg.py."""

    cdef Pack pack
    cdef Py_ssize_t particles, dimensions, coordinates, tangents
    cdef int64_t check_steps, histogram_steps
    cdef bint section, energy_wanders, ensemble

    cdef int64_t start, scout, careful
    cdef double until
    cdef const double[:, ::1] old
    cdef const double[::1] sample_times
    cdef double[:, ::1] new, present
    cdef double[:, :, ::1] samples, counted, crossings
    cdef int64_t[::1] crossing_counts

    # The pack holds replicas first to first + lanes. Any further lanes repeat the last of them.
    cdef Py_ssize_t first, lanes
    # For each lane, the section's formula one step ago and now.
    cdef double[:, ::1] levels
    cdef (int64_t, Py_ssize_t, Cause) fault

    def __init__(self, Pack pack, layout):
        self.pack, self.levels = pack, np.zeros((pack.width, 2))
        self.particles, self.dimensions = layout.particles, layout.dimensions
        self.coordinates = 2 * (self.particles + self.dimensions)
        self.tangents = pack.rows - COORDINATES - self.coordinates
        self.check_steps, self.histogram_steps = layout.check_steps, layout.histogram_steps
        self.section, self.ensemble = layout.section, layout.ensemble
        self.energy_wanders = layout.energy_wanders

    def run(self, leg, Py_ssize_t first, Py_ssize_t last):
        """Take replicas first to last through the leg. Return the earliest (step, replica, cause), if any."""
        self.start, self.until, self.scout, self.careful = leg.start, leg.until, leg.scout, leg.careful
        self.old, self.new, self.present = leg.old, leg.new, leg.present
        self.sample_times, self.samples, self.counted = leg.sample_times, leg.samples, leg.counted
        self.crossings, self.crossing_counts = leg.crossings, leg.crossing_counts
        self.fault = (INT64_MAX, 0, NO_FAULT)
        with nogil:
            self.first = first
            while self.first < last:
                self.lanes = min(self.pack.width, last - self.first)
                self._load()
                if self._travel():
                    self._finish()
                self.first += self.lanes
        return self.fault if self.fault[2] else None

    cdef void _load(self) noexcept nogil:
        cdef Py_ssize_t row, lane, width = self.pack.width
        for lane in range(width):
            for row in range(self.pack.rows):
                self.pack.state[row * width + lane] = self.old[self.first + min(lane, self.lanes - 1), row]
        self.pack.steps = self.start

    cdef bint _travel(self) noexcept nogil:
        """Step from one duty to the next. False after a fault."""
        cdef int64_t stop = locate(self.until, self.pack.dt)[0], sample_step, step
        cdef int64_t check = next_multiple(self.start, self.check_steps)
        cdef int64_t count = next_multiple(self.start, self.histogram_steps)
        cdef Py_ssize_t sample = 0, counts = 0
        cdef double ahead
        if self.section:
            self.pack.look(0)
            self._note_levels()
        while True:
            sample_step = INT64_MAX
            while sample < self.sample_times.shape[0]:
                sample_step, ahead = locate(self.sample_times[sample], self.pack.dt)
                if sample_step > self.pack.steps:
                    break
                if not self._sample(sample, ahead):
                    return False
                sample, sample_step = sample + 1, INT64_MAX
            if self.pack.steps >= stop:
                return True

            step = min(stop, sample_step, check, count, max(self.careful, self.pack.steps + 1))
            if self.section:
                self._advance_through_section(step)
            else:
                self.pack.advance(step - self.pack.steps)
            if step == check or step == count or step > self.careful:
                self.pack.look(0)
                if not self._sound(step, step == check or step > self.careful):
                    return False
                self._note_error()
            if step == count:
                self._count(counts)
                count, counts = count + self.histogram_steps, counts + 1
            if step == check:
                self._keep_in_range()
                check += self.check_steps

    cdef void _finish(self) noexcept nogil:
        """Store the state and the view at the leg's end, then go on unrecorded to the next check."""
        cdef Py_ssize_t row, lane, width = self.pack.width
        cdef double ahead = locate(self.until, self.pack.dt)[1]
        self.pack.look(ahead)
        if not self._sound(self.pack.steps + (ahead > 0), False):
            return
        for lane in range(self.lanes):
            for row in range(self.pack.rows):
                self.new[self.first + lane, row] = self.pack.state[row * width + lane]
            for row in range(self.present.shape[1]):
                self.present[self.first + lane, row] = self.pack.columns[row * width + lane]
        if self.scout > self.pack.steps:
            self.pack.advance(self.scout - self.pack.steps)
            self.pack.look(0)
            self._sound(self.scout, True)

    cdef inline double* _column(self, Column column) noexcept nogil:
        return self.pack.columns + (self.coordinates + column) * self.pack.width

    cdef inline double* _row(self, Py_ssize_t row) noexcept nogil:
        return self.pack.state + row * self.pack.width

    cdef bint _sound(self, int64_t step, bint judge_energy) noexcept nogil:
        """Whether the last look found nothing wrong. If it did, the fault is put down to `step`."""
        cdef const double* energy = self._column(TOTAL_ENERGY)
        cdef const double* tangent = self._column(SQUARED_TANGENT)
        cdef const double* unconverged = self.pack.closed + UNCONVERGED * self.pack.width
        cdef const double* reference = self._row(REFERENCE_ENERGY)
        cdef const double* tolerance = self._row(TOLERANCE)
        cdef Py_ssize_t lane
        cdef Cause cause
        # A quick pass with no branches, for the usual case. A NaN or an infinity counts as a doubt.
        cdef double doubts = 0
        for lane in range(self.lanes):
            doubts += (
                unconverged[lane] + 0 * tangent[lane]
                + (0.0 if fabs(energy[lane] - reference[lane]) <= tolerance[lane] else 1.0)
            )
        if doubts == 0:
            return True
        for lane in range(self.lanes):
            if unconverged[lane]:
                cause = NO_CONVERGENCE
            elif not isfinite(energy[lane]):
                cause = NOT_FINITE
            elif judge_energy and fabs(energy[lane] - reference[lane]) > tolerance[lane]:
                cause = ENERGY_LOST
            elif not isfinite(tangent[lane]):
                cause = TANGENT_NOT_FINITE
            else:
                continue
            if step < self.fault[0]:
                self.fault = (step, self.first + lane, cause)
            return False
        return True

    cdef void _note_error(self) noexcept nogil:
        cdef const double* energy = self._column(TOTAL_ENERGY)
        cdef const double* initial = self._row(INITIAL_ENERGY)
        cdef double* largest = self._row(LARGEST_ERROR)
        cdef Py_ssize_t lane
        for lane in range(self.lanes):
            largest[lane] = max(largest[lane], fabs(energy[lane] - initial[lane]))

    cdef void _keep_in_range(self) noexcept nogil:
        """Move a wandering reference, and shorten the tangent vector by a power of two, which is exact."""
        cdef Py_ssize_t lane, row, first_row = COORDINATES + self.coordinates
        cdef int exponent
        cdef double factor
        if self.energy_wanders:
            for lane in range(self.lanes):
                self._row(REFERENCE_ENERGY)[lane] = self._column(TOTAL_ENERGY)[lane]
        if self.tangents:
            for lane in range(self.pack.width):
                frexp(self._column(SQUARED_TANGENT)[lane], &exponent)
                self._row(DOUBLINGS)[lane] += exponent // 2
                factor = ldexp(1, -(exponent // 2))
                for row in range(first_row, first_row + self.tangents):
                    self._row(row)[lane] *= factor

    cdef void _count(self, Py_ssize_t place) noexcept nogil:
        """Put by what the histograms count: E_S, the momenta, the oscillator's, and the positions."""
        cdef Py_ssize_t value, column, momenta = self.particles + self.dimensions
        for value in range(self.counted.shape[1]):
            if value == 0:
                column = self.coordinates + SYSTEM_ENERGY
            elif value > momenta:
                column = value - momenta - 1
            else:
                column = self.particles + value - 1 + (self.dimensions if value > self.particles else 0)
            memcpy(
                &self.counted[place, value, self.first],
                self.pack.columns + column * self.pack.width,
                self.lanes * sizeof(double),
            )

    cdef bint _sample(self, Py_ssize_t sample, double ahead) noexcept nogil:
        cdef Py_ssize_t lane
        self.pack.look(ahead)
        for lane in range(self.lanes):
            self._write(&self.samples[sample, self.first + lane, 0], self.sample_times[sample], lane)
        return self._sound(self.pack.steps + (ahead > 0), False)

    cdef void _write(self, double* record, double time, Py_ssize_t lane) noexcept nogil:
        cdef Py_ssize_t column, columns = self.coordinates + TOTAL_ENERGY + 1
        record[0] = time
        for column in range(columns):
            record[1 + column] = self.pack.columns[column * self.pack.width + lane]
        if self.ensemble:
            (<int64_t*>record)[1 + columns] = self.first + lane

    cdef void _note_levels(self) noexcept nogil:
        cdef Py_ssize_t lane
        for lane in range(self.lanes):
            self.levels[lane, 0] = self.levels[lane, 1]
            self.levels[lane, 1] = self._column(SECTION)[lane]

    cdef void _advance_through_section(self, int64_t stop) noexcept nogil:
        cdef Py_ssize_t lane
        while self.pack.steps < stop:
            self.pack.remember()
            self.pack.advance(1)
            self.pack.look(0)
            self._note_levels()
            for lane in range(self.lanes):
                if may_rise(self.levels[lane, 0], self.levels[lane, 1]):
                    self._find_crossing(lane, self.levels[lane, 0], self.levels[lane, 1])

    cdef void _find_crossing(self, Py_ssize_t lane, double below, double above) noexcept nogil:
        """Search the length of a partial step from the state before the crossing."""
        cdef double dt = self.pack.dt
        cdef Py_ssize_t replica = self.first + lane
        cdef int64_t* found = &self.crossing_counts[replica]
        cdef Bracket bracket = open_bracket(dt, below, above)
        cdef double ahead = dt
        while not is_closed(&bracket):
            ahead = next_trial(&bracket)
            self.pack.look_from_previous(ahead)
            narrow(&bracket, ahead, self._column(SECTION)[lane])
        if holds_zero(&bracket):
            self._write(&self.crossings[replica, found[0], 0], (self.pack.steps - 1) * dt + ahead, lane)
            found[0] += 1
