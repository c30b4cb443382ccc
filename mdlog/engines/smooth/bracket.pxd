# Finds where a function rises through zero within one step, by the Illinois method made safe with bisection.
#
# The function may be infinite or have no value (NaN) at an end. Where it has no value, it counts as being on
# the side of the end that has none.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, isnan

cdef enum:
    # A bisection follows so many trials that have not halved the bracket.
    TRIALS_PER_HALVING = 4
    # At a zero, the value shrinks by more than this factor as the bracket closes. At a pole or a jump, not.
    SHRINKING_AT_ZERO = 1000


cdef struct Bracket:
    # The zero lies between `low` and `high`. The values there may have been halved, to speed the search.
    double low
    double high
    double below
    double above
    double resolution
    # The first finite difference between the values at the two ends, and the latest value.
    double rise
    double level
    # Which end moved last (±1), the width when it last halved, and the trials since.
    int side
    double halved_width
    int trials


cdef inline bint may_rise(double before, double after) noexcept nogil:
    """Whether the function rose through zero, or may have, since it has no value at one end."""
    return (before < 0 and not after < 0) or (isnan(before) and after >= 0)


cdef inline Bracket open_bracket(double length, double below, double above) noexcept nogil:
    return Bracket(0, length, below, above, 4 * DBL_EPSILON * length, above - below, INFINITY, 0, length, 0)


cdef inline bint is_closed(const Bracket* bracket) noexcept nogil:
    return bracket.level == 0 or bracket.high - bracket.low <= bracket.resolution


cdef inline double next_trial(const Bracket* bracket) noexcept nogil:
    cdef double share = bracket.below / (bracket.below - bracket.above), margin = bracket.resolution / 2
    if bracket.trials >= TRIALS_PER_HALVING or not isfinite(bracket.below - bracket.above):
        share = 0.5
    # An estimate that has converged is pushed just past the zero, which closes the bracket.
    cdef double estimate = bracket.low + (bracket.high - bracket.low) * share
    return min(max(estimate, bracket.low + margin), bracket.high - margin)


cdef inline void narrow(Bracket* bracket, double trial, double level) noexcept nogil:
    bracket.level = level
    if level < 0 or (isnan(level) and isnan(bracket.below)):
        bracket.low, bracket.below = trial, level
        bracket.above *= 0.5 if bracket.side < 0 else 1
        bracket.side = -1
    else:
        bracket.high, bracket.above = trial, level
        bracket.below *= 0.5 if bracket.side > 0 else 1
        bracket.side = 1
    if not isfinite(bracket.rise):
        bracket.rise = bracket.above - bracket.below
    bracket.trials += 1
    if bracket.high - bracket.low <= bracket.halved_width / 2:
        bracket.halved_width, bracket.trials = bracket.high - bracket.low, 0


cdef inline bint holds_zero(const Bracket* bracket) noexcept nogil:
    """Of a closed bracket. A change of sign at a pole or a jump, as of an angle at ±π, is no zero."""
    return isfinite(bracket.rise) and SHRINKING_AT_ZERO * fabs(bracket.level) <= bracket.rise
