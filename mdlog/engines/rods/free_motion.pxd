# How a body moves between events: uniformly, or along an oscillator's orbit.

from mdlog.engines.events.clock cimport Time, since
from mdlog.engines.flight.orbit cimport Motion
from mdlog.engines.flight.oscillator cimport free_flight

from .state cimport Body, Rods, is_orbiting, oscillator_of


cdef inline double drifted(const Body* body, Time now) noexcept nogil:
    return body.position + body.velocity * since(now, body.epoch)


cdef inline Motion orbital_motion(const Rods* rods, const Body* body, Time now) noexcept nogil:
    cdef Motion start = Motion(body.position, body.velocity)
    return free_flight(oscillator_of(rods, body), start, since(now, body.epoch))


cdef inline void fly(Rods* rods, Py_ssize_t index, Time now) noexcept nogil:
    """Move a free body on to `now`. The oscillator then needs a new launch, or a place in a cluster."""
    cdef Body* body = &rods.bodies[index]
    cdef Motion motion
    if is_orbiting(rods, body):
        motion = orbital_motion(rods, body, now)
        body.position, body.velocity = motion.position, motion.velocity
    else:
        body.position = drifted(body, now)
    body.epoch = now
