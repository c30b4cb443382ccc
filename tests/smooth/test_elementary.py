"""The generated elementary functions against mpmath, with and without a fused multiply-add."""

import ctypes
import math

import mpmath
import numpy as np
import pytest
from llvmlite import ir

from mdlog.engines.smooth.compiler import machine
from mdlog.engines.smooth.compiler.graph import Graph
from mdlog.engines.smooth.compiler.lowering import lower
from mdlog.engines.smooth.compiler.vectors import POINTER, VectorBuilder

RANDOM = np.random.default_rng(1)
SPECIAL = [
    0,
    5e-324,
    1e-310,
    1e-200,
    1,
    699.9,
    700,
    709.7,
    711,
    740,
    745.2,
    747,
    1e6,
    1e22,
    1e308,
    np.inf,
    np.nan,
]
SPECIAL = np.array([*SPECIAL, *np.negative(SPECIAL)])


def spread(smallest, largest):
    sizes = np.append(np.geomspace(smallest, largest, 300), RANDOM.uniform(0, min(largest, 3), 700))
    return sizes * RANDOM.choice([-1, 1], len(sizes))


ANGLES = np.concatenate([spread(1e-9, 1e9), np.pi / 2 * np.append(np.arange(1, 100), [29 * 2**14, 600_011])])
# The arguments, and the largest error in ulp.
CASES = {
    "sin": (ANGLES, 2),
    "cos": (ANGLES, 2),
    "tan": (ANGLES, 4),
    "exp": (spread(1e-9, 708), 2),
    "expm1": (spread(1e-20, 708), 4),
    "sinh": (spread(1e-20, 708), 3),
    "cosh": (spread(1e-9, 708), 2),
    "tanh": (spread(1e-20, 100), 3),
    "atan": (spread(1e-20, 1e20), 3),
    "log": (np.append(np.abs(spread(1e-300, 1e300)), 1 + spread(1e-15, 0.4)), 2),
    "log1p": (np.append(np.abs(spread(1e-300, 1e300)), spread(1e-20, 0.999)), 2),
    "erf": (spread(1e-9, 9), 2),
}


def compiled(name, arguments, width, fused, *constants, inline=True, quickly=False):
    graph, module = Graph(), ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [POINTER]), "apply")
    lanes = VectorBuilder(function, width, fused, inline=inline)
    term = graph.call(name, graph.input("x"), *map(graph.term, constants))
    lanes.store(lower(lanes, graph, [term], {"x": lanes.load(function.args[0], 0)})[0], function.args[0], 0)
    lanes.builder.ret_void()
    code = machine.compile_module(module, machine.host(), quickly=quickly)
    apply = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(code.get_function_address("apply"))
    values = np.append(arguments, np.zeros(width))
    for first in range(0, len(arguments), width):
        apply(values[first:].ctypes.data)
    return values[: len(arguments)]


def errors_in_ulp(values, arguments, exact):
    with mpmath.workdps(40):
        expected = [exact(mpmath.mpf(x)) for x in arguments]
        return np.array(
            [float(abs(got - want) / math.ulp(want)) for got, want in zip(values, expected, strict=True)]
        )


@pytest.mark.parametrize("fused", sorted({False, machine.host().fused}))
@pytest.mark.parametrize("name", CASES)
def test_accuracy(name, fused):
    arguments, limit = CASES[name]
    assert errors_in_ulp(compiled(name, arguments, 8, fused), arguments, getattr(mpmath, name)).max() <= limit


@pytest.mark.parametrize("name", CASES)
def test_extremes_and_lanes(name):
    arguments, fused = RANDOM.permutation(np.append(SPECIAL, CASES[name][0][::5])), machine.host().fused
    alone = compiled(name, arguments, 1, fused)
    with np.errstate(all="ignore"):
        expected = (getattr(np, name, None) or np.vectorize(math.erf))(arguments)
    np.testing.assert_allclose(alone, expected, rtol=2e-15, atol=5e-324)
    np.testing.assert_array_equal(compiled(name, arguments, 16, fused), alone)
    np.testing.assert_array_equal(compiled(name, arguments, 4, fused, inline=False, quickly=True), alone)


@pytest.mark.parametrize("exponent", [0.7, -2.3, 101])
def test_power(exponent):
    fused, arguments = machine.host().fused, np.abs(spread(1e-2, 1e2)) + 1e-2
    errors = errors_in_ulp(compiled("power", arguments, 8, fused, exponent), arguments, lambda x: x**exponent)
    assert (errors <= 2 + 3 * np.abs(exponent * np.log(arguments))).all()
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(
            compiled("power", SPECIAL, 8, fused, exponent), SPECIAL**exponent, rtol=3e-13
        )
