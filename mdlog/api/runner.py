"""Sets a run up, drives it and winds it up, leaving things in order however it ends."""

import math
import threading
import warnings
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mdlog.api.progress import ProgressBar
from mdlog.api.run import Run, make_run
from mdlog.config.config import Config, describe
from mdlog.errors import InputError, MdlogWarning
from mdlog.progress import stage, stages_shown
from mdlog.running.agenda import Agenda
from mdlog.running.driver import Driver
from mdlog.running.options import RunOptions, flag
from mdlog.running.plan import Plan, make_plan
from mdlog.running.sink import MemorySink, Sink
from mdlog.running.trajectory import Checkpoint, Trajectory
from mdlog.running.versions import versions
from mdlog.storage import run_directory
from mdlog.storage.lock import Lock
from mdlog.storage.setup import RunSetup
from mdlog.storage.writer import check_vacant


class Runner:
    """Takes one trajectory through one run after another."""

    def __init__(self, trajectory: Trajectory, agenda: Agenda, subject: object = None) -> None:
        """Callbacks are given `subject`. It is held weakly, so that no cycle keeps old tables alive."""
        self.trajectory, self.agenda = trajectory, agenda
        self._subject = None if subject is None else weakref.ref(subject)
        self.last_run: Run | None = None
        # The thread that is running, if any, and the elapsed time at which it will stop.
        self.thread: int | None = None
        self.until = math.inf

    def run(
        self,
        request: RunOptions,
        directory: run_directory.PathLike | None,
        *,
        overwrite: bool,
        progress: bool,
        config: Config | None = None,
    ) -> Run:
        """Start a new run. It keeps `config`, or else a config that describes the present."""
        if self.thread is not None:
            raise InputError("this simulation is already running: a callback may run a copy.deepcopy of it")
        overwrite = flag("overwrite", overwrite)
        path = None if directory is None else run_directory.as_path(directory)
        lock = None if path is None else Lock(path / run_directory.LOCK)
        try:
            self.thread = threading.get_ident()
            if path is not None:
                check_vacant(path, overwrite=overwrite)
            with stages_shown(progress), stage("planning the run"):
                plan, start = self._prepare(request)
            config = replace(config or self._describe(request, start), sample_interval=plan.sample_interval)
            beginning = run_directory.Beginning(
                self.trajectory.origins, start, dict(plan.tables), plan.sampling_end
            )
            setup = RunSetup(config, beginning, versions(config.model))
            if path is None or lock is None:
                return self.follow(plan, MemorySink(plan), setup, None, progress=progress)
            sink = setup.new_sink(path, lock, plan, overwrite=overwrite)
            return self.follow(plan, sink, setup, path, progress=progress)
        finally:
            # Winding up does both, unless a second Ctrl-C cuts it short.
            self.thread = None
            if lock is not None:
                lock.release()

    def follow(self, plan: Plan, sink: Sink, setup: RunSetup, path: Path | None, *, progress: bool) -> Run:
        """Go from the trajectory's mark to the plan's goal, in the run that `setup` describes."""
        trajectory, self.until = self.trajectory, plan.goal.until
        bar = ProgressBar(setup.beginning.start.mark, plan.goal, trajectory.origin, shown=progress)

        def wind_up() -> None:
            bar.close()
            end = trajectory.checkpoint()
            if (tables := sink.tables(end.mark)) is not None:
                self.last_run = make_run(setup, end, tables, path)
            with stages_shown(progress), stage("writing the run to the disk"):
                sink.close(end)
            self.thread = None

        def drive() -> None:
            sink.open()
            Driver(trajectory, self.agenda, plan, sink).drive(self._subject and self._subject(), bar.update)

        _do_then(drive, wind_up)
        assert self.last_run is not None
        return self.last_run

    def _prepare(self, request: RunOptions) -> tuple[Plan, Checkpoint]:
        trajectory = self.trajectory
        goal = request.goal(trajectory.mark)
        if goal.until == trajectory.mark.elapsed:
            raise InputError(f"run.time = {request.time:g} is too short to move a clock at {goal.until:g}")
        plan = make_plan(trajectory, request, goal)
        if not trajectory.mark.snapshot:
            from mdlog.theory.setup import setup_warnings

            for message in setup_warnings(trajectory.model, trajectory.origins[0]):
                warnings.warn(message, MdlogWarning, stacklevel=4)
        trajectory.begin_run(plan.tables)
        return plan, trajectory.checkpoint()

    def _describe(self, request: RunOptions, start: Checkpoint) -> Config:
        return describe(self.trajectory.model, start.states, self.trajectory.settings, request)


def _do_then(work: Callable[[], None], wind_up: Callable[[], None]) -> None:
    """Like try and finally, except that `wind_up` is started again if it is what gets interrupted."""
    try:
        work()
        wind_up()
    except BaseException:
        # On a full disk the last checkpoint may fail too. The one before it stands.
        with suppress(OSError):
            wind_up()
        raise
