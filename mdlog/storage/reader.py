"""Reads a run directory, be its run finished, live, killed or damaged."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mdlog.arrays import Rows
from mdlog.errors import InputError, MdlogWarning
from mdlog.progress import stage
from mdlog.running.checkpoint import Checkpoint, RestartPoint
from mdlog.running.clock import rounding_margin
from mdlog.storage import checkpoint_file, run_directory, table_file
from mdlog.storage.archive import read_archive, under
from mdlog.storage.damage import CheckpointFile, TableChecker, Verify
from mdlog.storage.run_directory import CHECKPOINTS, NEWEST, TABLES, Marker
from mdlog.storage.setup import RunSetup, read_setup
from mdlog.storage.upgrade import NewerFormatError


class DamageWarning(MdlogWarning):
    """Part of a stored run is damaged, so it is read as of an earlier checkpoint."""


@dataclass(frozen=True, eq=False)
class StoredRun:
    """What was read from a run directory: the setup, and the checkpoint that the run has got to."""

    marker: Marker
    fingerprint: str
    setup: RunSetup
    # The newest one that is sound and whose rows are too, and the checksums of those rows if it has them.
    checkpoint: Checkpoint
    checksums: Mapping[str, int]
    # The checkpoint files that were found wanting.
    rejected: tuple[str, ...]


def read_run(directory: Path, verify: Verify) -> StoredRun:
    marker = run_directory.read_marker(directory)
    setup, fingerprint = read_setup(directory, marker.versions)

    files, faults = _read_checkpoints(directory, setup, fingerprint)
    # The loss of a spare checkpoint alone takes nothing from the run.
    losses = [faults[NEWEST]] if NEWEST in faults else []
    checker = TableChecker(directory, setup, verify)
    checkpoint = setup.start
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
    point = checkpoint.point
    reached = setup.end.reached(point.elapsed + rounding_margin(point.elapsed), point.collisions)
    checkpoint = replace(checkpoint, point=replace(point, finished=point.finished and reached))
    return StoredRun(marker, fingerprint, setup, checkpoint, checksums, tuple(faults))


def map_tables(directory: Path, dtypes: Mapping[str, np.dtype], point: RestartPoint) -> dict[str, Rows]:
    return {
        name: table_file.map_rows(directory / TABLES[name], dtype, point.rows[name])
        for name, dtype in dtypes.items()
    }


def _read_checkpoints(
    directory: Path, setup: RunSetup, fingerprint: str
) -> tuple[list[CheckpointFile], dict[str, str]]:
    """Those that can be read, the furthest first, and what is wrong with each of the others."""
    files, faults = [], {}
    for name in CHECKPOINTS:
        try:
            files.append(_read_checkpoint(directory / name, setup, fingerprint))
        except FileNotFoundError:
            # Not written yet, or a writer is between two renames.
            continue
        except NewerFormatError:
            raise
        except InputError as error:
            faults[name] = str(error)
    return sorted(files, key=lambda file: (-file.point.elapsed, -file.point.collisions)), faults


def _read_checkpoint(path: Path, setup: RunSetup, fingerprint: str) -> CheckpointFile:
    arrays = read_archive(path)
    try:
        belongs = str(arrays.pop("fingerprint", "")) == fingerprint
        arrays = checkpoint_file.present_members(arrays, path)
        if belongs:
            point = checkpoint_file.unpack_point(arrays)
            if point.rows.keys() != setup.dtypes.keys():
                raise ValueError("it counts other tables")
            checksums = {name: int(each) for name, each in under("checksums", arrays).items()}
            return CheckpointFile(path.name, arrays, point, checksums, bool(arrays["synced"]))
    except NewerFormatError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path.name} is damaged ({error!r})") from None
    raise InputError(f"{path.name} belongs to another run")


def _unpack(file: CheckpointFile) -> Checkpoint:
    try:
        return checkpoint_file.unpack_checkpoint(file.arrays)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{file.name} is damaged ({error!r})") from None
