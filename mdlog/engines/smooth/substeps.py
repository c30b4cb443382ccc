"""The code of one substep: an explicit map, the midpoint rule or an equation's root; and of an iteration."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from llvmlite import ir

from mdlog.engines.smooth.compiler.graph import Graph
from mdlog.engines.smooth.compiler.nodes import NodeBuilder
from mdlog.engines.smooth.compiler.range_check import RangeCheck, lower_checked
from mdlog.engines.smooth.compiler.vectors import FLAG, INTEGER, VectorBuilder
from mdlog.engines.smooth.dynamics.base import Iteration, Substep

_MOST_ITERATIONS, _MOST_CORRECTIONS, _MOST_ROUNDS = 100, 20, 50
# An iteration whose corrections have stopped shrinking below this relative size has reached rounding.
_NOISE = 1e-12
# In thermal units. After a round that changes less than the first, only rounding is left. Very close to the
# well's centre rounding is coarser than that, so the last round allowed may change as much as the second.
_SETTLED, _COARSEST_NOISE = 1e-12, 1e-7

Values = dict[str, ir.Value]


class CheckedMap(NamedTuple):
    """The names that a substep, or its tangent map, gives values to, and the checked terms for them."""

    names: list[str]
    check: RangeCheck


def apply(
    lanes: NodeBuilder,
    graph: Graph,
    scales: Mapping[str, float],
    substep: Substep,
    maps: Sequence[CheckedMap],
    values: Values,
) -> Values:
    """The values that a substep changes. `maps` holds its own map, and then any tangent map."""
    if substep.equation:
        solved = _solve_equation(lanes, graph, substep.equation.unknown, maps[0], values)
        return solved | _evaluate(lanes, graph, maps[1:], values | solved)
    if substep.implicit and maps:
        return _midpoint_rule(lanes, graph, scales, maps, values)
    found = _evaluate(lanes, graph, maps, values)
    if substep.matrix is not None:
        return {name: lanes.transformed(substep.matrix, value) for name, value in found.items()}
    return {name: lanes.summed(value) for name, value in found.items()} if substep.summed else found


def iterate(
    lanes: NodeBuilder,
    scales: Mapping[str, float],
    iteration: Iteration,
    improved: Callable[[Values], Values],
    values: Values,
) -> Values:
    """The values after the last round. A tangent vector goes through the same rounds, and more if need be.

    What has settled repeats its last round, so neither its neighbours nor its tangent change a replica.
    """
    builder = lanes.builder
    tangent = [f"d{name}" for name in iteration.unknowns if f"d{name}" in values]
    entry, top = lanes.begin_block()
    count = lanes.carried(INTEGER(0), entry)
    old = {name: lanes.carried(values[name], entry) for name in iteration.unknowns + tangent}
    new = improved(values | old)
    rounds = builder.add(count, INTEGER(1))
    again = builder.icmp_signed("<", rounds, INTEGER(iteration.rounds or _MOST_ROUNDS))
    if iteration.rounds:
        lanes.end_loop(top, again, [(count, rounds), *((old[name], new[name]) for name in old)])
        return new

    # False for a NaN, which is the force's doing and is reported as such.
    moving, failed = (
        lanes.compare(new["squared_change"], ">", size**2) for size in (_SETTLED, _COARSEST_NOISE)
    )
    unsettled = dict.fromkeys(iteration.unknowns, moving)
    if tangent:
        change = size = lanes.value(0)
        for name in tangent:
            weight = 1 / scales[name]
            change = lanes.multiply_add(lanes.magnitude(lanes.subtract(new[name], old[name])), weight, change)
            size = lanes.multiply_add(lanes.magnitude(new[name]), weight * _SETTLED, size)
        moving = builder.or_(moving, lanes.compare(lanes.summed(change), ">", lanes.summed(size)))
        unsettled |= dict.fromkeys(tangent, moving)
    alone = lanes.replicas == 1 and not tangent
    kept = {name: new[name] if alone else lanes.select(unsettled[name], new[name], old[name]) for name in old}
    updates = [(count, rounds), *((old[name], kept[name]) for name in old)]
    lanes.end_loop(top, builder.and_(lanes.any(moving), again), updates)
    return new | {"unconverged": lanes.select(failed, 1, values["unconverged"])}


def _evaluate(lanes: VectorBuilder, graph: Graph, maps: Sequence[CheckedMap], values: Values) -> Values:
    names = [name for each in maps for name in each.names]
    return dict(zip(names, lower_checked(lanes, graph, [each.check for each in maps], values), strict=True))


def _midpoint_rule(
    lanes: VectorBuilder,
    graph: Graph,
    scales: Mapping[str, float],
    maps: Sequence[CheckedMap],
    values: Values,
) -> Values:
    """The values that change. The tangent vector obeys the same rule, linearised at the midpoint."""
    found, converged = _half_changes(lanes, graph, scales, maps[0], values)
    if maps[1:]:
        midpoint = values | {name: lanes.add(values[name], half) for name, half in found.items()}
        found |= _half_changes(lanes, graph, scales, maps[1], midpoint)[0]
    moved = {name: lanes.multiply_add(half, 2, values[name]) for name, half in found.items()}
    return moved | {"unconverged": lanes.select(converged, values["unconverged"], 1)}


def _half_changes(
    lanes: VectorBuilder, graph: Graph, scales: Mapping[str, float], halves: CheckedMap, values: Values
) -> tuple[Values, ir.Value]:
    """Solve d = halves(z + d) by iteration. Return d, and the lanes in which it did not run away or drag on.

    A lane stops changing once it has converged, so its result does not depend on its neighbours.
    """
    builder = lanes.builder
    inputs = graph.inputs_of(halves.check.terms)
    entry, top = lanes.begin_block()
    count = lanes.carried(INTEGER(0), entry)
    active, failed = (lanes.carried(lanes.constant(FLAG, start), entry) for start in (True, False))
    last, before_last = (lanes.carried(lanes.value(math.inf), entry) for _ in range(2))
    old = {name: lanes.carried(lanes.value(0), entry) for name in halves.names}

    midpoint = {name: lanes.add(values[name], old[name]) for name in halves.names if name in inputs}
    new = _evaluate(lanes, graph, [halves], values | midpoint)
    settled, correction, size = lanes.constant(FLAG, True), lanes.value(0), lanes.value(0)
    for name in midpoint:
        change = lanes.magnitude(lanes.subtract(new[name], old[name]))
        scale = lanes.add(lanes.magnitude(values[name]), lanes.magnitude(old[name]))
        settled = builder.and_(settled, lanes.compare(change, "<=", lanes.multiply(scale, 2.0**-53)))
        weight = 1 / scales[name]
        correction = lanes.multiply_add(change, weight, correction)
        size = lanes.multiply_add(scale, weight, size)
    # Corrections may alternate between position and momentum, so they are compared two passes apart.
    small = lanes.compare(correction, "<=", lanes.multiply(size, _NOISE))
    settled = builder.or_(settled, builder.and_(small, lanes.compare(correction, ">=", before_last)))
    unsettled = builder.and_(active, lanes.invert(settled))
    finite = lanes.compare(correction, "<", math.inf)
    # What is not finite in the very first pass is the force's doing, and is reported as such.
    ran_away = builder.and_(lanes.invert(finite), lanes.compare(last, "<", math.inf))
    now_failed = builder.or_(failed, builder.and_(unsettled, ran_away))
    now_active = builder.and_(unsettled, finite)
    found = {name: lanes.select(active, new[name], old[name]) for name in halves.names}

    passes = builder.add(count, INTEGER(1))
    again = builder.and_(lanes.any(now_active), builder.icmp_signed("<", passes, INTEGER(_MOST_ITERATIONS)))
    updates = [(count, passes), (active, now_active), (failed, now_failed), (last, correction)]
    lanes.end_loop(top, again, [*updates, (before_last, last), *((old[name], found[name]) for name in old)])
    return found, lanes.invert(builder.or_(now_failed, now_active))


def _solve_equation(
    lanes: VectorBuilder, graph: Graph, unknown: str, halley: CheckedMap, values: Values
) -> Values:
    """Correct the unknown from its present value. A lane stops changing once it has converged."""
    builder = lanes.builder
    entry, top = lanes.begin_block()
    count, active = lanes.carried(INTEGER(0), entry), lanes.carried(lanes.constant(FLAG, True), entry)
    old = lanes.carried(values[unknown], entry)
    found = _evaluate(lanes, graph, [halley], values | {unknown: old})
    new = lanes.select(active, lanes.add(old, found["correction"]), old)
    # False for a NaN, which is the force's doing and is reported as such.
    large = lanes.compare(lanes.magnitude(found["correction"]), ">", lanes.magnitude(found["precision"]))
    now_active, passes = builder.and_(active, large), builder.add(count, INTEGER(1))
    again = builder.and_(lanes.any(now_active), builder.icmp_signed("<", passes, INTEGER(_MOST_CORRECTIONS)))
    lanes.end_loop(top, again, [(count, passes), (active, now_active), (old, new)])
    return {unknown: new, "unconverged": lanes.select(now_active, 1, values["unconverged"])}
