"""An oscillator among its neighbours: launches, magnification and contacts."""

from libc.math cimport fabs, ilogb, ldexp
from libc.stdint cimport int64_t

from mdlog.engines.events.clock cimport later, since
from mdlog.engines.flight.contact cimport Contact, first_contact
from mdlog.engines.flight.orbit cimport Orbit, launch
from mdlog.engines.flight.oscillator cimport in_orbit_units, in_system_units, scale_orbit

from .free_motion cimport drifted
from .state cimport OSCILLATOR_TOO_FAST, oscillator_of, seen_from

cdef enum:
    # A singular orbit is kept no smaller than 2^-115, or 2e-35, of the box.
    SMALLEST_ORBIT = 115


cdef bint relaunch(Rods* rods, Body* body, Motion motion) noexcept nogil:
    cdef Oscillator* oscillator = oscillator_of(rods, body)
    if not launch(&oscillator.well, in_orbit_units(oscillator, motion), &oscillator.orbit):
        rods.progress.failure = OSCILLATOR_TOO_FAST
        return False
    body.position, body.velocity, body.epoch = motion.position, motion.velocity, rods.progress.clock
    return True


cdef void magnify(Rods* rods, Oscillator* oscillator) noexcept nogil:
    # To the rest of the box any orbit this small is a point. So a smaller one is simulated at this size,
    # together with any neighbour inside it.
    cdef Orbit* orbit = &oscillator.orbit
    cdef int smallest = ilogb(rods.length) - SMALLEST_ORBIT
    cdef int change = <int>max(<int64_t>(smallest - ilogb(orbit.reach)), -oscillator.scale_exponent)
    cdef Py_ssize_t index
    cdef Body* body
    if change == 0:
        return
    cdef double inside = max(fabs(rods.bodies[oscillator.body].position), ldexp(8, smallest))
    for index in range(oscillator.body - 1, oscillator.body + 2):
        body = &rods.bodies[index]
        if body.origin != rods.bodies[oscillator.body].origin:
            continue
        if since(rods.progress.clock, body.epoch) == 0 and fabs(body.position) <= inside:
            body.position = ldexp(body.position, change)
    scale_orbit(oscillator, change)


cdef Time next_contact(Rods* rods, Body* own, Body* neighbour, double side) noexcept nogil:
    cdef Oscillator* oscillator = oscillator_of(rods, own)
    cdef Contact* stored = &oscillator.right_contact if side > 0 else &oscillator.left_contact
    cdef Time now = rods.progress.clock
    cdef double elapsed = since(now, own.epoch)
    cdef double position = seen_from(own, neighbour, drifted(neighbour, now))
    cdef double time_unit = oscillator.time_unit
    if elapsed == 0 and side * position <= side * own.position:
        if side * own.velocity > side * neighbour.velocity:
            stored[0] = Contact(0.0, Motion(own.position, own.velocity))
            return now
        position = own.position
    cdef Motion scaled = in_orbit_units(oscillator, Motion(position, neighbour.velocity))
    cdef Contact found = first_contact(&oscillator.well, &oscillator.orbit, elapsed / time_unit, scaled, side)
    stored.delay = elapsed + found.delay * time_unit
    stored.motion = in_system_units(oscillator, found.motion)
    return later(now, found.delay * time_unit)
