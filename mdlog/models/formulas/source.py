"""A formula's text, for errors that point into it, and the folding of its constant parts."""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple, NoReturn

from mdlog.errors import InputError
from mdlog.models.formulas.expression import Expression

# In characters: the longest formula that an error shows whole, and what it shows on each side otherwise.
_SHOWN_WHOLE, _SHOWN_BESIDE = 60, 25

# Raises an InputError for this cause, at the place that is being read.
Fail = Callable[[str], NoReturn]


class Source(NamedTuple):
    """A formula as the user wrote it, and the key that heads any error."""

    key: str
    text: str

    def fail(self, at: int, cause: str) -> NoReturn:
        near = self.text[max(at - _SHOWN_BESIDE, 0) : at + _SHOWN_BESIDE]
        excerpt = self.text if len(self.text) <= _SHOWN_WHOLE else f"...{near}..."
        raise InputError(f"{self.key} = {excerpt!r}, at character {at + 1}: {cause}")


def joined(operation: str, operands: tuple[Expression, ...], fail: Fail) -> Expression:
    """Constant parts are worked out at once and in floats, so 9^9^9^9 overflows and does not hang."""
    tree = Expression(operation, operands)
    if any(operand.operation != "number" for operand in operands):
        return tree
    value = float(tree.evaluate({}))
    # What underflows, as does the 36th power of a length in metres, is left for extended range.
    underflows = abs(value) < sys.float_info.min and all(operand.value for operand in operands)
    return tree if underflows and operation in ("product", "power", "exp") else number(value, fail)


def number(value: float, fail: Fail) -> Expression:
    if not math.isfinite(value):
        fail(f"a constant part comes to {value} (an overflow, a division by zero, or no real value)")
    return Expression("number", value=value)
