"""Indexed sums in formulas, and the masses of a long chain."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mdlog import Coupled, InputError, LogOscillator, NoseHoover, Simulation, State, System
from mdlog.config.config import load_config, parse_override
from mdlog.config.text import parse_document
from mdlog.models.formulas.sums import Expansion

X = np.array([0.3, -1.1, 0.7, 2.0, 1.3, -0.4])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sum((x[i+1]-x[i])^2/2, i, 1, 5)", np.sum(np.diff(X) ** 2) / 2),
        ("sum((x[mod(i, n) + 1] - x[i])^4, i, 1, n)", np.sum((np.roll(X, -1) - X) ** 4)),
        ("sum(x[mod(i - 2, n) + 1] * i, i, 1, n)", np.roll(X, 1) @ np.arange(1, 7)),
        (
            "sum(sum(1/abs(x[i] - x[j]), j, i+1, n), i, 1, n)",
            sum(1 / abs(a - b) for a, b in itertools.combinations(X, 2)),
        ),
        ("sum((-1)^i * x[i], i, 1, n)", X[1::2].sum() - X[::2].sum()),
        ("sum(max(x[2*i], 0), i, 1, n/2)", 2),
        ("-sum(x[i], i, 1, 2)^2 + sum(i, i, -1, 3)", 5 - 0.8**2),
        ("x[n] + x[49/49] - x1 + sum(x[i + 99], i, 3, 2)", -0.4),
        ("sum * sum(mod * x[i], i, 4, 4) + mod(7, mod)", 2 * 3 * 2 + 1),
    ],
)
def test_meaning(text, value):
    system = System([1] * 6, text, {"n": 6, "sum": 2, "mod": 3})
    assert system.potential_energy(X) == pytest.approx(value, rel=1e-14)


def test_a_constant_may_still_be_called_i():
    assert System([1], "i * x + sum(j, j, 1, i)", {"i": 3}).potential_energy([2]) == 12


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sum(x[i+1], i, 1, 6)", r"character 5: for i = 6, there is no x\[7\].*x\[mod\(i, 6\) \+ 1\]"),
        ("sum(x[i-1], i, 1, 6)", r"for i = 1, there is no x\[0\].*x\[mod\(i - 2, 6\) \+ 1\]"),
        ("sum(x[i/2], i, 2, 6)", "for i = 3, the index of x must be a whole number, not 1.5"),
        ("sum(sum(x1/(i-j), j, 2, 3), i, 1, 3)", "for i = 2, j = 2, a constant part comes to inf"),
        ("sum(x[i], i, 1, 2.5)", "bound of i must be a whole number"),
        ("sum(x[i], i, 1, x1)", "may use only numbers"),
        ("sum(x[i], i, 1, i)", "unknown name 'i'"),
        ("sum(x[i], i, 1, 2) + i", "unknown name 'i'"),
        ("x[x1]", "may use only numbers"),
        ("mod(x1, 2)", "may use only numbers"),
        ("x[mod(1, 0)]", "positive divisor"),
        ("sum(k*x[k], k, 1, 2)", "'k' already has a meaning"),
        ("sum(sum(x[i], i, 1, 2), i, 1, 2)", "'i' already has a meaning"),
        ("sum(1, p, 1, 2)", "'p' already has a meaning"),
        ("sum(x[i], 1, 2)", "a sum is written"),
        ("sum(x[i], 1, 2, i)", "index's name"),
        ("sum(0,5*x[i], i, 1, 2)", "decimals take a point"),
        ("sum(open(x1), i, 1, 0)", "unknown function 'open'"),
        ("sum(p[i], i, 1, 0)", "unknown name 'p'"),
        ("sum(x(i), i, 1, 2)", "square brackets"),
        ("sum(x[i % 6], i, 1, 2)", "written mod"),
        ("k[1]", "only a coordinate"),
        ("x[sum(i, i, 1, 2)]", "cannot hold a sum"),
        ("x[" + "0+" * 40 + "1]", "limit of 60 symbols"),
        ("sum(x1, i, 1, 1e300)", "past the limit"),
    ],
)
def test_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        System([1] * 6, text, {"k": 1})


@pytest.mark.parametrize(
    "text",
    [
        "sum(x, i, 1, 1e15)",
        "sum(x, i, 1, 10001)",
        "sum(x, i, 1, 6000) + sum(x, i, 1, 6000)",
        "sum(sum(sum(x, k, 1, 99), j, 1, 99), i, 1, 99)",
        "sum(sum(x, j, 1, 0), i, 1, 1e9)",
        "sum(" * 30 + "x" + "".join(f", i{level}, 1, 2)" for level in range(30)),
    ],
)
def test_too_large_a_sum_is_refused_before_a_term_is_built(text, monkeypatch):
    expanded = Expansion._expanded

    def bounds_only(self, tree, *place):
        assert tree.operation == "number"
        return expanded(self, tree, *place)

    monkeypatch.setattr(Expansion, "_expanded", bounds_only)
    with pytest.raises(InputError, match="limit of 20,000 symbols"):
        System([1], text)


def test_an_element_counts_as_one_symbol():
    assert System([1], "sum(x[i - i + 1], i, 1, 10000)").potential_energy([1]) == 10_000


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*"x12i+-/(),[]", "sum(", "mod(", "x[i]", ",i,1,2)"]), max_size=12))
def test_any_text_is_read_or_refused(pieces):
    try:
        system = System([1, 1], "".join(pieces))
    except InputError as error:
        assert "system.potential" in str(error)
    else:
        assert system.potential_energy(np.ones((3, 2))).shape == (3,)


def test_sums_move_a_system_as_their_terms_do():
    def crossings(potential, h, section):
        model = Coupled(System([1, 2], potential), LogOscillator(1, dimensions=2), h=h)
        start = State([1, 0], [0, 1], [1, 0.5], [0, 1])
        return Simulation(model, start, dt=0.01, section=section).run(20).section.positions

    summed = crossings("sum(i*x[i]^4, i, 1, 2)", "sum(x[i]*X[i], i, 1, 2)/9", "sum(p[i] + P[i], i, 1, 2)")
    written = crossings("x1^4 + 2*x2^4", "(x1*X1 + x2*X2)/9", "p1 + P1 + p2 + P2")
    assert len(written) > 2
    np.testing.assert_allclose(summed, written, atol=1e-9)


CHAIN = """
[system]
masses = [1, 2]
count = n
potential = sum((x[i+1]-x[i])^2/2,i,1,n-1)
[constants]
n = 4
[nose_hoover]
kT = 1
[initial]
energy = 1
[run]
time = 1
dt = 0.1
"""


def test_one_constant_sets_the_length_of_a_chain():
    config = load_config(parse_document(CHAIN), {"constants.n": 64})
    assert config.model == NoseHoover(System([1, 2] * 32, config.model.system.potential, {"n": 64}), kT=1)
    assert load_config(parse_document(config.to_toml())) == config
    changed = load_config(parse_document(CHAIN), dict([parse_override("system.potential=sum(x[i],i,1,3)")]))
    assert changed.model.system.potential_energy([1, 2, 4, 8]) == 7


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"constants.n": 5}, "no multiple"),
        ({"constants.n": 1e12}, "limit of 200"),
        ({"system.count": 2.5}, "whole number"),
        ({"system.particles": 4}, "did you mean system.count"),
        ({"constants.sum": 1}, "no expression uses 'sum'"),
        ({"constants.i": 1}, "already has a meaning"),
    ],
)
def test_refused_chain(overrides, cause):
    with pytest.raises(InputError, match=cause):
        load_config(parse_document(CHAIN), overrides)
