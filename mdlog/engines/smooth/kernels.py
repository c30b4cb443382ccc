"""The two functions that are compiled for a model. Both work on a batch: rows of one value a lane.

step(source, target, times, stages, repeats) applies `stages` stages, `repeats` times over, with the state in
registers. Stage k reads its outer and inner time from times[2k] and times[2k + 1].

observe(state, columns) writes the coordinates and the three energies, as in a sample, then the value of the
section's formula and the squared length of the tangent vector.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from llvmlite import binding, ir

from mdlog.engines.smooth.compiler.derivatives import variations
from mdlog.engines.smooth.compiler.graph import Graph, Term
from mdlog.engines.smooth.compiler.machine import Processor, compile_module
from mdlog.engines.smooth.compiler.range_check import RangeCheck, lower_checked
from mdlog.engines.smooth.compiler.vectors import DOUBLE, FLAG, INTEGER, POINTER, VectorBuilder
from mdlog.engines.smooth.dynamics.base import Dynamics, Substep
from mdlog.engines.smooth.rows import StateRow
from mdlog.engines.smooth.scales import coordinate_scales, tangent_weights
from mdlog.errors import InputError
from mdlog.models.formulas.expression import Expression
from mdlog.models.smooth import SmoothModel

# Calls of functions, times registers a value, up to which they are written out. More copies would crowd the
# instruction cache and slow the compiler.
_MOST_INLINED = 64
# Sizes of a program. The time that good register allocation takes grows about as the size squared.
_MOST_OPTIMISED, _LARGEST = 15_000, 100_000
_NODE_SIZE, _CALL_OPERATIONS = 10, 20
_TYPICAL_ITERATIONS, _MOST_ITERATIONS = 8, 100
# An iteration whose corrections have stopped shrinking below this relative size has reached rounding.
_NOISE = 1e-12

Values = dict[str, ir.Value]


class Kernels(NamedTuple):
    """The machine code of a program, for one number of lanes."""

    # The addresses are good for as long as `code` lives, and `program`, whose tapes it reads.
    step: int
    observe: int
    width: int
    code: binding.ExecutionEngine
    program: "Program"


class _Map(NamedTuple):
    """The names that a substep, or its tangent map, gives values to, and the checked terms for them."""

    names: list[str]
    check: RangeCheck


class Program:
    """A model's stage, with its tangent map if that is wanted, and what is observed of a state."""

    def __init__(self, dynamics: Dynamics, lyapunov: bool, section: Expression | None) -> None:
        self.dynamics, model = dynamics, dynamics.model
        if lyapunov and model.system.bounded:
            raise InputError(
                "run.lyapunov cannot follow a bounce off system.bounds: write a steep wall into "
                "system.potential instead"
            )
        graph, names = dynamics.graph, dynamics.coordinates
        # The options add their nodes last. That leaves the order of the others, and so every bit, as it was.
        columns = [*dynamics.observed.values(), *dynamics.energies()]
        directions = {name: graph.input(f"d{name}") for name in names} if lyapunov else {}
        tangent_maps = [_tangent_map(graph, substep, directions) for substep in dynamics.stage]
        level = graph.translate(section, dynamics.observed) if section else graph.term(0)
        weighted = zip(directions.values(), tangent_weights(model).tolist(), strict=False)
        squared_tangent = graph.total((direction * weight) ** 2 for direction, weight in weighted)
        self.scales = dict(zip(names, coordinate_scales(model).tolist(), strict=True))
        self.scales |= {f"d{name}": self.scales[name] for name in directions}

        self.rows = {"initial_energy": int(StateRow.INITIAL_ENERGY), "unconverged": int(StateRow.UNCONVERGED)}
        moving = names + [f"d{name}" for name in directions]
        self.rows |= {name: StateRow.COORDINATES + place for place, name in enumerate(moving)}
        self.size = sum(
            _NODE_SIZE * (node.kind != "sum") + sum(len(term.factors) for term in node.operands)
            for node in graph.nodes
        )
        if self.size > _LARGEST:
            raise InputError(
                f"the formulas and their derivatives come to {self.size:,} operations, past the limit of "
                f"{_LARGEST:,}{' (run.lyapunov about triples them)' if lyapunov else ''}"
            )
        self.columns = [
            RangeCheck(graph, terms, watch_divisions=True) for terms in (columns, [level], [squared_tangent])
        ]
        # For each substep, its own map and then its tangent map, if there is one.
        self.maps = [
            [
                _Map(list(terms), RangeCheck(graph, list(terms.values())))
                for terms in (substep.changes, tangent)
                if terms
            ]
            for substep, tangent in zip(dynamics.stage, tangent_maps, strict=True)
        ]
        # Rough measures of the work in one stage.
        self.calls = self.operations = 0
        for substep in dynamics.stage:
            nodes = [graph.nodes[index] for index in graph.ancestry(substep.changes.values())]
            calls = sum(node.kind not in ("sum", "input") for node in nodes)
            self.calls += calls
            self.operations += (_CALL_OPERATIONS * calls + sum(len(node.operands) for node in nodes)) * (
                _TYPICAL_ITERATIONS if substep.implicit else 1
            )


@functools.lru_cache(maxsize=8)
def program_of(
    dynamics: Callable[[Any], Dynamics], model: SmoothModel, lyapunov: bool, section: Expression | None
) -> Program:
    return Program(dynamics(model), lyapunov, section)


@functools.lru_cache(maxsize=16)
def compile_kernels(program: Program, processor: Processor, width: int) -> Kernels:
    module = ir.Module()
    inline = program.calls * -(-width // processor.lanes) <= _MOST_INLINED
    for name, parameters, write in (
        ("step", [POINTER] * 3 + [INTEGER] * 2, _write_step),
        ("observe", [POINTER] * 2, _write_observe),
    ):
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), parameters), name)
        write(VectorBuilder(function, width, processor.fused, inline=inline), program)
    code = compile_module(module, processor, quickly=program.size > _MOST_OPTIMISED)
    step, observe = map(code.get_function_address, ("step", "observe"))
    return Kernels(step, observe, width, code, program)


def _tangent_map(graph: Graph, substep: Substep, directions: Mapping[str, Term]) -> dict[str, Term]:
    if not directions:
        return {}
    changes = variations(graph, list(substep.changes.values()), directions)
    return {f"d{name}": change for name, change in zip(substep.changes, changes, strict=True)}


def _write_observe(lanes: VectorBuilder, program: Program) -> None:
    state, columns = lanes.builder.function.args
    values = {name: lanes.load(state, row) for name, row in program.rows.items()}
    for place, value in enumerate(lower_checked(lanes, program.dynamics.graph, program.columns, values)):
        lanes.store(value, columns, place)
    lanes.builder.ret_void()


def _write_step(lanes: VectorBuilder, program: Program) -> None:
    builder, graph = lanes.builder, program.dynamics.graph
    source, target, times, stages, repeats = builder.function.args
    loaded = {name: lanes.load(source, row) for name, row in program.rows.items()}
    count, table_end = builder.mul(stages, repeats), builder.add(stages, stages)

    entry, top = lanes.begin_block()
    left, place = lanes.carried(count, entry), lanes.carried(INTEGER(0), entry)
    carried = {name: lanes.carried(value, entry) for name, value in loaded.items()}
    values = dict(carried)
    for name, at in (("outer_time", place), ("inner_time", builder.add(place, INTEGER(1)))):
        values[name] = lanes.broadcast(builder.load(lanes.address(times, at), typ=DOUBLE))
    for substep, maps in zip(program.dynamics.stage, program.maps, strict=True):
        if substep.implicit and maps:
            values |= _midpoint_rule(lanes, program, maps, values)
        else:
            values |= _evaluate(lanes, graph, maps, values)
    following, remaining = builder.add(place, INTEGER(2)), builder.sub(left, INTEGER(1))
    following = builder.select(builder.icmp_signed("<", following, table_end), following, INTEGER(0))
    updates = [(left, remaining), (place, following), *((carried[name], values[name]) for name in carried)]
    lanes.end_loop(top, builder.icmp_signed(">", remaining, INTEGER(0)), updates)

    for name, row in program.rows.items():
        lanes.store(values[name], target, row)
    builder.ret_void()


def _evaluate(lanes: VectorBuilder, graph: Graph, maps: Sequence[_Map], values: Values) -> Values:
    names = [name for each in maps for name in each.names]
    return dict(zip(names, lower_checked(lanes, graph, [each.check for each in maps], values), strict=True))


def _midpoint_rule(lanes: VectorBuilder, program: Program, maps: Sequence[_Map], values: Values) -> Values:
    """The values that change. The tangent vector obeys the same rule, linearised at the midpoint."""
    found, converged = _iterate(lanes, program, maps[0], values)
    if maps[1:]:
        midpoint = values | {name: lanes.add(values[name], half) for name, half in found.items()}
        found |= _iterate(lanes, program, maps[1], midpoint)[0]
    moved = {name: lanes.multiply_add(half, 2, values[name]) for name, half in found.items()}
    return moved | {"unconverged": lanes.select(converged, values["unconverged"], 1)}


def _iterate(lanes: VectorBuilder, program: Program, halves: _Map, values: Values) -> tuple[Values, ir.Value]:
    """Solve d = halves(z + d) by iteration. Return d, and the lanes in which it did not run away or drag on.

    A lane stops changing once it has converged, so its result does not depend on its neighbours.
    """
    builder, graph = lanes.builder, program.dynamics.graph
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
        weight = 1 / program.scales[name]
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
