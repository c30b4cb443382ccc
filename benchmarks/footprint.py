"""Start-up time and peak memory of the command, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from time import perf_counter

from benchmarks.harness import fastest, print_table


def measure(folder: str, *words: str) -> tuple[float, float]:
    """Seconds, and the peak resident memory in MB."""
    began = perf_counter()
    child = subprocess.Popen(
        [sys.executable, *words], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, words)
    # macOS counts bytes, and Linux kilobytes.
    return perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _running(config: str, setting: str) -> list[str]:
    return ["-m", "mdlog", "run", f"{config}.toml", "-o", "out", "--overwrite", "-q", "--set", setting]


def main(quick: bool = False) -> None:
    shrink = 1000 if quick else 1
    with tempfile.TemporaryDirectory() as folder:
        run = partial(measure, folder)
        for config in ("paper-box", "hard-rods", "method-two"):
            run("-m", "mdlog", "init", config, f"{config}.toml")
        starts = {
            "`python -c 'import numpy'`": ["-c", "import numpy"],
            "`mdlog --help`": ["-m", "mdlog", "--help"],
            "`mdlog run`, 10 collisions of the paper's box": _running("paper-box", "run.collisions=10"),
        }
        found = fastest(1 if quick else 7, *(partial(run, *words) for words in starts.values()))
        rows = [
            [name, f"{time:.2f}", f"{time / found[0][0]:.1f}"]
            for name, (time, _) in zip(starts, found, strict=True)
        ]
        print_table("Start-up", ["command", "seconds", "time ÷ importing NumPy's (above 1, slower)"], rows)

        rows = []
        for config, key, size in (("hard-rods", "collisions", 2e6), ("method-two", "time", 1e6)):
            short, long = (run(*_running(config, f"run.{key}={size * each / shrink}"))[1] for each in (1, 10))
            rows.append(
                [
                    f"`{config}`",
                    f"{key} = {size / shrink:g}",
                    f"{short:.0f}",
                    f"{long:.0f}",
                    f"{long / short:.2f}",
                ]
            )
        print_table(
            "Peak memory of `mdlog run`",
            ["config", "length", "MB", "ten times as long, MB", "memory grows by a factor of"],
            rows,
        )
