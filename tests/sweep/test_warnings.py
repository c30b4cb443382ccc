import json
import multiprocessing
import subprocess
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
import tomli_w

from mdlog import MdlogWarning
from mdlog.cli import main
from mdlog.sweep import SweepTable, coordinator, open_sweep, sharing, sweep
from mdlog.sweep.table import warning_lines

CONFIG = {
    "oscillator": {"kT": 1},
    "box": {"length": 1484, "particles": 1, "collisions": "hard"},
    "initial": {"energy": 1},
    "run": {"collisions": 300},
}


@pytest.mark.slow
def test_each_point_keeps_its_own_warnings_and_a_second_call_shows_them(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PYTHONWARNINGS", "ignore")
    vary, place = {"initial.energy": [1, 5]}, tmp_path / "out"
    with pytest.warns(MdlogWarning, match="cannot give Gibbs") as caught:
        table = sweep(CONFIG, place, vary, seeds=[1, 2], workers=2)
    assert len(caught) == 1 and repr(table).count("cannot give Gibbs") == 1
    assert list(table.warnings.values()) == [[row["point"] for row in table.rows[:2]]]
    assert open_sweep(place).rows == table.rows
    with pytest.warns(MdlogWarning, match="cannot give Gibbs"):
        assert sweep(CONFIG, place, vary, seeds=[1, 2], executor=Executor()).rows == table.rows
    (tmp_path / "a.toml").write_text(tomli_w.dumps(CONFIG))
    words = ["--vary", "initial.energy", "1", "--seeds", "1..2"]
    assert main(["sweep", str(tmp_path / "a.toml"), "-o", str(place), *words]) == 0
    assert "".join(capsys.readouterr()).count("warning: all 2 points: this set-up cannot give Gibbs") == 1


@pytest.mark.slow
def test_a_worker_with_other_versions_says_so(tmp_path, monkeypatch):
    real = coordinator.versions
    monkeypatch.setattr(coordinator, "versions", lambda *given: real(*given) | {"NumPy": "0.9"})
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        pytest.warns(MdlogWarning, match=r"other versions .* NumPy \(0.9, now "),
    ):
        [row] = sweep(CONFIG, tmp_path, {"initial.energy": [5]}, executor=pool).rows
    assert row["status"] == "finished"


def test_a_point_from_the_first_release_is_judged_again_but_not_run_again(tmp_path):
    [row] = sweep(CONFIG, tmp_path, seeds=[1]).rows
    kept, samples = tmp_path / ".points" / f"{row['point']}.json", tmp_path / row["point"] / "samples.npy"
    content, written = json.loads(kept.read_text()), samples.read_bytes()
    content["outcome"] = {key: content["outcome"][key] for key in ("status", "verdict", "energy_distance")}
    kept.write_text(json.dumps(content))
    kept.with_suffix(".warnings.json").unlink()
    assert sweep(CONFIG, tmp_path, seeds=[1]).rows == [row] and row["warnings"]
    assert samples.read_bytes() == written


def test_a_flood_of_like_warnings_does_not_hide_another(tmp_path):
    rows = [{"point": f"p{n}", "warnings": [f"E = {n % 20 / 3:.3g} is too little"]} for n in range(100)]
    rows[-1]["warnings"].append("the disk is nearly full")
    lines = warning_lines(SweepTable(tmp_path, rows))
    assert lines[0] == "p0, p20, p40 and 2 more: E = 0 is too little"
    assert lines[5:] == [
        "p99: the disk is nearly full",
        "15 more like these, with other figures, are in summary.csv",
    ]


@pytest.mark.parametrize(
    ("options", "points", "threads"),
    [({}, 20, "1"), ({}, 2, "4"), ({"workers": 2}, 20, "4"), ({"executor": ThreadPoolExecutor(4)}, 20, "2")],
)
def test_a_points_process_is_told_its_share_of_the_cores(tmp_path, monkeypatch, options, points, threads):
    def refuse(*_, env, **__):
        raise OSError(env["MDLOG_THREADS"])

    monkeypatch.setattr(sharing, "available_threads", lambda: 8)
    monkeypatch.setattr(subprocess, "Popen", refuse)
    table = sweep(CONFIG, tmp_path, seeds=range(points), **options)
    assert {row["note"] for row in table.rows} == {f"the executor lost the point: OSError('{threads}')"}
