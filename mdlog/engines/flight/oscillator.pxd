# One oscillator, between the units of its system and those of its orbit (orbit.pxd).
#
# The singular well looks the same at every scale. So an orbit too small for doubles is simulated magnified by
# 2^scale_exponent, which is exact. Positions here are the magnified ones, unless they are called true.

from libc.math cimport M_LN2, fabs, ilogb, ldexp, log, log1p, sqrt
from libc.stdint cimport int64_t

from .contact cimport Contact
from .orbit cimport Motion, Orbit, Well, motion_after

cdef enum:
    # Past 2^700 the phase of an orbit is lost to rounding anyway.
    LONGEST_FLIGHT_EXPONENT = 700
    # Any double divided by 2^4000 is zero.
    UNDERFLOW_EXPONENT = 4000


cdef struct Oscillator:
    # The orbit since its last launch.
    Orbit orbit
    # Its next contact on either side, in the system's units, with the delay counted from the launch.
    Contact left_contact
    Contact right_contact
    # At least 0, and always 0 in the truncated well.
    int64_t scale_exponent
    # Its present temperature, and what changes of that have added to its `relative_energy`.
    double kT
    double work

    # The rest follows from the model and the start. `body` is the index by which its system knows it.
    int64_t body
    # The scale exponent from which energies are measured, so that a very deep orbit costs them no digits.
    int64_t reference_exponent
    Well well
    double centre
    double mass
    double b
    # The orbit's units, in the system's.
    double length_unit
    double speed_unit
    double time_unit


cdef inline void set_temperature(Oscillator* oscillator, double kT) noexcept nogil:
    """The units follow from it, the well, the mass and b. An orbit needs a new launch afterwards."""
    oscillator.kT = kT
    oscillator.length_unit = 1.0 if oscillator.well.singular else oscillator.b
    oscillator.speed_unit = sqrt(kT / oscillator.mass)
    oscillator.time_unit = oscillator.length_unit / oscillator.speed_unit


cdef inline bint is_within_table(const Oscillator* oscillator) noexcept nogil:
    """True of every orbit that was launched. One from a damaged checkpoint could read out of bounds."""
    return oscillator.well.singular or 0 <= oscillator.orbit.top_speed < oscillator.well.speed_limit


cdef inline Motion in_orbit_units(const Oscillator* oscillator, Motion motion) noexcept nogil:
    return Motion(motion.position / oscillator.length_unit, motion.velocity / oscillator.speed_unit)


cdef inline Motion in_system_units(const Oscillator* oscillator, Motion motion) noexcept nogil:
    return Motion(motion.position * oscillator.length_unit, motion.velocity * oscillator.speed_unit)


cdef inline Motion free_flight(const Oscillator* oscillator, Motion start, double span) noexcept nogil:
    """Its motion a time `span` after its launch from `start`."""
    cdef double elapsed = span * oscillator.speed_unit / oscillator.length_unit
    if elapsed <= 0:
        return start
    if oscillator.scale_exponent:
        # A magnified orbit is slower by the same factor.
        elapsed = ldexp(elapsed, min(oscillator.scale_exponent, LONGEST_FLIGHT_EXPONENT - ilogb(elapsed)))
    return in_system_units(oscillator, motion_after(&oscillator.well, &oscillator.orbit, elapsed))


cdef inline double true_position(const Oscillator* oscillator, double position) noexcept nogil:
    if oscillator.scale_exponent:
        return ldexp(position, -min(oscillator.scale_exponent, <int64_t>UNDERFLOW_EXPONENT))
    return position


cdef inline void scale_orbit(Oscillator* oscillator, int change) noexcept nogil:
    """Magnify a singular orbit by a further 2^change."""
    oscillator.orbit.reach = ldexp(oscillator.orbit.reach, change)
    oscillator.orbit.quarter = ldexp(oscillator.orbit.quarter, change)
    oscillator.orbit.phase = ldexp(oscillator.orbit.phase, change)
    oscillator.scale_exponent += change


cdef inline double reference_level(const Oscillator* oscillator) noexcept nogil:
    """What its true energy has beyond `relative_energy`, in kT."""
    return -oscillator.reference_exponent * M_LN2


cdef inline double relative_height(const Oscillator* oscillator, double distance) noexcept nogil:
    """The well at this distance from its centre, in kT, less the reference level."""
    if not oscillator.well.singular:
        return 0.5 * log1p((distance / oscillator.b) * (distance / oscillator.b))
    cdef int64_t exponent = oscillator.scale_exponent - oscillator.reference_exponent
    return log(distance) - log(oscillator.b) - exponent * M_LN2


cdef inline double relative_energy(const Oscillator* oscillator, Motion motion) noexcept nogil:
    cdef double kinetic = 0.5 * oscillator.mass * motion.velocity * motion.velocity
    cdef double distance = fabs(motion.position)
    if oscillator.well.singular and distance == 0:
        # At the centre both terms are infinite, but their sum is the same as at the turning point.
        kinetic, distance = 0.0, oscillator.orbit.reach
    return kinetic + oscillator.kT * relative_height(oscillator, distance)
