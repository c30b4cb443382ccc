"""Times on and off the grid of dt, which begins at an origin."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, floor, rint


cpdef (int64_t, double) locate(double time, double dt, double origin) noexcept nogil:
    cdef double since = time - origin, steps = rint(since / dt)
    if fabs(since - steps * dt) <= 4 * DBL_EPSILON * time:
        return <int64_t>steps, 0.0
    steps = floor(since / dt)
    return <int64_t>steps, since - steps * dt
