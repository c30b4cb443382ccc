"""Starts a run and carries it out, leaving things in order however it ends."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mdlog.api.progress import ProgressBar
from mdlog.api.run import Run, make_run
from mdlog.config.config import Config, describe
from mdlog.errors import InputError, MdlogWarning
from mdlog.progress import stage, stages_shown
from mdlog.running.agenda import Agenda
from mdlog.running.driving import new_agenda
from mdlog.running.forecast import OutputForecast, forecast_output
from mdlog.running.loop import SliceLoop
from mdlog.running.options import RunOptions, flag
from mdlog.running.revertible import RevertibleEngine
from mdlog.running.sink import MemorySink, Sink
from mdlog.running.versions import versions
from mdlog.storage import run_directory
from mdlog.storage.lock import Lock
from mdlog.storage.paths import PathLike
from mdlog.storage.setup import RunSetup
from mdlog.storage.writer import NewRunSink, check_vacant


class Hooks(NamedTuple):
    """How a Simulation takes part in its run. A run from a config or a directory has none."""

    agenda: Agenda
    # What the agenda's callbacks are given.
    subject: object
    # Is given what the run produced, however it ends.
    keep: Callable[[Run], None]


def start_run(
    engine: RevertibleEngine,
    options: RunOptions,
    directory: PathLike | None,
    hooks: Hooks | None = None,
    *,
    overwrite: bool,
    progress: bool,
) -> Run:
    """A new run from where the engine stands. Options that are a whole Config are kept as its config."""
    overwrite = flag("overwrite", overwrite)
    path = None if directory is None else run_directory.run_path(directory)
    if path is not None:
        check_vacant(path, overwrite=overwrite)
    with stages_shown(progress), stage("planning the run"):
        output = _prepare(engine, options)
        start = engine.checkpoint()
    config = (
        options
        if isinstance(options, Config)
        else describe(engine.model, start.states, engine.settings, options, engine.point.protocol)
    )
    config = replace(config, sample_interval=output.sample_interval)
    setup = RunSetup(
        config,
        versions(config.model, config.settings),
        engine.origins,
        start,
        output.tables,
        output.sampling_end,
    )
    if path is None:
        return carry_out(engine, setup, output, MemorySink(output), None, hooks, progress=progress)
    lock = Lock(path / run_directory.LOCK)
    try:
        sink = NewRunSink(path, lock, output, setup, overwrite=overwrite)
        return carry_out(engine, setup, output, sink, path, hooks, progress=progress)
    finally:
        # Closing the sink does so, unless a second Ctrl-C cuts it short.
        lock.release()


def carry_out(
    engine: RevertibleEngine,
    setup: RunSetup,
    output: OutputForecast,
    sink: Sink,
    path: Path | None,
    hooks: Hooks | None = None,
    *,
    progress: bool,
) -> Run:
    """Go from where the engine stands to the end of the run that `setup` describes."""
    agenda, subject, keep = hooks or Hooks(new_agenda(engine), None, lambda run: None)
    end = setup.end
    bar = ProgressBar(setup.start.point, end, engine.origin, shown=progress)

    def finish() -> Run | None:
        """It may be interrupted, and is then started again."""
        bar.close()
        last, run = engine.checkpoint(), None
        if (tables := sink.tables(last.point)) is not None:
            run = make_run(setup, last, tables, path)
            keep(run)
        with stages_shown(progress), stage("writing the run to the disk"):
            sink.close(last)
        return run

    try:
        sink.open()
        SliceLoop(engine, agenda, end, output, sink).run(subject, bar.update)
        run = finish()
    except BaseException:
        # On a full disk the last checkpoint may fail too. The one before it stands.
        with suppress(OSError):
            finish()
        raise
    assert run is not None
    _warn_at_end(run)
    return run


def _warn_at_end(run: Run) -> None:
    from mdlog.analysis.end_warnings import end_warnings

    for warning in end_warnings(run):
        warnings.warn(str(warning), MdlogWarning, stacklevel=5)


def _prepare(engine: RevertibleEngine, options: RunOptions) -> OutputForecast:
    end = options.end(engine.point)
    if end.until == engine.point.elapsed:
        raise InputError(f"run.time = {options.time:g} is too short to move a clock at {end.until:g}")
    if engine.point.protocol:
        engine.to_read().sample_work()
    output = forecast_output(engine, options, end)
    if not engine.point.snapshot:
        from mdlog.theory.setup_warnings import setup_warnings

        driven = bool(engine.point.protocol)
        for message in setup_warnings(engine.first_model, engine.origins[0], driven=driven):
            warnings.warn(message, MdlogWarning, stacklevel=4)
    engine.begin_run(output.tables)
    return output
