"""The process of one point. It reads its task from standard input and prints what came of it."""

import json
import math
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import mdlog
from mdlog.analysis.measured import mean_of
from mdlog.config.config import load_config
from mdlog.errors import InputError, MdlogError, MdlogWarning
from mdlog.running.versions import differences, versions
from mdlog.storage.lock import Lock
from mdlog.storage.run_directory import holds_results
from mdlog.sweep.directory import SweepDirectory
from mdlog.sweep.table import failure
from mdlog.theory.setup_warnings import setup_warnings

# How long to wait for an earlier process of the same point, which has lost its worker, to save and leave.
_LOCK_WAIT_SECONDS = 30
_LOCK_POLL_SECONDS = 0.1


def run_point(task: dict[str, Any]) -> dict[str, Any]:
    """Start the point's run or go on with it, and judge it."""
    directory, point, tolerance = SweepDirectory(Path(task["directory"])), task["point"], task["tolerance"]
    if not directory.exists():
        raise InputError(f"the worker cannot see {directory.path}: a sweep needs a file system shared by all")
    lock = directory.lock(point)
    _wait_for(lock)
    try:
        path = directory.run(point)
        with _keeping_warnings(directory, point) as messages:
            run = _run_to_end(task, path)
            outcome = {
                "status": "finished",
                "time": run.time,
                "collisions": run.collision_count,
                "steps": run.steps,
                "max_relative_error": run.max_relative_error,
                "kT": run.kT,
                "tolerance": tolerance,
                **_ledger(run),
                **_judge(run, tolerance),
                "warnings": messages,
            }
        directory.keep_outcome(point, tolerance, outcome)
        return outcome
    finally:
        lock.release()


def _run_to_end(task: dict[str, Any], path: Path) -> "mdlog.Run":
    stored = mdlog.open_run(path) if holds_results(path) else None
    config = load_config(task["config"])
    model = config.model if stored is None else stored.model
    # A run gives these only as it begins, and a sweep of mdlog 0.1.0 did not keep them.
    messages = (
        [] if stored is None else list(setup_warnings(model, stored.starts[0], driven=bool(stored.protocol)))
    )
    unfinished = stored is None or not stored.finished
    if unfinished and (other := differences(task["versions"], versions(model, config.settings))):
        messages.append(
            f"the worker has other versions than the sweep was started with: {'; '.join(other)}. "
            "It may give another orbit, with the same statistics."
        )
    for message in messages:
        warnings.warn(message, MdlogWarning, stacklevel=1)
    return mdlog.run_config(task["config"], path) if stored is None else mdlog.resume(path)


@contextmanager
def _keeping_warnings(directory: SweepDirectory, point: str) -> Iterator[list[str]]:
    """Each is stored as it comes, so that it outlasts a process that is killed."""
    messages = directory.kept_warnings(point)
    if messages and not holds_results(directory.run(point)):
        messages = []
        directory.keep_warnings(point, messages)

    def keep(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in messages:
            messages.append(str(message))
            with suppress(InputError, OSError):
                directory.keep_warnings(point, messages)

    with warnings.catch_warnings():
        warnings.simplefilter("always", MdlogWarning)
        warnings.showwarning = keep
        yield messages


def _ledger(run: "mdlog.Run") -> dict[str, Any]:
    """Means over the replicas."""
    work, heat = run.energy.work, run.energy.heat.mean(axis=0).tolist()
    found: dict[str, Any] = {"pressure": run.pressure}
    if heat and all(map(math.isfinite, heat)):
        found["heat"] = heat
    if run.protocol:
        found["work"], found["work_error"] = mean_of(work)
    return found


def _judge(run: "mdlog.Run", tolerance: float) -> dict[str, Any]:
    try:
        report = run.check(tolerance=tolerance)
    except InputError as error:
        return {"note": f"no verdict: {error}"}
    found: dict[str, Any] = {"verdict": report.verdict, "cause": report.cause}
    if report.system_temperature:
        found["temperature"], found["temperature_error"] = report.system_temperature
    for name, comparison in (("energy_distance", report.system_energy), ("speed_distance", report.speed)):
        if comparison and comparison.judged:
            distance = comparison.judged
            found |= {name: distance.value, f"{name}_low": distance.low, f"{name}_high": distance.high}
    return found


def _wait_for(lock: Lock) -> None:
    deadline = time.monotonic() + _LOCK_WAIT_SECONDS
    while lock.is_held() and time.monotonic() < deadline:
        time.sleep(_LOCK_POLL_SECONDS)
    lock.acquire()


def _interrupt_once(*_: object) -> None:
    # Ctrl-C arrives from the terminal and again from the parent. The second must not cut the saving short.
    signal.signal(signal.SIGINT, lambda *_: None)
    raise KeyboardInterrupt


def _stop_when_input_closes() -> None:
    # Not through sys.stdin, whose lock would hold up the interpreter's exit.
    os.read(0, 1)
    signal.raise_signal(signal.SIGINT)


def main() -> None:
    signal.signal(signal.SIGINT, _interrupt_once)
    try:
        task = json.loads(sys.stdin.readline())
        threading.Thread(target=_stop_when_input_closes, daemon=True).start()
        outcome = run_point(task)
    except KeyboardInterrupt:
        outcome = failure("interrupted")
    except (MdlogError, OSError) as error:
        outcome = failure(str(error))
    print(json.dumps(outcome))


if __name__ == "__main__":
    main()
