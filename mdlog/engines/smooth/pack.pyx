"""Steps a few replicas in vector lanes, and looks at them without touching their motion."""

from libc.string cimport memcpy

import numpy as np

# In doubles. Blocks start on a cache line, and no two threads write to the same one.
cdef Py_ssize_t LINE = 8


cdef class Pack:
    def __init__(self, kernels, scheme, double dt, Py_ssize_t rows, Py_ssize_t columns):
        self.step_kernel = <StepKernel><size_t>kernels.step
        self.observe_kernel = <ObserveKernel><size_t>kernels.observe
        self.width, self.rows, self.stages, self.dt = kernels.width, rows, len(scheme.inner), dt
        self.outer, self.inner = np.array(scheme.outer), np.array(scheme.inner)

        cdef Py_ssize_t block = (max(max(rows, columns) * self.width, 2 * self.stages) // LINE + 1) * LINE
        self.memory = np.zeros(6 * block + 3 * LINE)
        self.state = <double*>((<size_t>self.memory.ctypes.data // 64 + 1) * 64)
        self.previous = self.state + block
        self.closed = self.state + 2 * block
        self.columns = self.state + 3 * block
        self.usual_times = self.state + 4 * block
        self.times = self.state + 5 * block
        self._fill(self.usual_times, dt, 1)

    cdef void advance(self, int64_t steps) noexcept nogil:
        if steps and not self.steps:
            self._fill(self.times, self.dt, 0)
            self.step_kernel(self.state, self.state, self.times, self.stages, 1)
            self.steps, steps = 1, steps - 1
        if steps:
            self.step_kernel(self.state, self.state, self.usual_times, self.stages, steps)
            self.steps += steps

    cdef void remember(self) noexcept nogil:
        memcpy(self.previous, self.state, self.rows * self.width * sizeof(double))

    cdef void look(self, double ahead) noexcept nogil:
        """Observe at a time `ahead` of the present step, reached by a partial step on a copy."""
        self._look(self.state, self.steps, ahead)

    cdef void look_from_previous(self, double ahead) noexcept nogil:
        """Likewise from the state that was remembered one step ago."""
        self._look(self.previous, self.steps - 1, ahead)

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
