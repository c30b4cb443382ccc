# Rules and interpolation for fitting tables.
#
# A box is chaotic, so the last bit of a coefficient decides its orbit. Hence no library is called here: each
# number comes from IEEE arithmetic in a fixed order, and is the same with any NumPy, LAPACK or processor.

from libc.math cimport M_PI

from .arithmetic cimport sine

cdef enum:
    MOST_POINTS = 16


cdef struct Rule:
    # On [-1, 1], ascending.
    double[MOST_POINTS] points
    double[MOST_POINTS] weights


cdef inline Rule chebyshev_rule(int count) except *:
    if count > MOST_POINTS:
        raise ValueError("too many terms")
    cdef Rule rule
    cdef int k
    for k in range(count):
        rule.points[k], rule.weights[k] = sine(M_PI * (2 * k + 1 - count) / (2 * count)), M_PI / count
    return rule


cdef inline Rule gauss_rule(int count) noexcept:
    """The roots of the Legendre polynomial P, by Newton's method, and their weights 2 / ((1 - x²) P'²)."""
    cdef Rule rule
    cdef double x, value, previous, slope = 0
    cdef int k, degree, _round
    for k in range(count):
        x = sine(M_PI * (2 * k + 1 - count) / (2 * count + 1))
        for _round in range(8):
            previous, value = 1, x
            for degree in range(2, count + 1):
                previous, value = value, ((2 * degree - 1) * x * value - (degree - 1) * previous) / degree
            slope = count * (previous - x * value) / ((1 - x) * (1 + x))
            x -= value / slope
        rule.points[k], rule.weights[k] = x, 2 / ((1 - x) * (1 + x) * slope * slope)
    return rule


cdef inline void interpolate(const double* nodes, int count, double* values, int stride) noexcept:
    """Turn values at the nodes into power-series coefficients, through Newton's divided differences.

    The differences of a smooth function are small, and so are their rounding errors.
    """
    cdef int k, i
    for k in range(1, count):
        for i in range(count - 1, k - 1, -1):
            values[i * stride] = (values[i * stride] - values[(i - 1) * stride]) / (nodes[i] - nodes[i - k])
    for k in range(count - 2, -1, -1):
        for i in range(k, count - 1):
            values[i * stride] -= nodes[k] * values[(i + 1) * stride]
