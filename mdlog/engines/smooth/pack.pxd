from libc.stdint cimport int64_t

ctypedef void (*StepKernel)(const double*, double*, const double*, int64_t, int64_t) noexcept nogil
ctypedef void (*ObserveKernel)(const double*, double*) noexcept nogil


cdef class Pack:
    # `width` replicas side by side. Entry [row, lane] of a block is at row * width + lane.
    cdef StepKernel step_kernel
    cdef ObserveKernel observe_kernel
    cdef Py_ssize_t width, rows, stages
    cdef double dt
    cdef const double[::1] outer, inner
    cdef object memory

    # The state after `steps` steps, but for the closing outer map, which merges with the next step.
    cdef int64_t steps
    cdef double* state
    cdef double* previous
    # What the last look saw: the complete state, and the kernel's columns.
    cdef double* closed
    cdef double* columns
    # Stage times of a usual step, and room for those of any other.
    cdef double* usual_times
    cdef double* times

    cdef void advance(self, int64_t steps) noexcept nogil
    cdef void remember(self) noexcept nogil
    cdef void look(self, double ahead) noexcept nogil
    cdef void look_from_previous(self, double ahead) noexcept nogil
    cdef void _look(self, const double* state, int64_t steps, double ahead) noexcept nogil
    cdef void _fill(self, double* times, double length, int64_t steps) noexcept nogil
