# What the walls have done to the rods.

from mdlog.engines.events.clock cimport plus

from .state cimport Rods, Wall


cdef inline bint at_wall(const Rods* rods, Py_ssize_t gap) noexcept nogil:
    return gap == 0 or gap == rods.size - 2


cdef inline double push(Rods* rods, Py_ssize_t gap, double impulse) noexcept nogil:
    """Count the impulse that the wall at this gap gives its neighbour. Return it times the wall's velocity.

    That product is the energy that passes through the gap to the right.
    """
    cdef Wall* wall = &rods.walls[gap > 0]
    cdef double passed = impulse * rods.bodies[gap + (gap > 0)].velocity
    wall.impulse += impulse
    if passed:
        wall.work = plus(wall.work, -passed if gap else passed)
    return passed


cdef inline double mean_impulse(double left, long first_name, double right, long last_name) noexcept nogil:
    """Of the two walls, given their neighbours. One behind an oscillator says nothing of the particles."""
    if (first_name >= 0) == (last_name >= 0):
        return (left + right) / 2
    return left if first_name >= 0 else right
