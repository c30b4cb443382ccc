"""WCA encounters: bounces of isolated pairs, and clusters for all the rest."""

from libc.math cimport INFINITY, fabs

from mdlog.engines.events.clock cimport later, never, since
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.rods.elastic cimport inverse_reduced_mass
from mdlog.engines.rods.free_motion cimport fly
from mdlog.engines.rods.log_rows cimport EncounterRow, close_row, open_row
from mdlog.engines.rods.oscillators cimport relaunch
from mdlog.engines.rods.partners cimport partner
from mdlog.engines.rods.predict cimport reschedule
from mdlog.engines.rods.state cimport (BOUNCING, IN_RANGE, OPEN, OUT_OF_RANGE, STEP_FAILED, Body, Gap,
                                       is_free, is_oscillator, seen_from)
from mdlog.engines.rods.walls cimport at_wall, push

from .bounce cimport predict_bounce
from .polynomial cimport first_crossing, slope_change_bound
from .potential cimport longest_wait
from .taylor cimport expand, follow


cdef inline void enter_range(Rods* rods, Py_ssize_t gap) noexcept nogil:
    rods.gaps[gap].mode = IN_RANGE
    rods.gaps[gap].depth = 0
    rods.progress.collisions += 1
    rods.progress.last_entry = rods.progress.clock.high
    if rods.log.rows != NULL:
        rods.series[gap].row = open_row(
            &rods.log, rods.progress.clock, partner(rods, gap), partner(rods, gap + 1),
            rods.contact_distance,
        )


cdef inline void finish_row(Rods* rods, Py_ssize_t gap, bint parted) noexcept nogil:
    """Close the gap's row if its pair has parted, or has stayed together too long to wait for."""
    cdef EncounterRow* row = rods.series[gap].row
    if row == NULL:
        return
    cdef double duration = since(rods.progress.clock, row.common.time)
    if not parted:
        if duration < longest_wait(rods.contact_distance, rods.epsilon, inverse_reduced_mass(rods, gap)):
            return
        duration = INFINITY
    close_row(&rods.log, row, duration, partner(rods, gap), partner(rods, gap + 1))
    rods.series[gap].row = NULL


cdef inline void link(Rods* rods, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(first, last + 1):
        rods.bodies[index].first, rods.bodies[index].last = first, last


cdef void begin_encounter(Rods* rods, Py_ssize_t gap) noexcept nogil:
    enter_range(rods, gap)
    link(rods, gap, gap + 1)
    if predict_bounce(rods, gap):
        rods.gaps[gap].mode, rods.gaps[gap].crossing = BOUNCING, gap
        rods.calendar.due[gap] = later(rods.progress.clock, rods.gaps[gap].step)
    else:
        begin_step(rods, gap, gap + 1)
    reschedule(rods, gap, gap + 1)


cdef void end_bounce(Rods* rods, Py_ssize_t gap) noexcept nogil:
    cdef Body* pair = &rods.bodies[gap]
    cdef Gap* outcome = &rods.gaps[gap]
    cdef EncounterRow* row = rods.series[gap].row
    # One of the two is a particle, on which no other force has acted.
    cdef bint right = rods.constants[gap + 1].name >= 0
    cdef double before = pair[right].velocity
    pair[0].position, pair[0].velocity = outcome.left_exit.position, outcome.left_exit.velocity
    pair[1].position, pair[1].velocity = outcome.right_exit.position, outcome.right_exit.velocity
    cdef double impulse = rods.constants[gap + right].mass * fabs(pair[right].velocity - before)
    if at_wall(rods, gap):
        push(rods, gap, impulse)
    if row != NULL:
        row.impulse = impulse
        row.common.energy_passed = row.impulse * (before + pair[right].velocity) / 2
        finish_row(rods, gap, True)
    outcome.mode = OPEN
    regroup(rods, gap, gap + 1)


cdef void begin_step(Rods* rods, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Schedule the cluster's next step, which stops at the first range crossing: the force has a kink."""
    cdef double longest = expand(rods, first, last)
    cdef double tick = rods.series[first].tick, span = longest / tick, crossing, inside
    cdef Gap* head = &rods.gaps[first]
    cdef Body* left = &rods.bodies[first]
    cdef Body* right = &rods.bodies[last]
    cdef Py_ssize_t index
    if not 0 < longest < INFINITY:
        rods.progress.failure = STEP_FAILED
    head.crossing = -1
    for index in range(first, last):
        rods.calendar.due[index] = never()
        inside = 1.0 if rods.gaps[index].mode == IN_RANGE else -1.0
        crossing = first_crossing(rods.series[index].depth, inside, span)
        if crossing < span or (crossing == span and head.crossing < 0):
            span, head.crossing = crossing, index
    head.step = span * tick
    rods.calendar.due[first] = later(rods.progress.clock, head.step)
    left.outward_bound = left.velocity - slope_change_bound(rods.series[first].shift, span) / tick
    right.outward_bound = right.velocity + slope_change_bound(rods.series[last].shift, span) / tick


cdef void end_step(Rods* rods, Py_ssize_t first) noexcept nogil:
    cdef Py_ssize_t gap, last = rods.bodies[first].last, crossing = rods.gaps[first].crossing
    cdef double tick = rods.series[first].tick
    follow(rods, first, last, rods.gaps[first].step)
    if crossing >= 0 and rods.gaps[crossing].mode == OUT_OF_RANGE:
        enter_range(rods, crossing)
    elif crossing >= 0:
        rods.gaps[crossing].mode = OUT_OF_RANGE
        rods.gaps[crossing].depth = 0
    for gap in range(first, last):
        finish_row(rods, gap, rods.gaps[gap].mode == OUT_OF_RANGE)
        if rods.gaps[gap].mode == OUT_OF_RANGE and not worth_keeping(rods, gap, tick):
            rods.gaps[gap].mode = OPEN
    regroup(rods, first, last)


cdef inline bint worth_keeping(Rods* rods, Py_ssize_t gap, double tick) noexcept nogil:
    """Whether a gap out of range would soon be merged again. This affects the cost, not the physics."""
    cdef double speed = fabs(rods.bodies[gap].velocity) + fabs(rods.bodies[gap + 1].velocity)
    if -rods.gaps[gap].depth * rods.contact_distance > speed * tick:
        return False
    return (gap > 0 and rods.gaps[gap - 1].mode == IN_RANGE) or (
        gap + 2 < rods.size and rods.gaps[gap + 1].mode == IN_RANGE
    )


cdef void regroup(Rods* rods, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t index, start = first
    cdef Body* body
    for index in range(first, last + 1):
        body = &rods.bodies[index]
        body.epoch = rods.progress.clock
        if index < last and rods.gaps[index].mode != OPEN:
            continue
        link(rods, start, index)
        if start < index:
            begin_step(rods, start, index)
        elif is_oscillator(body):
            relaunch(rods, body, Motion(body.position, body.velocity))
        start = index + 1
    reschedule(rods, first, last)


cdef void merge(Rods* rods, Py_ssize_t gap) noexcept nogil:
    cdef Body* pair = &rods.bodies[gap]
    cdef Py_ssize_t first = pair[0].first, last = pair[1].last
    move_to(rods, first, rods.progress.clock)
    move_to(rods, gap + 1, rods.progress.clock)
    rods.gaps[gap].mode = OUT_OF_RANGE
    cdef double overlap = pair[0].position - seen_from(pair, pair + 1, pair[1].position)
    rods.gaps[gap].depth = min(overlap, 0.0) / rods.contact_distance
    regroup(rods, first, last)


cdef void move_to(Rods* rods, Py_ssize_t first, Time now) noexcept nogil:
    cdef Body* body = &rods.bodies[first]
    cdef double step, remaining = since(now, body.epoch)
    if is_free(body):
        fly(rods, first, now)
    elif rods.gaps[first].mode != BOUNCING:
        if remaining > 0:
            follow(rods, first, body.last, remaining)
    else:
        # Only the end of a bounce is known, so a state inside it is integrated from its start.
        rods.gaps[first].mode = IN_RANGE
        if rods.live and rods.series[first].row != NULL:
            rods.series[first].row.closest_approach = rods.contact_distance
        while remaining > 0:
            step = min(remaining, expand(rods, first, body.last))
            follow(rods, first, body.last, step)
            remaining -= step
