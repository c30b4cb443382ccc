"""Writes a formula down as the steps that `extended_range` evaluates."""

import functools
from collections.abc import Sequence

from mdlog.models.formulas.extended_range import Tape


class TapeWriter:
    """Each method returns the place of a step, to be used as an operand. Equal steps are stored once."""

    def __init__(self) -> None:
        # The row of each input, by name.
        self.inputs: dict[str, int] = {}
        self._places: dict[tuple[str, int, int, float], int] = {}

    def input(self, name: str) -> int:
        return self._step("input", self.inputs.setdefault(name, len(self.inputs)), 0)

    def number(self, value: float) -> int:
        return self._step("number", 0, 0, value)

    def apply(self, operation: str, operands: Sequence[int]) -> int:
        if operation in ("sum", "product"):
            return functools.reduce(functools.partial(self._step, operation), operands)
        return self._step(operation, operands[0], operands[-1])

    def whole_power(self, base: int, exponent: int) -> int:
        """By squaring, for an exponent that is not zero."""
        if exponent < 0:
            return self.whole_power(self.apply("reciprocal", [base]), -exponent)
        if exponent == 1:
            return base
        half = self.whole_power(base, exponent // 2)
        return self.apply("product", [half, half, base][: 2 + exponent % 2])

    def finish(self, outputs: Sequence[int]) -> Tape:
        return Tape(list(self._places), outputs)

    def _step(self, operation: str, left: int, right: int, number: float = 0.0) -> int:
        return self._places.setdefault((operation, left, right, number), len(self._places))
