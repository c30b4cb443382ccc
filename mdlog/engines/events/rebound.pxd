# An elastic collision along one axis.


cdef inline void rebound(
    double left_inverse_mass, double right_inverse_mass, double* left, double* right
) noexcept nogil:
    """Turn two velocities into those after an elastic collision.

    The lighter body follows from the heavier by reversing their relative velocity. The rounding of the
    mass ratio then acts as a fixed, tiny change of mass, and cannot make the energy drift.
    """
    cdef double closing = left[0] - right[0]
    cdef double total = left_inverse_mass + right_inverse_mass
    if left_inverse_mass == right_inverse_mass:
        left[0], right[0] = right[0], left[0]
    elif left_inverse_mass < right_inverse_mass:
        left[0] -= 2 * left_inverse_mass / total * closing
        right[0] = left[0] + closing
    else:
        right[0] += 2 * right_inverse_mass / total * closing
        left[0] = right[0] - closing
