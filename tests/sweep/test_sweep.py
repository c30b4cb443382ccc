import csv
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import psutil
import pytest
import tomli_w

import mdlog
from mdlog import InputError
from mdlog.cli import main
from mdlog.config.config import load_config
from mdlog.sweep import open_sweep, sweep
from mdlog.sweep.points import make_points

CONFIG = {
    "oscillator": {"kT": 1},
    "box": {"length": 1484, "particles": 1, "collisions": "hard"},
    "initial": {"energy": 5},
    "run": {"collisions": 2000},
}
# Long enough to be caught in the middle.
LONG = {**CONFIG, "run": {"collisions": 1e6, "sample_interval": 1e6, "log": False}}


class Recorder(Executor):
    """Notes what it is asked to run, and loses it."""

    def __init__(self):
        self.points = []

    def submit(self, function, task):
        self.points.append(task["point"])
        future = Future()
        future.set_exception(ConnectionError("gone"))
        return future


def summary(directory):
    with open(directory / "summary.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_for(find):
    deadline = time.monotonic() + 120
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def writer_in(directory, parent=None):
    """A descendant of this test's process that is in the middle of a run there."""
    if not any(directory.glob("**/samples.npy")):
        return None
    for process in psutil.Process(parent).children(recursive=True):
        with suppress(psutil.Error):
            paths = [file.path for file in process.open_files()]
            if any(path.startswith(str(directory)) and path.endswith("samples.npy") for path in paths):
                return process


def assert_same_runs(one, other):
    assert (one / "summary.csv").read_bytes() == (other / "summary.csv").read_bytes()
    for row in summary(one):
        assert row["status"] == "finished"
        samples = [(directory / row["point"] / "samples.npy").read_bytes() for directory in (one, other)]
        assert samples[0] == samples[1]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return sweep(LONG, tmp_path_factory.mktemp("unbroken"), seeds=[1, 2], workers=2).directory


@pytest.fixture
def long_command(tmp_path):
    (tmp_path / "long.toml").write_text(tomli_w.dumps(LONG))
    return ["sweep", str(tmp_path / "long.toml"), "-o", str(tmp_path / "out"), "--seeds", "1..2"]


def test_each_point_is_the_run_of_its_config_and_is_not_run_twice(tmp_path):
    vary = {"Initial.Energy": np.array([4, -1, 5]), "box.masses": [[2.0]]}
    table = sweep(CONFIG, tmp_path, vary, seeds=[3], tolerance=0.1)
    assert [row["status"] for row in summary(tmp_path)] == ["finished", "failed", "finished"]
    assert table.failed == table.rows[1:2] and "initial.energy must be positive" in repr(table)
    for row, energy in zip(table.rows[::2], (4, 5), strict=True):
        alone = mdlog.run_config(
            CONFIG, overrides={"initial": {"energy": energy, "seed": 3}, "box.masses": [2]}
        )
        assert mdlog.open_run(tmp_path / row["point"]).collisions.tobytes() == alone.collisions.tobytes()
        assert (row["initial.energy"], row["time"]) == (energy, alone.time)
        assert row["verdict"] == alone.check(tolerance=0.1).verdict
    assert table.to_pandas()["seed"].tolist() == [3, 3, 3]

    def run_again(energies, tolerance=0.1):
        recorder, wider = Recorder(), {"box.masses": [[2]], "initial.energy": energies}
        rows = sweep(CONFIG, tmp_path, wider, seeds=[3], executor=recorder, tolerance=tolerance).rows
        return [row["initial.energy"] for row in rows if row["point"] in recorder.points]

    assert run_again([6, "5", 4.0, -1]) == [6, -1]
    assert "ConnectionError" in summary(tmp_path)[0]["note"]
    assert run_again([4, 5], tolerance=0.05) == [4, 5]
    shutil.rmtree(tmp_path / table.rows[0]["point"])
    assert run_again([4, 5]) == [4]


@pytest.mark.slow
def test_a_point_that_is_killed_costs_nothing_else_and_is_resumed(tmp_path, unbroken):
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        ThreadPoolExecutor(1) as waiter,
    ):
        running = waiter.submit(sweep, LONG, tmp_path, seeds=[1, 2], executor=pool)
        wait_for(lambda: writer_in(tmp_path)).kill()
        killed, other = running.result().rows
        assert (killed["status"], other["status"]) == ("failed", "finished") and "signal 9" in killed["note"]
        sweep(LONG, tmp_path, seeds=[1, 2], executor=pool)
    assert_same_runs(tmp_path, unbroken)


@pytest.mark.slow
def test_an_interrupted_sweep_stops_its_points_and_goes_on(tmp_path, unbroken, long_command, capsys):
    program = "import sys; from mdlog.cli import main; sys.exit(main())"
    with subprocess.Popen([sys.executable, "-c", program, *long_command, "--workers", "1"]) as command:
        point = wait_for(lambda: writer_in(tmp_path, command.pid))
        point.suspend()
        try:
            assert main(long_command) == 2 and "in use by another sweep" in capsys.readouterr().err
            command.terminate()
        finally:
            point.resume()
    assert command.returncode == 128 + signal.SIGTERM and not point.is_running()
    rows = summary(tmp_path / "out")
    assert [row["status"] for row in rows] == ["pending", "pending"]
    assert not mdlog.open_run(tmp_path / "out" / rows[0]["point"]).finished
    assert main(long_command) == 0
    assert_same_runs(tmp_path / "out", unbroken)


@pytest.mark.slow
def test_dask_with_a_worker_killed_on_the_way(tmp_path, unbroken, long_command):
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        local_directory=tmp_path / "dask",
        # With no dashboard, the scheduler still serves a few status pages.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **loopback,
    )
    with cluster, ThreadPoolExecutor(1) as waiter:
        running = waiter.submit(main, [*long_command, "--scheduler", cluster.scheduler_address])
        worker = wait_for(lambda: writer_in(tmp_path)).parent()
        assert worker.pid in [nanny.pid for nanny in cluster.workers.values()]
        sockets = [*worker.net_connections(), *psutil.Process().net_connections()]
        assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
        assert not running.done()
        worker.kill()
        assert running.result() == 0
    assert_same_runs(tmp_path / "out", unbroken)


def test_a_worker_that_cannot_see_the_directory(tmp_path):
    class Elsewhere(ThreadPoolExecutor):
        def submit(self, function, task):
            return super().submit(function, {**task, "directory": str(tmp_path / "not mounted")})

    with Elsewhere() as executor:
        (row,) = sweep(CONFIG, tmp_path / "out", seeds=[1], executor=executor).rows
    assert "file system shared" in row["note"] and os.listdir(tmp_path) == ["out"]


def test_text_stays_text_in_cells_and_names(tmp_path):
    values = ["hard", "=1+1", "@A1", "-2+3", "+x", "\t=1", "a\r\n=1", '";=1', "../../up"]
    sweep(CONFIG, tmp_path, {"box.collisions": values, "initial.time": [-1.5]}, executor=Recorder())
    rows = summary(tmp_path)
    expected = ["hard", "'=1+1", "'@a1", "'-2+3", "'+x", "'=1", "a  =1", '";=1', "../../up"]
    assert [row["box.collisions"] for row in rows] == expected
    assert {row["initial.time"] for row in rows} == {"-1.5"}
    assert all((tmp_path / row["point"]).resolve().parent == tmp_path for row in rows)


def test_a_table_with_a_very_long_value_can_be_read_again(tmp_path):
    limit, masses = csv.field_size_limit(), np.linspace(1, 2, 10_000).tolist()
    sweep(CONFIG, tmp_path, {"box.masses": [masses]}, overrides={"box.length": 1e6}, executor=Recorder())
    assert len(json.dumps(masses)) > limit
    assert open_sweep(tmp_path).rows[0]["box.masses"] == masses
    assert csv.field_size_limit() == limit


def test_seeds_move_an_explicit_start():
    explicit = {**CONFIG, "initial": {"positions": [5], "momenta": [1]}}
    starts = [load_config(point.document(explicit)).starts()[0] for point in make_points({}, [1, 2])]
    assert starts[0] != starts[1] and all(abs(start.momenta[0] - 1) <= 1e-6 for start in starts)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "needs a key to vary"),
        (["--vary", "box.lenght", "1", "2"], "did you mean box.length"),
        (["--vary", "oscillator.kT", "1,5", "2,5"], "decimal comma"),
        (["--vary", "oscillator.kT=1,2"], "with spaces between"),
        (["--vary", "oscillator.kT", "1", "1.0"], "same value twice"),
        (["--vary", "oscillator.kT=[-1, 0]"], "oscillator.kT must be positive"),
        (["--vary", "initial.seed", "1", "--seeds", "2"], "not both"),
        (["--seeds", "5..1"], "a range such as"),
        (["--seeds", "1..99999999999"], "from 1 to 100,000"),
        (["--seeds", "1", "--workers", "0"], "at least 1"),
    ],
)
def test_bad_commands_write_nothing(long_command, words, message, capsys, tmp_path):
    assert main([*long_command[:-2], *words]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_directory_holds_one_sweep(tmp_path):
    def start(directory, **overrides):
        return sweep(CONFIG, directory, seeds=[1], overrides=overrides, executor=Recorder())

    start(tmp_path / "sweep")
    start(tmp_path / "sweep", **{"ensemble.threads": 2, "oscillator.kT": 1.0})
    with pytest.raises(InputError, match=r"another config \(oscillator.kT changed\)"):
        start(tmp_path / "sweep", **{"oscillator.kT": 2})
    with pytest.raises(InputError, match="neither empty nor a sweep"):
        start(tmp_path)
    for content, message in [(json.dumps({"format": 2}), "newer mdlog"), ("{", "damaged")]:
        (tmp_path / "sweep" / "sweep.json").write_text(content)
        with pytest.raises(InputError, match=message):
            start(tmp_path / "sweep")
