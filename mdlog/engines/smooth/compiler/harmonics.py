"""Sines and cosines of several multiples of one angle, as in a Fourier series, from a single evaluation.

The addition theorem takes four operations where the functions take over thirty. Its error is a few ulp of 1
for each multiple, which is about what rounding the argument costs anyway.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

from llvmlite import ir

from mdlog.engines.smooth.compiler.graph import Factors, Graph, Harmonic, Term
from mdlog.engines.smooth.compiler.vectors import VectorBuilder

_HIGHEST_MULTIPLE = 8


def share_harmonics(graph: Graph, terms: Iterable[Term]) -> None:
    """Note in the graph which arguments within these terms are to be found from a common angle."""
    waves: defaultdict[Factors, dict[Term, tuple[float, float]]] = defaultdict(dict)
    for index in graph.ancestry(terms):
        kind, operands, _ = graph.nodes[index]
        if kind in ("sin", "cos") and (linear := _linear(graph, operands[0])):
            angle, phase = linear
            waves[angle.factors][operands[0]] = angle.number, phase
    for factors, arguments in waves.items():
        unit = min(abs(number) for number, _ in arguments.values())
        found = {
            argument: Harmonic(Term(graph, unit, factors), round(number / unit), phase)
            for argument, (number, phase) in arguments.items()
            if abs(number) <= _HIGHEST_MULTIPLE * unit and round(number / unit) * unit == number
        }
        if len(found) > 1:
            graph.harmonics |= found


def _linear(graph: Graph, argument: Term) -> tuple[Term, float] | None:
    """The argument as a term that varies and a constant, unless it is a constant."""
    if not argument.factors:
        return None
    [(index, power), *others] = argument.factors
    parts = graph.nodes[index].operands
    varying = [part for part in parts if part.factors]
    if others or power != 1 or graph.nodes[index].kind != "sum" or len(varying) != 1:
        return argument, 0.0
    return varying[0] * argument.number, argument.number * sum(
        part.number for part in parts if not part.factors
    )


def sincos_of(
    lanes: VectorBuilder, harmonic: Harmonic, lower: Callable[[Harmonic], list[ir.Value]]
) -> list[ir.Value]:
    """From those of simpler harmonics, which `lower` gives. The simplest is the angle itself."""
    angle, multiple, phase = harmonic
    if multiple < 0:
        sine, cosine = lower(Harmonic(angle, -multiple, -phase))
        return [lanes.negate(sine), cosine]
    if phase:
        first, second = lower(Harmonic(angle, multiple)), [math.sin(phase), math.cos(phase)]
    else:
        first, second = (lower(Harmonic(angle, part)) for part in (multiple - multiple // 2, multiple // 2))
    (sine, cosine), (other_sine, other_cosine) = first, second
    return [
        lanes.multiply_add(sine, other_cosine, lanes.multiply(cosine, other_sine)),
        lanes.multiply_add(cosine, other_cosine, lanes.negate(lanes.multiply(sine, other_sine))),
    ]
