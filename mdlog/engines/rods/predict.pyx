"""When an open gap next needs attention.

Between free bodies that is the exact time of contact. Beside a cluster it is the earliest time at which a
contact is possible; the neighbour then joins the cluster, whose series finds the contact if there is one.
"""

from libc.math cimport INFINITY

from mdlog.engines.events.calendar cimport set_due, update_winners
from mdlog.engines.events.clock cimport Time, later, never, since
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.flight.oscillator cimport Oscillator

from .free_motion cimport drifted, orbital_motion
from .oscillators cimport next_contact
from .state cimport OPEN, Body, is_free, is_orbiting, oscillator_of, seen_from


cdef void reschedule(Rods* rods, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t gap
    cdef Time due
    first, last = max(first - 1, 0), min(last, rods.size - 2)
    if rods.hard:
        for gap in range(first, last + 1):
            due = next_touch(rods, &rods.bodies[gap])
            if due.high != INFINITY or rods.calendar.due[gap].high != INFINITY:
                set_due(&rods.calendar, gap, due)
        return
    # An encounter has written the times of its own gaps, which the tree must take in too.
    for gap in range(first, last + 1):
        if rods.gaps[gap].mode != OPEN:
            continue
        if is_free(&rods.bodies[gap]) and is_free(&rods.bodies[gap + 1]):
            rods.calendar.due[gap] = next_touch(rods, &rods.bodies[gap])
        else:
            rods.calendar.due[gap] = next_merger(rods, gap)
    update_winners(&rods.calendar, first, last)


cdef inline Time next_touch(Rods* rods, Body* left) noexcept nogil:
    """Of a free body and the free one on its right."""
    cdef Body* right = left + 1
    cdef Time now = rods.progress.clock
    if is_orbiting(rods, left):
        return next_contact(rods, left, right, 1.0)
    if is_orbiting(rods, right):
        return next_contact(rods, right, left, -1.0)
    cdef double closing = left.velocity - right.velocity
    if closing <= 0:
        return never()
    return later(now, max(seen_from(left, right, drifted(right, now)) - drifted(left, now), 0.0) / closing)


cdef inline Motion envelope(Rods* rods, Py_ssize_t index, double side, bint closely) noexcept nogil:
    """A uniform motion, from now, that the body does not overtake towards `side` within its present step."""
    cdef Body* body = &rods.bodies[index]
    cdef Time now = rods.progress.clock
    cdef double velocity = body.velocity
    cdef Oscillator* oscillator
    if is_free(body) and is_orbiting(rods, body):
        oscillator = oscillator_of(rods, body)
        if closely:
            velocity = side * oscillator.orbit.top_speed * oscillator.speed_unit
            return Motion(orbital_motion(rods, body, now).position, velocity)
        return Motion(side * oscillator.orbit.reach * oscillator.length_unit, 0.0)
    if not is_free(body):
        velocity = body.outward_bound
    return Motion(body.position + velocity * since(now, body.epoch), velocity)


cdef Time next_merger(Rods* rods, Py_ssize_t gap) noexcept nogil:
    cdef Time now = rods.progress.clock
    cdef double horizon = 1e300, clearance = 0, closing = 0
    cdef Motion left, right
    cdef Py_ssize_t index
    cdef int closely
    # The gap is predicted anew when a step on either side of it ends.
    for index in range(gap, gap + 2):
        if not is_free(&rods.bodies[index]):
            horizon = min(horizon, since(rods.calendar.due[rods.bodies[index].first], now))
    for closely in range(2):
        left, right = envelope(rods, gap, 1.0, closely), envelope(rods, gap + 1, -1.0, closely)
        right.position = seen_from(&rods.bodies[gap], &rods.bodies[gap + 1], right.position)
        clearance, closing = right.position - left.position, left.velocity - right.velocity
        if clearance >= max(closing * horizon, 0.0):
            return never()
    return later(now, clearance / closing) if clearance > 0 else now
