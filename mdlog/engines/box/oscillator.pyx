"""The oscillator as a member of the chain: between the box's units and those of its orbit."""

from libc.math cimport M_LN2, fabs, ilogb, ldexp, log, log1p
from libc.stdint cimport int64_t

from .chain cimport OSCILLATOR_TOO_FAST, Body, drifted
from .clock cimport later, since
from .contact cimport Contact, first_contact
from .orbit cimport Orbit, launch

cdef enum:
    # A singular orbit is kept no smaller than 2^-115, or 2e-35, of the box.
    SMALLEST_ORBIT = 115


cdef bint relaunch(Chain* chain, Motion motion) noexcept nogil:
    cdef Body* body = &chain.bodies[chain.oscillator]
    cdef Motion scaled = Motion(motion.position / chain.length_unit, motion.velocity / chain.speed_unit)
    if not launch(&chain.well, scaled, &chain.vitals.orbit):
        chain.vitals.failure = OSCILLATOR_TOO_FAST
        return False
    body.position, body.velocity, body.epoch = motion.position, motion.velocity, chain.vitals.clock
    return True


cdef void magnify(Chain* chain) noexcept nogil:
    # The singular well looks the same at every scale, and to the rest of the box any orbit this small is a
    # point. So a smaller one is simulated at this size, and `lift` remembers the factor. Powers of two keep
    # that exact.
    cdef Orbit* orbit = &chain.vitals.orbit
    cdef int smallest = ilogb(chain.length) - SMALLEST_ORBIT
    cdef int change = <int>max(<int64_t>(smallest - ilogb(orbit.reach)), -chain.vitals.lift)
    cdef Py_ssize_t index
    cdef Body* body
    if change == 0:
        return
    cdef double inside = max(fabs(chain.bodies[chain.oscillator].position), ldexp(8, smallest))
    for index in range(chain.oscillator - 1, chain.oscillator + 2):
        body = &chain.bodies[index]
        if since(chain.vitals.clock, body.epoch) == 0 and fabs(body.position) <= inside:
            body.position = ldexp(body.position, change)
    orbit.reach = ldexp(orbit.reach, change)
    orbit.quarter = ldexp(orbit.quarter, change)
    orbit.phase = ldexp(orbit.phase, change)
    chain.vitals.lift += change


cdef Time next_contact(Chain* chain, Py_ssize_t gap) noexcept nogil:
    cdef bint rightward = gap == chain.oscillator
    cdef double side = 1.0 if rightward else -1.0
    cdef Body* own = &chain.bodies[chain.oscillator]
    cdef Body* neighbour = own + 1 if rightward else own - 1
    cdef Contact* stored = &chain.vitals.right_contact if rightward else &chain.vitals.left_contact
    cdef Time now = chain.vitals.clock
    cdef double elapsed = since(now, own.epoch)
    cdef double position = drifted(neighbour, now)
    cdef double time_unit = chain.length_unit / chain.speed_unit
    if elapsed == 0 and side * position <= side * own.position:
        if side * own.velocity > side * neighbour.velocity:
            stored[0] = Contact(0.0, Motion(own.position, own.velocity))
            return now
        position = own.position
    cdef Motion scaled = Motion(position / chain.length_unit, neighbour.velocity / chain.speed_unit)
    cdef Contact found = first_contact(&chain.well, &chain.vitals.orbit, elapsed / time_unit, scaled, side)
    stored.delay = elapsed + found.delay * time_unit
    stored.motion.position = found.motion.position * chain.length_unit
    stored.motion.velocity = found.motion.velocity * chain.speed_unit
    return later(now, found.delay * time_unit)


cdef double own_energy(const Chain* chain) noexcept nogil:
    cdef Body* body = &chain.bodies[chain.oscillator]
    cdef double kinetic = 0.5 * chain.traits[chain.oscillator].mass * body.velocity * body.velocity
    cdef double distance = fabs(body.position)
    if not chain.well.singular:
        return kinetic + 0.5 * chain.kT * log1p((distance / chain.b) * (distance / chain.b))
    if distance == 0:
        # At the centre both terms are infinite, but their sum is the same as at the turning point.
        kinetic, distance = 0.0, chain.vitals.orbit.reach
    return kinetic + chain.kT * (log(distance) - log(chain.b) - chain.vitals.lift * M_LN2)
