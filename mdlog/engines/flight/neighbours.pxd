# An oscillator between its two neighbours, in the system's units and with all lengths of bodies removed.

from libc.math cimport INFINITY, fabs, ilogb, ldexp
from libc.stdint cimport int64_t

from .contact cimport Contact, first_contact
from .orbit cimport Motion
from .oscillator cimport Oscillator, in_orbit_units, in_system_units

cdef enum:
    # A singular orbit is kept no smaller than 2^-115, or 2e-35, of the box.
    SMALLEST_ORBIT = 115


cdef inline double contact_delay(
    Oscillator* oscillator, Motion own, double elapsed, Motion neighbour, double side
) noexcept nogil:
    """The time from now until it touches the neighbour on its right (side = 1) or left (-1).

    It was launched from `own` a time `elapsed` ago. The neighbour's motion is the present one. The contact
    is noted in the oscillator.
    """
    cdef Contact* stored = &oscillator.right_contact if side > 0 else &oscillator.left_contact
    cdef double time_unit = oscillator.time_unit
    if elapsed == 0 and side * neighbour.position <= side * own.position:
        if side * own.velocity > side * neighbour.velocity:
            stored[0] = Contact(0.0, own)
            return 0
        neighbour.position = own.position
    if side * neighbour.velocity >= 0:
        # Most often a wall, for which a search would be wasted.
        if side * neighbour.position > oscillator.orbit.reach * oscillator.length_unit:
            stored[0] = Contact(INFINITY, Motion(0.0, 0.0))
            return INFINITY
    cdef Motion scaled = in_orbit_units(oscillator, neighbour)
    cdef Contact found = first_contact(&oscillator.well, &oscillator.orbit, elapsed / time_unit, scaled, side)
    stored.delay = elapsed + found.delay * time_unit
    stored.motion = in_system_units(oscillator, found.motion)
    return found.delay * time_unit


cdef inline bint is_pressed(Motion contact, int side) noexcept nogil:
    """Whether the well pulls the oscillator into its neighbour on this side, or is about to."""
    return side * (contact.position or contact.velocity) < 0


cdef inline bint rebounds_within_rounding(double closing, double well_speed) noexcept nogil:
    """Of a pressed contact. Beside the orbit, the rebound's height is the square of the speeds' ratio."""
    return closing < 1e-7 * well_speed


cdef inline bint is_resting(const Oscillator* oscillator, double closing) noexcept nogil:
    return rebounds_within_rounding(closing, min(oscillator.orbit.top_speed, 1.0) * oscillator.speed_unit)


cdef inline bint rattles_on_wall(const Oscillator* oscillator, double length) noexcept nogil:
    """Whether it would meet a wall at rest within its orbit 1e12 times while a particle crosses the box."""
    return oscillator.well.singular and oscillator.orbit.reach < 1e-12 * length


cdef inline int magnification(const Oscillator* oscillator, double length) noexcept nogil:
    """The change that a singular orbit's scale exponent needs after a launch, in a box of this length.

    To the rest of the box any orbit this small is a point. So a smaller one is simulated at this size,
    together with any neighbour inside it.
    """
    cdef int64_t wanted = ilogb(length) - SMALLEST_ORBIT - ilogb(oscillator.orbit.reach)
    return <int>max(wanted, -oscillator.scale_exponent)


cdef inline double magnified_range(double own_position, double length) noexcept nogil:
    """How far from the centre a neighbour counts as inside the orbit."""
    return max(fabs(own_position), ldexp(8, ilogb(length) - SMALLEST_ORBIT))
