"""Numbers short enough to be read in a config."""

import math


def rounded(value: float, digits: int = 3) -> float:
    """
    >>> rounded(1234.5), rounded(6.626e-34, 2)
    (1230.0, 6.6e-34)
    """
    return float(f"{value:.{digits}g}")


def rounded_within(value: float, precision: float) -> float:
    """
    >>> rounded_within(1000.12345, 0.02)
    1000.12
    """
    return round(value, -math.floor(math.log10(precision)))
