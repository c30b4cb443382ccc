"""Finds the lanes in which doubles ran out of range, and evaluates those again in extended range.

An overflow need not end in NaN: exp(x)/sqrt(1 + exp(2x)) comes to 0 at x = 400. So divisors and factors
that can span many decades are watched as well as the results. Terms with no such part get no check at all.
"""

import math
from collections.abc import Mapping, Sequence

from llvmlite import ir

from mdlog.engines.smooth.compiler.graph import Graph, Term
from mdlog.engines.smooth.compiler.lowering import lower
from mdlog.engines.smooth.compiler.vectors import INTEGER, POINTER, VectorBuilder, declare
from mdlog.models.formulas.extended_range import Tape
from mdlog.models.formulas.tape import TapeWriter

RECOMPUTE_SYMBOL = "mdlog_recompute"

# Functions whose values span many decades, and those that pass such a span on.
_STEEP = {"exp", "expm1", "sinh", "cosh", "erfc", "power"}
_UNBOUNDED = {"sum", "sqrt", "abs", "min", "max"}
# Functions that bring back an argument which is almost out of range.
_COMPRESSING = {"log", "sqrt", "power", "atan2"}
# Functions that can have no slope at a point where the whole formula has one.
_POINTED = {"sqrt", "log", "acos", "asin", "acosh", "atan2", "sign"}
# Other functions with zeros that a divisor can share.
_THROUGH_ZERO = {"sin", "cos", "tan", "tanh", "atan", "asinh", "atanh", "erf", "log1p"}
# A sum with the first power in it is steep as a divisor. The second power is steep anywhere.
_HIGH_POWER, _VERY_HIGH_POWER = 6, 16
# The powers of two that the steep factors of a product may take up. The rest are left for units.
_STEEP_BITS = 700


class RangeCheck:
    """The checks on a group of terms. A lane that fails one has the whole group evaluated again."""

    def __init__(
        self, graph: Graph, terms: Sequence[Term], *, watch_divisions: bool = False, wanted: bool = True
    ) -> None:
        self._graph, self.terms = graph, list(terms)
        self._steep: set[int] = set()
        # The sizes between which each watched term must lie.
        self._bounds: dict[Term, tuple[float, float]] = {}
        self.needed, self._watch_divisions = False, watch_divisions
        terms = terms if wanted else []
        ancestry = graph.ancestry(terms)
        self._has_zeros = any(graph.nodes[index].kind in _THROUGH_ZERO for index in ancestry)
        for index in ancestry:
            self._inspect_node(index)
        for term in terms:
            self._inspect_product(term)
        self._writer = TapeWriter()
        self._tape = self._write_tape() if self.needed else None

    @property
    def watched(self) -> list[Term]:
        return list(self._bounds)

    def corrected(
        self, lanes: VectorBuilder, lowered: Mapping[Term, ir.Value], inputs: Mapping[str, ir.Value]
    ) -> list[ir.Value]:
        """The values of the terms, given the plain values of those and of the watched ones."""
        values, tape = [lowered[term] for term in self.terms], self._tape
        if tape is None:
            return values
        parts = values
        while parts[1:]:
            parts = [*parts[2:], lanes.add(*parts[:2])]
        sound = lanes.compare(lanes.magnitude(parts[0]), "<", math.inf)
        for term, (least, most) in self._bounds.items():
            size = lanes.magnitude(lowered[term])
            sound = lanes.builder.and_(sound, lanes.compare(size, "<", most))
            if least:
                sound = lanes.builder.and_(sound, lanes.compare(size, ">", least))

        def recompute() -> list[ir.Value]:
            blocks = []
            for rows in ([inputs[name] for name in self._writer.inputs], values, [lanes.select(sound, 0, 1)]):
                blocks.append(lanes.scratch(len(rows)))
                for row, value in enumerate(rows):
                    lanes.store(value, blocks[-1], row)
            function = declare(lanes.module, RECOMPUTE_SYMBOL, ir.VoidType(), [*[POINTER] * 4, INTEGER])
            address = lanes.builder.inttoptr(INTEGER(tape.address), POINTER)
            lanes.builder.call(function, [address, *blocks, INTEGER(lanes.width)])
            return [lanes.load(blocks[1], row) for row in range(len(values))]

        return lanes.unless_in_range(sound, values, recompute)

    def _inspect_node(self, index: int) -> None:
        kind, operands, _ = self._graph.nodes[index]
        for operand in operands:
            self._inspect_product(operand)
        if self._belongs_to_integrator(kind, operands):
            return
        self.needed |= kind in _STEEP or kind in _POINTED
        steep = [operand for operand in operands if any(self._is_steep(*pair) for pair in operand.factors)]
        # The graph makes a sum of a lone number if that is too extreme to be folded into others.
        extreme = kind == "sum" and not any(operand.factors for operand in operands)
        if kind in _STEEP or extreme or (steep and kind in _UNBOUNDED):
            self._steep.add(index)
        if kind in _COMPRESSING or kind in ("log1p", "asinh", "acosh"):
            for operand in steep:
                self._watch(operand, 1, from_below=kind in _COMPRESSING)

    def _belongs_to_integrator(self, kind: str, operands: Sequence[Term]) -> bool:
        """A chain's friction over one step and the logarithm of Nosé's X are harmless."""
        factors = [(self._graph.nodes[index], power) for term in operands for index, power in term.factors]
        if kind == "log":
            return [(node.kind, power) for node, power in factors] == [("input", 1)]
        return kind == "exp" and any(node.name.endswith("time") for node, _ in factors)

    def _is_steep(self, index: int, power: int) -> bool:
        kind, operands, _ = self._graph.nodes[index]
        if index in self._steep or abs(power) >= _VERY_HIGH_POWER:
            return True
        inner_powers = (inner for operand in operands for _, inner in operand.factors)
        return power < 0 and kind == "sum" and any(inner >= _HIGH_POWER for inner in inner_powers)

    def _inspect_product(self, term: Term) -> None:
        steep = [pair for pair in term.factors if self._is_steep(*pair)]
        self.needed |= bool(steep) or any(
            power < 0 and self._may_cancel(index) for index, power in term.factors
        )
        for index, power in steep:
            if power < 0 or steep[1:]:
                degree = sum(abs(other) for _, other in steep if other * power > 0)
                self._watch(Term(self._graph, 1.0, ((index, 1),)), degree, from_below=power < 0)

    def _may_cancel(self, divisor: int) -> bool:
        """Whether a zero of this node might be one of the numerator too, as in sin(x)/x."""
        if self._watch_divisions:
            return True
        kind, operands, _ = self._graph.nodes[divisor]
        # Such as the oscillator's b² + (X - g)².
        positive = (
            kind == "sum"
            and all(term.number > 0 and all(power % 2 == 0 for _, power in term.factors) for term in operands)
            and not all(term.factors for term in operands)
        )
        return self._has_zeros and not positive and divisor not in self._graph.poles

    def _watch(self, term: Term, degree: int, *, from_below: bool) -> None:
        self.needed = True
        limit = 2.0 ** (_STEEP_BITS // degree)
        least, most = self._bounds.get(term, (0.0, math.inf))
        self._bounds[term] = max(least, 1 / limit if from_below else 0.0), min(most, limit)

    def _write_tape(self) -> Tape:
        writer, places = self._writer, dict[int, int]()

        def product(term: Term) -> int:
            factors = [writer.whole_power(places[index], power) for index, power in term.factors]
            if term.number != 1 or not factors:
                factors.append(writer.number(term.number))
            return writer.apply("product", factors)

        for index in self._graph.ancestry(self.terms):
            kind, operands, name = self._graph.nodes[index]
            places[index] = writer.input(name) if name else writer.apply(kind, [*map(product, operands)])
        return writer.finish([*map(product, self.terms)])


def lower_checked(
    lanes: VectorBuilder, graph: Graph, groups: Sequence[RangeCheck], inputs: Mapping[str, ir.Value]
) -> list[ir.Value]:
    """The terms of all the groups, in order. They share their work, but no group changes another's bits."""
    terms = [term for group in groups for term in (*group.terms, *group.watched)]
    lowered = dict(zip(terms, lower(lanes, graph, terms, inputs), strict=True))
    return [value for group in groups for value in group.corrected(lanes, lowered, inputs)]
