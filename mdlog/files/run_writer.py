"""The sink that streams a run into its directory.

The steps are ordered so that, wherever the process dies, the files describe some moment of the run.
"""

import os
import shutil
import time
import warnings
from pathlib import Path

import numpy as np

from mdlog.engines.base import Rows
from mdlog.errors import InputError, MdlogWarning
from mdlog.files import checkpoint_file, run_layout
from mdlog.files.config import Config
from mdlog.files.lock import Lock
from mdlog.files.run_layout import (
    CHECKPOINTS,
    CONFIG,
    LOCK,
    MARKER,
    RESULTS,
    SCRATCH,
    START,
    TABLES,
    Beginning,
)
from mdlog.files.run_reader import StoredRun, map_tables
from mdlog.files.table_file import TableFile
from mdlog.simulation.plan import Plan
from mdlog.simulation.sink import readable_size
from mdlog.simulation.trajectory import Checkpoint, Mark

CHECKPOINT_SECONDS = 0.5
# Large checkpoints are spaced further apart, so that they take no more than this share of the time.
_CHECKPOINT_SHARE = 0.03


class _DirectorySink:
    def __init__(self, directory: Path, lock: Lock, plan: Plan, fingerprint: str) -> None:
        self._directory, self._lock, self._plan, self._fingerprint = directory, lock, plan, fingerprint
        self._files: dict[str, TableFile] = {}
        self._opened = self._closed = False
        self._asked_at = time.monotonic()
        self._due_at = self._asked_at + CHECKPOINT_SECONDS
        _warn_if_too_large(directory, sum(plan.expected_bytes.values()))

    def append(self, table: str, rows: Rows) -> None:
        self._files[table].append(rows)

    def wants_checkpoint(self) -> bool:
        self._asked_at = time.monotonic()
        return self._asked_at >= self._due_at

    def save(self, checkpoint: Checkpoint) -> None:
        arrays = checkpoint_file.pack_checkpoint(checkpoint) | {"fingerprint": np.array(self._fingerprint)}
        newest, previous = (self._directory / name for name in CHECKPOINTS)
        scratch = self._write_scratch(checkpoint_file.to_archive(arrays))
        if newest.exists():
            # Removed first: ext4 answers a rename over a file by writing the new one out at once.
            previous.unlink(missing_ok=True)
            newest.rename(previous)
        scratch.rename(newest)
        now = time.monotonic()
        self._due_at = now + max(CHECKPOINT_SECONDS, (now - self._asked_at) / _CHECKPOINT_SHARE)

    def tables(self, mark: Mark) -> dict[str, Rows] | None:
        return map_tables(self._directory, self._plan.tables, mark) if self._opened else None

    def close(self, checkpoint: Checkpoint) -> None:
        try:
            if self._opened and not self._closed:
                for name, file in self._files.items():
                    file.cut(checkpoint.mark.rows[name])
                self.save(checkpoint)
        finally:
            self._closed = True
            for file in self._files.values():
                file.close()
            self._lock.release()

    def _open_tables(self, mark: Mark) -> None:
        for name, dtype in self._plan.tables.items():
            self._files[name] = TableFile(self._directory / TABLES[name], dtype, mark.rows[name])
        self._opened = True

    def _write_scratch(self, content: bytes) -> Path:
        scratch = self._directory / SCRATCH
        scratch.unlink(missing_ok=True)
        scratch.write_bytes(content)
        return scratch

    def _replace(self, name: str, content: bytes) -> None:
        self._write_scratch(content).replace(self._directory / name)

    def _remove(self, names: tuple[str, ...]) -> None:
        for name in names:
            (self._directory / name).unlink(missing_ok=True)


class NewRunSink(_DirectorySink):
    def __init__(
        self,
        directory: Path,
        lock: Lock,
        plan: Plan,
        config: Config,
        beginning: Beginning,
        *,
        overwrite: bool,
    ) -> None:
        text = config.to_toml()
        super().__init__(directory, lock, plan, run_layout.fingerprint(text))
        self._overwrite, self._start = overwrite, beginning.start.mark
        self._contents = {
            MARKER: run_layout.marker_bytes(),
            CONFIG: text.encode(),
            START: checkpoint_file.to_archive(run_layout.pack_beginning(beginning, self._fingerprint)),
        }

    def open(self) -> None:
        self._directory.mkdir(parents=True, exist_ok=True)
        self._lock.acquire()
        _check_contents(self._directory, overwrite=self._overwrite)
        # Removed, not emptied, so that whoever has the old tables mapped can go on reading them.
        self._remove(RESULTS)
        for name in (MARKER, CONFIG, START):
            self._replace(name, self._contents.pop(name))
        self._open_tables(self._start)


class ResumedRunSink(_DirectorySink):
    def __init__(self, directory: Path, lock: Lock, plan: Plan, config: Config, stored: StoredRun) -> None:
        """The lock is already held. `config` is the stored one, perhaps with another end."""
        super().__init__(directory, lock, plan, stored.fingerprint)
        self._config, self._stored = config, stored

    def open(self) -> None:
        stored = self._stored
        self._remove(CHECKPOINTS[: (*CHECKPOINTS, START).index(stored.checkpoint_name)])
        if self._config != stored.config:
            self._replace(CONFIG, run_layout.config_with_end(self._directory, self._config))
        self._open_tables(stored.checkpoint.mark)


def trim_tables(directory: Path, stored: StoredRun) -> None:
    """Drop whatever lies past the checkpoint's rows. The lock is already held."""
    for name, dtype in stored.beginning.dtypes.items():
        TableFile(directory / TABLES[name], dtype, stored.checkpoint.mark.rows[name]).close()


def check_vacant(directory: Path, *, overwrite: bool) -> None:
    """Raise InputError unless a new run may be written here."""
    if os.path.lexists(directory) and not directory.is_dir():
        raise InputError(f"{directory} exists and is not a directory")
    if Lock(directory / LOCK).is_held():
        raise InputError(f"{directory} is being written by another run")
    _check_contents(directory, overwrite=overwrite)


def _check_contents(directory: Path, *, overwrite: bool) -> None:
    if not (directory / MARKER).exists():
        for name in (CONFIG, *RESULTS):
            if os.path.lexists(directory / name):
                raise InputError(
                    f"{directory} is not a run directory, and a run would replace its {name}: choose another"
                )
    elif run_layout.holds_results(directory) and not overwrite:
        raise InputError(
            f"{directory} already holds a run: resume it, choose another directory, or ask to overwrite it "
            "(--overwrite, or overwrite=True)"
        )


def _warn_if_too_large(directory: Path, expected: float) -> None:
    free = shutil.disk_usage(next(each for each in (directory, *directory.parents) if each.exists())).free
    if expected > free:
        warnings.warn(
            f"this run will write about {readable_size(expected)}, but the disk has {readable_size(free)} "
            "free: turn the log off, or take a longer sample_interval",
            MdlogWarning,
            stacklevel=2,
        )
