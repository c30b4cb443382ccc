# The WCA potential in terms of the depth x = 1 - r/r_c. With q = (1 - x)^-6 - 1 it is V = ε q².

from libc.math cimport sqrt

cdef enum:
    # In units of r_c sqrt(μ/ε): some 2000 of a pair's slowest bounces.
    LONGEST_WAIT = 740


cdef inline double overlap(double depth) noexcept nogil:
    """q, without cancellation at small depth: 1 - z⁶ = (1 - z)(1 + z + z²)(1 + z³)."""
    cdef double z = 1 - depth, cube = z * z * z
    return depth * (1 + z + z * z) * (1 + cube) / (cube * cube)


cdef inline double longest_wait(double contact_distance, double epsilon, double inverse_mass) noexcept nogil:
    """How long the log waits for a pair to part. `inverse_mass` is 1/μ."""
    return <double>LONGEST_WAIT * contact_distance / sqrt(epsilon * inverse_mass)
