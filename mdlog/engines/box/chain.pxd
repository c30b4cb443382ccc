# The state of the event engine: a wall, the bodies in their order, and a wall, with a gap between each two.
# Gap g lies between bodies g and g + 1, and has slot g of the calendar.
#
# Positions have the bodies' lengths removed, so neighbours touch when their positions are equal. Each body
# is kept as it was at its own last event. Body, Gap and Vitals are stored in checkpoints, under these names.

from libc.math cimport ilogb, ldexp
from libc.stdint cimport int64_t

from .calendar cimport Calendar
from .clock cimport Time, since
from .contact cimport Contact
from .lanes cimport Lanes
from .logbook cimport Logbook, Partner, SoftRow
from .orbit cimport Motion, Orbit, Well, flown

cdef enum:
    # The degree of a cluster's Taylor series.
    ORDER = 24

cdef enum Mode:
    # Between two clusters or free bodies.
    OPEN
    # An isolated WCA pair, whose exit is already known (bounce.pyx).
    BOUNCING
    # Inside a cluster, which is integrated as one: out of range, or within it.
    APART
    PRESSING

cdef enum Failure:
    NO_FAILURE
    OSCILLATOR_TOO_FAST
    RESTING_CONTACT
    CLOCK_STALLED
    STEP_FAILED


cdef struct Body:
    double position
    double velocity
    Time epoch
    # Its cluster, both ends included. A free body is its own.
    int64_t first
    int64_t last
    # At an end of a cluster: a bound on its velocity, on the outward side, until the present step ends.
    double outward_bound


cdef struct Gap:
    int64_t mode
    # In a cluster: 1 - r/r_c. It is kept apart from the positions, which in a long box are too coarse.
    double depth
    # For a cluster's first gap: the length of the step, and the gap whose range crossing ends it, or -1.
    double step
    int64_t crossing
    # While BOUNCING: the two bodies when they part, a `step` after they met.
    Motion left_exit
    Motion right_exit


cdef struct Vitals:
    # The last event, and how far the run has got.
    Time clock
    Time reached
    Orbit orbit
    # The oscillator's next contacts, with their delays counted from its epoch.
    Contact left_contact
    Contact right_contact
    # Singular well: the orbit, and any neighbour within it, is magnified by 2^lift (oscillator.pyx).
    int64_t lift
    int64_t collisions
    int64_t events_to_audit
    int64_t events_at_this_time
    int64_t failure
    # When a WCA pair last came within range.
    double last_entry
    double initial_energy
    double largest_error


cdef struct Traits:
    # A wall has mass 0 and mobility 0; a body's mobility is 1/mass.
    double mass
    double mobility
    # Its true position less `Body.position`.
    double offset
    # A particle's number, OSCILLATOR or WALL.
    int64_t name


cdef struct Series:
    # Taylor coefficients, in powers of time / tick, for a body and for the gap on its right.
    double tick
    double[ORDER + 1] shift
    double[ORDER + 1] depth
    double[ORDER - 1] force
    # z^-13 and z^-7, where z = 1 - depth; and depth / z[0], in both lanes.
    Lanes[ORDER - 1] powers
    Lanes[ORDER + 1] relative_depth
    double inverse_distance
    # The gap's unfinished row in the log, or NULL.
    SoftRow* row


cdef struct Chain:
    # Bodies, walls included, and the oscillator's place among them.
    Py_ssize_t size
    Py_ssize_t oscillator
    bint hard
    double contact_distance
    double epsilon
    double kT
    double b
    double length
    # The units of orbit.pxd.
    double length_unit
    double speed_unit
    Well well
    const double* bounce_table
    int bounce_octaves
    const Traits* traits

    Body* bodies
    Gap* gaps
    Vitals* vitals
    Calendar calendar
    Series* series
    Logbook log
    # False in the copies that observation moves, so that they leave the log alone.
    bint live
    # A rough count of the effort spent, in hard collisions.
    int64_t work


cdef inline bint is_free(const Body* body) noexcept nogil:
    return body.first == body.last


cdef inline bint is_orbiting(const Chain* chain, Py_ssize_t body) noexcept nogil:
    return body == chain.oscillator and is_free(&chain.bodies[body]) and chain.vitals.orbit.quarter > 0


cdef inline double mobility(const Chain* chain, Py_ssize_t gap) noexcept nogil:
    """One over the reduced mass of the pair across a gap."""
    return chain.traits[gap].mobility + chain.traits[gap + 1].mobility


cdef inline double closing_speed(const Chain* chain, Py_ssize_t gap) noexcept nogil:
    return chain.bodies[gap].velocity - chain.bodies[gap + 1].velocity


cdef inline double drifted(const Body* body, Time now) noexcept nogil:
    return body.position + body.velocity * since(now, body.epoch)


cdef inline Motion orbital_motion(const Chain* chain, Time now) noexcept nogil:
    cdef Body* body = &chain.bodies[chain.oscillator]
    cdef double elapsed = since(now, body.epoch) * chain.speed_unit / chain.length_unit
    if elapsed <= 0:
        return Motion(body.position, body.velocity)
    if chain.vitals.lift:
        # A magnified orbit is slower by the same factor. Past 2^700 the phase is lost to rounding anyway.
        elapsed = ldexp(elapsed, min(chain.vitals.lift, 700 - ilogb(elapsed)))
    cdef Motion motion = flown(&chain.well, &chain.vitals.orbit, elapsed)
    return Motion(motion.position * chain.length_unit, motion.velocity * chain.speed_unit)


cdef inline void fly(Chain* chain, Py_ssize_t index, Time now) noexcept nogil:
    """Move a free body on to `now`. The oscillator then needs a new launch, or a place in a cluster."""
    cdef Body* body = &chain.bodies[index]
    cdef Motion motion
    if is_orbiting(chain, index):
        motion = orbital_motion(chain, now)
        body.position, body.velocity = motion.position, motion.velocity
    else:
        body.position = drifted(body, now)
    body.epoch = now


cdef inline Partner partner(const Chain* chain, Py_ssize_t index) noexcept nogil:
    """A body at its epoch, in the user's terms."""
    cdef const Traits* traits = &chain.traits[index]
    cdef double position = chain.bodies[index].position
    if index == chain.oscillator:
        if chain.vitals.lift:
            position = ldexp(position, -min(chain.vitals.lift, 4000))
    else:
        position += traits.offset
    return Partner(traits.name, position, traits.mass * chain.bodies[index].velocity)


cdef inline void rebound(const Traits* pair, double* left, double* right) noexcept nogil:
    """Turn two velocities into those after an elastic collision.

    The lighter body follows from the heavier by reversing their relative velocity. The rounding of the
    mass ratio then acts as a fixed, tiny change of mass, and cannot make the energy drift.
    """
    cdef double closing = left[0] - right[0]
    cdef double total = pair[0].mobility + pair[1].mobility
    if pair[0].mobility == pair[1].mobility:
        left[0], right[0] = right[0], left[0]
    elif pair[0].mobility < pair[1].mobility:
        left[0] -= 2 * pair[0].mobility / total * closing
        right[0] = left[0] + closing
    else:
        right[0] += 2 * pair[1].mobility / total * closing
        left[0] = right[0] - closing
