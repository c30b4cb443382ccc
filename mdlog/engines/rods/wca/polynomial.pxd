# Polynomials of degree ORDER over one Taylor step, where their terms fall off fast.

from .series cimport ORDER

# Where the slope, which differs in sign at `low` and `high`, is zero.
cdef double turning_time(const double* terms, double low, double high) noexcept nogil

# The first time in [0, span] at which sign * polynomial turns negative; infinity if it does not.
cdef double first_crossing(const double* terms, double sign, double span) noexcept nogil

# A bound on how far the slope moves from terms[1] within `span`.
cdef double slope_change_bound(const double* terms, double span) noexcept nogil


cdef inline double value_at(const double* terms, double time) noexcept nogil:
    # Even and odd terms in two sums, which halves the latency. ORDER is even.
    cdef double square = time * time, even = terms[ORDER], odd = 0
    cdef int k
    for k in range(ORDER - 2, 0, -2):
        even = even * square + terms[k]
        odd = odd * square + terms[k + 1]
    return terms[0] + time * (terms[1] + time * (even + time * odd))


cdef inline double slope_at(const double* terms, double time) noexcept nogil:
    cdef double square = time * time, even = 0, odd = 0
    cdef int k
    for k in range(ORDER, 0, -2):
        odd = odd * square + k * terms[k]
        even = even * square + (k - 1) * terms[k - 1]
    return even + time * odd
