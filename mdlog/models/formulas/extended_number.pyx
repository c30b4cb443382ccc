"""The functions of a formula, on numbers whose exponent cannot overflow."""

from libc cimport math
from libc.math cimport INFINITY, M_2_SQRTPI, M_LN2, copysign, fabs, isfinite, isnan
from libc.stdint cimport int64_t

# Arguments of exp: up to the first the library serves, and from the second on they go into `vast`.
cdef double SMALL_ARGUMENT = 250, VAST_ARGUMENT = 2.0**36, LARGEST_ARGUMENT = 1e300
# Splitting by this leaves 47 bits (Veltkamp), so that small multiples of `vast` add up exactly.
cdef double SPLITTER = 2.0**6 + 1
cdef double LN2_REMAINDER = 2.3190468138462996e-17
cdef int LARGEST_WHOLE_POWER = 1024
cdef double ERFC_ASYMPTOTIC = 20
cdef int ERFC_TERMS = 10


cdef Number exponential(Number x) noexcept nogil:
    cdef double u = rounded(x), count
    if fabs(u) < SMALL_ARGUMENT or not isfinite(x.mantissa):
        return make(math.exp(u))
    if fabs(u) < VAST_ARGUMENT:
        count = math.rint(u / M_LN2)
        return normalised(math.exp(math.fma(-count, M_LN2, u) - count * LN2_REMAINDER), <int64_t>count, 0)
    u = copysign(min(fabs(u), LARGEST_ARGUMENT), u)
    return normalised(1, 0, SPLITTER * u - (SPLITTER * u - u))


cdef Number logarithm(Number x) noexcept nogil:
    cdef double u = rounded(x)
    if TINY < u < MODERATE:
        return make(math.log(u))
    if fabs(x.vast) > LARGEST_ARGUMENT / 2:
        return make(math.log(x.mantissa) + copysign(INFINITY, x.vast))
    return make(math.log(x.mantissa) + x.exponent * M_LN2 + x.vast)


cdef Number root(Number x) noexcept nogil:
    cdef int64_t odd = x.exponent & 1
    return normalised(math.sqrt(x.mantissa * (1 + odd)), (x.exponent - odd) // 2, x.vast / 2)


cdef Number power(Number x, Number y) noexcept nogil:
    cdef double v = rounded(y)
    cdef int bits
    cdef Number result = make(1)
    # The bound on the exponent keeps powers of powers from wrapping it round.
    if v == math.rint(v) and fabs(v) <= LARGEST_WHOLE_POWER and fabs(x.exponent) < 2 * VAST_ARGUMENT:
        bits = <int>fabs(v)
        while bits:
            if bits & 1:
                result = multiply(result, x)
            x, bits = multiply(x, x), bits >> 1
        return result if v >= 0 else reciprocal(result)
    if x.mantissa == 0 or not isfinite(x.mantissa) or not isfinite(y.mantissa):
        return make(math.pow(rounded(x), v))
    result = exponential(multiply(y, logarithm(magnitude(x))))
    return result if x.mantissa > 0 else multiply(result, make(math.pow(-1, v)))


cdef Number erfc_tail(Number x) noexcept nogil:
    """exp(-x²)/(x √π) × (1 - 1/2x² + 1·3/(2x²)² - ...), Abramowitz and Stegun 7.1.23."""
    cdef Number square = multiply(x, x)
    cdef double series = 1, ratio = 0.5 / rounded(square)
    cdef int order
    for order in range(ERFC_TERMS, 0, -1):
        series = 1 - (2 * order - 1) * ratio * series
    return multiply(multiply(exponential(negative(square)), reciprocal(x)), make(series * M_2_SQRTPI / 2))


cdef Number angle(Number y, Number x) noexcept nogil:
    cdef Number unit = reciprocal(add(magnitude(x), magnitude(y)))
    if unit.mantissa == 0 or not isfinite(unit.mantissa):
        return make(math.atan2(y.mantissa, x.mantissa))
    return make(math.atan2(rounded(multiply(y, unit)), rounded(multiply(x, unit))))


cdef Number function(int operation, Number x) noexcept nogil:
    """Of one argument: the library's value, or the leading term where that would be out of range."""
    cdef double u = rounded(x)
    cdef bint tiny = fabs(u) < TINY
    cdef Number half
    if operation == COS:
        return make(math.cos(u))
    if operation == ACOS:
        return make(math.acos(u))
    if operation == ERF:
        return multiply(x, make(M_2_SQRTPI)) if tiny else make(math.erf(u))
    if operation == ERFC:
        return erfc_tail(x) if u > ERFC_ASYMPTOTIC else make(math.erfc(u))
    if operation == ACOSH:
        return logarithm(add(x, x)) if u > MODERATE else make(math.acosh(u))
    if (operation == SINH or operation == COSH) and fabs(u) > SMALL_ARGUMENT:
        half = make(copysign(0.5, u) if operation == SINH else 0.5)
        return multiply(exponential(magnitude(x)), half)
    if operation == COSH:
        return make(math.cosh(u))
    # All the others pass through zero with a slope of 1.
    if tiny:
        return x
    if operation == EXPM1:
        return exponential(x) if u > SMALL_ARGUMENT else make(math.expm1(u))
    if operation == LOG1P:
        return logarithm(x) if u > MODERATE else make(math.log1p(u))
    if operation == ASINH:
        if fabs(u) > MODERATE:
            return make(copysign(rounded(logarithm(magnitude(add(x, x)))), u))
        return make(math.asinh(u))
    if operation == SINH:
        return make(math.sinh(u))
    if operation == TANH:
        return make(math.tanh(u))
    if operation == ATANH:
        return make(math.atanh(u))
    if operation == SIN:
        return make(math.sin(u))
    if operation == TAN:
        return make(math.tan(u))
    return make(math.asin(u) if operation == ASIN else math.atan(u))


cdef Number operate(int operation, Number x, Number y) noexcept nogil:
    cdef Number result
    if operation == PRODUCT:
        # The branch that min or max does not take has no effect, whatever its slope.
        if x.piecewise_constant and x.mantissa == 0:
            return x
        if y.piecewise_constant and y.mantissa == 0:
            return y
        result = multiply(x, y)
    elif operation == SUM:
        result = add(x, y)
    elif operation == POWER:
        result = power(x, y)
    elif operation == SIGN:
        if x.mantissa == 0 or isnan(x.mantissa):
            return make(x.mantissa)
        return Number(copysign(1, x.mantissa), 0, 0, True)
    else:
        if operation == MIN or operation == MAX:
            result = x if isnan(x.mantissa) else y
            if add(x, negative(y)).mantissa * (1 if operation == MAX else -1) > 0:
                result = x
        elif operation == EXP:
            result = exponential(x)
        elif operation == LOG:
            result = logarithm(x)
        elif operation == SQRT:
            result = root(x)
        elif operation == ABS:
            result = magnitude(x)
        else:
            result = angle(x, y) if operation == ATAN2 else function(operation, x)
        result.piecewise_constant = False
        return result
    result.piecewise_constant = x.piecewise_constant and y.piecewise_constant
    return result
