# Elementary functions from + - * / and sqrt alone, in a fixed order. IEEE 754 fixes the result of each of
# those, and frexp and ldexp are exact, so these give the same bits everywhere. Each is good to 2 ulp or so.

from libc.math cimport frexp, ldexp, sqrt


cdef inline double sine(double angle) noexcept nogil:
    """By Taylor's series, for |angle| <= π/2."""
    cdef double square = angle * angle, rest = 0
    cdef int k
    for k in range(24, 0, -2):
        rest = square / (k * (k + 1)) * (1 - rest)
    return angle - angle * rest


cdef inline double exp_minus_one(double x) noexcept nogil:
    """For 0 <= x < 700. With x = n ln 2 + r and |r| < 0.35, it is 2^n (exp(r) - 1) + 2^n - 1."""
    # ln 2 in two parts. The first has so few bits that its product with n is exact.
    cdef double log_two_high = 0.693145751953125, log_two_low = 1.4286068203094173e-06
    cdef int n = <int>(x * (1 / (log_two_high + log_two_low)) + 0.5), k
    cdef double r = (x - n * log_two_high) - n * log_two_low, scale = ldexp(1, n)
    cdef double series = 0, factorial = 87178291200.0  # 14!
    for k in range(14, 1, -1):
        series = series * r + 1 / factorial
        factorial /= k
    return scale * (r + r * r * series) + (scale - 1)


cdef inline double inverse_sixth_root(double x) noexcept nogil:
    """For x >= 1, by Newton's method for y^-3 = sqrt(x)."""
    cdef int exponent, _round
    cdef double root = frexp(sqrt(x), &exponent)
    root *= 1 << (exponent % 3)
    # Within 8% for a root from 1/2 to 4.
    cdef double y = 0.45 + 1.1 / (1 + root)
    for _round in range(5):
        y += y * (1 - root * y * y * y) * (1.0 / 3)
    return ldexp(y, -(exponent // 3))
