"""What a run directory holds beside its rows, kept with a run so that it can be saved or joined later."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from mdlog.arrays import Rows
from mdlog.config.config import Config
from mdlog.running.options import Goal
from mdlog.running.plan import Plan
from mdlog.running.trajectory import Checkpoint
from mdlog.storage.lock import Lock
from mdlog.storage.pieces import pieces
from mdlog.storage.run_directory import LOCK, Beginning
from mdlog.storage.writer import NewRunSink, check_vacant


@dataclass(frozen=True, eq=False)
class RunSetup:
    """How a run began, where it is to end, and the versions that it began under."""

    config: Config
    beginning: Beginning
    versions: Mapping[str, str]

    @property
    def goal(self) -> Goal:
        return self.config.goal(self.beginning.start.mark)

    def new_sink(self, directory: Path, lock: Lock, plan: Plan, *, overwrite: bool) -> NewRunSink:
        return NewRunSink(
            directory, lock, plan, self.config, self.beginning, self.versions, overwrite=overwrite
        )


def save_run(
    directory: Path, setup: RunSetup, end: Checkpoint, tables: Mapping[str, Rows], *, overwrite: bool
) -> None:
    """Write the directory that the run would have streamed into. Cut short, it resumes from its start."""
    check_vacant(directory, overwrite=overwrite)
    sizes = {name: table.nbytes for name, table in tables.items()}
    plan = Plan(setup.goal, setup.beginning.dtypes, setup.config.sample_interval, expected_bytes=sizes)
    sink = setup.new_sink(directory, Lock(directory / LOCK), plan, overwrite=overwrite)
    try:
        sink.open()
        for name, table in tables.items():
            for rows in pieces(table):
                sink.append(name, rows)
        sink.close(end)
    finally:
        sink.abandon()
