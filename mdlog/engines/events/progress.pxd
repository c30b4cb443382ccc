# What the loop and a kind of event system both keep up to date.

from libc.stdint cimport int64_t

from .clock cimport Time

cdef enum:
    # A value of Progress.failure. Each kind of system numbers its own failures from 1 up.
    CLOCK_STALLED = -1


cdef struct Progress:
    # The last event, and how far the run has got. Always clock <= reached <= the next event.
    Time clock
    Time reached
    # Collisions begun so far.
    int64_t collisions
    # Events until the energy is next added up.
    int64_t events_to_audit
    # Events in a row that have not moved the clock.
    int64_t events_at_this_time
    # 0 while the dynamics can go on.
    int64_t failure
    # When a pair with a soft force last came within range.
    double last_entry
    # The energy at the start, and the largest |E - E0 - work| that an audit has found.
    double initial_energy
    double largest_error


cdef struct LogBuffer:
    # NULL while no new row is wanted.
    char* rows
    # Rows that fit, and rows begun: count <= capacity.
    Py_ssize_t capacity
    Py_ssize_t count
    # Rows of encounters that have begun and not ended.
    Py_ssize_t open
