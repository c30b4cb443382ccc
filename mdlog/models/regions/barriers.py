"""The surfaces that no orbit can cross: where a formula has a pole towards +inf, or stops being defined.

Such a surface is a zero of some part of the formula, such as the base of a negative power. That part is
written as a function of one argument, the innermost through which it depends on x at all. In
1/((x2 - x1)^2 - 1) the argument is x2 - x1, and the zeros are at -1 and 1. A zero counts only if the
formula is seen to diverge there or to be undefined beside it, which that of sin(x)/x is not.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mdlog.arrays import Array
from mdlog.models.formulas.expression import Expression

Function = Callable[[Array], Array]

_TURN = 2 * math.pi
_ARGUMENT = Expression("variable", value="argument")
_TRIGONOMETRIC = ("sin", "cos", "tan")
# Functions that vanish just where their operand does.
_ODD_OR_ROOT = ("abs", "sqrt", "sinh", "tanh", "asinh", "atanh", "asin", "atan", "expm1", "log1p", "erf")
# The operands at which a function diverges or its domain ends.
_DOMAIN_ENDS = {
    "log": (0.0,),
    "sqrt": (0.0,),
    "log1p": (-1.0,),
    "acosh": (1.0,),
    **dict.fromkeys(("asin", "acos", "atanh"), (-1.0, 1.0)),
}
_SIZES = np.logspace(-30, 30, 60 * 64 + 1)
_LINE = np.concatenate([-_SIZES[::-1], [0], _SIZES])
_CIRCLE = np.linspace(-0.25, 1.25, 1537) * _TURN
_MOST_ZEROS = 32
# A dip goes below this share of its higher neighbour.
_DIP_SHARE = 0.9
# A dip touches zero if its bottom is within this share of its ends.
_TOUCHING = 1e-9
# In radians: a zero this near a whole turn is at it.
_WHOLE_TURN_ROUNDING = 1e-7
# Levels that differ by a smaller share are one.
_LEVEL_ROUNDING = 1e-12
_ZOOM_NODES, _ZOOMS = 33, 14
# Distances from a zero, relative to the size of the coordinates.
_APPROACH = 10.0 ** -np.arange(3, 12)
# Divergence is judged on so many of them: the last, or else the first, which rounding spoils less.
_JUDGED = 5
_PROBES = 6
# A change of slope that counts as a bend, if so many steps without one come before it.
_BEND, _STRAIGHT_STEPS = 0.05, 6


class Barrier(NamedTuple):
    """The surfaces on which `argument` has one of the `levels`, which repeat with each turn if `periodic`."""

    argument: Expression
    levels: tuple[float, ...]
    periodic: bool

    def cell(self, coordinates: Mapping[str, Array]) -> Array:
        """Between which two of the surfaces the points lie. Cell 0 holds the least positive arguments."""
        value, turns = self.argument.evaluate(coordinates), 0
        if self.periodic:
            turns, value = np.divmod(value, _TURN)
        place = np.searchsorted(self.levels, value, "right") - sum(level <= 0 for level in self.levels)
        return np.asarray(place + turns * len(self.levels), dtype=float)

    def ends(self, cell: int) -> tuple[float, float]:
        """The least and the greatest argument in a cell."""
        upper, count = cell + sum(level <= 0 for level in self.levels), len(self.levels)
        if self.periodic:
            low, high = (self.levels[at % count] + at // count * _TURN for at in (upper - 1, upper))
            return low, high
        return (-math.inf, *self.levels)[upper], (*self.levels, math.inf)[upper]


def find_barriers(energies: Iterable[Expression]) -> tuple[Barrier, ...]:
    """The barriers in x of these formulas, each of which has to stay below +inf."""
    terms = [term for tree in energies for term in _terms(tree)]
    holders: defaultdict[Expression, list[Expression]] = defaultdict(list)
    shapes: defaultdict[tuple[Expression, bool], dict[Expression, None]] = defaultdict(dict)
    for term in terms:
        parts = dict.fromkeys(_parts(term))
        for part in parts:
            holders[part].append(term)
        for factor in (factor for part in parts for factor in _singular_factors(part)):
            if (names := factor.variables()) and all(name[0] == "x" for name in names):
                argument, periodic = _argument(factor)
                shapes[argument, periodic][_substituted(factor, argument)] = None
    barriers, zeros = [], dict[tuple[Expression, bool], list[float]]()
    with np.errstate(all="ignore"):
        for (argument, periodic), functions in shapes.items():
            for shape in functions:
                if (shape, periodic) not in zeros:
                    zeros[shape, periodic] = _zeros(shape, periodic)
            levels = _distinct(level for shape in functions for level in zeros[shape, periodic])
            energy = Expression("sum", tuple(holders[argument] or terms))
            if kept := tuple(level for level in levels if _blocks(energy, argument, level, periodic)):
                barriers.append(Barrier(argument, kept, periodic))
    return tuple(barriers)


def _number(value: float) -> Expression:
    return Expression("number", value=value)


def _terms(tree: Expression) -> Iterator[Expression]:
    """Terms whose sum is the tree, with constant factors multiplied out."""
    varying = [operand for operand in tree.operands if operand.operation != "number"]
    if tree.operation == "sum":
        for operand in varying:
            yield from _terms(operand)
    elif tree.operation == "product" and len(varying) == 1:
        constants = [operand for operand in tree.operands if operand.operation == "number"]
        for term in _terms(varying[0]):
            yield Expression("product", (*constants, term))
    else:
        yield tree


def _parts(tree: Expression) -> Iterator[Expression]:
    yield tree
    for operand in tree.operands:
        yield from _parts(operand)


def _singular_factors(part: Expression) -> Iterator[Expression]:
    """Expressions at whose zeros the outermost operation of `part` may be singular."""
    if part.operation == "power":
        exponent = part.operands[1]
        if exponent.operation != "number" or exponent.value < 0 or exponent.value % 1:
            yield from _factors(part.operands[0])
    elif part.operation == "tan":
        yield Expression("cos", part.operands)
    for end in _DOMAIN_ENDS.get(part.operation, ()):
        yield from _factors(Expression("sum", (*part.operands, _number(-end))) if end else part.operands[0])


def _factors(tree: Expression) -> Iterator[Expression]:
    """Simpler expressions that hold all the tree's zeros between them."""
    if tree.operation == "product" or tree.operation in _ODD_OR_ROOT:
        for operand in tree.operands:
            yield from _factors(operand)
    elif tree.operation == "power":
        yield from _factors(tree.operands[0])
    elif squares := _difference_of_squares(tree):
        for sign in (1.0, -1.0):
            yield Expression("sum", (squares[0], Expression("product", (_number(sign), squares[1]))))
    else:
        yield tree


def _difference_of_squares(tree: Expression) -> tuple[Expression, Expression] | None:
    """a and b, if the tree is a^2 - b^2, whose sign alone would join two opposite wedges."""
    match tree:
        case ("sum", (("power", (a, (_, _, 2.0)), _), ("product", ((_, _, -1.0), minus), _)), _):
            if minus.operation == "power" and minus.operands[1].value == 2:
                return a, minus.operands[0]
    return None


def _funnel(tree: Expression) -> list[Expression]:
    """The parts through which alone the tree depends on its variables, from the outermost inwards."""
    below = [_funnel(operand) for operand in tree.operands if operand.operation != "number"]
    return (
        [tree, *(part for part in below[0] if all(part in other for other in below[1:]))] if below else [tree]
    )


def _argument(factor: Expression) -> tuple[Expression, bool]:
    """What the factor is a function of, and whether it takes that only as an angle."""
    funnel = _funnel(factor)
    for angle in reversed(funnel[1:]):
        parts = list(_parts(_substituted(factor, angle)))
        angles = sum(part.operation in _TRIGONOMETRIC and part.operands == (_ARGUMENT,) for part in parts)
        if angles == parts.count(_ARGUMENT):
            return angle, True
    return funnel[-1], False


def _substituted(tree: Expression, argument: Expression) -> Expression:
    if tree == argument:
        return _ARGUMENT
    return tree._replace(operands=tuple(_substituted(operand, argument) for operand in tree.operands))


def _zeros(shape: Expression, periodic: bool) -> list[float]:
    """Where a function of the argument crosses or touches zero."""

    def function(argument: Array) -> Array:
        return shape.evaluate({_ARGUMENT.value: argument})

    nodes = _CIRCLE if periodic else _LINE
    values = function(nodes)
    sizes, signs = np.abs(values), np.sign(values)
    zeros = []
    if not periodic and function(np.zeros(1))[0] == 0:
        # Rounding makes noise of a function such as exp(x) - 1 next to this zero.
        zeros.append(0.0)
        sizes[np.abs(nodes) <= 4 * _SIZES[np.argmax(function(_SIZES) != 0)]] = np.nan
    dips = (sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] <= sizes[2:])
    # A dip that rounding has made, on a level stretch, is shallow.
    dips &= sizes[1:-1] < _DIP_SHARE * np.maximum(sizes[:-2], sizes[2:])
    for at in sorted(np.flatnonzero(dips) + 1, key=lambda at: abs(nodes[at]))[:_MOST_ZEROS]:
        crossed = [side for side in (at - 1, at + 1) if signs[side] * signs[at] < 0]
        for side in crossed:
            zeros.append(_least(function, nodes[side], nodes[at]))
        if not signs[at]:
            zeros.append(float(nodes[at]))
        elif not crossed:
            zeros += _zeros_in_dip(function, nodes[at - 1], nodes[at + 1])
    if periodic:
        return [
            0.0 if abs(math.remainder(zero, _TURN)) < _WHOLE_TURN_ROUNDING else zero % _TURN for zero in zeros
        ]
    return zeros


def _zeros_in_dip(function: Function, low: float, high: float) -> list[float]:
    """Between two points of one sign: none, one where the function touches zero, or two close together."""
    ends = function(np.array([low, high]))
    bottom = _least(lambda argument: function(argument) / ends[0], low, high, signed=True)
    depth = float(function(np.array(bottom)) / np.abs(ends).max() * np.sign(ends[0]))
    if depth < -_TOUCHING:
        return [_least(function, low, bottom), _least(function, bottom, high)]
    return [bottom] if depth < _TOUCHING else []


def _least(function: Function, low: float, high: float, *, signed: bool = False) -> float:
    """Where in the range the function's size is least, or the function itself if `signed`."""
    for _ in range(_ZOOMS):
        nodes = np.linspace(low, high, _ZOOM_NODES)
        values = np.nan_to_num(function(nodes) if signed else np.abs(function(nodes)), nan=np.inf)
        ties = np.flatnonzero(values == values.min())
        best = ties[len(ties) // 2]
        low, high = nodes[max(best - 1, 0)], nodes[min(best + 1, _ZOOM_NODES - 1)]
    return float(nodes[best])


def _distinct(levels: Iterable[float]) -> list[float]:
    kept: list[float] = []
    for level in sorted(levels):
        if not kept or not math.isclose(level, kept[-1], rel_tol=_LEVEL_ROUNDING):
            kept.append(level)
    return kept


def _blocks(energy: Expression, argument: Expression, level: float, periodic: bool) -> bool:
    """Whether the energy diverges upwards, or is undefined, on a side of the surface argument = level."""
    names, own, random = sorted(energy.variables()), sorted(argument.variables()), np.random.default_rng(0)
    size = _size(energy, argument, _TURN if periodic else level)
    for probe in range(_PROBES):
        name = own[probe % len(own)]
        point = dict(zip(names, size * random.uniform(0.1, 1, len(names)), strict=True))

        def along(tree: Expression, at: Array, point: Mapping[str, float] = point, name: str = name) -> Array:
            return tree.evaluate({**point, name: at}) + np.zeros(np.shape(at))

        nodes = size * _LINE[::16]
        offsets = along(argument, nodes) - level
        crossings = np.flatnonzero(np.sign(offsets[:-1]) * np.sign(offsets[1:]) <= 0)
        if not len(crossings):
            continue
        at = crossings[np.abs(nodes[crossings] - point[name]).argmin()]
        zero = _least(lambda at: along(argument, at) - level, nodes[at], nodes[at + 1])
        sides = along(energy, zero + np.outer([1, -1], _APPROACH) * max(abs(zero), size))
        if not np.isfinite(sides).any() and probe < _PROBES - 1:
            continue
        rises = np.diff(np.concatenate([sides[:, :_JUDGED], sides[:, -_JUDGED:]]))
        # A logarithm, the weakest divergence, rises by the same amount in every decade.
        diverges = (rises > 0).all(axis=1) & (rises[:, 1:] > 0.9 * rises[:, :-1]).all(axis=1)
        return bool(diverges.any() or (~(sides[:, 2:] < np.inf)).all(axis=1).any())
    return False


def _size(energy: Expression, argument: Expression, level: float) -> float:
    """A length on which the formula varies, found from the formula so that no unit is assumed."""
    sizes, names = _SIZES[::32], sorted(energy.variables())
    point = {
        name: sizes * math.sqrt(2 + place) / math.sqrt(2 + len(names)) for place, name in enumerate(names)
    }
    values = np.abs(argument.evaluate(point))
    # Where the argument is nearest to its level, or else leaves the constant that it is near the origin.
    target = abs(level) or 2 * abs(float(argument.evaluate(dict.fromkeys(names, 0.0))))
    if 0 < target < math.inf:
        misfit = np.nan_to_num(np.abs(np.log(values / target)), nan=np.inf)
        if np.ptp(misfit) > 1:
            return float(sizes[np.flatnonzero(misfit <= misfit.min() + 1)[-1]])
    # Where the energy first bends, on logarithmic axes. A pure power has no length, and any will do.
    bends = np.abs(np.diff(np.log(np.abs(energy.evaluate(point) + 0 * sizes)), 2))
    straight = np.lib.stride_tricks.sliding_window_view(bends[:-1] <= _BEND, _STRAIGHT_STEPS).all(axis=1)
    first = np.flatnonzero(straight & (bends[_STRAIGHT_STEPS:] > _BEND))
    return float(sizes[first[0] + _STRAIGHT_STEPS + 1]) if len(first) else 1.0
