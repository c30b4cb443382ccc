"""A user's formula as a small tree, and its value on NumPy arrays."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.models.formulas.tape import TapeWriter

# A part below the first may have lost its digits, which matters if a factor above the second scales it up.
_NEAR_UNDERFLOW, _LARGE_FACTOR = 1e-290, 1e30
_MOST_MULTIPLIED_POWER = 16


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
        """The value at the given variables: NaN or infinite, with no warning, where it is undefined.

        Points at which a part leaves the range of doubles are evaluated again in extended range.
        """
        try:
            with np.errstate(all="raise"):
                return self._evaluate(values, None)
        except FloatingPointError:
            suspect = np.zeros(
                np.broadcast_shapes(*(np.shape(values[name]) for name in self.variables())), bool
            )
        with np.errstate(all="ignore"):
            result = np.array(self._evaluate(values, suspect), float)
        if suspect.any():
            writer = TapeWriter()
            tape = writer.finish([self._write(writer)])
            inputs = np.empty((len(writer.inputs), np.count_nonzero(suspect)))
            for name, row in writer.inputs.items():
                inputs[row] = np.broadcast_to(values[name], suspect.shape)[suspect]
            result[suspect] = tape.evaluate(inputs)[0]
        return result[()]

    def _evaluate(self, values: Mapping[str, Any], suspect: NDArray[np.bool_] | None) -> Any:
        """In doubles. Points that these may not have served are marked in `suspect`, if it is given."""
        if self.operation == "number":
            return self.value
        if self.operation == "variable":
            return values[self.value]
        operands: Any = (operand._evaluate(values, suspect) for operand in self.operands)
        if self.operation == "sum":
            result = functools.reduce(np.add, operands)
        elif self.operation == "product":
            operands = list(operands)
            result = functools.reduce(np.multiply, operands)
        else:
            operands = list(operands)
            result = (_power if self.operation == "power" else FUNCTIONS[self.operation])(*operands)
        if suspect is not None:
            suspect |= ~np.isfinite(result) | _magnifies_underflow(self.operation, operands, result)
        return result

    def _write(self, writer: TapeWriter) -> int:
        if self.operation == "number":
            return writer.number(self.value)
        if self.operation == "variable":
            return writer.input(self.value)
        return writer.apply(self.operation, [operand._write(writer) for operand in self.operands])


def _magnifies_underflow(operation: str, operands: Sequence[Any], result: Any) -> Any:
    if operation == "product":
        lifted = functools.reduce(np.logical_or, (np.abs(operand) > _LARGE_FACTOR for operand in operands))
        return lifted & functools.reduce(np.logical_or, map(_near_underflow, [result, *operands]))
    if operation == "power":
        return (operands[1] < 1) & _near_underflow(operands[0])
    return operation in ("log", "sqrt", "atan2") and _near_underflow(operands[0])


def _near_underflow(value: Any) -> Any:
    return np.abs(value) < _NEAR_UNDERFLOW


def _power(base: Any, exponent: Any) -> Any:
    # Small whole powers by multiplying, which is tens of times faster than pow for a negative base.
    if isinstance(exponent, float) and exponent.is_integer() and 2 < abs(exponent) <= _MOST_MULTIPLIED_POWER:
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


def evaluate_at(tree: Expression, **vectors: Array) -> Array:
    """The value where each letter's variables are the last axis of its vector."""
    values = {
        f"{letter}{index + 1}": vector[..., index]
        for letter, vector in vectors.items()
        for index in range(vector.shape[-1])
    }
    shape = np.broadcast_shapes(*(vector.shape[:-1] for vector in vectors.values()))
    return tree.evaluate(values) + np.zeros(shape)
