"""Configs with no oscillator or several, with a protocol, and with a start drawn at a temperature."""

import hashlib
import json
import tomllib

import numpy as np
import pytest
from run_kinds import KINDS

import mdlog
from mdlog import Box, InputError, LogOscillator, Step
from mdlog.config import text
from mdlog.config.config import load_config, parse_override
from mdlog.storage.run_directory import fingerprint

PLAIN, PAIR, DRIVEN = (KINDS[kind] for kind in ("plain_rods", "two_oscillators", "driven"))
EXPLICIT = PAIR | {
    "oscillator": [{"kT": 2, "centre": -4}, {"kT": 1, "centre": 4}],
    "initial": {"positions": [-2, 0, 2], "momenta": [1, 1, 1]},
}
SMOOTH = KINDS["coupled"] | {"protocol": [{"time": 1, "kT": 2}]}


def with_settings(tables, *settings):
    return load_config(tables, dict(map(parse_override, settings)))


@pytest.mark.parametrize(
    "tables",
    [
        *(PLAIN, PAIR, DRIVEN, EXPLICIT, SMOOTH, KINDS["driven_ensemble"]),
        PLAIN | {"box": PLAIN["box"] | {"centre": 3}, "initial": {"kT": 2}},
        PAIR | {"initial": {"kT": 1, "oscillator_energy": [-5, -1e9], "left": [1, 2]}},
        PAIR | {"protocol": {"time": 1, "kT": 3, "oscillator": 1}},
        DRIVEN | {"protocol": load_config(DRIVEN).protocol},
    ],
)
def test_it_loads_back_equal(tables):
    config = load_config(tables)
    again = load_config(tomllib.loads(config.to_toml()))
    assert again == config == load_config(config.document())
    assert again.starts() == config.starts()


def test_python_mirrors_the_keys():
    wells = [LogOscillator(kT, potential="singular", centre=centre) for kT, centre in ((2, -4), (1, 4))]
    box = Box(12, [1, 2, 0.5], oscillator=wells, collisions="hard")
    config = load_config(PAIR)
    assert config.model == box
    assert config.starts() == [box.draw_state(kT=1.5, seed=1, oscillator_energy=-1e6)]
    assert load_config(PLAIN).model.oscillators == ()
    assert load_config(DRIVEN).protocol[1] == Step(2.3, kT=1.5)
    assert load_config(DRIVEN | {"oscillator": [DRIVEN["oscillator"]]}) == load_config(DRIVEN)


def test_oscillators_that_are_not_placed_rest_at_their_centres():
    start = load_config(EXPLICIT).starts()[0]
    assert (start.oscillator_position.tolist(), start.oscillator_momentum.tolist()) == ([-4, 4], [0, 0])


def test_jitter_moves_each_oscillator_but_spares_a_deep_one():
    places = [start.oscillator_position for start in with_settings(EXPLICIT, "ensemble.replicas=4").starts()]
    assert len(np.unique(places)) == 8 and np.abs(np.subtract(places, [-4, 4])).max() <= 1e-6
    plain = PLAIN | {"initial": EXPLICIT["initial"], "ensemble": {"replicas": 2}}
    assert len({start.positions[0] for start in load_config(plain).starts()}) == 2
    deep = PAIR | {"initial": load_config(PAIR).starts()[0].as_dict(), "ensemble": {"replicas": 2}}
    with pytest.raises(InputError, match="draw them with initial.kT"):
        load_config(deep).starts()


def test_settings_reach_into_repeated_tables():
    def temperatures(tables, *settings):
        return [each.kT for each in with_settings(tables, *settings).model.oscillators]

    assert temperatures(PAIR, "oscillator.1.kT=3") == temperatures(PAIR, "Oscillator[1].kt=3") == [2, 3]
    assert temperatures(PAIR, "oscillator.0.kT=5", "oscillator.all.kT=4") == [5, 4]
    assert temperatures(PAIR, "oscillator.0=none", "oscillator.1.kT=7") == [7]
    assert temperatures(PAIR, "oscillator.2={kT = 6, centre = 0}") == [2, 1, 6]
    assert temperatures(DRIVEN, "oscillator.0.kT=3") == temperatures(DRIVEN, "oscillator.kT=3") == [3]
    assert temperatures(PAIR) == [2, 1]
    assert with_settings(DRIVEN, "protocol.0.right_wall_velocity=-1").protocol[0].right_wall_velocity == -1
    assert not with_settings(DRIVEN, "protocol=none").protocol
    added = with_settings(PAIR, "protocol.1.kT=2", "protocol.1.time=3", "protocol.0={time = 1, kT = 4}")
    assert added.protocol == [Step(1, kT=4), Step(3, kT=2)]


def test_the_two_draws_take_each_others_place():
    assert with_settings(PLAIN, "initial.kT=3").initial.energy is None
    assert with_settings(PAIR, "initial.energy=3").initial.kT is None
    assert with_settings(EXPLICIT, "initial.kT=3", "initial.oscillator_energy=1").initial.kT == 3


@pytest.mark.parametrize(
    ("tables", "setting", "message"),
    [
        (PAIR, "oscillator.kT=3", "ambiguous.*oscillator.0.kT for the first, or oscillator.all.kT"),
        (DRIVEN, "protocol.time=3", "ambiguous"),
        (PAIR, "oscillator.3.kT=3", "has 2 .*oscillator.2 adds one"),
        (PAIR, "oscillator.2.mass=3", "oscillator.2.kT is missing"),
        (PAIR, "oscillator.1.kT=-1", "oscillator.1.kT must be positive"),
        (PAIR, "oscillator.1.kT=1,5", "oscillator.1.kT has a comma"),
        (PAIR, "oscillator.1.center=1", "did you mean oscillator.centre"),
        (PAIR, "oscillator=[1, 2]", "oscillator.0 must be a table"),
        (PAIR, "initial.momenta=[1, 1, 1]", "does not apply beside initial.kT"),
        (PAIR, "ensemble.jitter=1", "does not apply beside initial.kT"),
        (PAIR, "initial.left=[0, 1.5]", r"initial.left\[1\] must be a whole number"),
        (PAIR, "protocol={time = 1, kT = 1, oscillator = 2}", "numbered 0 to 1"),
        (DRIVEN, "protocol.2.time=default", "protocol.2.time is missing"),
        (DRIVEN, "protocol.1.kT=default", "sets nothing"),
        (DRIVEN, "box.0.length=1", "unknown key"),
        (PLAIN, "oscillator.all.kT=1", r"has no \[\[oscillator\]\]"),
        (PLAIN, "initial={kT = 1, oscillator_energy = 1}", "to a box with no oscillator"),
        (PLAIN, "initial={kT = 1, energy = 1}", "one or the other"),
        (SMOOTH, "oscillator.centre=1", "only in a box"),
        (SMOOTH, "oscillator.1.kT=1", r"only a \[box\] takes several"),
        (SMOOTH, "initial.kT=1", "initial.kT does not apply"),
        (SMOOTH, "protocol.left_wall_velocity=1", "only a box has walls"),
    ],
)
def test_a_mistake_is_named(tables, setting, message):
    with pytest.raises(InputError, match=message):
        with_settings(tables, setting)


def test_a_header_that_is_repeated_needs_double_brackets():
    with pytest.raises(InputError, match=r"line 3.*as \[\[oscillator\]\]"):
        text.parse_document("[oscillator]\nkT = 1\n[oscillator]\nkT = 2\n")


def test_the_fingerprint_sees_every_repeated_table():
    values = json.dumps({"box.length": 3, "oscillator.kT": 1}).encode()
    assert fingerprint("[oscillator]\nkT=1\n[box]\nlength=3") == hashlib.sha256(values).hexdigest()
    texts = [f"[[oscillator]]\nkT={one}\n[[oscillator]]\nkT={other}" for one in (1, 2) for other in (1, 2)]
    assert len(set(map(fingerprint, texts))) == 4


def test_a_config_too_large_to_read_back_is_refused_before_the_run(monkeypatch, tmp_path):
    monkeypatch.setattr(text, "MAX_CONFIG_BYTES", 3000)
    steps = [{"time": time, "kT": 2} for time in range(200)]
    with pytest.raises(InputError, match="past the limit"):
        mdlog.run_config(DRIVEN | {"protocol": steps}, tmp_path / "run")
    assert not (tmp_path / "run").exists()
