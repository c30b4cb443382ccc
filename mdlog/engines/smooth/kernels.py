"""The functions that are compiled for a model. They work on a batch: rows of one value a lane.

step(source, target, times, stages, repeats) applies `stages` stages, `repeats` times over, with the state in
registers. Stage k reads its outer and inner time from times[2k] and times[2k + 1]. Where a step has several
nodes, each replica takes a lane for each of them. Steps that have an opening are not repeated.

observe(state, columns) writes the coordinates and the three energies, as in a sample, then the value of the
section's formula and the squared length of the tangent vector. With a tangent vector and a kT that has
changed, it adds that vector as it is at equal times, and the change that it makes in the energy.

Adaptive steps also have the function of keeping.py.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from llvmlite import binding, ir

from mdlog.engines.smooth.compiler.derivatives import variations
from mdlog.engines.smooth.compiler.graph import Graph, Term
from mdlog.engines.smooth.compiler.machine import Processor, compile_module
from mdlog.engines.smooth.compiler.nodes import NodeBuilder
from mdlog.engines.smooth.compiler.range_check import RangeCheck, lower_checked
from mdlog.engines.smooth.compiler.vectors import DOUBLE, INTEGER, POINTER, VectorBuilder
from mdlog.engines.smooth.dynamics.base import Dynamics, Iteration, Substep
from mdlog.engines.smooth.keeping import KEEP_TYPE, write_keep
from mdlog.engines.smooth.rows import AdaptiveRow, StateRow
from mdlog.engines.smooth.scales import coordinate_scales, tangent_weights
from mdlog.engines.smooth.segment import DRIVEN_TANGENTS
from mdlog.engines.smooth.substeps import CheckedMap, Values, apply, iterate
from mdlog.errors import InputError
from mdlog.models.formulas.expression import Expression
from mdlog.models.smooth import SystemModel

# Calls of functions, times registers a value, up to which they are written out. More copies would crowd the
# instruction cache and slow the compiler.
_MOST_INLINED = 64
# Sizes of a program. The time that good register allocation takes grows about as the size squared.
_MOST_OPTIMISED, _LARGEST = 15_000, 100_000
_NODE_SIZE, _CALL_OPERATIONS = 10, 20
_TYPICAL_ITERATIONS, _TYPICAL_CORRECTIONS, _TYPICAL_ROUNDS = 8, 2, 4


class Kernels(NamedTuple):
    """The machine code of a program, for one number of lanes."""

    # The addresses are good for as long as `code` lives, and `program`, whose tapes it reads.
    step: int
    observe: int
    # 0 for fixed steps.
    keep: int
    width: int
    code: binding.ExecutionEngine
    program: "Program"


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
        varied = [*names, *DRIVEN_TANGENTS.values()] if dynamics.driven else names
        directions = {name: graph.input(f"d{name}") for name in varied} if lyapunov else {}
        varying = directions | {name: graph.input(f"d{name}") for name in dynamics.temporaries if lyapunov}
        substeps = dynamics.substeps()
        changes = [_changes(graph, substep) for substep in substeps]
        tangent_maps = [_tangent_map(graph, substep, varying) for substep in substeps]
        level = graph.translate(section, dynamics.observed) if section else graph.term(0)
        weighted = zip(directions.values(), tangent_weights(model).tolist(), strict=False)
        squared_tangent = graph.total((direction * weight) ** 2 for direction, weight in weighted)
        self.scales = dict(zip(names, coordinate_scales(model).tolist(), strict=True))
        self.scales |= dynamics.other_scales
        self.scales |= {f"d{name}": scale for name, scale in self.scales.items() if lyapunov}
        groups = [columns, [level], [squared_tangent]]
        if lyapunov and dynamics.driven:
            groups.append(dynamics.at_equal_times(directions) + variations(graph, columns[-1:], directions))

        self.rows = {"initial_energy": int(StateRow.INITIAL_ENERGY), "unconverged": int(StateRow.UNCONVERGED)}
        moving = names + [f"d{name}" for name in directions] + list(dynamics.auxiliary)
        self.rows |= {name: StateRow.COORDINATES + place for place, name in enumerate(moving)}
        if dynamics.driven:
            adaptive_rows = AdaptiveRow.ADAPTIVE_ROWS * dynamics.adaptive
            self.rows["kT"] = StateRow.COORDINATES + len(names) + len(directions) + adaptive_rows
        self.size = sum(
            _NODE_SIZE * (node.kind != "sum") + sum(len(term.factors) for term in node.operands)
            for node in graph.nodes
        )
        if self.size > _LARGEST:
            raise InputError(
                f"the formulas and their derivatives come to {self.size:,} operations, past the limit of "
                f"{_LARGEST:,}{' (run.lyapunov about triples them)' if lyapunov else ''}"
            )
        self.columns = [RangeCheck(graph, terms, watch_divisions=True) for terms in groups]
        # For each substep, its own map and then its tangent map, if there is one.
        self.maps = [
            [
                CheckedMap(list(terms), RangeCheck(graph, list(terms.values()), wanted=substep.checked))
                for terms in pair
                if terms
            ]
            for substep, *pair in zip(substeps, changes, tangent_maps, strict=True)
        ]
        # Rough measures of the work in one stage.
        self.calls = self.operations = 0
        for substep, terms in zip(substeps, changes, strict=True):
            nodes = [graph.nodes[index] for index in graph.ancestry(terms.values())]
            calls = sum(node.kind not in ("sum", "input") for node in nodes)
            passes = (
                _TYPICAL_ITERATIONS if substep.implicit else _TYPICAL_CORRECTIONS if substep.equation else 1
            )
            passes *= _TYPICAL_ROUNDS if dynamics.nodes > 1 else 1
            self.calls += calls
            self.operations += (_CALL_OPERATIONS * calls + sum(len(node.operands) for node in nodes)) * passes


@functools.lru_cache(maxsize=8)
def program_of(
    dynamics: Callable[[Any, bool], Dynamics],
    model: SystemModel,
    lyapunov: bool,
    section: Expression | None,
    driven: bool = False,
) -> Program:
    return Program(dynamics(model, driven), lyapunov, section)


@functools.lru_cache(maxsize=16)
def compile_kernels(program: Program, processor: Processor, width: int) -> Kernels:
    module = ir.Module()
    for name, parameters, write, nodes in (
        ("step", [POINTER] * 3 + [INTEGER] * 2, _write_step, program.dynamics.nodes),
        ("observe", [POINTER] * 2, _write_observe, 1),
    ):
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), parameters), name)
        inline = program.calls * -(-width * nodes // processor.lanes) <= _MOST_INLINED
        write(NodeBuilder(function, width, nodes, processor.fused, inline=inline), program)
    if program.dynamics.adaptive:
        lanes = VectorBuilder(ir.Function(module, KEEP_TYPE, "keep"), width, processor.fused)
        depth_row = program.rows["X1"] if program.dynamics.passes_centre else None
        write_keep(lanes, program.rows["step_share"] - AdaptiveRow.STEP_SHARE, depth_row)
    code = compile_module(module, processor, quickly=program.size > _MOST_OPTIMISED)
    step, observe = map(code.get_function_address, ("step", "observe"))
    keep = code.get_function_address("keep") if program.dynamics.adaptive else 0
    return Kernels(step, observe, keep, width, code, program)


def _changes(graph: Graph, substep: Substep) -> dict[str, Term]:
    """For an equation: Halley's correction, and the size of one that is the last."""
    if substep.equation is None:
        return substep.changes
    unknown, residual, precision = substep.equation
    [slope] = variations(graph, [residual], {unknown: graph.term(1)})
    [bend] = variations(graph, [slope], {unknown: graph.term(1)})
    return {"correction": -residual * slope / (slope**2 - residual * bend / 2), "precision": precision}


def _tangent_map(graph: Graph, substep: Substep, directions: Mapping[str, Term]) -> dict[str, Term]:
    if not directions:
        return {}
    if substep.equation:
        # The residual stays 0, so the unknown makes up for what the other variables do to it.
        unknown, residual, _ = substep.equation
        [change] = variations(graph, [residual], {**directions, unknown: graph.term(0)})
        [slope] = variations(graph, [residual], {unknown: graph.term(1)})
        return {f"d{unknown}": -change / slope}
    names = [name for name in substep.changes if name in directions]
    changes = variations(graph, [substep.changes[name] for name in names], directions)
    return {f"d{name}": change for name, change in zip(names, changes, strict=True)}


def _write_observe(lanes: VectorBuilder, program: Program) -> None:
    state, columns = lanes.builder.function.args
    values = {name: lanes.load(state, row) for name, row in program.rows.items()}
    for place, value in enumerate(lower_checked(lanes, program.dynamics.graph, program.columns, values)):
        lanes.store(value, columns, place)
    lanes.builder.ret_void()


def _write_step(lanes: NodeBuilder, program: Program) -> None:
    builder, dynamics, maps = lanes.builder, program.dynamics, iter(program.maps)
    source, target, times, stages, repeats = builder.function.args

    def applied(parts: Sequence[Substep | Iteration], values: Values) -> Values:
        values = dict(values)
        for part in parts:
            if isinstance(part, Iteration):
                values |= iterate(
                    lanes, program.scales, part, functools.partial(applied, part.substeps), values
                )
            else:
                values |= apply(lanes, dynamics.graph, program.scales, part, next(maps), values)
        return values

    def times_at(place: ir.Value) -> Values:
        places = {"outer_time": place, "inner_time": builder.add(place, INTEGER(1))}
        return {
            name: lanes.broadcast(builder.load(lanes.address(times, at), typ=DOUBLE))
            for name, at in places.items()
        }

    values = {name: lanes.load_replicas(source, row) for name, row in program.rows.items()}
    values |= {name: lanes.by_node(each) for name, each in dynamics.node_values.items()}
    values = applied(dynamics.opening, values | times_at(INTEGER(0)))
    done = int(bool(dynamics.opening))
    count = builder.sub(builder.mul(stages, repeats), INTEGER(done))
    table_end = builder.add(stages, stages)

    entry, top = lanes.begin_block()
    left, place = lanes.carried(count, entry), lanes.carried(INTEGER(2 * done), entry)
    carried = {name: lanes.carried(values[name], entry) for name in program.rows}
    values = applied(dynamics.stage, values | carried | times_at(place))
    following, remaining = builder.add(place, INTEGER(2)), builder.sub(left, INTEGER(1))
    following = builder.select(builder.icmp_signed("<", following, table_end), following, INTEGER(0))
    updates = [(left, remaining), (place, following), *((carried[name], values[name]) for name in carried)]
    lanes.end_loop(top, builder.icmp_signed(">", remaining, INTEGER(0)), updates)

    values = applied(dynamics.closing, values)
    for name, row in program.rows.items():
        lanes.store_replicas(values[name], target, row)
    builder.ret_void()
