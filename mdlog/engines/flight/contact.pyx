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

# Up to this many periods ahead, the fraction of a period has all the digits that `is_no_graze` needs.
cdef double FEW_PERIODS = 2.0**20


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


cdef inline int next_swing(bint on_this_one, bint past) noexcept nogil:
    """The swing of the next minimum. The bitwise logic here spares branches that could not be predicted."""
    return 1 + on_this_one * (2 * past - 1)


cdef inline bint is_out_of_reach(const Orbit* orbit, double passing, double speed) noexcept nogil:
    """True only if X - speed * t stays below `passing` all through a swing. This needs no table.

    In the singular well the greatest value is reach / (1 + 1.253 v + 1.07 v² + ...), and the truncated well's
    is less, since its oscillator is slower at each distance.
    """
    return passing * (1 + speed * (1.25 + speed)) >= orbit.reach


cdef inline bint is_no_graze(const Orbit* orbit, double passing, double speed) noexcept nogil:
    """True only if no swing from this one on leaves an approaching neighbour's fate to a close look."""
    cdef double advance = 4 * orbit.quarter * speed, periods = passing / advance
    return 0 <= periods < FEW_PERIODS and is_out_of_reach(orbit, passing - <int>periods * advance, speed)


cdef inline Contact catch_receding(
    const Well* well, const Orbit* now, bint at_launch, double position, double speed
) noexcept nogil:
    """The minima lie on rightward swings, and rise. So only the first can be a contact."""
    cdef Contact none = Contact(INFINITY, Motion(0.0, 0.0))
    # Just after a collision, velocities tell the two sides of a minimum apart where times may not.
    cdef int swing = next_swing(now.direction > 0, at_launch & (now.phase > 0) & (now.speed <= speed))
    if is_out_of_reach(now, position + speed * (2 * swing * now.quarter - now.phase), speed):
        return none
    cdef Point closest = at_speed(well, now, speed)
    if swing == 0 and not at_launch and now.phase >= closest.time:
        swing = 2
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
    cdef int swing = next_swing(now.direction < 0, (now.phase > 0) | (at_launch & (now.speed >= speed)))
    cdef double clearance = position - speed * (swing * half - now.phase), grazing = 0
    cdef Point closest, point
    if not ((swing > 0) & (clearance < 0) or is_no_graze(now, clearance, speed)):
        closest = at_speed(well, now, speed)
        if swing == 0 and not at_launch and now.phase >= -closest.time:
            swing = 2
        grazing = closest.distance - speed * closest.time
        clearance = position - speed * (swing * half - now.phase) - grazing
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
    if (swing == 0) | (passing - speed * (swing * half - now.quarter) > now.reach):
        point = on_leftward_swing(well, now, speed, swing * half * speed - passing)
        return Contact(crossing + swing * half - point.time, Motion(point.distance, -point.speed))
    swing -= 1
    if (swing == 0) | (passing - speed * (swing * half - now.quarter) > -now.reach):
        return on_rightward_swing(
            well, now, speed, passing - speed * swing * half, crossing + swing * half, turning_point(now)
        )
    point = on_leftward_swing(well, now, speed, passing)
    return Contact(crossing + point.time, Motion(-point.distance, -point.speed))


cdef inline Point on_leftward_swing(
    const Well* well, const Orbit* now, double approach, double target
) noexcept nogil:
    """Solve approach * t - X(t) = target where the left side rises. Up to its minimum it is negative."""
    cdef Point low = centre(now) if target > 0 else at_speed(well, now, approach)
    return solve(well, now, -1.0, approach, target, low, turning_point(now))


cdef inline Contact on_rightward_swing(
    const Well* well, const Orbit* now, double approach, double passing, double crossing, Point end
) noexcept nogil:
    """Solve X(t) + approach * t = passing, which is odd in t."""
    cdef Point point = solve(well, now, 1.0, approach, fabs(passing), centre(now), end)
    return Contact(
        crossing + copysign(point.time, passing), Motion(copysign(point.distance, passing), point.speed)
    )
