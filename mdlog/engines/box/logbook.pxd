# Rows of the collision log. rows.py has their NumPy twins and says what each column means.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from .clock cimport Time


cdef struct Row:
    Time time
    int32_t left
    int32_t right
    double left_position
    double right_position
    double left_momentum_before
    double right_momentum_before
    double left_momentum_after
    double right_momentum_after
    double energy_passed


cdef struct SoftRow:
    Row common
    double duration
    double closest_approach
    double impulse
    double left_position_after
    double right_position_after


cdef struct Logbook:
    # NULL while no new row is wanted.
    char* rows
    Py_ssize_t capacity
    Py_ssize_t count
    # Rows of WCA encounters that have begun and not ended.
    Py_ssize_t open


cdef struct Partner:
    int32_t name
    double position
    double momentum


cdef inline void write_start(Row* row, Time time, Partner left, Partner right) noexcept nogil:
    row.time, row.left, row.right = time, left.name, right.name
    row.left_position, row.right_position = left.position, right.position
    row.left_momentum_before = row.left_momentum_after = left.momentum
    row.right_momentum_before = row.right_momentum_after = right.momentum
    row.energy_passed = 0


cdef inline SoftRow* open_row(
    Logbook* log, Time time, Partner left, Partner right, double distance
) noexcept nogil:
    if log.rows == NULL:
        return NULL
    cdef SoftRow* row = <SoftRow*>log.rows + log.count
    write_start(&row.common, time, left, right)
    row.duration, row.closest_approach, row.impulse = INFINITY, distance, 0
    row.left_position_after, row.right_position_after = left.position, right.position
    log.count += 1
    log.open += 1
    return row


cdef inline void close_row(
    Logbook* log, SoftRow* row, double duration, Partner left, Partner right
) noexcept nogil:
    row.duration = duration
    row.left_position_after = left.position
    row.right_position_after = right.position
    row.common.left_momentum_after = left.momentum
    row.common.right_momentum_after = right.momentum
    log.open -= 1
