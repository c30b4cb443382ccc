"""Formulas whose parts leave the range of doubles, or have no slope, while the whole is well behaved."""

import ctypes
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from llvmlite import ir
from smooth_runs import CASES, after, drive, engine, flat

from mdlog.engines.smooth.compiler import machine
from mdlog.engines.smooth.compiler.derivatives import gradient, variations
from mdlog.engines.smooth.compiler.graph import Graph
from mdlog.engines.smooth.compiler.range_check import RangeCheck, lower_checked
from mdlog.engines.smooth.compiler.vectors import POINTER, VectorBuilder
from mdlog.engines.smooth.kernels import program_of
from mdlog.engines.smooth.preparation import DYNAMICS
from mdlog.models.coupled import Coupled
from mdlog.models.formulas.expression import FUNCTIONS, TWO_ARGUMENTS
from mdlog.models.formulas.parser import parse
from mdlog.models.nose import Nose, NoseHoover
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State
from mdlog.models.system import System

EXACT = {"sum": lambda *x: sum(x), "product": lambda *x: math.prod(x), "abs": abs, "min": min, "max": max}


def tree_of(text):
    return parse("U", text, {"x": 1}, {})


def exact(tree, x):
    if tree.operation in ("number", "variable"):
        return x if tree.operation == "variable" else mpmath.mpf(tree.value)
    function = EXACT.get(tree.operation) or getattr(mpmath, tree.operation)
    return function(*(exact(operand, x) for operand in tree.operands))


def expected(text, points):
    """The value and two derivatives, by differences that never touch the point itself."""
    tree, rows = tree_of(text), []
    with mpmath.workdps(150):
        step = mpmath.mpf(10) ** -30
        for x in points:
            a, b, c, d = (exact(tree, mpmath.mpf(x) + k * step) for k in (-2, -1, 1, 2))
            rows.append([(b + c) / 2, (c - b) / (2 * step), (a + d - b - c) / (3 * step**2)])
    return np.array(rows, float).T


def compiled(text, points, width=4):
    """The same three from a kernel."""
    graph, module, processor = Graph(), ir.Module(), machine.host()
    value = graph.translate(tree_of(text), {"x1": graph.input("x")})
    slope = graph.total(gradient(value)["x"])
    terms = [value, slope, *variations(graph, [slope], {"x": graph.input("dx")})]
    groups = [RangeCheck(graph, [term], watch_divisions=True) for term in terms]
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [POINTER]), "apply")
    lanes, (rows,) = VectorBuilder(function, width, processor.fused), function.args
    inputs = {"x": lanes.load(rows, 0), "dx": lanes.value(1)}
    for row, result in enumerate(lower_checked(lanes, graph, groups, inputs)):
        lanes.store(result, rows, row)
    lanes.builder.ret_void()
    code = machine.compile_module(module, processor, quickly=True)
    apply = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(code.get_function_address("apply"))
    batches = np.zeros((-(-len(points) // width), 3, width))
    batches[:, 0] = np.resize(points, (len(batches), width))
    for pack in batches:
        apply(pack.ctypes.data)
    return np.hstack(list(batches))[:, : len(points)]


def assert_right(text, points, *, floor=1e-11):
    """Parts of order one may cancel, so an error below `floor` is rounding however small the result."""
    truth = expected(text, points)
    np.testing.assert_allclose(compiled(text, points), truth, rtol=1e-9, atol=floor)
    np.testing.assert_allclose(tree_of(text).evaluate({"x1": np.array(points)}), truth[0], 1e-9, floor)


# On each side of where the first three powers of exp(x) overflow, turn subnormal and vanish.
EDGES = [0.3, 30, 170, 236, 240, 250, 354, 356, 365, 374, 400, 708, 709.9, 711, 730, 744, 746, 1500, 1e5]
EDGES += [-x for x in EDGES]
SHAPES = [
    "1/(1 + exp(#))",
    "exp(#)/(1 + exp(#))",
    "exp(#)/(1 + exp(#))^2",
    "exp(#)/sqrt(1 + exp(2*#))",
    "(exp(#) - exp(-#))/(exp(#) + exp(-#))",
    "1/cosh(#)^2",
    "cosh(#)^-7",
    "cosh(#)^-0.3",
    "sinh(#)/cosh(#)",
    "log(1 + exp(#))",
    "log1p(exp(#))",
    "log(cosh(#))",
    "log(1 + 2^#)",
    "asinh(exp(#))",
    "atan(sinh(#))",
    "atan2(exp(#), exp(# + 1))",
    "-log(exp(-abs(# - 1)) + exp(-abs(# + 2)))",
    "(exp(#) + 2*exp(# + 1))/(exp(# - 1) + exp(# + 2))",
    "exp(-#^2)*cosh(#)^3",
    "exp(-2*#)*exp(# + 1)*exp(# - 2)",
    "#^60/(1 + #^60)",
    "sqrt(max(0, 1 - #^2))",
    "max(0, 2 - #)^1.3",
    "min(exp(#), 3)",
]


@pytest.mark.parametrize("shape", [*SHAPES, "#/(exp(#) - 1)", "#/(1 - exp(-#))", "#/sinh(#)", "#/expm1(#)"])
def test_past_the_range_of_doubles(shape):
    assert_right(shape.replace("#", "x"), EDGES)


def test_past_any_whole_exponent():
    for text in ("exp(-exp(x))", "1/(1 + exp(exp(x)))"):
        assert_right(text, [x for x in EDGES if x < 1000])
    for text in ("exp(x)/(1 + exp(x))", "log(cosh(x))"):
        assert_right(text, [-1.234e18, 6.8e10, 6.9e10, 1e12 / 3])


def test_wells_far_from_both_centres():
    assert_right("-log(exp(-(x - 1)^2) + exp(-(x + 2)^2))", [-40, -29.2, 27.8, 28.2, 100], floor=1e-10)


def test_tail_of_the_error_function():
    assert_right("log(erfc(x))", [5, 19, 21, 26.6, 27.2, 40], floor=1e-10)


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"acosh"}))
def test_every_function_in_extended_range(name):
    arguments = "x^2, 1 - x" if name in TWO_ARGUMENTS else "x"
    assert_right(f"{name}({arguments}) * exp(x + 800)/(1 + exp(x + 800))", [0.2, 0.7])


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("exp(-1/x^2)", 0),
        ("exp(-1/(x - 1)^2)", 1),
        ("10*max(0, sqrt(x^2) - 2)^2", 0),
        ("max(-3, log(x^2))", 0),
        ("min(1/x^12 - 1/x^6, 5)", 1e-70),
        ("min(1/x^2, 5)", 0),
        ("1/cosh(sqrt(x^2))", 0),
        ("x^4*log(x^2)", 0),
        ("x/(exp(x) - 1)", 0),
        ("x/(exp(x) - 1)", 1e-17),
        ("(x - 2)/expm1(x - 2)", 2),
        ("x^2*exp(x)/(exp(x) - 1)^2", 0),
        ("sin(x)/x", 0),
        ("(1 - cos(x))/x^2", 0),
        ("1/tanh(x) - 1/x", 0),
        ("log(sinh(x)/x)", 0),
    ],
)
def test_points_where_only_a_part_is_singular(text, point):
    assert_right(text, [point])


def test_a_bump_is_flat_outside():
    assert not compiled("exp(-1/max(0, 1 - x^2))", [-3, 1, 1.5]).any()


@pytest.mark.parametrize(
    ("text", "point", "orders"),
    [
        ("sqrt(x)", -1, [0, 1]),
        ("sqrt(x)", 0, [1]),
        ("sqrt(abs(x))", 0, [1]),
        ("sqrt(x^2)", 0, [1]),
        ("log(x^2)", 0, [0, 1]),
        ("exp(x)/x", 0, [0, 1]),
        ("1/(exp(x) - 1)", 0, [0, 1]),
        ("exp(-1/x)", 0, [1]),
        ("(1 - cos(x))/x^3", 0, [0, 1, 2]),
        ("log(1 - cos(x))", 0, [0, 1, 2]),
        ("(exp(x) - 1)/abs(x)", 0, [0]),
        ("x/sqrt(x^2)", 0, [0]),
        ("max(0, log(x))", -1, [0, 1]),
        ("sqrt(x)*max(0, x - 5)", -1, [0, 1]),
        ("sqrt(max(0, 1 - x^2))", 1, [1]),
        ("exp(x)", 800, [0, 1, 2]),
    ],
)
def test_what_has_no_value_gets_none(text, point, orders):
    assert not np.isfinite(compiled(text, [point])[orders]).any()
    assert np.isfinite(tree_of(text).evaluate({"x1": point})) == (0 not in orders)


ARGUMENTS = st.builds(
    "({}*x + {})".format, st.sampled_from([1, -1, 0.5, 2]), st.sampled_from([0.25, 7, -300])
)
PARTS = st.builds(
    lambda shape, argument: f"({shape.replace('#', argument)})",
    st.sampled_from(SHAPES),
    ARGUMENTS,
)
FORMULAS = st.recursive(
    PARTS,
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds(str.format, st.sampled_from(["tanh({})", "log(cosh({}))", "1/(1 + exp({}))"]), inner),
    ),
    max_leaves=3,
)


@settings(max_examples=12, deadline=None)
@given(FORMULAS)
def test_compositions(text):
    # The offset keeps clear of the kinks. Two factors of some thousands may magnify the rounding.
    assert_right(text, [x + 0.0123 for x in EDGES if abs(x) < 1000], floor=1e-7)


def test_a_lane_does_not_depend_on_its_neighbours():
    text, points = "log(cosh(x)) + sqrt(max(0, 1 - x^2))", np.random.default_rng(1).permutation(EDGES)
    np.testing.assert_array_equal(compiled(text, points, 1), compiled(text, points, 16))


FERMI, FERMI_BY_TANH = "1/(1 + exp(200*x))", "(1 - tanh(100*x))/2"


@pytest.mark.parametrize(
    "build",
    [
        lambda step: Coupled(System([1], f"x^2/2 + {step}"), LogOscillator(1), g="sin(x)"),
        lambda step: Coupled(System([1], "x^2/2"), LogOscillator(1), g=f"sin(x) + cos(p)*{step}/20"),
        lambda step: Coupled(System([1], "x^2/2"), LogOscillator(1), h=f"sin(X)*{step}"),
        lambda step: NoseHoover(System([1], f"x^2/2 + {step}"), kT=10, mass=100),
        lambda step: Nose(System([1], f"x^2/2 + {step}"), kT=10, mass=100),
    ],
)
def test_runs_agree_with_a_spelling_that_cannot_overflow(build):
    start, results = State([1], [4.5], 0.5, 1), []
    for step in (FERMI, FERMI_BY_TANH):
        section = f"x - 3.9 + {step}"
        running = engine(build(step), start, dt=0.001, lyapunov=True, section=section)
        tables, failure = drive(running, 4)
        assert failure is None
        assert len(tables["section"]) == 1
        results.append([*flat(running.states()[0]), *running.lyapunov(), *tables["section"]["time"]])
    assert results[0] == pytest.approx(results[1], rel=1e-8)
    unobserved = after(build(FERMI), start, 4, dt=0.001)
    assert flat(unobserved).tolist() == results[0][:4]


@pytest.mark.parametrize(
    ("potential", "offset"),
    [
        ("10*max(0, sqrt(x1^2 + x2^2) - 2)^2", 1e-12),
        ("-1/cosh(sqrt(x1^2 + x2^2))", 1e-12),
        # Any nearer, and these lose their digits.
        ("x1^2 + x1/(exp(x1) - 1)", 1e-3),
        ("x2^2 - sin(x1)/x1", 1e-3),
    ],
)
def test_a_run_from_such_a_point_lies_between_its_neighbours(potential, offset):
    model = Coupled(System([1, 1], potential), LogOscillator(1), g="sin(x1)")
    starts = [State([x, 0], [1, 2], 0.5, 1) for x in (-offset, 0, offset)]
    running = engine(model, starts, dt=0.01, lyapunov=True)
    assert drive(running, 3)[1] is None
    left, middle, right = np.column_stack([[flat(state) for state in running.states()], running.lyapunov()])
    assert middle == pytest.approx((left + right) / 2, abs=1e-10 + 10 * offset**2)


@pytest.mark.parametrize("name", CASES)
def test_only_steps_with_a_steep_part_are_checked(name):
    maps = program_of(DYNAMICS["splitting", CASES[name][0].kind], CASES[name][0], True, None).maps
    assert any(each.check.needed for move in maps for each in move) == (name == "method one")


def test_a_real_nan_still_stops_the_run():
    model = Coupled(System([1], f"x^2/2 + {FERMI} - sqrt(4 - x)/100"), LogOscillator(1), g="sin(x)")
    running = engine(model, State([1], [4.5], 0.5, 1), dt=0.001)
    assert "NaN" in drive(running, 4)[1]
    assert running.states()[0].positions == pytest.approx([4], abs=0.01)


@pytest.mark.parametrize(
    "text", ["s^36/x^36", "(s/x)^36", "x^40/(s^40 + x^40)", "s^20*s^20/x^20/x^20", "x^12/(s^12 + x^12)"]
)
def test_powers_of_a_length_in_metres(text):
    size, points = 3.4e-10, np.array([0.9, 1.1, 2])
    truth, scaled = expected(text.replace("s", "1"), points), text.replace("s", repr(size))
    found = compiled(scaled, size * points) * size ** np.arange(3)[:, None]
    # The second derivative is a difference of parts near 40², whose rounding sets the floor.
    np.testing.assert_allclose(found, truth, rtol=1e-11, atol=1e-11)
    np.testing.assert_allclose(tree_of(scaled).evaluate({"x1": size * points}), truth[0], rtol=1e-12)
