"""What a config's tables mean, together and under overrides."""

import json
import math
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdlog.config.config import describe, load_config, parse_override
from mdlog.config.keys import KEYS
from mdlog.engines.settings import Settings
from mdlog.errors import InputError
from mdlog.models.nose import Nose, NoseHoover
from mdlog.models.state import State
from mdlog.running.options import RunOptions

ROOT = Path(__file__).parents[2]
BOX = {
    "oscillator": {"kT": 1},
    "box": {"length": 200, "particles": 2, "collisions": "hard"},
    "initial": {"energy": 3, "seed": 7},
    "run": {"collisions": 100},
}
EXPLICIT = {**BOX, "initial": {"positions": [-5, 5], "momenta": [1, 2], "oscillator_momentum": 1}}
SMOOTH = {
    "oscillator": {"kT": 1},
    "system": {"masses": [1], "potential": "k*x^2 + K"},
    "constants": {"k": 2, "K": 3},
    "coupling": {"h": "x - 2*X"},
    "initial": {"positions": [1], "momenta": [0], "oscillator_position": 5},
    "run": {"time": 1, "dt": 0.1},
}
THERMOSTAT = {
    "system": {"masses": [1], "potential": "x^2/2"},
    "nose_hoover": {"kT": 2},
    "initial": {"positions": [1], "momenta": [0]},
    "run": {"time": 1, "dt": 0.1},
}
FILES = sorted([*ROOT.glob("tests/reference/*.toml"), *ROOT.glob("mdlog/config/ready/*.toml")])


def with_settings(tables, *settings):
    return load_config(tables, dict(map(parse_override, settings)))


@pytest.mark.parametrize(
    "config",
    [
        *(pytest.param(load_config(path), id=path.stem) for path in FILES),
        with_settings(EXPLICIT, "ensemble.replicas=3", "ensemble.threads=2", "initial.time=1e15"),
        with_settings(EXPLICIT, "ensemble.replicas=3", "ensemble.jitter=0", "run.samples=false"),
        with_settings(BOX, "box.particles=0", "box.collisions=wca", "run.integrator=verlet", "run.dt=1e-3"),
        with_settings(SMOOTH, "run.section=x - X", "run.lyapunov=true", "run.histogram_steps=7"),
        with_settings(THERMOSTAT, "nose_hoover.form=Nose"),
    ],
)
def test_a_resolved_config_loads_back_equal(config, tmp_path):
    (tmp_path / "resolved.toml").write_text(config.to_toml())
    assert load_config(tmp_path / "resolved.toml") == config
    assert pickle.loads(pickle.dumps(config)) == config
    assert replace(config, time=3).time == 3.0


def test_defaults_are_written_out():
    document = load_config(BOX).document()
    assert document["oscillator"] == {"kT": 1, "mass": 1, "b": 1, "dimensions": 1, "potential": "truncated"}
    assert document["run"] == {"collisions": 100, "samples": True, "log": True, "integrator": "events"}


def test_a_run_from_python_is_described(tmp_path):
    model = load_config(BOX).model
    starts = [model.draw_state(3, seed) for seed in range(3)]
    options = {"time": 5, "collisions": 9, "sample_interval": None, "samples": True, "log": False}
    config = describe(model, starts, Settings(threads=1), RunOptions(**options))
    (tmp_path / "config.toml").write_text(config.to_toml())
    assert load_config(tmp_path / "config.toml") == config
    assert (config.initial, config.ensemble.replicas) == (starts[0], 3)


def test_expressions_and_constants_keep_their_case():
    config = load_config({name.upper(): table for name, table in SMOOTH.items()})
    assert config.model.system.potential_energy([1.0]) == 2 + 3
    assert config.model.coupling([1.0], 0, [5.0]) == 1 - 10
    assert with_settings(SMOOTH, "CONSTANTS.K=10").model.system.potential_energy([1.0]) == 2 + 10


def test_the_two_nose_forms():
    assert isinstance(load_config(THERMOSTAT).model, NoseHoover)
    config = with_settings(THERMOSTAT, "nose_hoover.form=nose")
    assert isinstance(config.model, Nose) and config.starts()[0].oscillator_position == 1


@pytest.mark.parametrize(
    ("tables", "setting", "message"),
    [
        (BOX, "run.dt=0.1", 'run.dt does not apply to run.integrator = "events"'),
        (BOX, "run.order=4", "run.order does not apply"),
        (BOX, "run.lyapunov=true", "run.lyapunov does not apply"),
        (BOX, "coupling.g=x", r"\[coupling\] does not apply"),
        (BOX, "nose_hoover.kT=1", r"\[nose_hoover\] does not apply"),
        (BOX, "initial.momenta=[1, 1]", "initial.momenta does not apply beside initial.energy"),
        (BOX, "ensemble.jitter=0.1", "ensemble.jitter does not apply"),
        (BOX, "box.particles=1e12", "box.particles.*past the limit"),
        (BOX, "ensemble.replicas=1e9", "ensemble.replicas.*past the limit"),
        (BOX, "run.time=-1", "run.time must be positive"),
        (BOX, "run.time", "table.key=value"),
        (BOX, "time=5", "did you mean initial.time or run.time"),
        (EXPLICIT, "initial.seed=1", "initial.seed does not apply to an explicit start"),
        (EXPLICIT, "initial.momenta=[1]", "initial.momenta must have one number for each mass, so 2, not 1$"),
        (SMOOTH, "initial.positions=[1,5]", "initial.positions.*so 1, not 2.*decimal comma"),
        (SMOOTH, "run.collisions=5", "run.collisions does not apply"),
        (SMOOTH, "run.integrator=verlet", 'run.integrator = "verlet" does not apply'),
        (SMOOTH, "initial.cold=true", "initial.cold does not apply"),
        (SMOOTH, "constants.kk=1", "no expression uses 'kk'"),
        (SMOOTH, "system.potential=0,5*x^2", "system.potential.*decimals take a point"),
        (THERMOSTAT, "oscillator.kT=1", r"\[oscillator\] does not apply"),
        (
            {**THERMOSTAT, "nose_hoover": {"kT": 1, "chain": 2}},
            "nose_hoover.form=nose",
            "chain does not apply",
        ),
    ],
)
def test_what_does_not_apply_is_refused(tables, setting, message):
    with pytest.raises(InputError, match=message):
        with_settings(tables, setting)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("oscillator.kT", "oscillator.kT is missing"),
        ("box.length", "box.length is missing"),
        ("box", r"needs a \[box\] or a \[system\]"),
        ("initial", "needs a start"),
        ("run", "needs run.time or run.collisions"),
    ],
)
def test_what_is_missing_is_named(name, message):
    with pytest.raises(InputError, match=message):
        load_config(BOX, {name: None})


def test_too_many_bodies_are_refused_before_any_is_drawn():
    with pytest.raises(InputError, match="particles times ensemble.replicas.*past the limit"):
        with_settings(BOX, "box.length=1e6", "box.particles=1e4", "ensemble.replicas=1e4")


def test_a_setting_takes_the_place_of_its_alternatives():
    timed = with_settings(BOX, "run.time=1e6")
    assert (timed.time, timed.collisions) == (1e6, None)
    assert with_settings(timed, "run.collisions=100") == load_config(BOX)
    both = with_settings(BOX, "run.time=5", "run.collisions=6")
    assert (both.time, both.collisions) == (5, 6)
    assert with_settings(BOX, "box.masses=[1, 2, 3]").model.masses == (1, 2, 3)
    assert with_settings(EXPLICIT, "initial.energy=3", "initial.seed=7") == load_config(BOX)
    assert with_settings(SMOOTH, "coupling.g=sin(x)").model.h is None
    soft = with_settings(BOX, "box.collisions=wca")
    verlet = with_settings(soft, "run.integrator=verlet", "run.dt=0.1")
    assert with_settings(verlet, "run.integrator=Events") == soft
    assert BOX["run"] == {"collisions": 100}


@pytest.mark.parametrize(
    "state",
    [State([-5, 5.5], [0.1, -2], 0.25, 1e-7, time=1e15), State([-5, 5], [1, 2], 0, -math.inf, 2, -900)],
)
def test_a_state_printed_as_json_is_a_start(state):
    config = with_settings(BOX, "oscillator.potential=singular", f"initial={json.dumps(state.as_dict())}")
    assert config.starts() == [state]


def test_each_replica_has_its_own_draw_whatever_their_number():
    config = with_settings(BOX, "ensemble.replicas=5")
    five = config.starts()
    assert len({start.oscillator_momentum for start in five}) == 5
    assert [config.model.energy(start) for start in five] == pytest.approx([3] * 5)
    assert with_settings(BOX, "ensemble.replicas=2").starts() == five[:2]
    assert load_config(BOX).starts() == five[:1] == [config.model.draw_state(3, 7)]
    for other in ("ensemble.seed=1", "initial.seed=8"):
        assert not any(start in five for start in with_settings(config, other).starts())


def test_replicas_of_an_explicit_start_differ_unless_told_not_to():
    start = load_config(EXPLICIT).initial
    offsets = [
        copy.momenta - start.momenta for copy in with_settings(EXPLICIT, "ensemble.replicas=50").starts()
    ]
    assert 0.9e-6 < np.abs(offsets).max() <= 1e-6 and len(np.unique(offsets)) == 100
    assert with_settings(EXPLICIT, "ensemble.replicas=2", "ensemble.jitter=0").starts() == [start, start]
    assert with_settings(EXPLICIT, "ensemble.threads=2").starts() == [start]


def test_jitter_that_spoils_a_start_is_blamed():
    touching = with_settings(EXPLICIT, "initial.positions=[4, 5]", "ensemble.replicas=20")
    with pytest.raises(InputError, match="ensemble.jitter.*replica.*overlap"):
        touching.starts()


SCALARS = st.none() | st.booleans() | st.floats() | st.integers(-3, 3) | st.text(max_size=6) | st.dates()
VALUES = SCALARS | st.lists(SCALARS | st.lists(SCALARS, max_size=1), max_size=3) | st.just({"a": 1})


@pytest.mark.parametrize("tables", [BOX, EXPLICIT, SMOOTH, THERMOSTAT])
@given(data=st.data(), value=VALUES)
def test_any_value_gives_a_config_or_an_input_error(tables, data, value):
    names = [f"{table}.{key}" for table in [*tables, "ensemble"] for key in KEYS[table]]
    try:
        config = load_config(tables, {data.draw(st.sampled_from(names)): value})
    except InputError:
        return
    assert load_config(config.document()) == config


def test_an_oscillator_left_at_its_default_is_jittered_in_each_dimension():
    document = {
        "oscillator": {"kT": 1, "dimensions": 2},
        "system": {"masses": [1], "potential": "x^2/2"},
        "coupling": {"g": ["x", "sin(x)"]},
        "initial": {"positions": [1], "momenta": [0]},
        "ensemble": {"replicas": 3},
        "run": {"time": 1, "dt": 0.01},
    }
    places = [start.oscillator_position for start in load_config(document).starts()]
    assert len({*places[0], *places[1], *places[2]}) == 6
