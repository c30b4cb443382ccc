"""Reads a run directory, be its run finished, live, killed or damaged."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mdlog.arrays import Rows
from mdlog.config.config import Config
from mdlog.errors import InputError, MdlogWarning
from mdlog.progress import stage
from mdlog.running.clock import rounding_margin
from mdlog.running.trajectory import Checkpoint, Mark
from mdlog.storage import checkpoint_file, run_directory, table_file
from mdlog.storage.damage import CheckpointFile, TableChecker, Verify
from mdlog.storage.run_directory import CHECKPOINTS, NEWEST, TABLES, Beginning, Marker


class DamageWarning(MdlogWarning):
    """Part of a stored run is damaged, so it is read as of an earlier checkpoint."""


@dataclass(frozen=True, eq=False)
class StoredRun:
    """All that a run directory holds, but for the rows."""

    marker: Marker
    config: Config
    fingerprint: str
    beginning: Beginning
    # The newest one that is sound and whose rows are too, and the checksums of those rows if it has them.
    checkpoint: Checkpoint
    checksums: Mapping[str, int]
    # The checkpoint files that were found wanting.
    rejected: tuple[str, ...]


def read_run(directory: Path, verify: Verify) -> StoredRun:
    marker = run_directory.read_marker(directory)
    beginning, fingerprint = run_directory.read_beginning(directory)
    config = run_directory.read_config(directory, fingerprint)

    files, faults = _read_checkpoints(directory, beginning, fingerprint)
    # The loss of a spare checkpoint alone takes nothing from the run.
    losses = [faults[NEWEST]] if NEWEST in faults else []
    checker = TableChecker(directory, beginning, config.settings.dt or 0, verify)
    checkpoint = beginning.start
    checksums: Mapping[str, int] = {}
    for place, file in enumerate(files):
        try:
            with stage("verifying the tables"):
                checker.check(file, files[place + 1 :])
            checkpoint, checksums = _unpack(file), file.checksums
            break
        except InputError as error:
            faults[file.name] = str(error)
            losses.append(str(error))
    if losses:
        warnings.warn(
            f"in {directory}, {losses[0]}. Going back to time {checkpoint.states[0].time:.15g}, from where "
            "resuming rebuilds the rest",
            DamageWarning,
            stacklevel=3,
        )

    # The end may have been put off since the checkpoint was written.
    mark = checkpoint.mark
    goal = config.goal(beginning.start.mark)
    reached = goal.reached(mark.elapsed + rounding_margin(mark.elapsed), mark.collisions)
    checkpoint = replace(checkpoint, mark=replace(mark, finished=mark.finished and reached))
    return StoredRun(marker, config, fingerprint, beginning, checkpoint, checksums, tuple(faults))


def map_tables(directory: Path, dtypes: Mapping[str, np.dtype], mark: Mark) -> dict[str, Rows]:
    return {
        name: table_file.map_rows(directory / TABLES[name], dtype, mark.rows[name])
        for name, dtype in dtypes.items()
    }


def _read_checkpoints(
    directory: Path, beginning: Beginning, fingerprint: str
) -> tuple[list[CheckpointFile], dict[str, str]]:
    """Those that can be read, the furthest first, and what is wrong with each of the others."""
    files, faults = [], {}
    for name in CHECKPOINTS:
        try:
            files.append(_read_checkpoint(directory / name, beginning, fingerprint))
        except FileNotFoundError:
            # Not written yet, or a writer is between two renames.
            continue
        except InputError as error:
            faults[name] = str(error)
    return sorted(files, key=lambda file: (-file.mark.elapsed, -file.mark.collisions)), faults


def _read_checkpoint(path: Path, beginning: Beginning, fingerprint: str) -> CheckpointFile:
    arrays = checkpoint_file.read_archive(path)
    try:
        if str(arrays.pop("fingerprint")) == fingerprint:
            mark = checkpoint_file.unpack_mark(arrays)
            if mark.rows.keys() != beginning.dtypes.keys():
                raise ValueError("it counts other tables")
            checksums = {name: int(each) for name, each in checkpoint_file.under("checksums", arrays).items()}
            return CheckpointFile(path.name, arrays, mark, checksums, bool(arrays.get("synced", False)))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path.name} is damaged ({error!r})") from None
    raise InputError(f"{path.name} belongs to another run")


def _unpack(file: CheckpointFile) -> Checkpoint:
    try:
        return checkpoint_file.unpack_checkpoint(file.arrays)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{file.name} is damaged ({error!r})") from None
