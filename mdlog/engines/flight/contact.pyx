"""Finds the oscillator's first contact with a neighbour, in constant time and without stepping.

Put the neighbour on the right, with velocity v. The gap closes while the oscillator's velocity exceeds v and
opens otherwise, so it has one minimum a period, at the point where the two are equal. From one period to the
next that minimum changes by v times the period. So the first period in which it is negative follows from one
division, and the contact is the only root on the closing stretch that ends there.

Swings are numbered from the present one, 0. A swing's `passing` is where the neighbour would be when the
oscillator crosses the centre on that swing.
"""

from libc.math cimport INFINITY, copysign, fabs

from .orbit cimport Point, advance_phase, at_speed, centre, fraction, solve, turning_point

cdef Contact first_contact(
    const Well* well, const Orbit* orbit, double elapsed, Motion neighbour, double side
) noexcept nogil:
    cdef Orbit now = orbit[0]
    cdef Contact contact
    cdef double velocity = side * neighbour.velocity
    cdef double position = max(side * neighbour.position, -orbit.reach)
    if velocity >= orbit.top_speed:
        return Contact(INFINITY, Motion(0.0, 0.0))
    if elapsed > 0:
        advance_phase(&now, elapsed)
    now.direction *= side
    if velocity >= 0:
        contact = catch_receding(well, &now, elapsed == 0, position, velocity)
    else:
        contact = meet_approaching(well, &now, elapsed == 0, position, -velocity)
    return Contact(
        max(contact.delay, 0.0), Motion(side * contact.motion.position, side * contact.motion.velocity)
    )


cdef inline Contact catch_receding(
    const Well* well, const Orbit* now, bint at_launch, double position, double speed
) noexcept nogil:
    """The minima lie on rightward swings, and rise. So only the first can be a contact."""
    cdef Contact none = Contact(INFINITY, Motion(0.0, 0.0))
    # A neighbour that is out of reach by the time of the next rightward swing needs no closer look.
    cdef double wait = now.quarter - now.phase if now.direction < 0 else 0.0
    if position + speed * wait >= now.reach:
        return none
    cdef Point closest = at_speed(well, now, speed)
    # Just after a collision, velocities tell the two sides of a minimum apart where times may not.
    cdef bint past = (now.phase > 0 and now.speed <= speed) if at_launch else now.phase >= closest.time
    cdef int swing = 1 if now.direction < 0 else 2 * past
    cdef double crossing = 2 * swing * now.quarter - now.phase
    cdef double passing = position + speed * crossing
    if passing >= closest.distance - speed * closest.time:
        return none
    return on_rightward_swing(well, now, -speed, passing, crossing, closest)


cdef inline Contact meet_approaching(
    const Well* well, const Orbit* now, bint at_launch, double position, double speed
) noexcept nogil:
    """The minima lie on leftward swings, and fall. So there is always a contact."""
    cdef double half = 2 * now.quarter
    cdef Point closest = at_speed(well, now, speed), point
    cdef bint past = (now.phase > 0 or now.speed >= speed) if at_launch else now.phase >= -closest.time
    cdef int swing = 1 if now.direction > 0 else 2 * past
    cdef double grazing = closest.distance - speed * closest.time
    cdef double clearance = position - speed * (swing * half - now.phase) - grazing
    cdef double depth

    # `crossing` and `passing` are those of swing 0, or of its like a whole number of periods on.
    cdef double crossing = -now.phase
    cdef double passing = position + speed * now.phase
    if clearance >= 0:
        # Not the salt of `advance_phase`: the way back from a wall can take just as many periods.
        depth = 2 * half * speed * (1 - fraction(clearance / (2 * half * speed), now.phase))
        crossing += (swing - 2) * half + (clearance + depth) / speed
        passing = grazing - depth + 2 * half * speed
        swing = 2

    # The closing stretch covers the end of a leftward swing, a rightward one and the start of `swing`.
    # The gaps at the two turning points tell which.
    if swing == 0 or passing - speed * (swing * half - now.quarter) > now.reach:
        point = solve(well, now, -1.0, speed, swing * half * speed - passing, closest, turning_point(now))
        return Contact(crossing + swing * half - point.time, Motion(point.distance, -point.speed))
    swing -= 1
    if swing == 0 or passing - speed * (swing * half - now.quarter) > -now.reach:
        return on_rightward_swing(
            well, now, speed, passing - speed * swing * half, crossing + swing * half, turning_point(now)
        )
    point = solve(well, now, -1.0, speed, passing, closest, turning_point(now))
    return Contact(crossing + point.time, Motion(-point.distance, -point.speed))


cdef inline Contact on_rightward_swing(
    const Well* well, const Orbit* now, double approach, double passing, double crossing, Point end
) noexcept nogil:
    """Solve X(t) + approach * t = passing, which is odd in t."""
    cdef Point point = solve(well, now, 1.0, approach, fabs(passing), centre(now), end)
    return Contact(
        crossing + copysign(point.time, passing), Motion(copysign(point.distance, passing), point.speed)
    )
