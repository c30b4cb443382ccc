# The mechanics of a pair of neighbours, and their elastic collision.

from .state cimport BodyConstants, Rods


cdef inline double inverse_reduced_mass(const Rods* rods, Py_ssize_t gap) noexcept nogil:
    """One over the reduced mass of the pair across a gap."""
    return rods.constants[gap].inverse_mass + rods.constants[gap + 1].inverse_mass


cdef inline double closing_speed(const Rods* rods, Py_ssize_t gap) noexcept nogil:
    return rods.bodies[gap].velocity - rods.bodies[gap + 1].velocity


cdef inline void rebound(const BodyConstants* pair, double* left, double* right) noexcept nogil:
    """Turn two velocities into those after an elastic collision.

    The lighter body follows from the heavier by reversing their relative velocity. The rounding of the
    mass ratio then acts as a fixed, tiny change of mass, and cannot make the energy drift.
    """
    cdef double closing = left[0] - right[0]
    cdef double total = pair[0].inverse_mass + pair[1].inverse_mass
    if pair[0].inverse_mass == pair[1].inverse_mass:
        left[0], right[0] = right[0], left[0]
    elif pair[0].inverse_mass < pair[1].inverse_mass:
        left[0] -= 2 * pair[0].inverse_mass / total * closing
        right[0] = left[0] + closing
    else:
        right[0] += 2 * pair[1].inverse_mass / total * closing
        left[0] = right[0] - closing
