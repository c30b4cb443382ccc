"""The sink that streams a run into its directory.

The steps are ordered so that, wherever the process dies, the files describe some moment of the run. The
start, the end and a lasting checkpoint now and then are forced to the disk, each after the rows it counts.
"""

import os
import shutil
import time
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from mdlog.arrays import Rows
from mdlog.config.config import Config
from mdlog.errors import InputError, MdlogWarning
from mdlog.running.plan import Plan
from mdlog.running.trajectory import Checkpoint, Mark
from mdlog.storage import checkpoint_file, durable, run_directory
from mdlog.storage.lock import Lock
from mdlog.storage.reader import StoredRun, map_tables
from mdlog.storage.run_directory import (
    CONFIG,
    LASTING,
    LOCK,
    MARKER,
    NEWEST,
    PREVIOUS,
    RESULTS,
    SCRATCH,
    START,
    TABLES,
    Beginning,
    Marker,
)
from mdlog.storage.table_file import TableFile, checksum_rows
from mdlog.wording import readable_size

CHECKPOINT_SECONDS = 0.5
LASTING_SECONDS = 60
# Large checkpoints are spaced further apart, so that they take no more than this share of the time.
_CHECKPOINT_SHARE = 0.03


class _DirectorySink:
    """What a new run and a resumed one have in common."""

    def __init__(self, directory: Path, lock: Lock, plan: Plan, fingerprint: str) -> None:
        self._directory, self._lock, self._plan, self._fingerprint = directory, lock, plan, fingerprint
        self._files: dict[str, TableFile] = {}
        self._opened = self._closed = False
        self._asked_at = time.monotonic()
        self._due_at = self._asked_at + CHECKPOINT_SECONDS
        self._lasting_due_at = self._asked_at + LASTING_SECONDS
        _warn_if_too_large(directory, sum(plan.expected_bytes.values()))

    def append(self, table: str, rows: Rows) -> None:
        self._files[table].append(rows)

    def wants_checkpoint(self) -> bool:
        self._asked_at = time.monotonic()
        return self._asked_at >= self._due_at

    def save(self, checkpoint: Checkpoint) -> None:
        self._rotate(self._archive(checkpoint, synced=False), sync=False)
        cost = time.monotonic() - self._asked_at
        if time.monotonic() >= self._lasting_due_at:
            self._save_lasting(checkpoint)
        self._due_at = time.monotonic() + max(CHECKPOINT_SECONDS, cost / _CHECKPOINT_SHARE)

    def tables(self, mark: Mark) -> dict[str, Rows] | None:
        return map_tables(self._directory, self._plan.tables, mark) if self._opened else None

    def close(self, checkpoint: Checkpoint) -> None:
        try:
            if self._opened and not self._closed:
                for name, file in self._files.items():
                    file.cut(checkpoint.mark.rows[name])
                self._sync_tables()
                self._rotate(self._archive(checkpoint, synced=True), sync=True)
                durable.sync_directory(self._directory)
        finally:
            self.abandon()

    def abandon(self) -> None:
        """Let go of the directory, and leave it at its last checkpoint."""
        self._closed = True
        for file in self._files.values():
            file.close()
        self._lock.release()

    def _save_lasting(self, checkpoint: Checkpoint) -> None:
        self._sync_tables()
        self._replace(LASTING, self._archive(checkpoint, synced=True))
        durable.sync_directory(self._directory)
        self._lasting_due_at = time.monotonic() + LASTING_SECONDS

    def _archive(self, checkpoint: Checkpoint, *, synced: bool) -> bytes:
        checksums = {name: file.checksums[checkpoint.mark.rows[name]] for name, file in self._files.items()}
        further = checkpoint_file.nested("checksums", checksums) | {"synced": np.array(synced)}
        arrays = checkpoint_file.pack_checkpoint(checkpoint, further)
        return checkpoint_file.to_archive(arrays | {"fingerprint": np.array(self._fingerprint)})

    def _rotate(self, content: bytes, *, sync: bool) -> None:
        """Make this the newest checkpoint, and the newest the previous one."""
        newest, previous = self._directory / NEWEST, self._directory / PREVIOUS
        scratch = self._write_scratch(content, sync=sync)
        if newest.exists():
            # Removed first: ext4 answers a rename over a file by writing the new one out at once.
            previous.unlink(missing_ok=True)
            newest.rename(previous)
        scratch.rename(newest)

    def _open_tables(self, mark: Mark, checksums: Mapping[str, int]) -> None:
        for name, dtype in self._plan.tables.items():
            path, rows = self._directory / TABLES[name], mark.rows[name]
            checksum = checksums[name] if name in checksums else checksum_rows(path, dtype, 0, rows)
            self._files[name] = TableFile(path, dtype, rows, checksum)

    def _sync_tables(self) -> None:
        for file in self._files.values():
            file.sync()

    def _write_scratch(self, content: bytes, *, sync: bool) -> Path:
        scratch = self._directory / SCRATCH
        scratch.unlink(missing_ok=True)
        with scratch.open("wb") as file:
            file.write(content)
            if sync:
                file.flush()
                durable.sync_file(file.fileno())
        return scratch

    def _replace(self, name: str, content: bytes) -> None:
        """After a power cut the name has its old content or the new, whole."""
        self._write_scratch(content, sync=True).replace(self._directory / name)

    def _remove(self, names: Iterable[str]) -> None:
        present = [self._directory / name for name in names if os.path.lexists(self._directory / name)]
        for path in present:
            path.unlink()
        if present:
            durable.sync_directory(self._directory)


class NewRunSink(_DirectorySink):
    """Begins a run directory."""

    def __init__(
        self,
        directory: Path,
        lock: Lock,
        plan: Plan,
        config: Config,
        beginning: Beginning,
        versions: Mapping[str, str],
        *,
        overwrite: bool,
    ) -> None:
        text = config.to_toml()
        super().__init__(directory, lock, plan, run_directory.fingerprint(text))
        self._overwrite, self._start = overwrite, beginning.start.mark
        self._contents = {
            MARKER: Marker(versions).to_bytes(),
            CONFIG: text.encode(),
            START: checkpoint_file.to_archive(run_directory.pack_beginning(beginning, self._fingerprint)),
        }

    def open(self) -> None:
        durable.make_directory(self._directory)
        self._lock.acquire()
        _check_contents(self._directory, overwrite=self._overwrite)
        # Removed, not emptied, so that whoever has the old tables mapped can go on reading them.
        self._remove(RESULTS)
        for name in (MARKER, CONFIG):
            self._replace(name, self._contents.pop(name))
        # The start is what makes it a run, so it must not reach the disk before those two.
        durable.sync_directory(self._directory)
        self._replace(START, self._contents.pop(START))
        self._open_tables(self._start, {})
        durable.sync_directory(self._directory)
        self._opened = True


class ResumedRunSink(_DirectorySink):
    """Goes on in a run directory, from the checkpoint that was read."""

    def __init__(self, directory: Path, lock: Lock, plan: Plan, config: Config, stored: StoredRun) -> None:
        """The lock is already held. `config` is the stored one, perhaps with another end."""
        super().__init__(directory, lock, plan, stored.fingerprint)
        self._config, self._stored = config, stored

    def open(self) -> None:
        stored = self._stored
        self._remove(stored.rejected)
        if self._config != stored.config:
            if not stored.marker.end_changed:
                self._replace(MARKER, replace(stored.marker, end_changed=True).to_bytes())
            self._replace(CONFIG, run_directory.config_with_end(self._directory, self._config))
        self._open_tables(stored.checkpoint.mark, stored.checksums)
        # The quick checkpoints to come will push out the one that the run ended on.
        self._save_lasting(stored.checkpoint)
        self._opened = True


def trim_tables(directory: Path, stored: StoredRun) -> None:
    """Drop whatever lies past the checkpoint's rows. The lock is already held."""
    for name, dtype in stored.beginning.dtypes.items():
        rows = stored.checkpoint.mark.rows[name]
        TableFile(directory / TABLES[name], dtype, rows, stored.checksums.get(name, 0)).close()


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
    elif run_directory.holds_results(directory) and not overwrite:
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
