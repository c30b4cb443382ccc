"""The task that an executor runs: start a process for one point, and report how it ended.

With a process of its own, a point that crashes or runs out of memory cannot break the executor. And the
point's process stops when its standard input closes, so it never outlives a worker that is killed.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import Any

from mdlog.engines.processors import THREADS_VARIABLE
from mdlog.sweep.sharing import threads_of_point
from mdlog.sweep.table import failure
from mdlog.version import __version__

# A sum that a linear algebra library splits over threads would depend on the machine's processor count.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_POLL_SECONDS = 0.05


def launch(task: dict[str, Any], stop: threading.Event | None = None) -> dict[str, Any]:
    if task["version"] != __version__:
        return failure(
            f"the worker has mdlog {__version__}, but the sweep was started with {task['version']}"
        )
    environment = {**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    # Not through the config, which is stored with the run and would then depend on where it ran.
    environment[THREADS_VARIABLE] = str(threads_of_point(task["at_once"]))
    command = [sys.executable, "-P", "-m", "mdlog.sweep.worker"]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        with (
            suppress(BrokenPipeError),
            subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=output, stderr=errors, env=environment
            ) as child,
        ):
            assert child.stdin is not None
            child.stdin.write(json.dumps(task, default=float).encode() + b"\n")
            child.stdin.flush()
            while child.poll() is None and not (stop and stop.is_set()):
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_POLL_SECONDS)
        output.seek(0)
        with suppress(ValueError, IndexError):
            return json.loads(output.read().splitlines()[-1])
        errors.seek(0)
        last_words = errors.read().decode(errors="replace").strip().splitlines()[-1:]
    code = child.returncode
    ending = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
    return failure(": ".join([f"the point's process {ending}", *last_words]))
