"""Formulas as a graph in which equal parts are stored once.

A Term is a number times a product of whole powers of nodes. Keeping products unordered until code is
emitted lets constants cancel, and lets the factors be multiplied in the order in which they become ready.
"""

import math
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from mdlog.errors import InputError
from mdlog.models.formulas.expression import Expression

# A longer product becomes a node of its own. Otherwise its derivatives would grow as its length squared.
_MOST_FACTORS = 5
_LARGEST_WHOLE_POWER = 64
# A number past exp(±this) stays with its own factors, so that pulling it out cannot overflow.
_LARGEST_LOG_NUMBER = 200

Factors = tuple[tuple[int, int], ...]


@dataclass(frozen=True, slots=True)
class Term:
    """A number times a product of whole powers of nodes. Arithmetic on it adds to its graph."""

    graph: "Graph" = field(compare=False, repr=False)
    number: float
    # Pairs of a node's index and its power, in order of index.
    factors: Factors = ()

    def __mul__(self, other: "Term | float") -> "Term":
        return self.graph.product(self, other)

    def __truediv__(self, other: "Term | float") -> "Term":
        return self * self.graph.term(other) ** -1

    def __add__(self, other: "Term | float") -> "Term":
        return self.graph.total([self, other])

    def __sub__(self, other: "Term | float") -> "Term":
        return self + -other

    def __neg__(self) -> "Term":
        return self * -1

    def __pow__(self, exponent: "Term | float") -> "Term":
        return self.graph.power(self, self.graph.term(exponent))

    __rmul__, __radd__ = __mul__, __add__


class Node(NamedTuple):
    """`kind` is "input", "sum" or the name of a function. Operands only refer to earlier nodes."""

    kind: str
    operands: tuple[Term, ...] = ()
    name: str = ""


class Harmonic(NamedTuple):
    """An argument of sin or cos that is `multiple` × `angle` + `phase`."""

    angle: Term
    multiple: int
    phase: float = 0.0


class Graph:
    """Nodes in the order in which they can be evaluated."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._indices: dict[Node, int] = {}
        # The arguments whose sine and cosine are found from those of another angle.
        self.harmonics: dict[Term, Harmonic] = {}
        # The nodes whose zero is a true pole of whatever divides by them, and so has no limit to look for.
        self.poles: set[int] = set()

    def term(self, value: Term | float) -> Term:
        return value if isinstance(value, Term) else Term(self, float(value))

    def input(self, name: str) -> Term:
        return self._add(Node("input", name=name))

    def call(self, function: str, *arguments: Term) -> Term:
        return self._add(Node(function, arguments))

    def total(self, terms: Iterable[Term | float]) -> Term:
        kept = self.collect(terms)
        return self._add(Node("sum", tuple(kept))) if kept[1:] else kept[0] if kept else self.term(0)

    def sealed(self, term: Term) -> Term:
        """The term as a node of its own, so that it is multiplied out once however often it is used."""
        return self._add(Node("sum", (term,))) if term.number else term

    def collect(self, terms: Iterable[Term | float]) -> list[Term]:
        """Like terms added up, and zeros dropped."""
        numbers: dict[Factors, float] = {}
        for term in map(self.term, terms):
            numbers[term.factors] = numbers.get(term.factors, 0.0) + term.number
        return [Term(self, number, factors) for factors, number in numbers.items() if number]

    def product(self, *terms: Term | float) -> Term:
        number, powers = 1.0, dict[int, int]()
        for term in map(self.term, terms):
            if not term.number:
                return self.term(0)
            joined = number * term.number
            fits = _moderate(joined) if powers else sys.float_info.min <= abs(joined) < math.inf
            if len(powers) > _MOST_FACTORS or not fits:
                number, powers = 1.0, dict(self.sealed(self._from_powers(number, powers)).factors)
            number *= term.number
            for index, power in term.factors:
                powers[index] = powers.get(index, 0) + power
        return self._from_powers(number, powers)

    def power(self, base: Term, exponent: Term) -> Term:
        if not base.factors and base.number > 0 and exponent.factors:
            return self.call("exp", exponent * math.log(base.number))
        if exponent.factors or abs(exponent.number) > _LARGEST_WHOLE_POWER or exponent.number % 0.5:
            return self.call("power", base, exponent)
        if exponent.number % 1:
            return self.call("sqrt", base) ** (2 * exponent.number)
        whole = int(exponent.number)
        if not base.number and whole < 0:
            raise InputError("a formula divides by zero")
        if base.number and abs(whole * math.log(abs(base.number))) > _LARGEST_LOG_NUMBER:
            base = self.sealed(base)
        return self._from_powers(base.number**whole, {index: power * whole for index, power in base.factors})

    def translate(self, tree: Expression, variables: Mapping[str, Term]) -> Term:
        """A user's formula, with the given terms in place of its variables."""
        if tree.operation == "number":
            return self.term(tree.value)
        if tree.operation == "variable":
            return variables[tree.value]
        operands = [self.translate(operand, variables) for operand in tree.operands]
        if tree.operation == "sum":
            return self.total(operands)
        if tree.operation == "product":
            return self.product(*operands)
        return self.power(*operands) if tree.operation == "power" else self.call(tree.operation, *operands)

    def ancestry(self, terms: Iterable[Term]) -> list[int]:
        """The indices of all the nodes that the terms depend on, earliest first."""
        found: set[int] = set()
        waiting = list(terms)
        while waiting:
            for index, _ in waiting.pop().factors:
                if index not in found:
                    found.add(index)
                    waiting += self.nodes[index].operands
        return sorted(found)

    def inputs_of(self, terms: Iterable[Term]) -> set[str]:
        return {self.nodes[index].name for index in self.ancestry(terms)} - {""}

    def _add(self, node: Node) -> Term:
        index = self._indices.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
        return Term(self, 1.0, ((index, 1),))

    def _from_powers(self, number: float, powers: Mapping[int, int]) -> Term:
        return Term(self, number, tuple(sorted(pair for pair in powers.items() if pair[1])))


def _moderate(number: float) -> bool:
    return number != 0 and abs(math.log(abs(number))) <= _LARGEST_LOG_NUMBER
