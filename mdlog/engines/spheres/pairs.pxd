# Two spheres: when they touch in free flight, and their elastic collision.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from .state cimport AXES, dot

cdef enum:
    # Beyond so many sigma², the usual discriminant has lost two digits.
    FAR_SQUARED = 100


cdef inline double approach_rounding(double sigma) noexcept nogil:
    """The square of the rounding in separation · velocity on contact, over that of the speeds."""
    return (32 * DBL_EPSILON * sigma) * (32 * DBL_EPSILON * sigma)


cdef inline double touching_delay(
    const double* separation, const double* velocity, double sigma, double own_speed_squared
) noexcept nogil:
    """The least t with |separation + velocity t| = sigma. It is 0 for a pair that rounding has overlapped.

    It is infinite if they miss, or close so slowly that a collision might change neither velocity.
    """
    cdef double approach = -dot(separation, velocity), speed_squared = dot(velocity, velocity)
    cdef double excess = dot(separation, separation) - sigma * sigma
    cdef double discriminant = approach * approach - speed_squared * excess
    cdef double[AXES] miss
    cdef int axis
    if excess > FAR_SQUARED * sigma * sigma:
        # The same, from the separation at the closest approach.
        for axis in range(AXES):
            miss[axis] = separation[axis] + velocity[axis] * (approach / speed_squared)
        discriminant = speed_squared * (sigma * sigma - dot(miss, miss))
    if not (discriminant > 0 and approach > 0):
        return INFINITY
    if not approach * approach > approach_rounding(sigma) * (own_speed_squared + speed_squared):
        return INFINITY
    return max(excess, 0.0) / (approach + sqrt(discriminant))


cdef inline double significand(double number) noexcept nogil:
    """Its digits, as a number from 1 to 2."""
    cdef uint64_t bits
    memcpy(&bits, &number, sizeof(double))
    bits = bits & 0x000FFFFFFFFFFFFFULL | 0x3FF0000000000000ULL
    memcpy(&number, &bits, sizeof(double))
    return number


cdef inline double rebound_spheres(
    const double* separation, double first_inverse_mass, double second_inverse_mass, double* first,
    double* second,
) noexcept nogil:
    """Turn two velocities into those after the collision. `separation` leads from the first to the second.

    Return the impulse on the second, dotted into that separation. It is 0, and nothing changes, unless they
    close. As in events/rebound.pxd, the lighter follows from the heavier, so that the energy cannot drift.
    """
    cdef double total = first_inverse_mass + second_inverse_mass, change, share
    cdef double[AXES] closing, normal
    cdef int axis
    for axis in range(AXES):
        closing[axis] = first[axis] - second[axis]
    cdef double approach = dot(separation, closing)
    if not approach > 0:
        return 0
    # The separation's square is always sigma² to a few ulp. Dividing by so few values rounds with a bias, by
    # which the energy would drift, so the normal is first given a length that varies.
    cdef double scale = significand(approach)
    for axis in range(AXES):
        normal[axis] = scale * separation[axis]
    cdef double factor = 2 * dot(normal, closing) / dot(normal, separation)
    cdef double* heavier = first
    cdef double* lighter = second
    if second_inverse_mass < first_inverse_mass:
        heavier, lighter, factor = second, first, -factor
    share = min(first_inverse_mass, second_inverse_mass) / total
    for axis in range(AXES):
        change = factor * separation[axis]
        heavier[axis] -= share * change
        lighter[axis] += change - share * change
    return 2 * approach / total
