import csv
import json
import math
import re
import signal
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from run_kinds import KINDS

import mdlog
from mdlog.api import progress
from mdlog.cli.frame import COMMANDS

REFERENCE_CASES = sorted((Path(__file__).parents[1] / "reference").glob("*.toml"))
TOLERANCES = {"hard": 1e-8, "wca": 1e-6, "singular": 1e-6} | dict.fromkeys(
    ("coupled", "weak", "rods", "spheres"), 1e-7
)


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "box é.toml"
    path.write_text(tomli_w.dumps(KINDS["hard"]))
    return path


@pytest.mark.parametrize("case", REFERENCE_CASES, ids=lambda case: case.stem)
def test_reference_solutions_through_the_command_line(case, command, tmp_path):
    solution = json.loads(case.with_suffix(".json").read_text())
    tolerance = TOLERANCES[case.stem.partition("_")[0]]
    assert command("run", case, "-o", tmp_path)[0] == 0
    info = json.loads(command("info", tmp_path, "--json")[1])
    assert abs(info["energy"]["work"] - solution.get("work", 0)) <= tolerance
    state = info["state"]
    assert state.keys() == solution["state"].keys()
    for name, value in solution["state"].items():
        np.testing.assert_allclose(state[name], value, rtol=0, atol=tolerance)
    if "collisions" in solution:
        rows = csv.DictReader(command("log", tmp_path, "--csv")[1].splitlines())
        for row, expected in zip(rows, solution["collisions"], strict=True):
            # Only on a line do partners have an order.
            order = sorted if case.stem.startswith("spheres") else list
            assert order((row["left"], row["right"])) == order((expected["left"], expected["right"]))
            assert abs(float(row["time"]) - expected["time"]) <= tolerance


def test_run_resume_and_info(command, config, tmp_path):
    out = tmp_path / "out"
    settings = ["--set", "run.time=5", "box.length=13", "--set", "run.sample_interval=1"]
    status, summary, errors = command("run", config, "-o", out, *settings)
    assert (status, errors) == (0, "")
    assert re.search(r"length 13,.*finished\ntime +5\n.*samples +6, 1 apart", summary, re.DOTALL)
    assert command("info", out) == (0, summary, "")
    assert command("resume", out, "--time", "1e1", "--quiet") == (0, "", "")
    info = json.loads(command("info", out, "--json")[1])
    assert info == mdlog.open_run(out).info()
    assert (info["time"], info["steps"], info["finished"]) == (10, 0, True)
    assert info["energy"]["initial"] == pytest.approx(5)
    assert command("run", config, "-o", out)[0] == 2
    assert command("run", "--set", "run.time=1", out / "config.toml", "-o", out, "--overwrite")[0] == 0


def test_json_stays_strict_as_the_singular_oscillator_crosses_the_centre(command, monkeypatch):
    run = mdlog.run_config(KINDS["singular"])
    crossing = replace(run.state, oscillator_position=0, oscillator_momentum=-math.inf)
    monkeypatch.setattr("mdlog.api.stored.open_run", lambda path, verify: replace(run, states=(crossing,)))
    state = json.loads(command("info", "any", "--json")[1], parse_constant=pytest.fail)["state"]
    assert float(state["oscillator_momentum"]) == -math.inf
    assert state["oscillator_energy"] == run.state.oscillator_energy


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "usage"),
        ("walk", "invalid choice"),
        ("-- info out", "usage"),
        ("run CONFIG", "required"),
        ("run -o out --set run.time=1", "required"),
        ("run missing.toml -o out", "missing.toml"),
        ("run . -o out", "error"),
        ("run CONFIG -o CONFIG", "not a directory"),
        ("run CONFIG -o CONFIG/out", "ot a directory"),
        ("run CONFIG -o out --set run.time", "run.time"),
        ("run CONFIG -o out --set run.time=nan", "run.time"),
        ("run CONFIG -o out --set run.tme=1", "run.time"),
        ("resume out", "does not exist"),
        ("resume . --time soon", "--time"),
        ("info .", "not a run directory"),
        ("info CONFIG", "not a directory"),
    ],
)
def test_a_mistake_exits_with_2_and_a_message(line, cause, command, config, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, output, errors = command(*(word.replace("CONFIG", str(config)) for word in line.split()))
    assert (status, output) == (2, "")
    assert cause in errors
    assert list(tmp_path.iterdir()) == [config]


def test_a_failure_of_the_dynamics_exits_with_1_and_shows_in_info(command, config, tmp_path):
    config.write_text(tomli_w.dumps(KINDS["coupled"]))
    status, _, errors = command("run", config, "-o", tmp_path / "out", "--set", "run.dt=2")
    assert status == 1 and "stopped at time" in errors
    assert "failed, stopped at time" in command("info", tmp_path / "out")[1]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(name, command):
    before = signal.getsignal(signal.SIGTERM)
    status, output, _ = command(name, "--help")
    assert status == 0 and output.startswith(f"usage: mdlog {name}")
    assert signal.getsignal(signal.SIGTERM) == before


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(terminal, command, config, tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    _, output, errors = command("run", config, "-o", tmp_path / "out")
    assert ("%|" in errors) == terminal
    assert "%|" not in output
