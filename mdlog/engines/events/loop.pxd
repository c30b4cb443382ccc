# The base of one replica of any event system. A subclass calls `attach`, and overrides the three methods
# that come last. It adds what else replica.Replica asks for: `apply`, `refresh`, `pending` and
# `time_in_range`.

from libc.stdint cimport int64_t

from .calendar cimport Calendar
from .clock cimport Time
from .columns cimport SampleColumns
from .progress cimport LogBuffer, Progress


cdef class EventLoop:
    # These four point into the subclass's own struct, where its physics reaches them without a detour.
    cdef Progress* progress
    cdef Calendar* calendar
    cdef LogBuffer* log
    # A rough count of the effort spent in this call, in hard collisions.
    cdef int64_t* work
    # Of the samples in this call, and the largest |E - E0 - work| in any of them.
    cdef SampleColumns columns
    cdef readonly double sample_error
    # The number of bodies, which sets the cost of a sample or an audit.
    cdef Py_ssize_t size
    # More events than this at one instant are a failure.
    cdef int64_t most_at_one_time
    # The arrays behind the pointers.
    cdef list buffers
    # Arrays of structs, by name: all that a snapshot needs. After writing to them, call `refresh`.
    cdef readonly dict state

    cdef void* keep(self, array) except NULL
    cdef void* add_state(self, str name, Py_ssize_t count, dtype) except NULL
    cdef attach(self, Calendar* calendar, Py_ssize_t slots, LogBuffer* log, int64_t* work)
    cdef bint loop(
        self, Time until, int64_t collisions, const double* times, Py_ssize_t wanted, Py_ssize_t* sampled,
        double* samples, int64_t work,
    ) noexcept nogil
    cdef void audit(self) noexcept nogil

    # Carry out the event in `slot`, to whose time the clock is set, and bring the calendar up to date.
    cdef void perform(self, Py_ssize_t slot) noexcept nogil
    # Write the state at `time`, between the last event and the next, as a sample. Change nothing.
    # Return E - E0 - work there.
    cdef double observe(self, Time time, double* row) noexcept nogil
    # E - E0 - work, as of the last event.
    cdef double energy_error(self) noexcept nogil
