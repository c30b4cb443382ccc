"""Arithmetic on times: the user's decimals, the grid of samples, and the shift to absolute time.

Engines count "elapsed" time from the simulation's origin, so where that origin lies cannot change a run.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from mdlog.engines.base import Rows

_EXACT_INTEGERS = 2**53
_BATCH = 65_536


def _decimal(number: float) -> Fraction:
    """The shortest decimal that rounds to this float: 1/10 for 0.1."""
    return Fraction(repr(float(number)))


def decimal_sum(first: float, second: float) -> float:
    """Add two floats as the decimals they are written as.

    >>> decimal_sum(0.1, 0.2)
    0.3
    """
    if math.isinf(first + second):
        return first + second
    return float(_decimal(first) + _decimal(second))


def elapsed_at(time: float, origin: float) -> float:
    """The elapsed time at which the clock, origin + elapsed, reads `time`."""
    plain = time - origin
    near = (math.nextafter(plain, math.inf), math.nextafter(plain, -math.inf))
    return next((each for each in (decimal_sum(time, -origin), plain, *near) if origin + each == time), plain)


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
    """The times k * interval up to `end`, each the float nearest to the exact decimal product.

    >>> SampleGrid(0.1, end=0.4).after(0.1)
    array([0.2, 0.3, 0.4])
    """

    def __init__(self, interval: float, end: float) -> None:
        self._step = _decimal(interval)
        self._end = end
        self._batch = np.empty(0)

    def after(self, time: float) -> NDArray[np.float64]:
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

    def _times(self, first: int, last: int) -> NDArray[np.float64]:
        numerator, denominator = self._step.as_integer_ratio()
        if max(last * numerator, denominator) <= _EXACT_INTEGERS:
            return np.arange(first, last, dtype=float) * numerator / denominator
        # Python's division of integers rounds correctly at any size. Late enough, neighbours round alike.
        return np.unique([index * numerator / denominator for index in range(first, last)])
