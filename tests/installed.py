"""Runs each engine of an installed mdlog from the command line. It needs none of the tests' tools."""

import subprocess
import sys
import tempfile
from pathlib import Path

import mdlog

# Each ready config's time, and the largest relative error that its energy may have.
CASES = {
    "paper-box": (1e4, 1e-10),
    "hard-rods": (1e4, 1e-10),
    "spheres": (100, 1e-10),
    "method-two": (1e3, 1e-3),
    "method-two-singular": (1e3, 1e-3),
}


def command(folder, *words):
    subprocess.run(
        [Path(sys.executable).with_name("mdlog"), *words], cwd=folder, check=True, stdout=subprocess.DEVNULL
    )


def main():
    for config, (time, tolerance) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            command(folder, "init", config, "config.toml")
            command(folder, "run", "config.toml", "-o", "run", "--quiet", "--set", f"run.time={time}")
            command(folder, "check", "run")
            command(folder, "plot", "run", "energy-distribution", "-o", "plot.png")
            run = mdlog.open_run(Path(folder, "run"))
            assert run.finished and run.time == time, config
            assert run.max_relative_error < tolerance, (config, run.max_relative_error)
            print(f"{config}: relative energy error {run.max_relative_error:.1e}")


if __name__ == "__main__":
    main()
