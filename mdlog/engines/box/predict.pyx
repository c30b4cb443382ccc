"""When an open gap next needs attention.

Between free bodies that is the exact time of contact. Beside a cluster it is the earliest time at which a
contact is possible; the neighbour then joins the cluster, whose series finds the contact if there is one.
"""

from .calendar cimport replay
from .chain cimport OPEN, Body, drifted, is_free, is_orbiting, orbital_motion
from .clock cimport Time, later, never, since
from .orbit cimport Motion
from .oscillator cimport next_contact


cdef void reschedule(Chain* chain, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t gap
    first, last = max(first - 1, 0), min(last, chain.size - 2)
    for gap in range(first, last + 1):
        if chain.gaps[gap].mode == OPEN:
            chain.calendar.due[gap] = next_event(chain, gap)
    replay(&chain.calendar, first, last)


cdef inline Time next_event(Chain* chain, Py_ssize_t gap) noexcept nogil:
    cdef Body* left = &chain.bodies[gap]
    cdef Body* right = left + 1
    cdef Time now = chain.vitals.clock
    if not (is_free(left) and is_free(right)):
        return next_merger(chain, gap)
    if is_orbiting(chain, gap) or is_orbiting(chain, gap + 1):
        return next_contact(chain, gap)
    cdef double closing = left.velocity - right.velocity
    if closing <= 0:
        return never()
    return later(now, max(drifted(right, now) - drifted(left, now), 0.0) / closing)


cdef inline Motion envelope(Chain* chain, Py_ssize_t index, double side, bint closely) noexcept nogil:
    """A uniform motion, from now, that the body does not overtake towards `side` within its present step."""
    cdef Body* body = &chain.bodies[index]
    cdef Time now = chain.vitals.clock
    cdef double velocity = body.velocity
    if is_orbiting(chain, index):
        if closely:
            velocity = side * chain.vitals.orbit.top_speed * chain.speed_unit
            return Motion(orbital_motion(chain, now).position, velocity)
        return Motion(side * chain.vitals.orbit.reach * chain.length_unit, 0.0)
    if not is_free(body):
        velocity = body.outward_bound
    return Motion(body.position + velocity * since(now, body.epoch), velocity)


cdef Time next_merger(Chain* chain, Py_ssize_t gap) noexcept nogil:
    cdef Time now = chain.vitals.clock
    cdef double horizon = 1e300, clearance = 0, closing = 0
    cdef Motion left, right
    cdef Py_ssize_t index
    cdef int closely
    # The gap is predicted anew when a step on either side of it ends.
    for index in range(gap, gap + 2):
        if not is_free(&chain.bodies[index]):
            horizon = min(horizon, since(chain.calendar.due[chain.bodies[index].first], now))
    for closely in range(2):
        left, right = envelope(chain, gap, 1.0, closely), envelope(chain, gap + 1, -1.0, closely)
        clearance, closing = right.position - left.position, left.velocity - right.velocity
        if clearance >= max(closing * horizon, 0.0):
            return never()
    return later(now, clearance / closing) if clearance > 0 else now
