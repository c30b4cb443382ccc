"""An estimate with its standard error, and how it is printed."""

import math
from typing import NamedTuple

from mdlog.arrays import Array

# The standard errors by which two values must differ, before the difference is believed.
SIGNIFICANT = 3.5
# An error below this share of its value is only the rounding of a constant.
_ROUNDING = 1e-12


class Measured(NamedTuple):
    """An estimate, as a named tuple.

    Attributes
    ----------
    value : float
    error : float or None
        The standard error, in the same unit. None where there is too little to tell.

    Examples
    --------
    >>> value, error = Measured(14.9, 0.2)
    """

    value: float
    error: float | None


def mean_of(values: Array) -> Measured:
    """Of independent values, such as one for each replica."""
    error = float(values.std(ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else None
    return Measured(float(values.mean()), error)


def scaled(measured: Measured, unit: float) -> Measured:
    return Measured(measured.value * unit, measured.error and measured.error * unit)


def with_error(measured: Measured) -> str:
    """To the second digit of the error.

    >>> with_error(Measured(0.0123456, 0.00021)), with_error(Measured(-4.1432e-21, 2e-23))
    ('0.01235 ± 0.00021', '(-4.143 ± 0.020)e-21')
    """
    value, error = measured
    if not error or not math.isfinite(value + error) or error < _ROUNDING * abs(value):
        return f"{value:.6g}"
    exponent = math.floor(math.log10(max(abs(value), error)))
    if not -4 <= exponent <= 4:
        return f"({with_error(Measured(value / 10.0**exponent, error / 10.0**exponent))})e{exponent}"
    decimals = min(max(1 - math.floor(math.log10(error)), 0), 12)
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"
