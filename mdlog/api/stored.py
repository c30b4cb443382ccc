"""Runs that come from a config or from a directory."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mdlog.api.execution import carry_out, start_run
from mdlog.api.run import Run, make_run
from mdlog.config.config import Config, ConfigSource, load_config
from mdlog.errors import InputError, MdlogWarning
from mdlog.models import checks
from mdlog.progress import stage, stages_shown
from mdlog.running.clock import SampleGrid, end_at, rounding_margin
from mdlog.running.forecast import forecast_output
from mdlog.running.options import duration_between, flag
from mdlog.running.revertible import RevertibleEngine
from mdlog.running.versions import DRAWING_ONLY, differences, versions
from mdlog.storage import run_directory
from mdlog.storage.damage import Verify
from mdlog.storage.lock import Lock
from mdlog.storage.paths import PathLike
from mdlog.storage.reader import StoredRun, map_tables, read_run
from mdlog.storage.run_directory import LOCK
from mdlog.storage.setup import RunSetup
from mdlog.storage.writer import ResumedRunSink, check_vacant, trim_tables


def run_config(
    config: ConfigSource,
    directory: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Run:
    """Run a config, as `mdlog run` does.

    Parameters
    ----------
    config : str, path or dict
        A TOML file, or a mapping of the same tables.
    directory : str or path, optional
        Write the run there as it goes, so that it can be resumed. By default it is kept in memory.
    overrides : dict, optional
        Values to lay over the config's, such as `{"run.time": 1e6}`. None unsets a key.
    overwrite : bool, default False
        Replace a run that is already in `directory`.
    progress : bool, default False
        Show progress, on standard error.

    Returns
    -------
    Run

    Raises
    ------
    InputError
        If the config cannot be read or used, or `directory` is taken.
    SimulationError
        If the dynamics cannot go on.

    Examples
    --------
    >>> box = {"length": 1484, "particles": 2}
    >>> tables = {"oscillator": {"kT": 15}, "box": box, "initial": {"energy": 75, "seed": 1}}
    >>> run_config(tables, overrides={"run.collisions": 10}).collision_count
    10
    """
    with stages_shown(progress):
        with stage("reading the config"):
            config = load_config(config, overrides)
        if directory is not None:
            # Before the starts are drawn and the engine is compiled, which can take seconds.
            check_vacant(run_directory.run_path(directory), overwrite=overwrite)
        with stage("drawing the start"):
            starts = config.starts()
        engine = RevertibleEngine(config.model, starts, config.settings, config.protocol)
    return start_run(engine, config, directory, overwrite=overwrite, progress=progress)


def open_run(directory: PathLike, *, verify: bool = False) -> Run:
    """A stored run, as of its latest sound checkpoint. It may still be running.

    Parameters
    ----------
    directory : str or path
    verify : bool, default False
        Verify every row. By default, of a large table, only those that a power cut could have damaged.

    Returns
    -------
    Run
        Its tables are mapped, not loaded, so they may be larger than memory.

    Raises
    ------
    InputError
        If the directory holds no run that can be read.

    Examples
    --------
    >>> import mdlog
    >>> sim = mdlog.Simulation(mdlog.Box(5, [1], collisions="hard"), mdlog.State([0], [1]))
    >>> run = sim.run(time=12, directory="out")
    >>> mdlog.open_run("out").collision_count
    3
    """
    path = run_directory.run_path(directory)
    live = Lock(path / LOCK).is_held()
    extent = Verify.EVERYTHING if flag("verify", verify) else Verify.NOTHING if live else Verify.UNSYNCED
    return _as_run(path, read_run(path, extent), live=live)


def resume(
    directory: PathLike, *, time: float | None = None, collisions: int | None = None, progress: bool = False
) -> Run:
    """Verify a stored run, and take it on to its end, or to a new one.

    Parameters
    ----------
    directory : str or path
    time : float, optional
        A new end, as an absolute time. It takes the place of the configured time and count.
    collisions : int, optional
        Likewise, as a total count. Given both, the run ends at whichever comes first.
    progress : bool, default False
        Show progress, on standard error.

    Returns
    -------
    Run
        The whole of it, from its first start.

    Raises
    ------
    InputError
        If the directory holds no run, another process is writing it, or it is already past the new end.
    SimulationError
        If the dynamics cannot go on.

    Examples
    --------
    >>> import mdlog
    >>> sim = mdlog.Simulation(mdlog.Box(5, [1], collisions="hard"), mdlog.State([0], [1]))
    >>> run = sim.run(time=4, directory="out")
    >>> mdlog.resume("out", time=12).collisions.time.tolist()
    [2.0, 6.0, 10.0]
    """
    path = run_directory.run_path(directory)
    if time is not None:
        time = checks.finite("the time to resume to", time)
    if collisions is not None:
        collisions = checks.count("the collision count to resume to", collisions, 1)
    run_directory.read_marker(path)
    lock = Lock(path / LOCK)
    try:
        lock.acquire()
        run = _resume(path, lock, time, collisions, progress=progress)
        # Here as well as below, for a Ctrl-C that strikes in the last line.
        lock.release()
        return run
    finally:
        lock.release()


def _resume(path: Path, lock: Lock, time: float | None, collisions: int | None, *, progress: bool) -> Run:
    with stages_shown(progress):
        with stage("reading the run"):
            stored = read_run(path, Verify.EVERYTHING)
        point = stored.checkpoint.point
        config = _with_end(stored, time, collisions)
        if point.finished and config == stored.setup.config:
            trim_tables(path, stored)
            return _as_run(path, stored, live=False)

        setup = _setup(stored, config)
        if point.elapsed > setup.end.until:
            raise InputError(f"the run in {path} is already past the end in its config: give it a later time")
        engine = RevertibleEngine(config.model, setup.origins, config.settings, point.protocol)
        if setup.start.point.protocol:
            engine.to_read().sample_work()
        engine.restore(replace(point, finished=False, failure=None))
        with stage("planning the run"):
            output = forecast_output(engine, config, setup.end, setup.sampling_end)
    if output.tables != setup.dtypes:
        raise InputError(f"the tables in {path} have other columns than this version of mdlog writes")
    _warn_of_other_versions(path, stored)
    sink = ResumedRunSink(path, lock, output, config, stored)
    return carry_out(engine, setup, output, sink, path, progress=progress)


def _with_end(stored: StoredRun, time: float | None, collisions: int | None) -> Config:
    if time is None and collisions is None:
        return stored.setup.config
    count = stored.checkpoint.point.collisions - stored.setup.start.point.collisions
    if collisions is not None and collisions < count:
        raise InputError(
            f"cannot resume to {collisions:,} collisions: that is a total, and the run already has {count:,}"
        )
    duration = None if time is None else _duration_to(stored, time)
    return replace(stored.setup.config, time=duration, collisions=collisions)


def _duration_to(stored: StoredRun, time: float) -> float:
    now, start = stored.checkpoint.states[0].time, stored.setup.start
    reached = stored.checkpoint.point.elapsed
    until = end_at(time, stored.setup.origins[0].time, stored.setup.config.sample_interval)
    if (time < now and until != reached) or time <= start.states[0].time:
        raise InputError(f"cannot resume to time {time!r}: the run is already at {now!r}")
    return duration_between(start.point, reached if time == now else max(until, reached))


def _warn_of_other_versions(path: Path, stored: StoredRun) -> None:
    config = stored.setup.config
    now = {
        name: each
        for name, each in versions(config.model, config.settings).items()
        if name not in DRAWING_ONLY
    }
    if changed := differences(stored.marker.versions, now):
        warnings.warn(
            f"the run in {path} began with another {' and '.join(changed)}. It goes on as accurately, but "
            "its last bits, and in time its orbit, may differ from those of an unbroken run",
            MdlogWarning,
            stacklevel=4,
        )


def _setup(stored: StoredRun, config: Config) -> RunSetup:
    return replace(stored.setup, config=config, sampling_end=_sampling_end(stored, config))


def _sampling_end(stored: StoredRun, config: Config) -> float:
    """A run given a new end is rid of its limit on samples, unless that would leave a gap in them."""
    end, point, interval = stored.setup.sampling_end, stored.checkpoint.point, config.sample_interval
    new_end = config.collisions is None or config != stored.setup.config or stored.marker.end_changed
    if not new_end or interval is None or math.isinf(end):
        return end
    taken = point.last_sample + rounding_margin(point.last_sample, interval)
    since = SampleGrid(interval, math.nextafter(point.elapsed, 0)).after(taken)
    return end if len(since) and point.elapsed > end else math.inf


def _as_run(path: Path, stored: StoredRun, *, live: bool) -> Run:
    tables = map_tables(path, stored.setup.dtypes, stored.checkpoint.point)
    return make_run(_setup(stored, stored.setup.config), stored.checkpoint, tables, path, live=live)
