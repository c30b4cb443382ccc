"""An oscillator among its neighbours: launches, magnification and contacts."""

from libc.math cimport fabs, ldexp

from mdlog.engines.events.clock cimport later, since
from mdlog.engines.flight.neighbours cimport contact_delay, magnification, magnified_range
from mdlog.engines.flight.orbit cimport launch
from mdlog.engines.flight.oscillator cimport in_orbit_units, scale_orbit

from .free_motion cimport drifted
from .state cimport OSCILLATOR_TOO_FAST, oscillator_of, seen_from


cdef bint relaunch(Rods* rods, Body* body, Motion motion) noexcept nogil:
    cdef Oscillator* oscillator = oscillator_of(rods, body)
    if not launch(&oscillator.well, in_orbit_units(oscillator, motion), &oscillator.orbit):
        rods.progress.failure = OSCILLATOR_TOO_FAST
        return False
    body.position, body.velocity, body.epoch = motion.position, motion.velocity, rods.progress.clock
    return True


cdef void magnify(Rods* rods, Oscillator* oscillator) noexcept nogil:
    cdef int change = magnification(oscillator, rods.length)
    cdef Py_ssize_t index
    cdef Body* body
    if change == 0:
        return
    cdef double inside = magnified_range(rods.bodies[oscillator.body].position, rods.length)
    for index in range(oscillator.body - 1, oscillator.body + 2):
        body = &rods.bodies[index]
        if body.origin != rods.bodies[oscillator.body].origin:
            continue
        if since(rods.progress.clock, body.epoch) == 0 and fabs(body.position) <= inside:
            body.position = ldexp(body.position, change)
    scale_orbit(oscillator, change)


cdef Time next_contact(Rods* rods, Body* own, Body* neighbour, double side) noexcept nogil:
    cdef Time now = rods.progress.clock
    cdef Motion other = Motion(seen_from(own, neighbour, drifted(neighbour, now)), neighbour.velocity)
    cdef Motion launched = Motion(own.position, own.velocity)
    return later(now, contact_delay(oscillator_of(rods, own), launched, since(now, own.epoch), other, side))
