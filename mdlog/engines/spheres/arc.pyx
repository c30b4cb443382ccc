"""The ball's flight and its contacts. See arc.pxd."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from .state cimport ARC_ORDER, dot, outward

# An arc lasts this share of sqrt((b² + X²) / (V² + strength)). The orbit's nearest singularity, where
# b² + X² = 0 at a complex time, is over 0.9 of that away. So the first term left out is below 1e-18.
cdef double ARC_SHARE = 0.125


cdef void expand_arc(Arc* arc, const Body* start, double strength, double b) noexcept nogil:
    # With s = b² + X² and q = X / s, the products s q = X and X X give the recurrences for q and for s.
    cdef double[ARC_ORDER][AXES] q
    cdef double[ARC_ORDER] s
    cdef double[AXES] total
    cdef double speed_squared = dot(start.velocity, start.velocity), square
    cdef int order, lower, axis
    s[0] = b * b + dot(start.position, start.position)
    cdef double duration = ARC_SHARE * sqrt(s[0] / (speed_squared + strength))
    cdef double pull = -strength * duration * duration, inverse = 1 / s[0]
    cdef bint at_rest = True
    for axis in range(AXES):
        arc.terms[0][axis], arc.terms[1][axis] = start.position[axis], start.velocity[axis] * duration
        arc.velocity[axis], arc.acceleration_bound[axis] = start.velocity[axis], 0
        at_rest = at_rest and start.position[axis] == 0 and start.velocity[axis] == 0
    for order in range(ARC_ORDER - 1):
        if order:
            square = 0
            for lower in range((order + 1) // 2):
                square += dot(arc.terms[lower], arc.terms[order - lower])
            s[order] = 2 * square + (0 if order % 2 else dot(arc.terms[order // 2], arc.terms[order // 2]))
        for axis in range(AXES):
            total[axis] = arc.terms[order][axis]
        for lower in range(order):
            for axis in range(AXES):
                total[axis] -= s[order - lower] * q[lower][axis]
        for axis in range(AXES):
            q[order][axis] = total[axis] * inverse
            arc.terms[order + 2][axis] = pull * q[order][axis] / ((order + 1) * (order + 2))
            arc.acceleration_bound[axis] += strength * fabs(q[order][axis])
    arc.acceleration_bound[AXES] = sqrt(dot(arc.acceleration_bound, arc.acceleration_bound))
    arc.duration = INFINITY if at_rest else duration


cdef ArcPoint point_of(const Arc* arc, double time) noexcept nogil:
    cdef double share = time / arc.duration
    cdef double[AXES] bend = [0, 0, 0], slope = [0, 0, 0]
    cdef ArcPoint point
    cdef int order, axis
    for order in range(ARC_ORDER if time else 0, 1, -1):
        for axis in range(AXES):
            bend[axis] = bend[axis] * share + arc.terms[order][axis]
            slope[axis] = slope[axis] * share + order * arc.terms[order][axis]
    point.time = time
    for axis in range(AXES):
        point.position[axis] = arc.terms[0][axis] + (arc.velocity[axis] * time + bend[axis] * share * share)
        point.velocity[axis] = arc.velocity[axis] + slope[axis] * share / arc.duration
    return point


cdef inline double speed_rounding(const double* first, const double* second) noexcept nogil:
    """A closing speed below this may be too small for a collision to change either velocity."""
    cdef double total = 0
    cdef int axis
    for axis in range(AXES):
        total += fabs(first[axis]) + fabs(second[axis])
    return 4 * DBL_EPSILON * total


cdef struct Gap:
    double size
    double rate
    # What rounding leaves unknown of each.
    double size_rounding
    double rate_rounding


cdef inline Gap gap_at(const ArcPoint* point, const Target* target, double elapsed) noexcept nogil:
    cdef double[AXES] separation, velocity
    cdef double extent = target.sigma, distance
    cdef Gap gap
    cdef int axis
    for axis in range(AXES):
        separation[axis] = target.position[axis] + target.velocity[axis] * elapsed - point.position[axis]
        velocity[axis] = target.velocity[axis] - point.velocity[axis]
        extent += fabs(point.position[axis]) + fabs(velocity[axis]) * point.time
    gap.size_rounding = 2 * DBL_EPSILON * extent
    if target.face == ROUND:
        distance = sqrt(dot(separation, separation))
        gap.size, gap.rate = distance - target.sigma, dot(separation, velocity) / distance
        gap.rate_rounding = speed_rounding(point.velocity, target.velocity)
    else:
        gap.size = outward(target.face) * separation[target.face >> 1]
        gap.rate, gap.rate_rounding = outward(target.face) * velocity[target.face >> 1], 0
    return gap


cdef double contact_time(
    const Arc* arc, const ArcPoint* start, const Target* target, double limit
) noexcept nogil:
    # The distance is no less than its projection on the present line of centres, so after a time t the gap
    # is at least size + rate t - bound t²/2. Going to the root of that can never pass a contact, and closes
    # in on one quadratically.
    cdef double bound = arc.acceleration_bound[AXES if target.face == ROUND else target.face >> 1]
    cdef ArcPoint point = start[0]
    cdef double root, step, time
    cdef Gap gap
    while True:
        gap = gap_at(&point, target, point.time - start.time)
        if gap.size <= gap.size_rounding and gap.rate < -gap.rate_rounding:
            step = max(gap.size, 0.0) / -gap.rate
            # A contact so slow that the well bends it is taken where it is.
            time = point.time + (step if bound * step < -gap.rate else 0.0)
            return time if time < limit else INFINITY
        gap.size = max(gap.size, gap.size_rounding)
        root = sqrt(gap.rate * gap.rate + 2 * bound * gap.size)
        step = 2 * gap.size / (root - gap.rate) if gap.rate < 0 else (gap.rate + root) / bound
        time = point.time + max(step, DBL_EPSILON * point.time)
        if not time < limit or (bound == 0 and gap.rate >= -gap.rate_rounding):
            return INFINITY
        point = point_of(arc, time)
