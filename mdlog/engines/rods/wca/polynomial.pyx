"""Roots and bounds of the polynomials of one Taylor step."""

from libc.math cimport INFINITY, fabs

cdef enum:
    # Over an eighth of a step the polynomial is so near a parabola that it has one extremum at most.
    PIECES = 8


cdef double root(const double* terms, double sign, double low, double high, double precision) noexcept nogil:
    """Newton's method, kept inside a bracket over which sign * polynomial falls through zero."""
    cdef double time = 0.5 * (low + high), width = high - low, value, step
    cdef int _attempt
    for _attempt in range(80):
        value = value_at(terms, time)
        if sign * value > 0:
            low = time
        else:
            high = time
        step = value / slope_at(terms, time)
        if fabs(step) <= precision * width:
            return min(max(time - step, low), high)
        time -= step
        if not low < time < high:
            time = 0.5 * (low + high)
    return time


cdef double turning_time(const double* terms, double low, double high) noexcept nogil:
    cdef double[ORDER + 1] slope
    cdef int k
    for k in range(ORDER):
        slope[k] = (k + 1) * terms[k + 1]
    slope[ORDER] = 0
    # The value at an extremum is off by the square of the error in its time.
    return root(slope, 1.0 if value_at(slope, high) < 0 else -1.0, low, high, 1e-5)


cdef double slope_change_bound(const double* terms, double span) noexcept nogil:
    cdef double square = span * span, even = 0, odd = 0
    cdef int k
    for k in range(ORDER, 2, -2):
        even = even * square + k * fabs(terms[k])
        odd = odd * square + (k - 1) * fabs(terms[k - 1])
    return span * (2 * fabs(terms[2]) + span * (odd + span * even))


cdef double first_crossing(const double* terms, double sign, double span) noexcept nogil:
    # A start on the wrong side, by rounding, counts as a start at zero.
    cdef double bound = slope_change_bound(terms, span), slope = sign * terms[1]
    if slope >= bound or sign * terms[0] + (slope - bound) * span > 0:
        return INFINITY
    cdef int piece, pieces = 1 if slope < -bound else PIECES
    cdef double low = 0, high, dip, next_slope
    for piece in range(1, pieces + 1):
        high = span * piece / pieces
        next_slope = sign * slope_at(terms, high)
        if slope < 0 < next_slope:
            dip = turning_time(terms, low, high)
            if sign * value_at(terms, dip) < min(sign * terms[0], 0.0):
                high = dip
        if sign * value_at(terms, high) < min(sign * terms[0], 0.0):
            if slope > 0 > next_slope:
                low = turning_time(terms, low, high)
            elif low == 0 and sign * terms[0] <= 0 and slope <= 0:
                return 0
            return root(terms, sign, low, high, 1e-8)
        low, slope = high, next_slope
    return INFINITY
