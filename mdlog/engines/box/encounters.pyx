"""WCA encounters: bounces of isolated pairs, and clusters for all the rest."""

from libc.math cimport INFINITY, fabs

from .bounce cimport foresee_bounce
from .chain cimport APART, BOUNCING, OPEN, PRESSING, STEP_FAILED, Body, Gap, fly, is_free, mobility, partner
from .clock cimport later, never, since
from .logbook cimport SoftRow, close_row, open_row
from .orbit cimport Motion
from .oscillator cimport relaunch
from .polynomial cimport first_crossing, slope_spread
from .predict cimport reschedule
from .taylor cimport expand, follow
from .wca cimport patience


cdef inline void enter_range(Chain* chain, Py_ssize_t gap) noexcept nogil:
    chain.gaps[gap].mode = PRESSING
    chain.gaps[gap].depth = 0
    chain.vitals.collisions += 1
    chain.vitals.last_entry = chain.vitals.clock.high
    if chain.log.rows != NULL:
        chain.series[gap].row = open_row(
            &chain.log, chain.vitals.clock, partner(chain, gap), partner(chain, gap + 1),
            chain.contact_distance,
        )


cdef inline void finish_row(Chain* chain, Py_ssize_t gap, bint parted) noexcept nogil:
    """Close the gap's row if its pair has parted, or has stayed together past all patience."""
    cdef SoftRow* row = chain.series[gap].row
    if row == NULL:
        return
    cdef double duration = since(chain.vitals.clock, row.common.time)
    if not parted:
        if duration < patience(chain.contact_distance, chain.epsilon, mobility(chain, gap)):
            return
        duration = INFINITY
    close_row(&chain.log, row, duration, partner(chain, gap), partner(chain, gap + 1))
    chain.series[gap].row = NULL


cdef inline void link(Chain* chain, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(first, last + 1):
        chain.bodies[index].first, chain.bodies[index].last = first, last


cdef void begin_encounter(Chain* chain, Py_ssize_t gap) noexcept nogil:
    enter_range(chain, gap)
    link(chain, gap, gap + 1)
    if foresee_bounce(chain, gap):
        chain.gaps[gap].mode, chain.gaps[gap].crossing = BOUNCING, gap
        chain.calendar.due[gap] = later(chain.vitals.clock, chain.gaps[gap].step)
    else:
        begin_step(chain, gap, gap + 1)
    reschedule(chain, gap, gap + 1)


cdef void end_bounce(Chain* chain, Py_ssize_t gap) noexcept nogil:
    cdef Body* pair = &chain.bodies[gap]
    cdef Gap* outcome = &chain.gaps[gap]
    cdef SoftRow* row = chain.series[gap].row
    # One of the two is a particle, on which no other force has acted.
    cdef bint right = chain.traits[gap + 1].name >= 0
    cdef double before = pair[right].velocity
    pair[0].position, pair[0].velocity = outcome.left_exit.position, outcome.left_exit.velocity
    pair[1].position, pair[1].velocity = outcome.right_exit.position, outcome.right_exit.velocity
    if row != NULL:
        row.impulse = chain.traits[gap + right].mass * fabs(pair[right].velocity - before)
        row.common.energy_passed = row.impulse * (before + pair[right].velocity) / 2
        finish_row(chain, gap, True)
    outcome.mode = OPEN
    regroup(chain, gap, gap + 1)


cdef void begin_step(Chain* chain, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Schedule the cluster's next step, which stops at the first range crossing: the force has a kink."""
    cdef double longest = expand(chain, first, last)
    cdef double tick = chain.series[first].tick, span = longest / tick, crossing, inside
    cdef Gap* head = &chain.gaps[first]
    cdef Body* left = &chain.bodies[first]
    cdef Body* right = &chain.bodies[last]
    cdef Py_ssize_t index
    if not 0 < longest < INFINITY:
        chain.vitals.failure = STEP_FAILED
    head.crossing = -1
    for index in range(first, last):
        chain.calendar.due[index] = never()
        inside = 1.0 if chain.gaps[index].mode == PRESSING else -1.0
        crossing = first_crossing(chain.series[index].depth, inside, span)
        if crossing < span or (crossing == span and head.crossing < 0):
            span, head.crossing = crossing, index
    head.step = span * tick
    chain.calendar.due[first] = later(chain.vitals.clock, head.step)
    left.outward_bound = left.velocity - slope_spread(chain.series[first].shift, span) / tick
    right.outward_bound = right.velocity + slope_spread(chain.series[last].shift, span) / tick


cdef void end_step(Chain* chain, Py_ssize_t first) noexcept nogil:
    cdef Py_ssize_t gap, last = chain.bodies[first].last, crossing = chain.gaps[first].crossing
    cdef double tick = chain.series[first].tick
    follow(chain, first, last, chain.gaps[first].step)
    if crossing >= 0 and chain.gaps[crossing].mode == APART:
        enter_range(chain, crossing)
    elif crossing >= 0:
        chain.gaps[crossing].mode = APART
        chain.gaps[crossing].depth = 0
    for gap in range(first, last):
        finish_row(chain, gap, chain.gaps[gap].mode == APART)
        if chain.gaps[gap].mode == APART and not worth_keeping(chain, gap, tick):
            chain.gaps[gap].mode = OPEN
    regroup(chain, first, last)


cdef inline bint worth_keeping(Chain* chain, Py_ssize_t gap, double tick) noexcept nogil:
    """Whether a gap out of range would soon be merged again. This affects the cost, not the physics."""
    cdef double speed = fabs(chain.bodies[gap].velocity) + fabs(chain.bodies[gap + 1].velocity)
    if -chain.gaps[gap].depth * chain.contact_distance > speed * tick:
        return False
    return (gap > 0 and chain.gaps[gap - 1].mode == PRESSING) or (
        gap + 2 < chain.size and chain.gaps[gap + 1].mode == PRESSING
    )


cdef void regroup(Chain* chain, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t index, start = first
    cdef Body* body
    for index in range(first, last + 1):
        body = &chain.bodies[index]
        body.epoch = chain.vitals.clock
        if index < last and chain.gaps[index].mode != OPEN:
            continue
        link(chain, start, index)
        if start < index:
            begin_step(chain, start, index)
        elif index == chain.oscillator:
            relaunch(chain, Motion(body.position, body.velocity))
        start = index + 1
    reschedule(chain, first, last)


cdef void merge(Chain* chain, Py_ssize_t gap) noexcept nogil:
    cdef Body* pair = &chain.bodies[gap]
    cdef Py_ssize_t first = pair[0].first, last = pair[1].last
    catch_up(chain, first, chain.vitals.clock)
    catch_up(chain, gap + 1, chain.vitals.clock)
    chain.gaps[gap].mode = APART
    chain.gaps[gap].depth = min(pair[0].position - pair[1].position, 0.0) / chain.contact_distance
    regroup(chain, first, last)


cdef void catch_up(Chain* chain, Py_ssize_t first, Time now) noexcept nogil:
    cdef Body* body = &chain.bodies[first]
    cdef double step, remaining = since(now, body.epoch)
    if is_free(body):
        fly(chain, first, now)
    elif chain.gaps[first].mode != BOUNCING:
        if remaining > 0:
            follow(chain, first, body.last, remaining)
    else:
        # Only the end of a bounce is known, so a state inside it is integrated from its start.
        chain.gaps[first].mode = PRESSING
        if chain.live and chain.series[first].row != NULL:
            chain.series[first].row.closest_approach = chain.contact_distance
        while remaining > 0:
            step = min(remaining, expand(chain, first, body.last))
            follow(chain, first, body.last, step)
            remaining -= step
