"""Real child processes: killed, short of disk, watched while live, and piped."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
import tomli_w
from effort import slow
from run_kinds import CHILD_ENVIRONMENT, COMMAND, KINDS, assert_same_files, assert_same_run

from mdlog import open_run, resume, run_config

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

# The command, with a limit on the size of its files.
PROGRAM = """
import resource, signal, sys
from mdlog.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
sys.exit(main(sys.argv[2:]))
"""
# With a checkpoint after every slice, so that the tests need not wait for one.
EAGER = (
    "from mdlog.storage import writer; writer._DirectorySink.wants_checkpoint = lambda sink: True" + PROGRAM
)
ENDLESS = {"run.time": 1e9, "run.sample_interval": 7.1}
ONE_FOR_EACH_ENGINE = ("driven_ensemble", "disks_and_planes", "coupled")


def write_config(kind, folder):
    path = folder / "input.toml"
    path.write_text(tomli_w.dumps(KINDS[kind]))
    return path


@contextmanager
def child_run(kind, folder, file_size=2**30, program=EAGER):
    settings = [f"{key}={value}" for key, value in ENDLESS.items()]
    words = ["run", write_config(kind, folder), "-o", folder / "run", "--set", *settings]
    line = [sys.executable, "-B", "-c", program, str(file_size), *words]
    with subprocess.Popen(line, env=CHILD_ENVIRONMENT, stderr=subprocess.PIPE, text=True) as child:
        try:
            yield child
        finally:
            child.kill()


def wait_for(path, child):
    while not path.exists():
        assert child.poll() is None, child.stderr.read()
        time.sleep(0.002)


def assert_resumes_as_unbroken(kind, folder):
    for table in (folder / "run").glob("*.npy"):
        np.load(table, mmap_mode="r")
    stopped = open_run(folder / "run")
    assert not stopped.finished and not stopped.live
    end = stopped.time + 50
    expected = run_config(KINDS[kind], folder / "whole", overrides=ENDLESS | {"run.time": end})
    assert_same_run(resume(folder / "run", time=end), expected)
    assert_same_files(folder / "run", folder / "whole")


@pytest.mark.parametrize(
    ("kind", "number"),
    [(kind, signal.SIGKILL) if kind in ONE_FOR_EACH_ENGINE else slow(kind, signal.SIGKILL) for kind in KINDS]
    + [("box_ensemble", signal.SIGINT), slow("smooth_ensemble", signal.SIGINT), ("wca", signal.SIGTERM)],
)
def test_a_killed_run_resumes_to_the_same_bytes(kind, number, tmp_path):
    with child_run(kind, tmp_path) as child:
        wait_for(tmp_path / "run" / "checkpoint-previous.npz", child)
        # A step at time 0 has a checkpoint of its own.
        while not open_run(tmp_path / "run").time:
            assert child.poll() is None, child.stderr.read()
        child.send_signal(number)
        _, errors = child.communicate(timeout=60)
    if number != signal.SIGKILL:
        assert child.returncode == 128 + number, errors
        assert "mdlog resume" in errors and "Traceback" not in errors
    assert open_run(tmp_path / "run").time > 0
    assert_resumes_as_unbroken(kind, tmp_path)


@pytest.mark.parametrize(
    ("kind", "size"), [slow("hard", 6_000_001), ("box_ensemble", 99_999), slow("coupled", 99_999)]
)
def test_a_full_disk_stops_the_run_and_loses_nothing(kind, size, tmp_path):
    with child_run(kind, tmp_path, size) as child:
        _, errors = child.communicate(timeout=60)
    assert child.returncode == 1
    assert "File too large" in errors and "mdlog resume" in errors and "Traceback" not in errors
    assert_resumes_as_unbroken(kind, tmp_path)


def test_a_live_run_can_be_read_but_not_written(tmp_path, command):
    directory = tmp_path / "run"
    # With checkpoints as they really come.
    with child_run("verlet", tmp_path, program=PROGRAM) as child:
        wait_for(directory / "checkpoint.npz", child)
        status, output, _ = command("info", directory, "--json")
        info = json.loads(output)
        assert (status, info["live"], info["finished"]) == (0, True, False)
        assert len(np.load(directory / "collisions.npy", mmap_mode="r")) >= info["collisions"] > 0
        assert command("log", directory, "--tail", 3)[0] == 0
        assert "verdict" in command("check", directory, "--json")[1]
        for words in (
            ["resume", directory],
            ["run", tmp_path / "input.toml", "-o", directory, "--overwrite"],
        ):
            status, _, errors = command(*words)
            assert status == 2 and "another run" in errors
        assert child.poll() is None
    assert "can be resumed" in command("info", directory)[1]


@pytest.mark.parametrize("words", [["info", "--json"], ["log", "--csv"]])
def test_output_into_a_closed_pipe_ends_quietly(words, tmp_path):
    run_config(KINDS["hard"], tmp_path, overrides={"run.time": 2000})
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        done = subprocess.run(
            [*COMMAND, *words, tmp_path], env=CHILD_ENVIRONMENT, stdout=pipe, stderr=subprocess.PIPE
        )
    assert (done.returncode, done.stderr) == (0, b"")


def test_help_and_a_box_run_import_nothing_heavy(tmp_path):
    program = """
import sys
from mdlog.cli import main
assert main(["--help"]) == 0 and "numpy" not in sys.modules
assert main(["run", sys.argv[1], "-o", sys.argv[2]]) == main(["info", sys.argv[2]]) == 0
heavy = {"scipy", "sympy", "llvmlite", "matplotlib", "h5py", "pandas", "tqdm", "dask", "mpmath"}
sys.exit(", ".join(heavy & set(sys.modules)) or 0)
"""
    line = [sys.executable, "-c", program, write_config("wca", tmp_path), tmp_path / "run"]
    done = subprocess.run(line, env=CHILD_ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
