"""The oscillator's exact free flight. orbit.pxd has the units and the interface."""

from libc.math cimport INFINITY, copysign, erfc, exp, expm1, fabs, floor, ilogb, ldexp, log, log1p, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from .double2 cimport Double2, both, double2, element, swapped
from .layout cimport CELL_TERMS, ROWS_PER_UNIT_SPEED, SPARE_CELLS, SPEED_TERMS, row_start, speed_terms

cdef enum:
    # The degree of the Taylor series with which `solve` ends.
    LAST_ORDER = 10

cdef double ROOT_HALF = 0.7071067811865476
cdef double ROOT_HALF_PI = 1.2533141373155003
# At this speed the singular oscillator is within exp(-578) of its reach from the centre.
cdef double SINGULAR_TOP_SPEED = 34.0
# In units of the local time scale: over these steps the Taylor series, and a parabola, are exact to rounding.
cdef double SERIES_STEP = 0.03
cdef double PARABOLA_STEP = 3e-6


cdef inline double log_of_one_plus(double x) noexcept nogil:
    # log and exp are faster than log1p and expm1, and as precise away from zero.
    return log(1 + x) if x > 1 else log1p(x)


cdef inline double distance_at(double u_squared) noexcept nogil:
    return sqrt(exp(u_squared) - 1 if u_squared > 0.7 else expm1(u_squared))


cdef inline Double2 next_column(const Double2** terms, int angle_power, Double2 x) noexcept nogil:
    """The factors of this power of z and of the next, by Horner's rule in x². Move `terms` past them."""
    cdef int count = speed_terms(angle_power), i
    cdef const Double2* c = terms[0]
    cdef Double2 total = c[count - 1] * x + c[count - 2]
    for i in range(count - 4, -1, -2):
        total = total * (x * x) + (c[i + 1] * x + c[i])
    terms[0] = c + count
    return total


cdef inline double time_per_distance(const Well* well, double radius, double z) noexcept nogil:
    cdef Py_ssize_t row = <Py_ssize_t>(radius * ROWS_PER_UNIT_SPEED)
    cdef Py_ssize_t cells = row + SPARE_CELLS
    cdef Py_ssize_t cell = min(<Py_ssize_t>(z * cells), cells - 1)
    cdef const double* start = <const double*>well.table + row_start(row) + SPEED_TERMS + cell * CELL_TERMS
    cdef const Double2* terms = <const Double2*>start
    cdef double y = 2 * (z * cells - cell) - 1
    cdef Double2 x = both(2 * (radius * ROWS_PER_UNIT_SPEED - row) - 1), y2 = both(y * y), y4 = y2 * y2
    # Estrin's rule in z, with the even powers in the first element and the odd ones in the second.
    cdef Double2 total = next_column(&terms, 0, x)
    total += next_column(&terms, 2, x) * y2
    cdef Double2 middle = next_column(&terms, 4, x)
    middle += next_column(&terms, 6, x) * y2
    cdef Double2 last = next_column(&terms, 8, x)
    last += next_column(&terms, 10, x) * y2
    total += middle * y4 + last * (y4 * y4)
    return (element(total, 0) + element(total, 1) * y) * (1 / radius)


cdef inline double quarter_per_reach(const Well* well, double radius) noexcept nogil:
    cdef Py_ssize_t row = <Py_ssize_t>(radius * ROWS_PER_UNIT_SPEED)
    cdef const Double2* terms = <const Double2*>(<const double*>well.table + row_start(row))
    cdef double x = 2 * (radius * ROWS_PER_UNIT_SPEED - row) - 1
    cdef Double2 total = terms[SPEED_TERMS // 2 - 1]
    cdef int i
    for i in range(SPEED_TERMS // 2 - 2, -1, -1):
        total = total * both(x * x) + terms[i]
    return (element(total, 0) + element(total, 1) * x) * (1 / radius)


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
            orbit.quarter = orbit.reach * quarter_per_reach(well, radius)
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


cdef struct Local:
    # The orbit near a point, with lengths and times in units of `scale` = exp(potential) = |X + ib|.
    double scale
    double per_scale
    # X and b in that unit. The first is also the deceleration.
    double pull
    double core
    # The Taylor terms of the changes in distance (over time) and in speed, from the first power on.
    Double2[LAST_ORDER - 1] terms


cdef inline void expand(const Well* well, Point here, Local* local) noexcept nogil:
    """The deceleration is the real part of r = 1 / (X + ib), whose terms are r_k = -r_0 Σ X_j r_(k-j)."""
    cdef Double2[LAST_ORDER + 1] position, reciprocal
    cdef Double2 total
    cdef int j, k
    local.scale = here.distance if well.singular else sqrt(1 + here.distance * here.distance)
    local.per_scale = 1 / local.scale
    local.pull, local.core = here.distance / local.scale, 0.0 if well.singular else local.per_scale
    reciprocal[0], position[1] = double2(local.pull, -local.core), both(here.speed)
    for k in range(LAST_ORDER - 1):
        if k:
            total = position[k] * reciprocal[0]
            for j in range(k - 1, 0, -1):
                total += position[j] * reciprocal[k - j]
            reciprocal[k] = both(-local.pull) * total + double2(-local.core, local.core) * swapped(total)
        local.terms[k] = both(element(reciprocal[k], 0)) * double2(-1.0 / ((k + 1) * (k + 2)), -1.0 / (k + 1))
        position[k + 2] = both(element(local.terms[k], 0))


cdef inline double parabola_root(double miss, double slope, double pull) noexcept nogil:
    """The rising root of miss + slope t - pull t²/2. Where that is nearly straight, a series is quicker."""
    cdef double per_slope = 1 / slope, step = -miss * per_slope, bend = step * (0.5 * pull * per_slope)
    if slope > 0 and fabs(bend) < 0.02:
        return step + (step * bend) * (1 + 2 * bend)
    return -2 * miss / (slope + sqrt(max(slope * slope + 2 * pull * miss, 0.0)))


cdef inline bint finish(
    Point* here, const Local* local, double weight, double drift, double miss, double step
) noexcept nogil:
    """Take the step along the series, and correct it to second order. False if that is not exact."""
    cdef const Double2* c = &local.terms[0]
    cdef Double2 t = both(step), t2 = t * t, t4 = t2 * t2
    cdef Double2 change = (c[4] + c[5] * t) + (c[6] + c[7] * t) * t2 + c[8] * t4
    change = ((c[0] + c[1] * t) + (c[2] + c[3] * t) * t2 + change * t4) * t
    cdef double shift = step * (here.speed + element(change, 0)), speed = here.speed + element(change, 1)
    cdef double slope = weight * speed + drift, X = local.pull + shift
    cdef double inverse = 1 / (X * X + local.core * local.core), pull = X * inverse
    cdef double more = -(miss * local.per_scale + drift * step + weight * shift) / slope
    cdef double size = fabs(more) * ((1 + here.speed) / PARABOLA_STEP)
    if size < 1 and size * size * size * pull < slope:
        more += (0.5 * weight * pull / slope) * (more * more)
    elif fabs(step) * (1 + here.speed) < PARABOLA_STEP:
        # At a graze the correction is unsound, but the step needs none.
        more = 0
    else:
        return False
    here.distance = fabs(here.distance + local.scale * (shift + more * (speed - 0.5 * pull * more)))
    here.speed += element(change, 1) + more * (more * speed * (pull * pull - 0.5 * inverse) - pull)
    here.speed = fabs(here.speed)
    here.time += local.scale * (step + more)
    return True


cdef inline double likely_distance(
    const Orbit* orbit, double weight, double drift, double target
) noexcept nogil:
    """What `solve` would find if time against distance were a conic. It is off by a few percent."""
    # The conic is the rational Bézier curve on the centre, the turning point, and the corner where their
    # tangents meet. The speed at the centre is fitted, since a high orbit keeps its top speed only briefly.
    cdef double speed = min(1.09 * orbit.top_speed, 2.85), corner_time = orbit.reach / speed
    cdef double shape = (1 - orbit.reach / (speed * orbit.quarter)) ** 2
    cdef double at_corner = weight * orbit.reach - target + drift * corner_time
    cdef double at_end = weight * orbit.reach - target + drift * orbit.quarter
    # Its parameter is 2 target / divisor, the rising root of -target + at_corner r + shape at_end r².
    cdef double divisor = at_corner + sqrt(max(at_corner * at_corner + 4 * target * at_end * shape, 0.0))
    cdef double outer = 2 * target * (divisor + 2 * target * shape)
    return orbit.reach * (outer / (outer + divisor * divisor))


cdef Point solve(
    const Well* well, const Orbit* orbit, double weight, double drift, double target, Point low, Point high
) noexcept nogil:
    # Each round follows the parabola of the local acceleration to the target. From close by a Taylor series
    # finishes, nearly always in the first round. Otherwise the next round starts on the orbit near there.
    cdef double below = weight * low.distance + drift * low.time - target
    cdef double above = weight * high.distance + drift * high.time - target
    cdef double miss, step, speed, distance
    cdef Point here
    cdef Local local
    cdef int attempt
    if below >= 0:
        return low
    if above <= 0:
        return high
    distance = likely_distance(orbit, weight, drift, target)
    if low.distance < distance < high.distance:
        here = at_distance(well, orbit, distance)
    elif above < -below:
        here = high
    elif low.distance > 0:
        here = low
    else:
        here = between(well, orbit, low, high, below / (below - above))

    for attempt in range(400):
        expand(well, here, &local)
        miss = weight * here.distance + drift * here.time - target
        if miss == 0:
            break
        step = parabola_root(miss * local.per_scale, weight * here.speed + drift, weight * local.pull)
        if fabs(step) * (1 + here.speed) < SERIES_STEP and finish(&here, &local, weight, drift, miss, step):
            break
        if miss < 0:
            low, below = here, miss
        else:
            high, above = here, miss
        speed = here.speed - local.pull * step
        distance = here.distance + local.scale * step * max(0.5 * (here.speed + speed), 0.5 * here.speed)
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
    cdef double phase = orbit.phase + elapsed, turn
    if phase > orbit.quarter:
        phase = (4 * fraction((phase + orbit.quarter) / (4 * orbit.quarter), orbit.speed) - 1) * orbit.quarter
        # -1 on the second swing of the period. A branch would be mispredicted half the time.
        turn = copysign(1.0, orbit.quarter - phase)
        phase += (turn - 1) * orbit.quarter
        orbit.direction *= turn
    orbit.phase = phase


cdef Motion motion_after(const Well* well, const Orbit* orbit, double elapsed) noexcept nogil:
    cdef Orbit now = orbit[0]
    advance_phase(&now, elapsed)
    if well.singular and now.phase == 0:
        return Motion(0.0, now.direction * INFINITY)
    cdef Point point = solve(well, orbit, 0.0, 1.0, fabs(now.phase), centre(orbit), turning_point(orbit))
    return Motion(copysign(point.distance, now.direction * now.phase), now.direction * point.speed)
