# The oscillator's exact free flight, in either well.
#
# Speeds are in units of sqrt(kT/M), and lengths in units of b (truncated well) or in the box's own (singular
# well, which has no scale). A swing runs from one turning point to the other. Time within a swing counts
# from its crossing of the centre, so precision is best where the oscillator is fastest.

from libc.stdint cimport int64_t


cdef struct Well:
    # 1 for kT ln|X/b|, and 0 for the truncated well.
    int64_t singular
    # The truncated well's table (table.py), by its address: a NumPy dtype cannot describe a pointer.
    size_t table
    # Orbits must stay below this speed.
    double speed_limit


cdef struct Point:
    # A point on the way from the centre out to the turning point. All three are >= 0.
    double distance
    double speed
    double time


cdef struct Orbit:
    # The speed at the centre; in the singular well, the highest that is resolved.
    double top_speed
    # The distance of the turning points from the centre.
    double reach
    # A quarter of the period; 0 for an oscillator that rests at the centre.
    double quarter
    # At launch: which way it swung (±1), the time since the centre (negative before it), and its speed.
    double direction
    double phase
    double speed


cdef struct Motion:
    # Along the axis, with the well's centre at 0.
    double position
    double velocity


# The orbit through a state. False, with `orbit` untouched, if that is past the well's speed limit.
cdef bint launch(const Well* well, Motion start, Orbit* orbit) noexcept nogil

cdef Point at_speed(const Well* well, const Orbit* orbit, double speed) noexcept nogil

# The point between `low` and `high` at which weight * distance + drift * time = target.
# The left side must rise from `low` to `high`.
cdef Point solve(
    const Well* well, const Orbit* orbit, double weight, double drift, double target, Point low, Point high
) noexcept nogil

# Move the orbit's direction and phase on by `elapsed`, at a cost that does not depend on it.
cdef void advance_phase(Orbit* orbit, double elapsed) noexcept nogil

cdef Motion motion_after(const Well* well, const Orbit* orbit, double elapsed) noexcept nogil

# The fractional part of a count of periods. Calls with different salts fill its lost digits independently.
cdef double fraction(double periods, double salt) noexcept nogil


cdef inline Point centre(const Orbit* orbit) noexcept nogil:
    return Point(0.0, orbit.top_speed, 0.0)


cdef inline Point turning_point(const Orbit* orbit) noexcept nogil:
    return Point(orbit.reach, 0.0, orbit.quarter)
