# Numbers with a double's 53 bits and an exponent that cannot overflow.

from libc cimport math
from libc.math cimport M_LN2, fabs, isfinite
from libc.stdint cimport int64_t


cdef extern from *:
    # Mantissas stay between these, so that their products are normal doubles.
    const double TINY "0x1p-400"
    const double MODERATE "0x1p400"
    # An exponent past which every double has overflowed or vanished.
    const double OUT_OF_RANGE "4000.0"

cdef enum Operation:
    INPUT, NUMBER, SUM, PRODUCT, RECIPROCAL, POWER, SQRT, ABS, SIGN, MIN, MAX, EXP, EXPM1, LOG, LOG1P
    SIN, COS, TAN, ASIN, ACOS, ATAN, ATAN2, SINH, COSH, TANH, ASINH, ACOSH, ATANH, ERF, ERFC

cdef struct Number:
    # mantissa × 2^exponent × exp(vast). The mantissa alone holds zero, infinity, NaN and moderate values.
    double mantissa
    int64_t exponent
    double vast
    # Whether it is made of constants and signs only, as is the slope that picks a branch of min or max.
    int64_t piecewise_constant

# Any operation from SUM on but RECIPROCAL. One of a single argument ignores y.
cdef Number operate(int operation, Number x, Number y) noexcept nogil


cdef inline Number normalised(double mantissa, int64_t exponent, double vast) noexcept nogil:
    cdef int shift = 0
    if not TINY < fabs(mantissa) < MODERATE:
        if mantissa == 0 or not isfinite(mantissa):
            return Number(mantissa, 0, 0, False)
        mantissa = math.frexp(mantissa, &shift)
    return Number(mantissa, exponent + shift, vast, False)


cdef inline double scaled(double mantissa, int64_t exponent, double vast) noexcept nogil:
    cdef double bits, whole
    if exponent == 0 and vast == 0:
        return mantissa
    bits = min(max(exponent + vast / M_LN2, -OUT_OF_RANGE), OUT_OF_RANGE)
    whole = math.floor(bits)
    return math.ldexp(mantissa if bits == whole else mantissa * math.exp2(bits - whole), <int>whole)


cdef inline double rounded(Number x) noexcept nogil:
    return scaled(x.mantissa, x.exponent, x.vast)


cdef inline Number negative(Number x) noexcept nogil:
    x.mantissa = -x.mantissa
    return x


cdef inline Number magnitude(Number x) noexcept nogil:
    x.mantissa = fabs(x.mantissa)
    return x


cdef inline Number multiply(Number x, Number y) noexcept nogil:
    return normalised(x.mantissa * y.mantissa, x.exponent + y.exponent, x.vast + y.vast)


cdef inline Number reciprocal(Number x) noexcept nogil:
    return normalised(1 / x.mantissa, -x.exponent, -x.vast)


cdef inline Number add(Number x, Number y) noexcept nogil:
    if x.exponent == y.exponent and x.vast == y.vast:
        return normalised(x.mantissa + y.mantissa, x.exponent, x.vast)
    if x.mantissa == 0 or y.mantissa == 0:
        return y if x.mantissa == 0 else x
    if (x.exponent - y.exponent) + (x.vast - y.vast) / M_LN2 < 0:
        x, y = y, x
    cdef double aligned = scaled(y.mantissa, y.exponent - x.exponent, y.vast - x.vast)
    return normalised(x.mantissa + aligned, x.exponent, x.vast)


cdef inline Number make(double value) noexcept nogil:
    return normalised(value, 0, 0)
