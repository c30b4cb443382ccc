# The WCA potential in terms of the depth x = 1 - r/r_c. With q = (1 - x)^-6 - 1 it is V = ε q².

from libc.math cimport sqrt


cdef inline double overlap(double depth) noexcept nogil:
    """q, without cancellation at small depth: 1 - z⁶ = (1 - z)(1 + z + z²)(1 + z³)."""
    cdef double z = 1 - depth, cube = z * z * z
    return depth * (1 + z + z * z) * (1 + cube) / (cube * cube)


cdef inline double patience(double contact_distance, double epsilon, double mobility) noexcept nogil:
    """How long the log waits for a pair to part: some 2000 of its slowest bounces. `mobility` is 1/μ."""
    return 740 * contact_distance / sqrt(epsilon * mobility)
