"""Times on and off the grid of dt."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, floor, rint


cpdef (int64_t, double) locate(double time, double dt) noexcept nogil:
    cdef double steps = rint(time / dt)
    if fabs(time - steps * dt) <= 4 * DBL_EPSILON * time:
        return <int64_t>steps, 0.0
    steps = floor(time / dt)
    return <int64_t>steps, time - steps * dt
