"""Reading formulas, and the forces that are derived from them."""

import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from smooth_runs import HARMONIC, PAIR, PLANAR, after, engine, paper

from mdlog.engines.integrators import make_engine
from mdlog.engines.settings import Settings
from mdlog.errors import InputError
from mdlog.models.coupled import Coupled
from mdlog.models.formulas.expression import FUNCTIONS, TWO_ARGUMENTS
from mdlog.models.nose import Nose, NoseHoover
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State
from mdlog.models.system import System


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("x^-1*6", 2),
        ("2*x**2/3/2", 3),
        ("1 - x - 1", -3),
        ("- - x1 + +.5e1", 8),
        ("(-x)^3 + (-x)^-4 * 81", -26),
        ("k * cos(pi)\n − ln(1)", -2),
        ("max(x, 4) + min(x, 4)", 7),
        (5, 5),
    ],
)
def test_meaning(text, value):
    assert System([1], text, {"k": 2}).potential_energy([3]) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y^2", "unknown name 'y'"),
        ("x2", "unknown name 'x2'"),
        ("p^2", "may use x, pi"),
        ("stifness*x", "did you mean 'stiffness'"),
        ("open(x)", "unknown function 'open'"),
        ("x.real", "expected an operator"),
        ("2x", "needs its \\*"),
        ("0,5*x", "decimals take a point"),
        ("(x + 1", "expected '\\)'"),
        ("", "expected a value"),
        ("sin x", "brackets"),
        ("sin(x, x)", "one argument"),
        ("9^9^9^9", "overflow"),
        ("x/0", "division by zero"),
        ("x*sqrt(-1)", "no real value"),
        pytest.param("(" * 500 + "x" + ")" * 500, "limit of 40 levels", id="brackets"),
        pytest.param("-" * 5000 + "x", "limit of 40 levels", id="signs"),
        pytest.param("x+" * 20_000 + "x", "limit of 20,000", id="symbols"),
        pytest.param(" " * 200_000, "limit of 100,000", id="characters"),
        (None, "written as text"),
    ],
)
def test_refused_formula(text, cause):
    with pytest.raises(InputError, match=cause):
        System([1], text, {"stiffness": 1})


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"x1209.e+-*/^(), _'é²", "sin(", "max(", "**", "pi"]), max_size=12))
def test_any_text_is_read_or_refused(pieces):
    try:
        system = System([1], "".join(pieces))
    except InputError as error:
        assert "system.potential" in str(error)
    else:
        assert system.potential_energy(np.ones((3, 1))).shape == (3,)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: System([], "1"), "at least 1"),
        (lambda: System([1, 1], "x^2"), "x1 to x2"),
        (lambda: System([1], "x", {"sin": 1}), "already has a meaning"),
        (lambda: System([1], "x", {"k": np.nan}), "constants.k"),
        (lambda: Coupled(PAIR, PLANAR), "either"),
        (lambda: Coupled(PAIR, PLANAR, g="x1"), "one formula for each"),
        (lambda: Coupled(PAIR, PLANAR, g=["x1", "X1"]), "unknown name 'X1'"),
        (lambda: Coupled(PAIR, PLANAR, h="p1*X1"), "unknown name 'p1'"),
        (lambda: Coupled(HARMONIC, LogOscillator(1, b=1e200), g="x"), "other units"),
        (lambda: NoseHoover(PAIR, kT=1, chain=0), "chain"),
        (lambda: Nose(HARMONIC, kT=1).check_state(State([1], [1])), "must be positive"),
        (lambda: paper("log(x)").check_state(State([-1], [1])), "coupling must be finite"),
        (lambda: paper("x").check_state(State([1], [1], [1, 2])), "must hold 1"),
        (lambda: make_engine(paper("x"), [State([1], [1])], Settings()), "run.dt"),
        (
            lambda: make_engine(paper("x"), [State([1], [1])], Settings("verlet", dt=1)),
            '"verlet" does not apply',
        ),
        (lambda: engine(paper("x"), State([1], [1]), dt=1, section="1"), "constant"),
    ],
)
def test_refused_set_up(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_models_are_values():
    model = Coupled(System([1], "k*x^2", {"k": 2}), LogOscillator(1), g=["x"])
    assert {pickle.loads(pickle.dumps(model))} == {model}
    assert (model.g, dict(model.system.constants)) == ("x", {"k": 2})
    assert model != Coupled(System([1], "k*x^2", {"k": 3}), LogOscillator(1), g="x")


def forces(texts, positions):
    """Of separate potentials, from the momentum gained at rest in a step too short to move anything."""
    potential = " + ".join(f"({text.replace('#', f'x{k + 1}')})" for k, text in enumerate(texts))
    model = Coupled(System([1] * len(texts), potential), LogOscillator(1), h=0)
    return after(model, State(positions, np.zeros(len(texts))), 2.0**-200, dt=2.0**-200).momenta * 2.0**200


def test_force_of_every_function():
    cases = {}
    for name in FUNCTIONS:
        exact = {"abs": abs, "min": min, "max": max}.get(name) or getattr(mpmath, name)
        shift = int(name == "acosh")
        if name in TWO_ARGUMENTS:
            cases[f"{name}(#^2, 1 - #)"] = lambda x, exact=exact: exact(x**2, 1 - x)
        else:
            cases[f"{name}({shift} + #^2)"] = lambda x, exact=exact, shift=shift: exact(shift + x**2)
    cases |= {
        "#^#": lambda x: x**x,
        "3^#": lambda x: 3**x,
        "#^2.3": lambda x: x ** mpmath.mpf(2.3),
        "#^-1.5": lambda x: x**-1.5,
        "(#/3)^70": lambda x: (x / 3) ** 70,
        "(1e-9*#/1e-9)^40 / (1 + #)": lambda x: x**40 / (1 + x),
        "*".join(f"({k} + #)" for k in range(14)) + "/1e9": lambda x: mpmath.rf(x, 14) / 1e9,
    }
    with mpmath.workdps(40):
        expected = [-float(mpmath.diff(function, mpmath.mpf(0.7))) for function in cases.values()]
    assert forces(list(cases), [0.7] * len(cases)) == pytest.approx(expected, rel=2e-14, abs=0)


def test_forces_that_exist_at_zero():
    texts = ["abs(#)^1.5", "abs(#)^2.7", "abs(#)^2.5 + sin(abs(#)^2.5)", "max(#, 0)^2", "abs(#)", "# - #"]
    assert forces(texts, np.zeros(len(texts))).tolist() == [0] * len(texts)


def test_derivatives_too_large_to_compile_are_refused():
    model = paper("*".join(f"cos(x/{k})" for k in range(1, 2000)))
    with pytest.raises(InputError, match="limit of 100,000"):
        engine(model, State([1], [1]), dt=0.01, lyapunov=True)


def test_deep_nesting_is_differentiated_in_linear_work():
    def nested(x):
        value = x
        for _ in range(38):
            value = mpmath.sin(1 + x * value)
        return value

    force = forces(["sin(1 + #*" * 38 + "#" + ")" * 38], [0.7])
    assert force == pytest.approx([-float(mpmath.diff(nested, 0.7))], rel=1e-12)
