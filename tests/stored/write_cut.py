"""Store the runs of format-1-cut, which end in the midst of something. It needs mdlog 0.1.0."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import mdlog

HERE = Path(__file__).parent / "format-1-cut"
ROOMY = {"length": 12, "masses": [1.0, 2.3, 0.7]}
CROWDED = {"length": 6.5, "masses": [1.0, 2.3, 0.7, 1.4]}


def config(box, energy, time, potential="truncated", replicas=None, **run):
    return {
        "oscillator": {"kT": 1.5, "mass": 1.3, "potential": potential},
        "box": box,
        "initial": {"energy": energy, "seed": 1, "left": 1},
        "run": {"time": time, "sample_interval": 0.5, **run},
    } | ({"ensemble": {"replicas": replicas}} if replicas else {})


def store(name, tables):
    run = mdlog.run_config(tables, HERE / name)
    (HERE / name / "info.json").write_text(json.dumps(run.info(), indent=2) + "\n")


def resume_and_die(directory):
    """Be killed with new rows on the disk, just before the checkpoint that would have counted them."""
    from mdlog.files.run_writer import _DirectorySink

    log, save = directory / "collisions.npy", _DirectorySink.save
    size = log.stat().st_size

    def save_or_die(writer, checkpoint):
        if log.stat().st_size > size:
            os.kill(os.getpid(), signal.SIGKILL)
        save(writer, checkpoint)

    _DirectorySink.save = save_or_die
    mdlog.resume(directory, time=12)


def main():
    row = mdlog.run_config(config(ROOMY, 6, 20)).collisions[1]
    inside = float(row.time + row.duration / 2)
    store("bounce", config(ROOMY, 6, inside))
    store("verlet", config(ROOMY, 6, inside, integrator="verlet", dt=1e-3))
    store("cluster", config(CROWDED, 12, 1.3, replicas=3))
    store("magnified", config(ROOMY | {"collisions": "hard"}, -300, 9, "singular"))
    store("killed", config(ROOMY, 6, inside))
    assert subprocess.run([sys.executable, __file__, HERE / "killed"]).returncode == -signal.SIGKILL
    (HERE / "killed" / "info.json").unlink()
    for directory in HERE.iterdir():
        (directory / "mdlog-run.lock").unlink()


if __name__ == "__main__":
    resume_and_die(Path(sys.argv[1])) if sys.argv[1:] else main()
