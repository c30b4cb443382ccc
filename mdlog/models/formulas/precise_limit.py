"""The limit of a formula at a point such as x = 0 in x/(exp(x) - 1), where finding it takes many digits."""

import functools
import math
import threading
from collections.abc import Sequence
from typing import Any

Step = tuple[str, int, int, float]

# The point is approached from two sides, at these distances. The digits outlast a pole of the fifth order.
_OFFSETS = (2.0**-200, -(2.0**-260))
_BITS = 2400
_AGREEMENT = 1e-12
# A value that shrinks by this factor from the first distance to the second tends to zero.
_VANISHING = 1e-9
# The time that mpmath takes over exp or sin grows with the argument's digits.
_LARGEST_ARGUMENT = 1e300

# mpmath changes a context's precision while it works.
_working = threading.Lock()


def limits(steps: Sequence[Step], outputs: Sequence[int], inputs: Sequence[float]) -> list[float]:
    """Of each output, or NaN if the two approaches disagree."""
    with _working:
        approaches = [_approach(steps, inputs, offset) for offset in _OFFSETS]
        return [_agreed(*(values[place] for values in approaches)) for place in outputs]


@functools.cache
def _context() -> Any:
    import mpmath

    context = mpmath.MPContext()
    context.prec = _BITS
    return context


def _approach(steps: Sequence[Step], inputs: Sequence[float], offset: float) -> list[Any]:
    context, values = _context(), list[Any]()
    for operation, left, right, number in steps:
        if operation == "input":
            # Unequal shifts, so that a difference of two inputs moves too.
            values.append(context.mpf(inputs[left]) + offset * math.log(left + 2))
        elif operation == "number":
            values.append(context.mpf(number))
        else:
            values.append(_operate(context, operation, values[left], values[right]))
    return values


def _operate(context: Any, operation: str, x: Any, y: Any) -> Any:
    if operation == "product":
        # With the inputs shifted, a zero belongs to a branch of min or max that is not taken.
        return x * y if x and y else context.zero
    if operation == "sum":
        return x + y
    if operation == "reciprocal":
        return 1 / x if x else context.inf
    if context.isnan(x) or not abs(y) < _LARGEST_ARGUMENT:
        return context.nan
    if operation in ("min", "max"):
        return min(x, y) if operation == "min" else max(x, y)
    function = getattr(context, "fabs" if operation == "abs" else operation)
    try:
        value = function(x, y) if operation in ("power", "atan2") else function(x)
    except ArithmeticError:
        return context.nan
    return context.nan if value.imag else value.real


def _agreed(far: Any, near: Any) -> float:
    if abs(far - near) <= _AGREEMENT * abs(near):
        return float(near)
    return 0.0 if abs(near) < _VANISHING * abs(far) else math.nan
