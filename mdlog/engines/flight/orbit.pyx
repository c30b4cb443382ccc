"""The oscillator's exact free flight. orbit.pxd has the units and the interface."""

from libc.math cimport INFINITY, copysign, erfc, exp, expm1, fabs, floor, ilogb, ldexp, log, log1p, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from .double2 cimport Double2, double2, element

cdef enum:
    # The layout of table.flight_table.
    ROWS_PER_UNIT_SPEED = 4
    SPEED_TERMS = 10
    ANGLE_PAIRS = 6
    SPARE_CELLS = 6

cdef double ROOT_HALF = 0.7071067811865476
cdef double ROOT_HALF_PI = 1.2533141373155003
# At this speed the singular oscillator is within exp(-578) of its reach from the centre.
cdef double SINGULAR_TOP_SPEED = 34.0
# A step this short, in units of the local time scale, has a cubic that is exact to rounding.
cdef double LAST_STEP = 3e-5


cdef inline double log_of_one_plus(double x) noexcept nogil:
    # log and exp are faster than log1p and expm1, and as precise away from zero.
    return log(1 + x) if x > 1 else log1p(x)


cdef inline double distance_at(double u_squared) noexcept nogil:
    return sqrt(exp(u_squared) - 1 if u_squared > 0.7 else expm1(u_squared))


cdef inline double time_per_distance(const Well* well, double radius, double z) noexcept nogil:
    cdef Py_ssize_t row = <Py_ssize_t>(radius * ROWS_PER_UNIT_SPEED)
    cdef Py_ssize_t cells = row + SPARE_CELLS
    cdef Py_ssize_t cell = min(<Py_ssize_t>(z * cells), cells - 1)
    cdef Py_ssize_t earlier = row * SPARE_CELLS + ((row * (row - 1)) >> 1)
    cdef const Double2* terms = <const Double2*>well.table + (earlier + cell) * SPEED_TERMS * ANGLE_PAIRS
    cdef double x = 2 * (radius * ROWS_PER_UNIT_SPEED - row) - 1, y = 2 * (z * cells - cell) - 1
    cdef Double2 across = double2(x, x), y2 = double2(y * y, y * y), y4 = y2 * y2, total
    # Horner's rule in R, then Estrin's in z, with the even powers of z first and the odd ones second.
    cdef Double2[ANGLE_PAIRS] c
    cdef Py_ssize_t i, j
    for j in range(ANGLE_PAIRS):
        c[j] = terms[(SPEED_TERMS - 1) * ANGLE_PAIRS + j]
        for i in range(SPEED_TERMS - 2, -1, -1):
            c[j] = c[j] * across + terms[i * ANGLE_PAIRS + j]
    total = (c[0] + c[1] * y2) + (c[2] + c[3] * y2) * y4 + (c[4] + c[5] * y2) * (y4 * y4)
    return (element(total, 0) + element(total, 1) * y) * (1 / radius)


cdef inline Point truncated_point(
    const Well* well, double radius, double distance, double u_squared, double speed
) noexcept nogil:
    # tan(θ/2) = sin θ / (1 + cos θ)
    cdef double z = sqrt(u_squared) / (radius + speed)
    return Point(distance, speed, distance * time_per_distance(well, radius, z))


cdef inline Point singular_point(double reach, double distance, double speed) noexcept nogil:
    # X = reach exp(-V²/2) and dt = dX / V give t = reach ∫ exp(-V²/2) dV, from V to infinity.
    return Point(distance, speed, reach * ROOT_HALF_PI * erfc(speed * ROOT_HALF))


cdef Point at_speed(const Well* well, const Orbit* orbit, double speed) noexcept nogil:
    if speed >= orbit.top_speed:
        return centre(orbit)
    if well.singular:
        return singular_point(orbit.reach, orbit.reach * exp(-0.5 * speed * speed), speed)
    cdef double u_squared = (orbit.top_speed - speed) * (orbit.top_speed + speed)
    return truncated_point(well, orbit.top_speed, distance_at(u_squared), u_squared, speed)


cdef inline Point at_distance(const Well* well, const Orbit* orbit, double distance) noexcept nogil:
    if well.singular:
        return singular_point(orbit.reach, distance, sqrt(2 * log(orbit.reach / distance)))
    cdef double u_squared = log_of_one_plus(distance * distance)
    cdef double speed = sqrt(max(orbit.top_speed * orbit.top_speed - u_squared, 0.0))
    return truncated_point(well, orbit.top_speed, distance, u_squared, speed)


cdef bint launch(const Well* well, Motion start, Orbit* orbit) noexcept nogil:
    cdef double distance = fabs(start.position), speed = fabs(start.velocity)
    cdef double u_squared, radius_squared, radius, time = 0
    if well.singular:
        if not (speed < well.speed_limit and distance > 0):
            return False
        orbit.top_speed = SINGULAR_TOP_SPEED
        orbit.reach = distance * exp(0.5 * speed * speed)
        orbit.quarter = orbit.reach * ROOT_HALF_PI
        time = singular_point(orbit.reach, distance, speed).time
    else:
        u_squared = log_of_one_plus(distance * distance)
        radius_squared = u_squared + speed * speed
        radius = sqrt(radius_squared)
        if not radius < well.speed_limit:
            return False
        orbit.top_speed = radius
        orbit.reach = distance_at(radius_squared)
        orbit.quarter = 0
        if radius_squared > 1e-290:
            orbit.quarter = orbit.reach * time_per_distance(well, radius, 1.0)
            time = truncated_point(well, radius, distance, u_squared, speed).time
    orbit.direction = copysign(1.0, start.velocity if speed > 0 else -start.position)
    orbit.phase = copysign(min(time, orbit.quarter), orbit.direction * start.position)
    orbit.speed = speed
    return True


cdef inline Point between(
    const Well* well, const Orbit* orbit, Point low, Point high, double share
) noexcept nogil:
    """A point inside a bracket, placed by whichever of speed and distance changes more evenly there."""
    if near_turning_point(orbit, low.speed):
        return at_speed(well, orbit, low.speed + share * (high.speed - low.speed))
    return at_distance(well, orbit, low.distance + share * (high.distance - low.distance))


cdef inline bint near_turning_point(const Orbit* orbit, double speed) noexcept nogil:
    return speed < min(1.0, 0.7 * orbit.top_speed)


cdef Point solve(
    const Well* well, const Orbit* orbit, double weight, double drift, double target, Point low, Point high
) noexcept nogil:
    # Each round follows the parabola of the local acceleration to the target, then lands exactly on the
    # orbit near there. `scale` = exp(potential) is the local length, `pull` / `scale` is the deceleration,
    # and `step` is a time in units of `scale`.
    cdef double below = weight * low.distance + drift * low.time - target
    cdef double above = weight * high.distance + drift * high.time - target
    cdef double miss, scale, pull, slope, step, speed, distance
    cdef Point here
    cdef int attempt
    if below >= 0:
        return low
    if above <= 0:
        return high
    if above < -below:
        here = high
    elif low.distance > 0:
        here = low
    else:
        here = between(well, orbit, low, high, below / (below - above))

    for attempt in range(400):
        miss = weight * here.distance + drift * here.time - target
        if miss < 0:
            low, below = here, miss
        elif miss > 0:
            high, above = here, miss
        else:
            break
        scale = here.distance if well.singular else sqrt(1 + here.distance * here.distance)
        pull = here.distance / scale
        miss /= scale
        slope = weight * here.speed + drift
        step = -2 * miss / (slope + sqrt(max(slope * slope + 2 * weight * pull * miss, 0.0)))
        if fabs(step) * (1 + here.speed) < LAST_STEP:
            return finish(here, scale, pull, weight, slope, step)
        speed = here.speed - pull * step
        distance = here.distance + scale * step * max(here.speed - 0.5 * pull * step, 0.5 * here.speed)
        if attempt >= 12 and attempt % 2:
            here = between(well, orbit, low, high, 0.5)
        elif near_turning_point(orbit, here.speed) and high.speed < speed < low.speed:
            here = at_speed(well, orbit, speed)
        elif not near_turning_point(orbit, here.speed) and low.distance < distance < high.distance:
            here = at_distance(well, orbit, distance)
        else:
            here = between(well, orbit, low, high, below / (below - above))
        if not low.time < here.time < high.time and attempt >= 12 and attempt % 2:
            break
    return here


cdef inline Point finish(
    Point here, double scale, double pull, double weight, double slope, double step
) noexcept nogil:
    """Take a last, tiny step by Taylor's formula, with the force's next two derivatives."""
    cdef double force_slope = 2 * pull * pull - 1
    cdef double force_curvature = pull * (6 - 8 * pull * pull)
    cdef double cubic = force_slope * here.speed / 6
    slope -= weight * pull * step
    if fabs(cubic) * step * step < 0.1 * slope:
        step -= weight * cubic * step * step * step / slope
    cdef double quartic = (force_curvature * here.speed * here.speed - force_slope * pull) / 6
    return Point(
        fabs(here.distance + scale * step * (here.speed + step * (step * cubic - 0.5 * pull))),
        fabs(here.speed + step * (step * (3 * cubic + step * quartic) - pull)),
        here.time + scale * step,
    )


cdef double fraction(double periods, double salt) noexcept nogil:
    # After very many periods the low digits of the phase are lost to rounding. Left as zeros they would
    # favour a few phases, so they are filled from a hash (SplitMix64's mixer) of the state.
    cdef uint64_t bits, more
    if periods < 2.0**26:
        return periods - floor(periods)
    memcpy(&bits, &periods, 8)
    memcpy(&more, &salt, 8)
    bits += more * 0x9E3779B97F4A7C15ULL
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    cdef double uniform = ((bits ^ (bits >> 31)) >> 11) * 2.0**-53
    if periods >= 2.0**40:
        return uniform
    # Exactly one unit in the last place: any other width would overlap or leave holes, and bias the phase.
    periods = periods - floor(periods) + ldexp(uniform, ilogb(periods) - 52)
    return periods - floor(periods)


cdef void advance_phase(Orbit* orbit, double elapsed) noexcept nogil:
    cdef double phase = orbit.phase + elapsed
    if phase > orbit.quarter:
        phase = (4 * fraction((phase + orbit.quarter) / (4 * orbit.quarter), orbit.speed) - 1) * orbit.quarter
        if phase > orbit.quarter:
            phase -= 2 * orbit.quarter
            orbit.direction = -orbit.direction
    orbit.phase = phase


cdef Motion motion_after(const Well* well, const Orbit* orbit, double elapsed) noexcept nogil:
    cdef Orbit now = orbit[0]
    advance_phase(&now, elapsed)
    if well.singular and now.phase == 0:
        return Motion(0.0, now.direction * INFINITY)
    cdef Point point = solve(well, orbit, 0.0, 1.0, fabs(now.phase), centre(orbit), turning_point(orbit))
    return Motion(copysign(point.distance, now.direction * now.phase), now.direction * point.speed)
