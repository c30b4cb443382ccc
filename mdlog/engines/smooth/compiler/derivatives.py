"""Exact derivatives on the graph.

SymPy differentiates each function, and the chain rule joins the results through the shared nodes. So a
whole gradient costs a small multiple of the formula itself, however deeply that is nested.
"""

import functools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import sympy

from mdlog.engines.smooth.compiler.graph import Graph, Term

_ARGUMENTS = sympy.symbols("u v", real=True)
_SYMPY_FUNCTIONS = {
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "power": sympy.Pow,
    "expm1": lambda u: sympy.exp(u) - 1,
    "log1p": lambda u: sympy.log(1 + u),
}


def gradient(term: Term) -> defaultdict[str, list[Term]]:
    """For each input, terms whose sum is the partial derivative. Found by one sweep backwards."""
    graph = term.graph
    adjoints: defaultdict[int, list[Term]] = defaultdict(list)
    partials: defaultdict[str, list[Term]] = defaultdict(list)

    def hand_down(operand: Term, weight: Term) -> None:
        for index, slope in _factor_slopes(operand):
            adjoints[index].append(weight * slope)

    hand_down(term, graph.term(1))
    for index in reversed(graph.ancestry([term])):
        node, parts = graph.nodes[index], graph.collect(adjoints[index])
        if node.kind == "input":
            partials[node.name] = parts
            continue
        # Taken one by one, powers of a root cancel the root's own slope: |x|^1.5 has a force at x = 0.
        weights = parts if node.kind == "sqrt" and len(parts) <= 4 else [graph.total(parts)]
        for operand, slope in _operand_slopes(graph, index):
            for weight in weights:
                hand_down(operand, weight * slope)
    return partials


def variations(graph: Graph, terms: Sequence[Term], directions: Mapping[str, Term]) -> list[Term]:
    """The first-order change in each term when the inputs change by `directions`. One sweep forwards."""
    changes: dict[int, Term] = {}

    def parts(term: Term) -> list[Term]:
        return [slope * changes[index] for index, slope in _factor_slopes(term)]

    for index in graph.ancestry(terms):
        node = graph.nodes[index]
        if node.kind == "input":
            changes[index] = directions.get(node.name, graph.term(0))
        else:
            slopes = _operand_slopes(graph, index)
            changes[index] = graph.total(slope * part for operand, slope in slopes for part in parts(operand))
    return [graph.total(parts(term)) for term in terms]


def _factor_slopes(term: Term) -> Iterator[tuple[int, Term]]:
    for index, power in term.factors:
        lowered = ((other, exponent - (other == index)) for other, exponent in term.factors)
        yield index, Term(term.graph, term.number * power, tuple(pair for pair in lowered if pair[1]))


def _operand_slopes(graph: Graph, index: int) -> Iterator[tuple[Term, Term]]:
    """Each operand of a node that is not constant, and the node's derivative with respect to it."""
    node = graph.nodes[index]
    for place, operand in enumerate(node.operands):
        if operand.factors and node.kind == "sum":
            yield operand, graph.term(1)
        elif operand.factors:
            yield operand, _from_sympy(graph, _rule(node.kind, len(node.operands), place), node.operands)


@functools.cache
def _rule(function: str, arguments: int, place: int) -> sympy.Expr:
    build = _SYMPY_FUNCTIONS.get(function) or getattr(sympy, function)
    # powsimp turns v u^v / u into v u^(v - 1), which has a value at u = 0.
    return sympy.powsimp(sympy.diff(build(*_ARGUMENTS[:arguments]), _ARGUMENTS[place]))


def _from_sympy(graph: Graph, rule: sympy.Expr, arguments: Sequence[Term]) -> Term:
    if rule.is_number:
        return graph.term(float(rule))
    if rule.is_Symbol:
        return arguments[_ARGUMENTS.index(rule)]
    operands = [_from_sympy(graph, operand, arguments) for operand in rule.args]
    if rule.is_Add:
        return graph.total(operands)
    if rule.is_Mul:
        return graph.product(*operands)
    if rule.is_Pow:
        return graph.power(*operands)
    if isinstance(rule, sympy.DiracDelta):
        return graph.term(0)
    if isinstance(rule, sympy.Heaviside):
        return (graph.call("sign", operands[0]) + 1) / 2
    return graph.call(type(rule).__name__, *operands)
