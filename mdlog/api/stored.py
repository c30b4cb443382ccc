"""Runs that come from a config or from a directory."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mdlog.api.run import Run, progress_fields
from mdlog.api.runner import Runner
from mdlog.errors import InputError
from mdlog.files import run_layout
from mdlog.files.config import Config, ConfigSource, load_config
from mdlog.files.lock import Lock
from mdlog.files.run_layout import LOCK, PathLike
from mdlog.files.run_reader import StoredRun, map_tables, read_run, request_of
from mdlog.files.run_writer import ResumedRunSink, check_vacant, trim_tables
from mdlog.models import checks
from mdlog.simulation.agenda import Agenda
from mdlog.simulation.clock import SampleGrid, decimal_sum, elapsed_at
from mdlog.simulation.plan import make_plan
from mdlog.simulation.trajectory import Trajectory


def run_config(
    config: ConfigSource,
    directory: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Run:
    """Run a config, given as a path or as a mapping of tables, into a directory or else in memory.

    >>> box = {"length": 1484, "particles": 2}
    >>> tables = {"oscillator": {"kT": 15}, "box": box, "initial": {"energy": 75, "seed": 1}}
    >>> run_config(tables, overrides={"run.collisions": 10}).collision_count
    10
    """
    config = load_config(config, overrides)
    request = request_of(config)
    if directory is not None:
        # Before the starts are drawn and the engine is compiled, which can take seconds.
        check_vacant(run_layout.as_path(directory), overwrite=overwrite)
    runner = Runner(Trajectory(config.model, config.starts(), config.settings), Agenda())
    return runner.run(request, directory, overwrite=overwrite, progress=progress, config=config)


def open_run(directory: PathLike) -> Run:
    """A stored run, as of its latest checkpoint. Its tables are mapped, not loaded."""
    path = run_layout.as_path(directory)
    live = Lock(path / LOCK).is_held()
    return _as_run(path, read_run(path), live=live)


def resume(directory: PathLike, *, time: float | None = None, progress: bool = False) -> Run:
    """Take a stored run on to its end, and return the whole of it.

    `time` is a new end, in absolute time. It replaces the configured time and collision count.
    """
    path = run_layout.as_path(directory)
    if time is not None:
        time = checks.finite("the time to resume to", time)
    run_layout.check_marker(path)
    lock = Lock(path / LOCK)
    try:
        lock.acquire()
        run = _resume(path, lock, time, progress=progress)
        # Here as well as below, for a Ctrl-C that strikes in the last line.
        lock.release()
        return run
    finally:
        lock.release()


def _resume(path: Path, lock: Lock, time: float | None, *, progress: bool) -> Run:
    stored = read_run(path)
    beginning, mark = stored.beginning, stored.checkpoint.mark
    config = stored.config if time is None else _ending_at(stored, time)
    if mark.finished and config == stored.config:
        trim_tables(path, stored)
        return _as_run(path, stored, live=False)

    request = request_of(config)
    goal = request.goal(beginning.start.mark)
    if mark.elapsed > goal.until:
        raise InputError(f"the run in {path} is already past the end in its config: give it a later time")
    trajectory = Trajectory(config.model, beginning.origins, config.settings)
    trajectory.restore(replace(mark, finished=False, failure=None))
    plan = make_plan(trajectory, request, goal, _sampling_end(stored, config))
    if plan.tables != beginning.dtypes:
        raise InputError(f"the tables in {path} have other columns than this version of mdlog writes")
    sink = ResumedRunSink(path, lock, plan, config, stored)
    return Runner(trajectory, Agenda()).follow(plan, sink, beginning.start, path, progress=progress)


def _ending_at(stored: StoredRun, time: float) -> Config:
    now, start = stored.checkpoint.states[0].time, stored.beginning.start
    if time < now or time == start.states[0].time:
        raise InputError(f"cannot resume to time {time!r}: the run is already at {now!r}")
    reached = stored.checkpoint.mark.elapsed
    until = reached if time == now else max(elapsed_at(time, stored.beginning.origins[0].time), reached)
    duration = decimal_sum(until, -start.mark.elapsed)
    while decimal_sum(start.mark.elapsed, duration) < until:
        duration = math.nextafter(duration, math.inf)
    return replace(stored.config, time=duration, collisions=None)


def _sampling_end(stored: StoredRun, config: Config) -> float:
    """A run given a new end is rid of its limit on samples, unless that would leave a gap in them."""
    end, mark = stored.beginning.sampling_end, stored.checkpoint.mark
    if config.collisions is not None or config.sample_interval is None or math.isinf(end):
        return end
    since = SampleGrid(config.sample_interval, math.nextafter(mark.elapsed, 0)).after(mark.last_sample)
    return end if len(since) and mark.elapsed > end else math.inf


def _as_run(path: Path, stored: StoredRun, *, live: bool) -> Run:
    tables = map_tables(path, stored.beginning.dtypes, stored.checkpoint.mark)
    return Run(
        model=stored.config.model,
        settings=stored.config.settings,
        sample_interval=stored.config.sample_interval,
        directory=path,
        live=live,
        **progress_fields(stored.beginning.start, stored.checkpoint, tables),
    )
