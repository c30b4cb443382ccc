# The mechanics of a pair of neighbours.

from .state cimport Rods


cdef inline double inverse_reduced_mass(const Rods* rods, Py_ssize_t gap) noexcept nogil:
    """One over the reduced mass of the pair across a gap."""
    return rods.constants[gap].inverse_mass + rods.constants[gap + 1].inverse_mass


cdef inline double closing_speed(const Rods* rods, Py_ssize_t gap) noexcept nogil:
    return rods.bodies[gap].velocity - rods.bodies[gap + 1].velocity
