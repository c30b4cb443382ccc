# A time is the unevaluated sum of two doubles, so that at t = 1e16 it still resolves 1e-16.

from libc.math cimport INFINITY


cdef struct Time:
    # The nearest double, and the rest: |low| is at most half a unit in the last place of `high`.
    double high
    double low


cdef inline Time never() noexcept nogil:
    return Time(INFINITY, 0.0)


cdef inline Time plus(Time start, double span) noexcept nogil:
    """Knuth's two-sum finds the rounding error of high + span; the result is then normalised."""
    cdef double total = start.high + span
    cdef double taken = total - start.high
    cdef double low = (start.high - (total - taken)) + (span - taken) + start.low
    cdef double high = total + low
    return Time(high, low - (high - total))


cdef inline Time later(Time start, double delay) noexcept nogil:
    return plus(start, delay) if delay < 1e300 else never()


cdef inline double since(Time now, Time then) noexcept nogil:
    return (now.high - then.high) + (now.low - then.low)


cdef inline bint before(Time first, Time second) noexcept nogil:
    # Bitwise, so that the calendar's unpredictable comparisons compile without branches.
    return (first.high < second.high) | ((first.high == second.high) & (first.low < second.low))
