"""Every name, parameter, flag and config key of an earlier release is still there, and means the same."""

import json
from pathlib import Path

import pytest
from public_interface import interface, parameters

import mdlog
from mdlog.cli import main

each_release = pytest.mark.parametrize(
    "path", sorted((Path(__file__).parent / "stored").glob("interface-*.json")), ids=lambda path: path.stem
)
# These defaults are None now, since they depend on what else is given. The last two tests hold their values.
OPEN_DEFAULTS = {
    "mdlog.Box.draw_state": {"left"},
    "mdlog.theory.plan": {"accuracy", "b"},
    "plan": {"--accuracy", "--kT", "--b", "--sigma"},
}
# Only mdlog makes these.
CONSTRUCTORS_NOT_PUBLIC = {"mdlog.Run"}


@pytest.fixture(scope="module")
def today():
    return interface(internal=True)


def broken_calls(then, now, open_defaults=()):
    """The ways in which a call that the parameters `then` allowed can fail or mean something else `now`."""
    old, new = (each["positional"] | each["keyword"] for each in (then, now))
    if list(now["positional"])[: len(then["positional"])] != list(then["positional"]):
        yield "the order differs"
    yield from (f"{name} is gone" for name in old if name not in new)
    for name, default in new.items():
        if default is None and old.get(name, "") is not None:
            yield f"{name} is required"
        elif old.get(name) not in (None, default) and name not in open_defaults:
            yield f"{name} has another default"


def test_each_break_is_seen():
    then = parameters(lambda a, b=1, *, c=2, d=3, e=4: None)
    assert list(broken_calls(then, parameters(lambda a=0, b=1, c=2, *, d=3, e=4, f=5: None))) == []
    assert list(broken_calls(then, parameters(lambda a, *, b=1, d=0, e, f: None))) == [
        "the order differs",
        "c is gone",
        "d has another default",
        "e is required",
        "f is required",
    ]


@each_release
def test_its_names_are_there_and_take_the_same_calls(path, today):
    then, now = json.loads(path.read_text())["names"], today["names"]
    assert then.keys() - now.keys() == set()
    assert [
        f"{name}: {fault}"
        for name in then.keys() - CONSTRUCTORS_NOT_PUBLIC
        if then[name]
        for fault in broken_calls(then[name], now[name], OPEN_DEFAULTS.get(name, ()))
    ] == []


@each_release
def test_its_command_lines_are_understood(path, today):
    then, now = json.loads(path.read_text())["arguments"], today["arguments"]
    assert then.keys() - now.keys() == set()
    commands = {name.split()[0] for name in then}
    for name, new in now.items():
        command, word = name.split()
        if (old := then.get(name)) is None:
            assert command not in commands or new["default"] is not None, f"{name} is required"
            continue
        assert new["words"] in (old["words"], *{1: "?+*", "?": "*", "+": "*"}.get(old["words"], "")), name
        assert old["default"] in (None, new["default"]) or word in OPEN_DEFAULTS.get(command, ()), name
        assert new["choices"] is None or set(old["choices"]) <= set(new["choices"]), name


@each_release
def test_its_config_keys_are_known(path, today):
    for table, keys in json.loads(path.read_text())["keys"].items():
        assert set(keys) <= set(today["keys"][table])


def test_a_draw_leaves_no_particle_on_the_left_by_default():
    box = mdlog.Box(40, particles=3, oscillator=mdlog.LogOscillator(kT=1))
    assert box.draw_state(6, 1) == box.draw_state(6, 1, left=0)


def test_a_plan_has_its_first_defaults(capsys):
    assert mdlog.theory.plan(2) == mdlog.theory.plan(2, accuracy=0.005, b=1.0)
    assert main(["plan", "2"]) == 0
    by_default = capsys.readouterr().out
    assert main(["plan", "2", "--accuracy", "0.005", "--kT", "1", "--b", "1", "--sigma", "1"]) == 0
    assert capsys.readouterr().out == by_default
