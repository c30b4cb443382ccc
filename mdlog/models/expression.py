"""A user's formula as a small tree, and its value on NumPy arrays."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np


class Expression(NamedTuple):
    """`operation` is "number", "variable", "sum", "product", "power" or the name of a function.

    A difference is a sum with a factor -1, and a quotient is a product with a power -1.
    """

    operation: str
    operands: tuple["Expression", ...] = ()
    # The number itself, or the variable's name with its index: "x1" also where the user wrote "x".
    value: Any = None

    def variables(self) -> set[str]:
        if self.operation == "variable":
            return {self.value}
        return set().union(*(operand.variables() for operand in self.operands))

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """The value at the given variables: NaN or infinite, with no warning, where it is undefined."""
        with np.errstate(all="ignore"):
            return self._evaluate(values)

    def _evaluate(self, values: Mapping[str, Any]) -> Any:
        if self.operation == "number":
            return self.value
        if self.operation == "variable":
            return values[self.value]
        operands = (operand._evaluate(values) for operand in self.operands)
        if self.operation in ("sum", "product"):
            return functools.reduce(np.add if self.operation == "sum" else np.multiply, operands)
        return (_power if self.operation == "power" else FUNCTIONS[self.operation])(*operands)


def _power(base: Any, exponent: Any) -> Any:
    # Small whole powers by multiplying, which is tens of times faster than pow for a negative base.
    if isinstance(exponent, float) and exponent.is_integer() and 2 < abs(exponent) <= 16:
        half = _power(np.square(base), abs(exponent) // 2)
        whole = half * base if exponent % 2 else half
        return whole if exponent > 0 else np.reciprocal(whole)
    return np.power(base, exponent)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "atan2")},
    **{name: getattr(np, name) for name in ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")},
    **{name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "sqrt", "abs")},
    "erf": np.vectorize(math.erf, otypes=[float]),
    "erfc": np.vectorize(math.erfc, otypes=[float]),
    "min": np.minimum,
    "max": np.maximum,
}
TWO_ARGUMENTS = ("atan2", "min", "max")
