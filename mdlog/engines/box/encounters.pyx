"""WCA encounters: tabulated bounces of isolated pairs, and clusters for all the rest."""

from libc.math cimport INFINITY, cbrt, fabs, frexp, sqrt

from .chain cimport (APART, BOUNCING, OPEN, PRESSING, STEP_FAILED, Body, Gap, Traits, closing_speed, fly,
                     is_free, mobility, partner, rebound)
from .clock cimport later, never, since
from .logbook cimport SoftRow, close_row, open_row
from .orbit cimport Motion
from .oscillator cimport relaunch
from .polynomial cimport first_crossing, slope_spread
from .predict cimport reschedule
from .taylor cimport expand, follow
from .wca cimport patience

cdef enum:
    # The layout of tables.bounce_table.
    BOUNCE_OCTAVES = 24
    BOUNCE_CELLS_PER_OCTAVE = 8
    BOUNCE_TERMS = 10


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
    if gap <= chain.oscillator <= gap + 1 or not begin_bounce(chain, gap):
        begin_step(chain, gap, gap + 1)
    reschedule(chain, gap, gap + 1)


cdef inline bint begin_bounce(Chain* chain, Py_ssize_t gap) noexcept nogil:
    """Schedule the pair's exit (tables.bounce_table). False if its energy is beyond the table."""
    cdef Body* pair = &chain.bodies[gap]
    cdef double slowness = 1 / sqrt(2 * chain.epsilon * mobility(chain, gap))
    cdef double overlap = closing_speed(chain, gap) * slowness
    cdef int octave, k
    cdef double place = (2 * frexp(1 + overlap, &octave) - 1) * BOUNCE_CELLS_PER_OCTAVE
    if not 1 <= octave <= BOUNCE_OCTAVES:
        return False
    cdef int cell = <int>place
    cdef const double* terms = chain.bounce_table
    terms += ((octave - 1) * BOUNCE_CELLS_PER_OCTAVE + cell) * BOUNCE_TERMS
    cdef double integral = 0
    for k in range(BOUNCE_TERMS - 1, -1, -1):
        integral = integral * (2 * (place - cell) - 1) + terms[k]

    # Each body gains outward speed all through the bounce, so its velocity at the end is its bound.
    pair[0].outward_bound, pair[1].outward_bound = pair[0].velocity, pair[1].velocity
    rebound(&chain.traits[gap], &pair[0].outward_bound, &pair[1].outward_bound)
    chain.gaps[gap].mode = BOUNCING
    chain.gaps[gap].crossing = gap
    chain.gaps[gap].step = chain.contact_distance / 3 * slowness * integral
    chain.calendar.due[gap] = later(chain.vitals.clock, chain.gaps[gap].step)
    return True


cdef void end_bounce(Chain* chain, Py_ssize_t gap) noexcept nogil:
    cdef Body* pair = &chain.bodies[gap]
    cdef const Traits* traits = &chain.traits[gap]
    cdef SoftRow* row = chain.series[gap].row
    cdef double closing = closing_speed(chain, gap), total = mobility(chain, gap)
    # The velocity of the centre of mass, which is exactly zero at a wall.
    cdef double drift = pair[0].velocity * traits[1].mobility + pair[1].velocity * traits[0].mobility
    drift /= total
    cdef int side
    pair[0].velocity, pair[1].velocity = pair[0].outward_bound, pair[1].outward_bound
    for side in range(2):
        pair[side].position += drift * chain.gaps[gap].step
        pair[side].epoch = chain.vitals.clock
        link(chain, gap + side, gap + side)
    if row != NULL:
        row.impulse = 2 * closing / total
        row.common.energy_passed = row.impulse * drift
        # At rest, the pair's energy is ε q² with 1 + q = (r_c/r)⁶.
        row.closest_approach /= cbrt(sqrt(1 + closing / sqrt(2 * chain.epsilon * total)))
        finish_row(chain, gap, True)
    chain.gaps[gap].mode = OPEN
    reschedule(chain, gap, gap + 1)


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
        # The table gives only the end of a bounce, so a state inside it is integrated from its start.
        chain.gaps[first].mode = PRESSING
        while remaining > 0:
            step = min(remaining, expand(chain, first, body.last))
            follow(chain, first, body.last, step)
            remaining -= step
