"""Stated bounds and periods: how they are read and checked, and the motion between hard walls."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from smooth_runs import after, drive, engine, flat

from mdlog.config.config import load_config
from mdlog.errors import InputError
from mdlog.models.coupled import Coupled
from mdlog.models.nose import Nose, NoseHoover
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State
from mdlog.models.system import System

BOXED = System([1, 2], "x1 + (x2 - x1)^2 / 4", bounds=[[0, 1], [-math.inf, 0.5]])
MODELS = {
    "coupled": Coupled(BOXED, LogOscillator(kT=1), g="sin(x1 + x2)"),
    "hoover": NoseHoover(BOXED, kT=1, chain=2),
    "nose": Nose(BOXED, kT=1),
}
CONFIG = """
[system]
masses = [1, 1]
potential = "-cos(x1) + x2"
{}
[nose_hoover]
kT = 1
[initial]
energy = 1
[run]
time = 1
dt = 0.01
"""


def uncoupled(potential, bounds):
    return Coupled(System([2], potential, bounds=bounds), LogOscillator(kT=1), h="0")


@pytest.mark.parametrize("order", [2, 4, 6])
def test_a_free_particle_goes_to_and_fro(order):
    # At speed 1.5 it flies 15.75: five round trips of 3, and then 0.75.
    end = after(uncoupled("0", [1, 2.5]), State([2], [3]), 10.5, dt=0.013, order=order)
    assert (end.positions[0], end.momenta[0]) == pytest.approx((2.25, -3), abs=1e-11)


@pytest.mark.parametrize(("momentum", "expected"), [(-2, 1.25), (2, 1.25), (0, 1)])
def test_a_start_on_the_wall(momentum, expected):
    model, start = uncoupled("0", [1, 3]), State([1], [momentum])
    assert after(model, start, 0, dt=0.125) == start
    end = after(model, start, 0.25, dt=0.125)
    assert (end.positions[0], end.momenta[0]) == (expected, abs(momentum))


def test_the_energy_error_of_a_bounce_is_within_its_bound():
    model, force, dt = uncoupled("3 * x", [0, math.inf]), 3, 0.01
    starts = [State([height], [0]) for height in np.linspace(1, 1.1, 16)]
    running = engine(model, starts, dt=dt)
    drive(running, 2)
    energy = running.energy()
    bounds = force * np.sqrt(energy.initial) * dt
    assert 0.5 < np.max(np.abs(energy.current - energy.initial) / bounds) < 1.01


@pytest.mark.parametrize("name", MODELS)
def test_orbits_stay_inside(name):
    rows, failure = drive(
        engine(MODELS[name], State([0.5, 0], [1, 1], 1, 0), dt=0.001), 30, np.arange(0, 30, 0.0137)
    )
    x = rows["samples"]["positions"]
    assert failure is None
    assert 0 <= x[:, 0].min() < 0.02 and 0.98 < x[:, 0].max() <= 1 and 0.48 < x[:, 1].max() <= 0.5


@pytest.mark.parametrize("name", ["coupled", "hoover"])
def test_bounces_are_reversible(name):
    start = State([0.5, 0], [2, 1], 0.3, 0.2)
    turned = after(MODELS[name], start, 4, dt=2**-7, order=4).reversed()
    back = after(MODELS[name], turned, 4, dt=2**-7, order=4)
    assert flat(back.reversed())[:4] == pytest.approx(flat(start)[:4], abs=1e-9)


def test_a_step_longer_than_the_box_stops_the_run():
    assert "too large" in drive(engine(uncoupled("0", [0, 0.001]), State([0], [2]), dt=0.01), 1)[1]


@given(st.floats(-1e18, 1e18), st.floats(1e-12, 1e6))
def test_wrapping(position, period):
    wrapped, kept = System([1, 1], "0", periods=[period, 0]).wrap([position, position]).tolist()
    assert -period / 2 <= wrapped < period / 2 and kept == position
    assert abs(wrapped) == abs(math.remainder(position, period))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bounds": [1, 0]}, "low < high"),
        ({"bounds": [0, 1, 2]}, r"\[low, high\]"),
        ({"bounds": 5}, r"\[low, high\]"),
        ({"bounds": [0, math.nan]}, "finite"),
        ({"bounds": [[0, 1]] * 3}, "so 2, not 3"),
        ({"periods": -1}, "positive"),
        ({"periods": "x1"}, "unknown name"),
        ({"periods": [6.2832, 0]}, "does not repeat when x1"),
        ({"periods": "2*pi"}, "does not repeat when x2"),
        ({"periods": ["2*pi", 0], "bounds": [0, 1]}, "both"),
    ],
)
def test_bad_bounds_and_periods(options, cause):
    with pytest.raises(InputError, match=cause):
        System([1, 1], "cos(x1) + x2^2", **options)


def test_the_coupling_has_to_fit():
    rotor, oscillator = System([1], "tan(x / 2)^2", periods="2*pi"), LogOscillator(kT=1)
    for coupling in ({"g": "x"}, {"g": "sin(x - p)"}, {"g": "x + p"}, {"h": "cos(x - X)"}):
        Coupled(rotor, oscillator, **coupling)
    for coupling in ({"g": "x^2"}, {"g": "x * p"}, {"g": "sin(x / 2)"}, {"h": "(x - X)^2"}, {"h": "x"}):
        with pytest.raises(InputError, match="does not repeat"):
            Coupled(rotor, oscillator, **coupling)
    with pytest.raises(InputError, match="cannot use p1"):
        Coupled(BOXED, oscillator, g="p1")


def test_a_start_outside_is_refused():
    with pytest.raises(InputError, match="x2 = 0.6, outside system.bounds"):
        MODELS["hoover"].check_state(State([0.5, 0.6], [0, 0]))


@pytest.mark.parametrize(
    "lines",
    [
        'periods = ["2*pi", 0]\nbounds = [[-inf, inf], [0, 3.141592653589793]]',
        "periods = [2*pi, inf]\nbounds = [[-inf, inf], [0, pi]]",
    ],
)
def test_a_config_states_them(lines, tmp_path):
    path = tmp_path / "config.toml"
    path.write_text(CONFIG.format(lines))
    config = load_config(path)
    assert config.model.system.periods == (2 * math.pi, 0)
    assert config.model.system.bounds == ((-math.inf, math.inf), (0, math.pi))
    path.write_text(config.to_toml())
    assert load_config(path) == config
    path.write_text(CONFIG.format(""))
    assert set(load_config(path).document()["system"]) == {"masses", "potential"}


def test_a_system_pickled_without_them_loads():
    system = System([1], "x^2")
    del vars(system)["bounds"], vars(system)["periods"]
    assert pickle.loads(pickle.dumps(system)) == System([1], "x^2")


@pytest.mark.parametrize("kind", ["hoover", "nose", "coupled"])
@pytest.mark.parametrize(
    "units",
    [(6.63e-26, 3.4e-10, 1.65e-21), (1.4e-25, 1e-6, 1.4e-31), (1.7e-27, 1e-15, 1.6e-13), (2e42, 3e20, 8e52)],
    ids=["argon", "cold atom", "nucleus", "galaxy"],
)
def test_an_orbit_is_the_same_in_si_units(kind, units):
    def orbit(mass, length, energy):
        time, momentum = length * math.sqrt(mass / energy), math.sqrt(mass * energy)
        potential = "4 * e * ((s / x)^12 - (s / x)^6)"
        system = System([mass], potential, {"e": energy, "s": length}, bounds=[0, 2 * length])
        if kind == "coupled":
            model = Coupled(system, LogOscillator(energy, mass, length), g="s * sin(x / s)")
            scales = length, momentum
        else:
            options = {"kT": energy, "mass": 0.5 * energy * time**2}
            model = NoseHoover(system, chain=3, **options) if kind == "hoover" else Nose(system, **options)
            scales = 1, energy * time
        start = State([1.5 * length], [momentum], scales[0], 0.1 * scales[1])
        end = after(model, start, 3 * time, dt=0.002 * time)
        drawn = model.draw_state(2 * energy, seed=1)
        assert model.energy(drawn) / energy == pytest.approx(2)
        return end.positions[0] / length, end.momenta[0] / momentum, model.energy(end) / energy

    assert orbit(*units) == pytest.approx(orbit(1, 1, 1), abs=1e-8)
