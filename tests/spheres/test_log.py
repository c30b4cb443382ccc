"""The collision log of disks and spheres: its columns, its selections and its summary."""

import csv
import io
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from short_sphere_runs import BUILDS, SMALL_OSCILLATORS, short_run

import mdlog
from mdlog.cli.frame import main

pytestmark = SMALL_OSCILLATORS


def lone_sphere(protocol=None):
    """Its centre has 4, 2 and 1 to move in. By t = 24 it has hit each wall 3, 12 and 36 times."""
    box = mdlog.Box([5, 3, 2], masses=[2], collisions="hard")
    return mdlog.Simulation(box, mdlog.State([[0, 0, 0]], [[2, 4, 6]]), protocol=protocol)


def test_each_walls_count_and_pressure():
    run = lone_sphere().run(time=24)
    summary = run.log.summary()
    counts = {"xlo": 3, "xhi": 3, "ylo": 12, "yhi": 12, "zlo": 36, "zhi": 36}
    assert summary.pairs.tolist() == [
        ("particle", wall, n, pytest.approx(n / 24)) for wall, n in counts.items()
    ]
    assert {wall: len(run.log.select(wall=wall)) for wall in counts} == counts
    assert len(run.log.select(wall=["xlo", "YHI"])) == 15
    # m v² over the free length, and over the wall's area.
    by_axis = {"x": 2 / 4 / 6, "y": 8 / 2 / 10, "z": 18 / 1 / 15}
    assert summary.wall_pressures == pytest.approx({wall: by_axis[wall[0]] for wall in counts})
    assert summary.left_pressure == summary.right_pressure == pytest.approx(by_axis["x"])


def test_a_piston_changes_the_area_of_the_walls_beside_it():
    summary = lone_sphere([mdlog.Step(0, right_wall_velocity=2)]).run(time=2).log.summary()
    # It hits yhi once, at t = 0.5, when the box is 6 long, and ylo at t = 1.5, when it is 8 long.
    assert summary.wall_pressures["yhi"] == pytest.approx(8 / (6 * 2) / 2)
    assert summary.wall_pressures["ylo"] == pytest.approx(8 / (8 * 2) / 2)


@pytest.mark.parametrize("build", BUILDS)
def test_the_summary_agrees_with_the_ledger(build):
    run = short_run(build, replicas=2)
    summary = pickle.loads(pickle.dumps(run.log.summary()))
    assert summary.collisions == len(run.collisions)
    assert summary.heat_by_oscillator == pytest.approx(run.energy.heat.mean(axis=0).tolist())
    gain = np.diff(run.series("system_energy")[[0, -1]].mean(axis=1)).item()
    assert summary.heat + summary.wall_work == pytest.approx(gain, abs=1e-10)
    assert summary.wall_work == pytest.approx(run.energy.work.mean(), abs=1e-10)
    frame = run.to_pandas("collisions")
    left, right = (
        frame[side].astype(str).str.replace(r"^\d+$", "particle", regex=True) for side in ("left", "right")
    )
    counts = pd.concat([left, right.where(frame.wall.isna(), frame.wall)], axis=1).value_counts()
    assert {(row.left, row.right): row["count"] for row in summary.pairs} == counts.to_dict()
    json.dumps(summary.as_dict(), allow_nan=False)
    assert len(repr(summary).splitlines()) < 50


def test_the_walls_pressures_make_up_the_runs():
    run = short_run("walled_disks")
    pressures = run.log.summary().wall_pressures
    force = sum(pressure * (6 if wall[0] == "x" else 12) for wall, pressure in pressures.items())
    assert force / 36 == pytest.approx(run.pressure)


def test_only_walls_that_exist():
    periodic = short_run("periodic_spheres").log
    assert periodic.summary().wall_pressures == {}
    assert math.isnan(periodic.summary().left_pressure)
    with pytest.raises(mdlog.InputError, match="no wall"):
        periodic.select(wall="xlo")
    with pytest.raises(mdlog.InputError, match="xhi.*not 'ylo'"):
        short_run("two_planes").log.select(wall="ylo")


def test_the_walls_of_a_line():
    box = mdlog.Box(5, masses=[1], collisions="hard")
    log = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=11).log
    assert [log.select(wall=wall).array().time.tolist() for wall in ("xlo", "xhi")] == [[6], [2, 10]]


def test_the_csv_and_the_frame_hold_every_bit():
    run, text = short_run("plane", replicas=2), io.StringIO()
    run.log.to_csv(text)
    rows = list(csv.DictReader(text.getvalue().splitlines()))
    assert list(rows[0])[:5] == ["time", "left", "right", "wall", "replica"]
    assert {row["wall"] for row in rows if row["right"] != "wall"} == {""}
    assert {row["wall"] for row in rows if row["right"] == "wall"} >= {"xhi", "zlo", "zhi"}
    assert {float(row["right_position_z"]) for row in rows if row["wall"] == "zlo"} == {-2.5}
    frame = run.log.to_pandas()
    assert list(frame.columns) == list(rows[0])
    assert frame.wall.astype(object).fillna("").tolist() == [row["wall"] for row in rows]
    for place, axis in enumerate("xyz"):
        name, values = f"left_momentum_after_{axis}", run.collisions.left_momentum_after[:, place].tolist()
        assert [float(row[name]) for row in rows] == frame[name].tolist() == values


def test_the_command(tmp_path, capsys):
    lone_sphere().run(time=24, directory=tmp_path / "run")
    assert main(["log", str(tmp_path / "run"), "--wall", "xhi", "--head", "1"]) == 0
    header, line = capsys.readouterr().out.splitlines()
    assert header.split()[3::2] == ["x", "y", "z", "dpx", "dpy", "dpz", "passed"]
    assert line.split()[1:3] == ["0", "xhi"]
    assert list(map(float, line.split()[3:])) == pytest.approx([2, 0, 0, -4, 0, 0, 0], abs=1e-12)
