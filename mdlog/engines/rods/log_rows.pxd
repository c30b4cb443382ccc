# Rows of the collision log. The files' columns are derived from these structs, by name and in this order.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from mdlog.engines.events.clock cimport Time
from mdlog.engines.events.progress cimport LogBuffer


cdef struct CollisionRow:
    # The columns time and time_low. For WCA it is when the pair comes within range.
    Time time
    # A particle's number, OSCILLATOR or WALL.
    int32_t left
    int32_t right
    # True positions at that time.
    double left_position
    double right_position
    # A wall's momentum is 0.
    double left_momentum_before
    double right_momentum_before
    double left_momentum_after
    double right_momentum_after
    # From the left partner to the right one.
    double energy_passed


cdef struct EncounterRow:
    CollisionRow common
    # Infinite for a pair that stays in range too long to wait for.
    double duration
    # The least distance between the two.
    double closest_approach
    # The pair's own force, integrated. It differs from a change of momentum if a third force acts.
    double impulse
    # When they part.
    double left_position_after
    double right_position_after


cdef struct Partner:
    # One side of a collision, as the row has it.
    int32_t name
    double position
    double momentum


cdef inline void write_start(CollisionRow* row, Time time, Partner left, Partner right) noexcept nogil:
    row.time, row.left, row.right = time, left.name, right.name
    row.left_position, row.right_position = left.position, right.position
    row.left_momentum_before = row.left_momentum_after = left.momentum
    row.right_momentum_before = row.right_momentum_after = right.momentum
    row.energy_passed = 0


cdef inline EncounterRow* open_row(
    LogBuffer* log, Time time, Partner left, Partner right, double distance
) noexcept nogil:
    if log.rows == NULL:
        return NULL
    cdef EncounterRow* row = <EncounterRow*>log.rows + log.count
    write_start(&row.common, time, left, right)
    row.duration, row.closest_approach, row.impulse = INFINITY, distance, 0
    row.left_position_after, row.right_position_after = left.position, right.position
    log.count += 1
    log.open += 1
    return row


cdef inline void close_row(
    LogBuffer* log, EncounterRow* row, double duration, Partner left, Partner right
) noexcept nogil:
    row.duration = duration
    row.left_position_after = left.position
    row.right_position_after = right.position
    row.common.left_momentum_after = left.momentum
    row.common.right_momentum_after = right.momentum
    log.open -= 1
