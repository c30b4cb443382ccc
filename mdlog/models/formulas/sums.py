"""Writes out a formula's indexed sums, so that no later stage sees one.

Until then a tree may hold four more operations. The value of each is a `Written`.

    "series"    sum(term, name, first, last), with the operands term, first and last
    "index"     the name of an enclosing series
    "element"   name[operand]
    "mod"       mod(operand, operand)
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple, NoReturn

from mdlog.models.formulas.expression import Expression
from mdlog.models.formulas.source import Source, joined

# Division leaves this much rounding in what is meant as a whole number, as in 49/49.
_WHOLE_TOLERANCE = 1e-9
# Past this, doubles no longer hold every whole number.
_LARGEST_WHOLE = 2**53

# The value of each enclosing sum's index, outermost first.
Indices = Mapping[str, int]


class Written(NamedTuple):
    """A part of a formula that is still to be written out, and the character at which it begins."""

    name: str
    at: int
    # Of a series: the symbols in its term, without those of the series inside it.
    symbols: int = 0


class Expansion:
    """Of one formula. `variables` gives how many there are of each letter."""

    def __init__(self, source: Source, variables: Mapping[str, int], most_symbols: int) -> None:
        self._source, self._variables, self._most_symbols = source, variables, most_symbols

    def written_out(self, tree: Expression, symbols: int) -> Expression:
        """`symbols` counts those outside every sum. The whole size is checked before a term is built."""
        self._counted(tree, {}, symbols)
        return self._expanded(tree, {}, 0)

    def _counted(self, tree: Expression, indices: Indices, symbols: int) -> int:
        """`symbols`, and those that the sums in this tree come to."""
        for series in _outermost_series(tree):
            term, values = series.operands[0], self._range(series, indices)
            # A plus sign goes with each term, and an empty sum is the one symbol 0.
            symbols += max(len(values) * (series.value.symbols + 1), 1)
            if symbols > self._most_symbols:
                cause = f"written out, the sums come to more than the limit of {self._most_symbols:,} symbols"
                self._fail(series.value.at, {}, cause)
            inner = Expression("sum", tuple(_outermost_series(term)))
            for value in values if inner.operands else ():
                symbols = self._counted(inner, {**indices, series.value.name: value}, symbols)
        return symbols

    def _expanded(self, tree: Expression, indices: Indices, at: int) -> Expression:
        """`at` is where the nearest enclosing sum or element begins."""
        if tree.operation == "index":
            return Expression("number", value=float(indices[tree.value.name]))
        if tree.operation == "element":
            return self._element(tree, indices)
        if tree.operation == "mod":
            return self._remainder(tree, indices)
        if tree.operation == "series":
            name, at, _ = tree.value
            each = ({**indices, name: value} for value in self._range(tree, indices))
            terms = tuple(self._expanded(tree.operands[0], inner, at) for inner in each)
            if not terms[1:]:
                return terms[0] if terms else Expression("number", value=0.0)
            return joined("sum", terms, partial(self._fail, at, indices))
        if not tree.operands:
            return tree
        operands = tuple(self._expanded(operand, indices, at) for operand in tree.operands)
        return joined(tree.operation, operands, partial(self._fail, at, indices))

    def _range(self, series: Expression, indices: Indices) -> range:
        name, at, _ = series.value
        first, last = (self._whole(end, indices, at, f"a bound of {name}") for end in series.operands[1:])
        return range(first, last + 1)

    def _element(self, element: Expression, indices: Indices) -> Expression:
        letter, at, _ = element.value
        place = self._whole(element.operands[0], indices, at, f"the index of {letter}")
        count = self._variables[letter]
        if not 1 <= place <= count:
            known = f"{letter}[1] to {letter}[{count}]" if count > 1 else f"only {letter}[1]"
            hint = ""
            if indices and count > 1 and place in (0, count + 1):
                index = list(indices)[-1]
                neighbour = f"{letter}[mod({index if place else f'{index} - 2'}, {count}) + 1]"
                hint = f". On a ring that neighbour is {neighbour}, and a fixed end is a term of its own"
            self._fail(at, indices, f"there is no {letter}[{place}], but {known}{hint}")
        return Expression("variable", value=f"{letter}{place}")

    def _remainder(self, call: Expression, indices: Indices) -> Expression:
        at = call.value.at
        dividend, divisor = (self._whole(each, indices, at, "an argument of mod") for each in call.operands)
        if divisor < 1:
            self._fail(at, indices, f"mod needs a positive divisor, not {divisor}")
        return Expression("number", value=float(dividend % divisor))

    def _whole(self, tree: Expression, indices: Indices, at: int, what: str) -> int:
        constant = self._expanded(tree, indices, at)
        if constant.variables():
            self._fail(at, {}, f"{what} may use only numbers, constants and the indices of sums")
        value = float(constant.evaluate({}))
        if not abs(value) <= _LARGEST_WHOLE:
            self._fail(at, indices, f"{what} is {value:g}, past the limit of {_LARGEST_WHOLE:.2g}")
        if abs(value - round(value)) > _WHOLE_TOLERANCE:
            self._fail(at, indices, f"{what} must be a whole number, not {value:.12g}")
        return round(value)

    def _fail(self, at: int, indices: Indices, cause: str) -> NoReturn:
        values = ", ".join(f"{name} = {value}" for name, value in indices.items())
        self._source.fail(at, f"for {values}, {cause}" if values else cause)


def _outermost_series(tree: Expression) -> Iterator[Expression]:
    if tree.operation == "series":
        yield tree
    else:
        for operand in tree.operands:
            yield from _outermost_series(operand)
