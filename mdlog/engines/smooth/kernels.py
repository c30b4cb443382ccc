"""The two functions that are compiled for a model. Both work on a pack: rows of one value a lane.

step(source, target, times, stages, repeats) applies `stages` stages, `repeats` times over, with the state in
registers. Stage k reads its outer and inner time from times[2k] and times[2k + 1].

observe(state, columns) writes the coordinates and the three energies, as in a sample, then the value of the
section's formula and the squared length of the tangent vector.
"""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

from llvmlite import binding, ir

from mdlog.engines.smooth.compiler.derivatives import variations
from mdlog.engines.smooth.compiler.graph import Graph, Term
from mdlog.engines.smooth.compiler.lanes import DOUBLE, FLAG, INTEGER, Lanes
from mdlog.engines.smooth.compiler.lowering import lower
from mdlog.engines.smooth.compiler.machine import Processor, compile_module
from mdlog.engines.smooth.dynamics import Move, dynamics_of
from mdlog.engines.smooth.stepper import Row
from mdlog.errors import InputError
from mdlog.models.expression import Expression
from mdlog.models.smooth import SmoothModel

# Calls of functions, times registers a value, up to which they are written out. More copies would crowd the
# instruction cache and slow the compiler.
_MOST_INLINED = 64
# Sizes of a program. The time that good register allocation takes grows about as the size squared.
_MOST_POLISHED, _LARGEST = 15_000, 100_000
_MOST_ITERATIONS = 100
# An iteration whose corrections have stopped shrinking below this relative size has reached rounding.
_NOISE = 1e-12

Values = dict[str, ir.Value]


class Kernels(NamedTuple):
    # The addresses are good for as long as `code` lives.
    step: int
    observe: int
    width: int
    code: binding.ExecutionEngine


class Program:
    """A model's stage, with its tangent map if that is wanted, and what is observed of a state."""

    def __init__(self, model: SmoothModel, lyapunov: bool, section: Expression | None) -> None:
        dynamics = self.dynamics = dynamics_of(model)
        graph, names = dynamics.graph, dynamics.coordinates
        # The options add their nodes last. That leaves the order of the others, and so every bit, as it was.
        self.columns = [*dynamics.observed.values(), *dynamics.energies()]
        directions = {name: graph.input(f"d{name}") for name in names} if lyapunov else {}
        self.tangent_maps = [_tangent_map(graph, move, directions) for move in dynamics.stage]
        self.columns.append(graph.translate(section, dynamics.observed) if section else graph.term(0))
        self.columns.append(graph.total(direction**2 for direction in directions.values()))

        self.rows = {"initial_energy": int(Row.INITIAL_ENERGY), "unconverged": int(Row.UNCONVERGED)}
        moving = names + [f"d{name}" for name in directions]
        self.rows |= {name: Row.COORDINATES + place for place, name in enumerate(moving)}
        self.size = sum(
            10 * (node.kind != "sum") + sum(len(term.factors) for term in node.operands)
            for node in graph.nodes
        )
        if self.size > _LARGEST:
            raise InputError(
                f"the formulas and their derivatives come to {self.size:,} operations, past the limit of "
                f"{_LARGEST:,}{' (run.lyapunov about triples them)' if lyapunov else ''}"
            )
        # Rough measures of the work in one stage.
        self.calls = self.operations = 0
        for move in dynamics.stage:
            nodes = [graph.nodes[index] for index in graph.ancestry(move.changes.values())]
            calls = sum(node.kind not in ("sum", "input") for node in nodes)
            self.calls += calls
            self.operations += (20 * calls + sum(len(node.operands) for node in nodes)) * (
                8 if move.implicit else 1
            )


program_of = functools.lru_cache(maxsize=8)(Program)


@functools.lru_cache(maxsize=16)
def compile_kernels(program: Program, processor: Processor, width: int) -> Kernels:
    module, pointer = ir.Module(), DOUBLE.as_pointer()
    inline = program.calls * -(-width // processor.lanes) <= _MOST_INLINED
    for name, parameters, write in (
        ("step", [pointer] * 3 + [INTEGER] * 2, _write_step),
        ("observe", [pointer] * 2, _write_observe),
    ):
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), parameters), name)
        write(Lanes(function, width, processor.fused, inline=inline), program)
    code = compile_module(module, processor, hurry=program.size > _MOST_POLISHED)
    return Kernels(code.get_function_address("step"), code.get_function_address("observe"), width, code)


def _tangent_map(graph: Graph, move: Move, directions: Mapping[str, Term]) -> dict[str, Term]:
    if not directions:
        return {}
    changes = variations(graph, list(move.changes.values()), directions)
    return {f"d{name}": change for name, change in zip(move.changes, changes, strict=True)}


def _write_observe(lanes: Lanes, program: Program) -> None:
    state, columns = lanes.builder.function.args
    values = {name: lanes.load(state, row) for name, row in program.rows.items()}
    for place, value in enumerate(lower(lanes, program.dynamics.graph, program.columns, values)):
        lanes.store(value, columns, place)
    lanes.builder.ret_void()


def _write_step(lanes: Lanes, program: Program) -> None:
    builder, graph = lanes.builder, program.dynamics.graph
    source, target, times, stages, repeats = builder.function.args
    loaded = {name: lanes.load(source, row) for name, row in program.rows.items()}
    count, table_end = builder.mul(stages, repeats), builder.add(stages, stages)

    entry, top = lanes.begin_block()
    left, place = lanes.carried(count, entry), lanes.carried(INTEGER(0), entry)
    carried = {name: lanes.carried(value, entry) for name, value in loaded.items()}
    values = dict(carried)
    for name, at in (("outer_time", place), ("inner_time", builder.add(place, INTEGER(1)))):
        values[name] = lanes.broadcast(builder.load(builder.gep(times, [at])))
    for move, tangent_map in zip(program.dynamics.stage, program.tangent_maps, strict=True):
        if move.implicit:
            values |= _midpoint_rule(lanes, graph, move.changes, tangent_map, values)
        else:
            values |= _evaluate(lanes, graph, move.changes | tangent_map, values)
    following, remaining = builder.add(place, INTEGER(2)), builder.sub(left, INTEGER(1))
    following = builder.select(builder.icmp_signed("<", following, table_end), following, INTEGER(0))
    updates = [(left, remaining), (place, following), *((carried[name], values[name]) for name in carried)]
    lanes.end_loop(top, builder.icmp_signed(">", remaining, INTEGER(0)), updates)

    for name, row in program.rows.items():
        lanes.store(values[name], target, row)
    builder.ret_void()


def _evaluate(lanes: Lanes, graph: Graph, terms: Mapping[str, Term], values: Values) -> Values:
    return dict(zip(terms, lower(lanes, graph, list(terms.values()), values), strict=True))


def _midpoint_rule(
    lanes: Lanes, graph: Graph, halves: Mapping[str, Term], tangent_halves: Mapping[str, Term], values: Values
) -> Values:
    """The values that change. The tangent vector obeys the same rule, linearised at the midpoint."""
    found, converged = _iterate(lanes, graph, halves, values)
    if tangent_halves:
        midpoint = values | {name: lanes.add(values[name], half) for name, half in found.items()}
        found |= _iterate(lanes, graph, tangent_halves, midpoint)[0]
    moved = {name: lanes.multiply_add(half, 2, values[name]) for name, half in found.items()}
    return moved | {"unconverged": lanes.select(converged, values["unconverged"], 1)}


def _iterate(
    lanes: Lanes, graph: Graph, halves: Mapping[str, Term], values: Values
) -> tuple[Values, ir.Value]:
    """Solve d = halves(z + d) by iteration. Return d, and the lanes in which it did not run away or drag on.

    A lane stops changing once it has converged, so its result does not depend on its neighbours.
    """
    builder, inputs = lanes.builder, graph.inputs_of(halves.values())
    entry, top = lanes.begin_block()
    count = lanes.carried(INTEGER(0), entry)
    active, failed = (lanes.carried(lanes.constant(FLAG, start), entry) for start in (True, False))
    last, before_last = (lanes.carried(lanes.value(math.inf), entry) for _ in range(2))
    old = {name: lanes.carried(lanes.value(0), entry) for name in halves}

    midpoint = {name: lanes.add(values[name], old[name]) for name in halves if name in inputs}
    new = _evaluate(lanes, graph, halves, values | midpoint)
    settled, correction, size = lanes.constant(FLAG, True), lanes.value(0), lanes.value(0)
    for name in midpoint:
        change = lanes.magnitude(lanes.subtract(new[name], old[name]))
        scale = lanes.add(lanes.magnitude(values[name]), lanes.magnitude(old[name]))
        settled = builder.and_(settled, lanes.compare(change, "<=", lanes.multiply(scale, 2.0**-53)))
        correction, size = lanes.add(correction, change), lanes.add(size, scale)
    # Corrections may alternate between position and momentum, so they are compared two passes apart.
    small = lanes.compare(correction, "<=", lanes.multiply(size, _NOISE))
    settled = builder.or_(settled, builder.and_(small, lanes.compare(correction, ">=", before_last)))
    unsettled = builder.and_(active, lanes.invert(settled))
    finite = lanes.compare(correction, "<", math.inf)
    # What is not finite in the very first pass is the force's doing, and is reported as such.
    ran_away = builder.and_(lanes.invert(finite), lanes.compare(last, "<", math.inf))
    now_failed = builder.or_(failed, builder.and_(unsettled, ran_away))
    now_active = builder.and_(unsettled, finite)
    found = {name: lanes.select(active, new[name], old[name]) for name in halves}

    passes = builder.add(count, INTEGER(1))
    again = builder.and_(lanes.any(now_active), builder.icmp_signed("<", passes, INTEGER(_MOST_ITERATIONS)))
    updates = [(count, passes), (active, now_active), (failed, now_failed), (last, correction)]
    lanes.end_loop(top, again, [*updates, (before_last, last), *((old[name], found[name]) for name in old)])
    return found, lanes.invert(builder.or_(now_failed, now_active))
