"""Arithmetic on times: the numbers that the user wrote, the grid of samples, and the shift to absolute time.

Engines count "elapsed" time from the simulation's origin, so where that origin lies cannot change a run.
"""

import math
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

import numpy as np

from mdlog.arrays import Array, Rows

# In sample intervals: a time that a user gives, if it is this near to a sample, is on it.
ON_A_SAMPLE = 1e-6

_EXACT_INTEGERS = 2**53
_BATCH = 65_536
# A float that prints with more digits than this may be a quotient, with a denominator up to the second.
_TYPED_DIGITS = 12
_LARGEST_DENOMINATOR = 10**6
# How far N * (T / N) can lie from T: the quotient, the readings of both numbers and the product each round
# by one part in 2^53, which is at most a unit in the last place. This is twice their sum.
_ROUNDING_ULPS = 8
# The most of a sample interval that may pass for rounding.
_ROUNDING_SHARE = 1 / 8


@lru_cache(maxsize=64)
def as_written(number: float) -> Fraction:
    """The decimal or simple quotient that rounds to this float.

    >>> as_written(0.1), as_written(100 / 3)
    (Fraction(1, 10), Fraction(100, 3))
    """
    decimal = Decimal(repr(float(number)))
    if len(decimal.as_tuple().digits) > _TYPED_DIGITS:
        # Of the leading digits alone, so that the power of ten of the units plays no part.
        power = Fraction(10) ** decimal.adjusted()
        quotient = (Fraction(decimal) / power).limit_denominator(_LARGEST_DENOMINATOR) * power
        if 2 * abs(quotient - Fraction(number)) < math.ulp(math.nextafter(number, 0)):
            return quotient
    return Fraction(decimal)


def written_sum(first: float, second: float) -> float:
    """Add two floats as the numbers they were written as.

    >>> written_sum(0.1, 0.2)
    0.3
    """
    return carried_sum(first, 0.0, second)[0]


def carried_sum(first: float, remainder: float, second: float) -> tuple[float, float]:
    """Likewise, taking and giving what rounding left over, so that a long series of sums does not drift."""
    if math.isinf(first + second):
        return first + second, 0.0
    total = as_written(first) + Fraction(remainder) + as_written(second)
    return float(total), float(total - as_written(float(total)))


def rounding_margin(time: float, interval: float = math.inf) -> float:
    """Times that lie this near to `time` differ from it by rounding alone."""
    return min(_ROUNDING_ULPS * math.ulp(time), _ROUNDING_SHARE * interval)


def elapsed_at(time: float, origin: float) -> float:
    """The elapsed time at which the clock, origin + elapsed, reads `time`."""
    if not origin:
        return time
    plain = time - origin
    near = (math.nextafter(plain, math.inf), math.nextafter(plain, -math.inf))
    return next((each for each in (written_sum(time, -origin), plain, *near) if origin + each == time), plain)


def end_at(time: float, origin: float, interval: float | None) -> float:
    """The elapsed time at which to end a run that is to go to the absolute `time`.

    A late clock is coarser than elapsed time. If it cannot tell `time` from the next sample's, that is meant.
    """
    elapsed = elapsed_at(time, origin)
    if interval is None or not math.isfinite(elapsed + interval):
        return elapsed
    step = as_written(interval)
    sample = float(round(Fraction(elapsed) / step) * step)
    missed = sample > elapsed + rounding_margin(elapsed, interval)
    resolution = min(math.ulp(max(abs(time), abs(origin))), _ROUNDING_SHARE * interval)
    return sample if missed and abs(origin + sample - time) <= resolution else elapsed


def shifted(rows: Rows, origin: float) -> Rows:
    """The rows with elapsed time turned into absolute time."""
    if not origin:
        return rows
    rows = rows.copy()
    if "time_low" in (rows.dtype.names or ()):
        total, error = _two_sum(rows["time"], origin)
        rows["time"], rows["time_low"] = _two_sum(total, error + rows["time_low"])
    else:
        rows["time"] += origin
    return rows


def _two_sum(first: Rows, second: Rows | float) -> tuple[Rows, Rows]:
    """The rounded sum and, exactly, what rounding took from it (Knuth's branch-free form)."""
    total = first + second
    share = total - first
    return total, (first - (total - share)) + (second - share)


class SampleGrid:
    """The times k * interval up to `end`, each the float nearest to the exact product.

    >>> SampleGrid(0.1, end=0.4).after(0.1)
    array([0.2, 0.3, 0.4])
    """

    def __init__(self, interval: float, end: float) -> None:
        self._step = as_written(interval)
        self._end = end
        self._batch = np.empty(0)

    def after(self, time: float) -> Array:
        """The next of them that are later than `time`, which must not decrease from call to call."""
        self._batch = self._batch[self._batch.searchsorted(time, side="right") :]
        if not len(self._batch) and time < self._end:
            first = self._count_through(time)
            last = first + _BATCH
            if math.isfinite(self._end):
                last = min(last, self._count_through(self._end))
            self._batch = self._times(first, last)
        return self._batch

    def _count_through(self, time: float) -> int:
        """How many multiples round to `time` or less: those below the midpoint to the next float."""
        if time < 0:
            return 0
        count = math.floor((Fraction(time) + Fraction(math.ulp(time)) / 2) / self._step) + 1
        return count - (float((count - 1) * self._step) > time)

    def _times(self, first: int, last: int) -> Array:
        numerator, denominator = self._step.as_integer_ratio()
        if max(last * numerator, denominator) <= _EXACT_INTEGERS:
            return np.arange(first, last, dtype=float) * numerator / denominator
        # Python's division of integers rounds correctly at any size. Late enough, neighbours round alike.
        return np.unique([index * numerator / denominator for index in range(first, last)])
