from libc.stdint cimport int64_t

from .rows cimport FaultCause

ctypedef void (*StepKernel)(const double*, double*, const double*, int64_t, int64_t) noexcept nogil
ctypedef void (*ObserveKernel)(const double*, double*) noexcept nogil


cdef struct StepOutcome:
    # Of a single step in one lane: whether it was taken, whether the next one starts from its end, and
    # whether the oscillator had passed through the singularity just before.
    bint taken
    bint kept
    bint after_jump


cdef class ReplicaBatch:
    # `width` replicas side by side. Entry [row, lane] of a block is at row * width + lane.
    cdef StepKernel step_kernel
    cdef ObserveKernel observe_kernel
    cdef Py_ssize_t width, rows, stages
    cdef double dt
    cdef const double[::1] outer, inner
    cdef list blocks

    # The state at the time `steps` * dt, but for the closing outer map, which merges with the next step.
    cdef int64_t steps
    cdef double* state
    # The state before the latest single step.
    cdef double* previous
    # What the last look saw: the complete state, and the kernel's columns.
    cdef double* closed
    cdef double* columns
    # Stage times of a usual step, and room for those of any other.
    cdef double* usual_times
    cdef double* times

    # Steps of unequal length find their own faults, and count the calls of the kernel that are left to them.
    cdef FaultCause fault_cause
    cdef int64_t fault_step, work_left
    cdef Py_ssize_t fault_lane

    cdef double* new_block(self, Py_ssize_t doubles) except NULL
    cdef void note_fault(self, int64_t step, Py_ssize_t lane, FaultCause cause) noexcept nogil

    # `state` has been filled with the state after so many steps.
    cdef void begin(self, int64_t steps, int64_t work) noexcept nogil
    cdef void advance(self, int64_t stop) noexcept nogil
    # Observe at a time `ahead` of the present step, reached by a partial step on a copy.
    cdef void look(self, double ahead) noexcept nogil

    # Observe where the next step begins.
    cdef void look_before_step(self) noexcept nogil
    # Take one step towards `stop`, and observe at its end. False if there is none left to take.
    cdef bint single_step(self, int64_t stop) noexcept nogil
    cdef StepOutcome outcome(self, Py_ssize_t lane) noexcept nogil
    # Observe one lane a `length` into that step. Return the time there, or NaN if it belongs to another call.
    cdef double look_within_step(self, Py_ssize_t lane, double length) noexcept nogil

    cdef void _look(self, const double* state, int64_t steps, double ahead) noexcept nogil
    cdef void _fill(self, double* times, double length, int64_t steps) noexcept nogil
