"""Steps a few replicas in vector lanes, and looks at them without touching their motion."""

from libc.string cimport memcpy

from .rows cimport NO_FAULT

import numpy as np

cdef enum:
    # In bytes. Blocks start on a cache line, and no two threads write to the same one.
    CACHE_LINE = 64


cdef class ReplicaBatch:
    """As many replicas as the kernels have lanes, in steps of one length."""

    def __init__(self, kernels, scheme, setup):
        self.step_kernel = <StepKernel><size_t>kernels.step
        self.observe_kernel = <ObserveKernel><size_t>kernels.observe
        self.width, self.rows, self.stages, self.dt = kernels.width, setup.rows, len(scheme.inner), setup.dt
        self.outer, self.inner, self.blocks = np.array(scheme.outer), np.array(scheme.inner), []
        self.state = self.new_block(self.rows * self.width)
        self.previous = self.new_block(self.rows * self.width)
        self.closed = self.new_block(self.rows * self.width)
        self.columns = self.new_block(setup.columns * self.width)
        self.usual_times = self.new_block(2 * self.stages)
        self.times = self.new_block(2 * self.stages)
        self._fill(self.usual_times, self.dt, 1)

    cdef double* new_block(self, Py_ssize_t doubles) except NULL:
        self.blocks.append(block := np.zeros(doubles * sizeof(double) + 2 * CACHE_LINE, np.uint8))
        return <double*>((<size_t>block.ctypes.data // CACHE_LINE + 1) * CACHE_LINE)

    cdef void note_fault(self, int64_t step, Py_ssize_t lane, FaultCause cause) noexcept nogil:
        cdef bint earlier = step < self.fault_step or (step == self.fault_step and lane < self.fault_lane)
        if earlier or not self.fault_cause:
            self.fault_step, self.fault_lane, self.fault_cause = step, lane, cause

    cdef void begin(self, int64_t steps, int64_t work) noexcept nogil:
        self.steps, self.work_left, self.fault_cause = steps, work, NO_FAULT

    cdef void advance(self, int64_t stop) noexcept nogil:
        if stop and not self.steps:
            self._fill(self.times, self.dt, 0)
            self.step_kernel(self.state, self.state, self.times, self.stages, 1)
            self.steps = 1
        if stop > self.steps:
            self.step_kernel(self.state, self.state, self.usual_times, self.stages, stop - self.steps)
            self.steps = stop

    cdef void look(self, double ahead) noexcept nogil:
        self._look(self.state, self.steps, ahead)

    cdef void look_before_step(self) noexcept nogil:
        self.look(0)

    cdef bint single_step(self, int64_t stop) noexcept nogil:
        if self.steps >= stop:
            return False
        memcpy(self.previous, self.state, self.rows * self.width * sizeof(double))
        self.advance(self.steps + 1)
        self.look(0)
        return True

    cdef StepOutcome outcome(self, Py_ssize_t lane) noexcept nogil:
        return StepOutcome(True, True, False)

    cdef double look_within_step(self, Py_ssize_t lane, double length) noexcept nogil:
        self._look(self.previous, self.steps - 1, length)
        return (self.steps - 1) * self.dt + length

    cdef void _look(self, const double* state, int64_t steps, double ahead) noexcept nogil:
        if ahead:
            self._fill(self.times, ahead, steps)
            self.step_kernel(state, self.closed, self.times, self.stages, 1)
            state = self.closed
        if ahead or steps:
            self.times[0] = self.outer[self.stages] * (ahead if ahead else self.dt)
            self.times[1] = 0
            self.step_kernel(state, self.closed, self.times, 1, 1)
        else:
            memcpy(self.closed, state, self.rows * self.width * sizeof(double))
        self.observe_kernel(self.closed, self.columns)

    cdef void _fill(self, double* times, double length, int64_t steps) noexcept nogil:
        """The stage times of a step of this length, taken after so many steps."""
        cdef Py_ssize_t stage
        for stage in range(self.stages):
            times[2 * stage] = self.outer[stage] * length
            times[2 * stage + 1] = self.inner[stage] * length
        if steps:
            times[0] += self.outer[self.stages] * self.dt
