"""Turns terms of the graph into instructions, ordered for the shortest path of dependent operations.

One trajectory waits on that path at every step. So each value carries an estimate of the cycle at which it
is ready, and sums and products take their operands in that order: the slowest comes in last, through a
single multiply-add. The order depends on the term alone, never on what else is computed beside it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from llvmlite import ir

from mdlog.engines.smooth.compiler import elementary, harmonics
from mdlog.engines.smooth.compiler.graph import Graph, Harmonic, Term
from mdlog.engines.smooth.compiler.vectors import VectorBuilder, declare

# Typical latencies, in cycles.
_ARITHMETIC, _DIVISION, _FUNCTION = 4, 15, 45
_LONG_AGO = -1000
# A longer sum is cut into parts that run side by side.
_LONGEST_SERIAL_SUM = 6
# LLVM's time on a basic block grows faster than the block does.
_LONGEST_BLOCK = 300


class _Timed(NamedTuple):
    """A value, and the cycle at which it is expected to be ready."""

    ready: int
    value: ir.Value


class _Product(NamedTuple):
    """early × late, not yet multiplied, so that it can be fused with an addition. `early` may be absent."""

    early: _Timed | None
    late: _Timed
    negative: bool = False


def lower(
    lanes: VectorBuilder, graph: Graph, terms: Sequence[Term], inputs: Mapping[str, ir.Value]
) -> list[ir.Value]:
    """Emit the terms, given the value of each input. An input named "...time" is known well ahead."""
    lowering = _Lowering(lanes)
    for index in graph.ancestry(terms):
        kind, operands, name = graph.nodes[index]
        if kind == "input":
            value = _Timed(_LONG_AGO if name.endswith("time") else 0, inputs[name])
        elif kind in ("sin", "cos") and operands[0] in graph.harmonics:
            value = lowering.wave(graph.harmonics[operands[0]])[kind == "cos"]
        else:
            value = lowering.total(operands) if kind == "sum" else lowering.call(kind, operands)
        lowering.powers[index, 1] = value
    return [lowering.total([term]).value for term in terms]


class _Lowering:
    """Emits terms, and remembers the powers and calls that it has emitted already."""

    def __init__(self, lanes: VectorBuilder) -> None:
        self.lanes = lanes
        # By node and exponent, the exponent being plus or minus a power of two.
        self.powers: dict[tuple[int, int], _Timed] = {}
        self._calls: dict[tuple[str, tuple[Term, ...]], list[ir.Value]] = {}
        self._waves: dict[Harmonic, list[_Timed]] = {}

    def total(self, terms: Sequence[Term]) -> _Timed:
        return self._sum(self._factored([self._product(term) for term in terms]))

    def _factored(self, products: list[_Product]) -> list[_Product]:
        """a z + b z becomes (a + b) z, where z is the last of all to be ready."""
        late = max((product.late for product in products), key=_readiness)
        shared = [
            _Product(None, early, negative) for early, last, negative in products if early and last is late
        ]
        if len(shared) < 2:
            return products
        others = [product for product in products if not (product.early and product.late is late)]
        first, second = sorted([self._sum(shared), late], key=_readiness)
        return [*others, _Product(first, second)]

    def _sum(self, products: list[_Product]) -> _Timed:
        while True:
            products.sort(key=lambda product: (product.late.ready, product.early is not None))
            if len(products) <= _LONGEST_SERIAL_SUM:
                return self._serial_sum(products)
            groups = (
                products[at : at + _LONGEST_SERIAL_SUM] for at in range(0, len(products), _LONGEST_SERIAL_SUM)
            )
            products = [_Product(None, self._serial_sum(group)) for group in groups]

    def call(self, function: str, operands: tuple[Term, ...]) -> _Timed:
        lanes = self.lanes
        arguments = [self.total([operand]) for operand in operands]
        ready, values = max(each.ready for each in arguments), [each.value for each in arguments]
        if function == "sqrt":
            return _Timed(ready + _DIVISION, lanes.intrinsic("sqrt", *values))
        if function in ("abs", "min", "max"):
            intrinsic = {"abs": "fabs", "min": "minimum", "max": "maximum"}[function]
            return _Timed(ready + _ARITHMETIC, lanes.intrinsic(intrinsic, *values))
        if function == "sign":
            unit = lanes.intrinsic("copysign", 1, *values)
            return _Timed(ready + _ARITHMETIC, lanes.select(lanes.compare(values[0], "!=", 0), unit, *values))
        routine = "sincos" if function in ("sin", "cos", "tan") else function
        if (routine, operands) not in self._calls:
            self._calls[routine, operands] = _call_routine(lanes, routine, values)
        results = self._calls[routine, operands]
        if function == "tan":
            return _Timed(ready + _FUNCTION + _DIVISION, lanes.divide(*results))
        return _Timed(ready + _FUNCTION, results[function == "cos"])

    def wave(self, harmonic: Harmonic) -> list[_Timed]:
        """Its sine and cosine."""
        fundamental = Harmonic(harmonic.angle, 1)
        if fundamental not in self._waves:
            self._waves[fundamental] = [self.call(function, (harmonic.angle,)) for function in ("sin", "cos")]
        if harmonic not in self._waves:
            values = harmonics.sincos_of(self.lanes, harmonic, lambda part: [v for _, v in self.wave(part)])
            ready = self._waves[fundamental][0].ready + _ARITHMETIC * abs(harmonic.multiple)
            self._waves[harmonic] = [_Timed(ready, value) for value in values]
        return self._waves[harmonic]

    def _serial_sum(self, products: list[_Product]) -> _Timed:
        # Starting from a plain value, where one is ready in time, saves a multiplication.
        soon = products[0].late.ready + _ARITHMETIC
        if products[0].early and products[1:] and not products[1].early and products[1].late.ready <= soon:
            products[:2] = products[1], products[0]
        lanes, total = self.lanes, None
        for early, late, negative in products:
            lead = early or late
            signed = _Timed(lead.ready, lanes.negate(lead.value)) if negative else lead
            if total is None:
                total = self._multiply(signed, late) if early else signed
                continue
            ready = max(total.ready, late.ready) + _ARITHMETIC
            if early:
                total = _Timed(ready, lanes.multiply_add(signed.value, late.value, total.value))
            else:
                total = _Timed(ready, lanes.add(total.value, signed.value))
        assert total is not None
        return total

    def _product(self, term: Term) -> _Product:
        if len(self.lanes.builder.block.instructions) > _LONGEST_BLOCK:
            self.lanes.begin_block()
        powers = [
            (index, 2**bit if power > 0 else -(2**bit))
            for index, power in term.factors
            for bit in range(abs(power).bit_length())
            if abs(power) >> bit & 1
        ]
        if len(powers) == 1 and abs(powers[0][1]) > 1:
            # The last squaring is left open, to be fused.
            powers = [(powers[0][0], powers[0][1] // 2)] * 2
        factors = [self._power(*power) for power in powers]
        if abs(term.number) != 1 or not factors:
            factors.append(_Timed(_LONG_AGO, self.lanes.value(abs(term.number))))
        factors.sort(key=_readiness)
        while len(factors) > 2:
            factors = sorted([*factors[2:], self._multiply(*factors[:2])], key=_readiness)
        return _Product(factors[0] if factors[1:] else None, factors[-1], term.number < 0)

    def _power(self, index: int, exponent: int) -> _Timed:
        """All the divisions by one node share its reciprocal."""
        if (index, exponent) not in self.powers:
            if exponent == -1:
                ready, value = self.powers[index, 1]
                self.powers[index, -1] = _Timed(ready + _DIVISION, self.lanes.divide(1, value))
            else:
                root = self._power(index, exponent // 2)
                self.powers[index, exponent] = self._multiply(root, root)
        return self.powers[index, exponent]

    def _multiply(self, left: _Timed, right: _Timed) -> _Timed:
        return _Timed(
            max(left.ready, right.ready) + _ARITHMETIC, self.lanes.multiply(left.value, right.value)
        )


def _readiness(timed: _Timed) -> int:
    return timed.ready


def _call_routine(lanes: VectorBuilder, name: str, arguments: list[ir.Value]) -> list[ir.Value]:
    if name not in elementary.ROUTINES:
        return [elementary.library_call(lanes, name, *arguments)]
    if lanes.inline:
        return elementary.ROUTINES[name](lanes, *arguments)
    results = ir.LiteralStructType([lanes.real] * (2 if name == "sincos" else 1))
    function = declare(lanes.module, f"routine_{name}_{lanes.width}", results, [lanes.real] * len(arguments))
    if function.is_declaration:
        function.linkage = "internal"
        inner, packed = VectorBuilder(function, lanes.width, lanes.fused), results(ir.Undefined)
        for place, value in enumerate(elementary.ROUTINES[name](inner, *function.args)):
            packed = inner.builder.insert_value(packed, value, place)
        inner.builder.ret(packed)
    packed = lanes.builder.call(function, arguments)
    return [lanes.builder.extract_value(packed, place) for place in range(len(results))]
