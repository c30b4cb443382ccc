"""The stepping loop: takes batches of replicas through one segment of a run, without the GIL.

A segment reads the old state and writes a new one, so it can be tried again with a nearer end after a fault.
"""

from libc.math cimport fabs, frexp, isfinite, isnan, ldexp
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcpy

from .batch cimport ReplicaBatch, StepOutcome
from .bracket cimport Bracket, holds_zero, is_closed, may_rise, narrow, next_trial, open_bracket
from .grid cimport locate
from .rows cimport (COORDINATES, DOUBLINGS, ENERGY_LOST, INITIAL_ENERGY, LARGEST_ERROR, NO_CONVERGENCE,
                    NO_FAULT, NOT_FINITE, REFERENCE_ENERGY, SECTION, SQUARED_TANGENT, SYSTEM_ENERGY,
                    TANGENT_NOT_FINITE, TOLERANCE, TOO_MANY_CROSSINGS, TOTAL_ENERGY, UNCONVERGED, FaultCause,
                    Observed)

import numpy as np


cdef inline int64_t next_multiple(int64_t step, int64_t interval) noexcept nogil:
    return (step // interval + 1) * interval


cdef class Stepper:
    """One thread's loop. `segment` and its arrays are described in segment.py."""

    cdef ReplicaBatch batch
    cdef Py_ssize_t particles, dimensions, coordinates, tangents
    cdef int64_t check_steps, histogram_steps
    cdef bint section, energy_drifts, adaptive, ensemble

    cdef int64_t start, last_check, traced_from, most_work
    cdef double origin, until
    cdef const double[:, ::1] old
    cdef const double[::1] sample_times
    cdef double[:, ::1] new, present, closed
    cdef double[:, :, ::1] samples, counted, crossings
    cdef int64_t[::1] crossing_counts

    # The batch holds replicas first to first + lanes. Any further lanes repeat the last of them.
    cdef Py_ssize_t first, lanes
    # For each lane, the section's formula one step ago and now.
    cdef double[:, ::1] levels
    cdef (int64_t, Py_ssize_t, FaultCause) fault

    def __init__(self, ReplicaBatch batch, setup):
        self.batch, self.levels = batch, np.zeros((batch.width, 2))
        self.particles, self.dimensions = setup.particles, setup.dimensions
        self.coordinates = 2 * (self.particles + self.dimensions)
        self.tangents = setup.tangents
        self.check_steps, self.histogram_steps = setup.check_steps, setup.histogram_steps
        self.section, self.ensemble = setup.section, setup.ensemble
        self.energy_drifts, self.adaptive = setup.energy_drifts, setup.adaptive

    def run(self, segment, Py_ssize_t first, Py_ssize_t last):
        """Take replicas first to last through it. Return the earliest (step, replica, cause), if any."""
        self.origin, self.start, self.until = segment.origin, segment.start, segment.until
        self.last_check, self.traced_from = segment.last_check, segment.traced_from
        self.old, self.new, self.present = segment.old, segment.new, segment.present
        self.closed = segment.closed
        self.sample_times, self.samples = segment.sample_times, segment.samples
        self.counted, self.most_work = segment.counted, segment.most_work
        self.crossings, self.crossing_counts = segment.crossings, segment.crossing_counts
        self.fault = (INT64_MAX, 0, NO_FAULT)
        with nogil:
            self.first = first
            while self.first < last:
                self.lanes = min(self.batch.width, last - self.first)
                self._load()
                if self._step_to_end():
                    self._finish()
                if self.batch.fault_cause:
                    self._note_fault(self.batch.fault_step, self.batch.fault_lane, self.batch.fault_cause)
                self.first += self.lanes
        return self.fault if self.fault[2] else None

    cdef void _load(self) noexcept nogil:
        cdef Py_ssize_t row, lane, width = self.batch.width
        for lane in range(width):
            for row in range(self.batch.rows):
                self.batch.state[row * width + lane] = self.old[self.first + min(lane, self.lanes - 1), row]
        self.batch.begin(self.start, self.most_work)

    cdef bint _step_to_end(self) noexcept nogil:
        """Step from each sample, check or count to the next. False after a fault."""
        cdef int64_t stop = locate(self.until, self.batch.dt, self.origin)[0], sample_step, step
        cdef int64_t check = next_multiple(self.start, self.check_steps)
        cdef int64_t count = next_multiple(self.start, self.histogram_steps)
        cdef Py_ssize_t lane, sample = 0, counts = 0
        cdef double ahead
        if self.section:
            self.batch.look_before_step()
            for lane in range(self.lanes):
                self.levels[lane, 0] = self._column(SECTION)[lane]
        while True:
            sample_step = INT64_MAX
            while sample < self.sample_times.shape[0]:
                sample_step, ahead = locate(self.sample_times[sample], self.batch.dt, self.origin)
                if sample_step > self.batch.steps:
                    break
                if not self._sample(sample, ahead):
                    return False
                sample, sample_step = sample + 1, INT64_MAX
            if self.batch.steps >= stop:
                return True

            step = min(stop, sample_step, check, count, max(self.traced_from, self.batch.steps + 1))
            if self.section:
                self._advance_through_section(step)
            else:
                self.batch.advance(step)
            if self.batch.fault_cause:
                return False
            if step == check or step == count or step > self.traced_from:
                self.batch.look(0)
                if not self._is_sound(step, not self.adaptive and (step == check or step > self.traced_from)):
                    return False
                self._note_error()
            if step == count:
                self._count(counts)
                count, counts = count + self.histogram_steps, counts + 1
            if step == check:
                self._keep_in_range()
                check += self.check_steps

    cdef void _finish(self) noexcept nogil:
        """Store the state and the view at the segment's end, then go on unrecorded to the next check."""
        cdef Py_ssize_t row, lane, width = self.batch.width
        cdef double ahead = locate(self.until, self.batch.dt, self.origin)[1]
        self.batch.look(ahead)
        if not self._is_sound(self.batch.steps + (ahead > 0), False):
            return
        for lane in range(self.lanes):
            for row in range(self.batch.rows):
                self.new[self.first + lane, row] = self.batch.state[row * width + lane]
            for row in range(self.present.shape[1]):
                self.present[self.first + lane, row] = self.batch.columns[row * width + lane]
            if self.closed is not None:
                for row in range(self.batch.rows):
                    self.closed[self.first + lane, row] = self.batch.closed[row * width + lane]
        if self.last_check > self.batch.steps:
            self.batch.advance(self.last_check)
            self.batch.look(0)
            self._is_sound(self.last_check, True)

    cdef inline double* _column(self, Observed column) noexcept nogil:
        return self.batch.columns + (self.coordinates + column) * self.batch.width

    cdef inline double* _row(self, Py_ssize_t row) noexcept nogil:
        return self.batch.state + row * self.batch.width

    cdef bint _is_sound(self, int64_t step, bint judge_energy) noexcept nogil:
        """Whether the last look found nothing wrong. If it did, the fault is put down to `step`."""
        cdef const double* energy = self._column(TOTAL_ENERGY)
        cdef const double* tangent = self._column(SQUARED_TANGENT)
        cdef const double* unconverged = self.batch.closed + UNCONVERGED * self.batch.width
        cdef const double* reference = self._row(REFERENCE_ENERGY)
        cdef const double* tolerance = self._row(TOLERANCE)
        cdef Py_ssize_t lane
        cdef FaultCause cause
        if self.batch.fault_cause:
            return False
        # A quick pass with no branches, for the usual case. A NaN or an infinity is suspect.
        cdef double suspect = 0
        for lane in range(self.lanes):
            suspect += (
                unconverged[lane] + 0 * tangent[lane]
                + (0.0 if fabs(energy[lane] - reference[lane]) <= tolerance[lane] else 1.0)
            )
        if suspect == 0:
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
            self._note_fault(step, lane, cause)
            return False
        return True

    cdef void _note_fault(self, int64_t step, Py_ssize_t lane, FaultCause cause) noexcept nogil:
        if step < self.fault[0]:
            self.fault = (step, self.first + min(lane, self.lanes - 1), cause)

    cdef void _note_error(self) noexcept nogil:
        cdef const double* energy = self._column(TOTAL_ENERGY)
        cdef const double* initial = self._row(INITIAL_ENERGY)
        cdef double* largest = self._row(LARGEST_ERROR)
        cdef Py_ssize_t lane
        for lane in range(self.lanes):
            largest[lane] = max(largest[lane], fabs(energy[lane] - initial[lane]))

    cdef void _keep_in_range(self) noexcept nogil:
        """Move a drifting reference on, and shorten the tangent vector by a power of two, which is exact."""
        cdef Py_ssize_t lane, row, first_row = COORDINATES + self.coordinates
        cdef int exponent
        cdef double factor
        if self.energy_drifts:
            for lane in range(self.lanes):
                self._row(REFERENCE_ENERGY)[lane] = self._column(TOTAL_ENERGY)[lane]
        if self.tangents:
            for lane in range(self.batch.width):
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
                self.batch.columns + column * self.batch.width,
                self.lanes * sizeof(double),
            )

    cdef bint _sample(self, Py_ssize_t sample, double ahead) noexcept nogil:
        cdef Py_ssize_t lane
        self.batch.look(ahead)
        for lane in range(self.lanes):
            self._write(&self.samples[sample, self.first + lane, 0], self.sample_times[sample], lane)
        return self._is_sound(self.batch.steps + (ahead > 0), False)

    cdef void _write(self, double* record, double time, Py_ssize_t lane) noexcept nogil:
        # With no thermostat, a record has no place for the oscillator's energy.
        cdef Py_ssize_t column, columns = self.coordinates + TOTAL_ENERGY + (self.dimensions > 0)
        record[0] = time
        for column in range(columns - 1):
            record[1 + column] = self.batch.columns[column * self.batch.width + lane]
        record[columns] = self._column(TOTAL_ENERGY)[lane]
        if self.ensemble:
            (<int64_t*>record)[1 + columns] = self.first + lane

    cdef void _advance_through_section(self, int64_t stop) noexcept nogil:
        cdef Py_ssize_t lane
        cdef StepOutcome outcome
        while self.batch.single_step(stop):
            for lane in range(self.lanes):
                self.levels[lane, 1] = self._column(SECTION)[lane]
            for lane in range(self.lanes):
                outcome = self.batch.outcome(lane)
                if outcome.taken and may_rise(self.levels[lane, 0], self.levels[lane, 1]):
                    self._find_crossing(lane, outcome.after_jump)
                if outcome.kept:
                    self.levels[lane, 0] = self.levels[lane, 1]

    cdef void _find_crossing(self, Py_ssize_t lane, bint after_jump) noexcept nogil:
        """Search the length of a partial step from the state before the crossing."""
        cdef Py_ssize_t replica = self.first + lane
        cdef int64_t* found = &self.crossing_counts[replica]
        cdef Bracket bracket = open_bracket(self.batch.dt, self.levels[lane, 0], self.levels[lane, 1])
        cdef double ahead, time = 0
        while not is_closed(&bracket):
            ahead = next_trial(&bracket)
            time = self.batch.look_within_step(lane, ahead)
            narrow(&bracket, ahead, self._column(SECTION)[lane])
        if isnan(time) or not (after_jump or holds_zero(&bracket)):
            return
        if found[0] == self.crossings.shape[1]:
            self.batch.note_fault(0, lane, TOO_MANY_CROSSINGS)
            return
        self._write(&self.crossings[replica, found[0], 0], self.origin + time, lane)
        found[0] += 1
