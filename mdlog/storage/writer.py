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
from mdlog.running.checkpoint import Checkpoint, RestartPoint
from mdlog.running.forecast import OutputForecast
from mdlog.storage import checkpoint_file, durable, run_directory
from mdlog.storage.archive import nested, to_archive
from mdlog.storage.lock import Lock
from mdlog.storage.pieces import pieces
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
    Marker,
)
from mdlog.storage.setup import RunSetup, pack_start
from mdlog.storage.table_file import TableFile, checksum_rows
from mdlog.storage.upgrade import FORMAT_VERSION
from mdlog.wording import readable_size

CHECKPOINT_SECONDS = 0.5
LASTING_SECONDS = 60
# Large checkpoints are spaced further apart, so that they take no more than this share of the time.
_CHECKPOINT_SHARE = 0.03


class _DirectorySink:
    """What a new run and a resumed one have in common."""

    def __init__(self, directory: Path, lock: Lock, output: OutputForecast, fingerprint: str) -> None:
        self._directory, self._lock, self._output, self._fingerprint = directory, lock, output, fingerprint
        self._files: dict[str, TableFile] = {}
        self._opened = self._closed = False
        self._asked_at = time.monotonic()
        self._due_at = self._asked_at + CHECKPOINT_SECONDS
        self._lasting_due_at = self._asked_at + LASTING_SECONDS
        _warn_if_too_large(directory, sum(output.expected_bytes.values()))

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

    def tables(self, point: RestartPoint) -> dict[str, Rows] | None:
        return map_tables(self._directory, self._output.tables, point) if self._opened else None

    def close(self, checkpoint: Checkpoint) -> None:
        try:
            if self._opened and not self._closed:
                for name, file in self._files.items():
                    file.cut(checkpoint.point.rows[name])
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
        checksums = {name: file.checksums[checkpoint.point.rows[name]] for name, file in self._files.items()}
        further = nested("checksums", checksums) | {"synced": np.array(synced)}
        arrays = checkpoint_file.pack_checkpoint(checkpoint, further)
        return to_archive(arrays | {"fingerprint": np.array(self._fingerprint)})

    def _rotate(self, content: bytes, *, sync: bool) -> None:
        """Make this the newest checkpoint, and the newest the previous one."""
        newest, previous = self._directory / NEWEST, self._directory / PREVIOUS
        scratch = self._write_scratch(content, sync=sync)
        if newest.exists():
            # Removed first: ext4 answers a rename over a file by writing the new one out at once.
            previous.unlink(missing_ok=True)
            newest.rename(previous)
        scratch.rename(newest)

    def _open_tables(self, point: RestartPoint, checksums: Mapping[str, int]) -> None:
        for name, dtype in self._output.tables.items():
            path, rows = self._directory / TABLES[name], point.rows[name]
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
        output: OutputForecast,
        setup: RunSetup,
        *,
        overwrite: bool,
    ) -> None:
        text = setup.config.to_toml()
        super().__init__(directory, lock, output, run_directory.fingerprint(text))
        self._overwrite, self._start = overwrite, setup.start.point
        self._contents = {
            MARKER: Marker(setup.versions).to_bytes(),
            CONFIG: text.encode(),
            START: to_archive(pack_start(setup, self._fingerprint)),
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

    def __init__(
        self, directory: Path, lock: Lock, output: OutputForecast, config: Config, stored: StoredRun
    ) -> None:
        """The lock is already held. `config` is the stored one, perhaps with another end."""
        super().__init__(directory, lock, output, stored.fingerprint)
        self._config, self._stored = config, stored

    def open(self) -> None:
        stored = self._stored
        self._remove(stored.rejected)
        new_end = self._config != stored.setup.config
        marker = replace(
            stored.marker, format_version=FORMAT_VERSION, end_changed=stored.marker.end_changed or new_end
        )
        if marker != stored.marker:
            # On the disk first, or an earlier mdlog could take the new archives for damage, and drop them.
            self._replace(MARKER, marker.to_bytes())
            durable.sync_directory(self._directory)
        if new_end:
            self._replace(CONFIG, run_directory.config_with_end(self._directory, self._config))
        self._open_tables(stored.checkpoint.point, stored.checksums)
        # The quick checkpoints to come will push out the one that the run ended on.
        self._save_lasting(stored.checkpoint)
        self._opened = True


def save_run(
    directory: Path, setup: RunSetup, last: Checkpoint, tables: Mapping[str, Rows], *, overwrite: bool
) -> None:
    """Write the directory that the run would have streamed into. Cut short, it resumes from its start."""
    check_vacant(directory, overwrite=overwrite)
    sizes = {name: table.nbytes for name, table in tables.items()}
    output = OutputForecast(setup.dtypes, setup.config.sample_interval, expected_bytes=sizes)
    sink = NewRunSink(directory, Lock(directory / LOCK), output, setup, overwrite=overwrite)
    try:
        sink.open()
        for name, table in tables.items():
            for rows in pieces(table):
                sink.append(name, rows)
        sink.close(last)
    finally:
        sink.abandon()


def trim_tables(directory: Path, stored: StoredRun) -> None:
    """Drop whatever lies past the checkpoint's rows. The lock is already held."""
    for name, dtype in stored.setup.dtypes.items():
        rows = stored.checkpoint.point.rows[name]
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
