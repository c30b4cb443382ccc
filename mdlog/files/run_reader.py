"""Reads a run directory, be its run finished, live, killed or damaged."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mdlog.engines.base import Rows
from mdlog.errors import InputError, MdlogWarning
from mdlog.files import checkpoint_file, run_layout, table_file
from mdlog.files.config import Config
from mdlog.files.run_layout import CHECKPOINTS, START, TABLES, Beginning
from mdlog.simulation.plan import Request
from mdlog.simulation.trajectory import Checkpoint, Mark


@dataclass(frozen=True, eq=False)
class StoredRun:
    config: Config
    fingerprint: str
    beginning: Beginning
    # The newest one that is sound and whose rows are all there, and the name of its file.
    checkpoint: Checkpoint
    checkpoint_name: str


def request_of(config: Config) -> Request:
    return Request(config.time, config.collisions, config.sample_interval, config.samples, config.log)


def read_run(directory: Path) -> StoredRun:
    run_layout.check_marker(directory)
    beginning, fingerprint = run_layout.read_beginning(directory)
    config = run_layout.read_config(directory, fingerprint)

    checkpoint, source, faults = beginning.start, START, []
    for name in CHECKPOINTS:
        try:
            checkpoint, source = _read_checkpoint(directory / name, beginning, fingerprint), name
            break
        except FileNotFoundError:
            # Not written yet, or a writer is between two renames.
            continue
        except InputError as error:
            faults.append(str(error))
    if faults:
        warnings.warn(
            f"in {directory}, {faults[0]}. Going back to time {checkpoint.states[0].time:.15g}, from where "
            "resuming rebuilds the rest",
            MdlogWarning,
            stacklevel=3,
        )

    # The end may have been put off since the checkpoint was written.
    mark = checkpoint.mark
    reached = request_of(config).goal(beginning.start.mark).reached(mark.elapsed, mark.collisions)
    checkpoint = replace(checkpoint, mark=replace(mark, finished=mark.finished and reached))
    return StoredRun(config, fingerprint, beginning, checkpoint, source)


def map_tables(directory: Path, dtypes: Mapping[str, np.dtype], mark: Mark) -> dict[str, Rows]:
    return {
        name: table_file.map_rows(directory / TABLES[name], dtype, mark.rows[name])
        for name, dtype in dtypes.items()
    }


def _read_checkpoint(path: Path, beginning: Beginning, fingerprint: str) -> Checkpoint:
    arrays = checkpoint_file.read_archive(path)
    try:
        owner = str(arrays.pop("fingerprint"))
        checkpoint = checkpoint_file.unpack_checkpoint(arrays)
        needed = {name: checkpoint.mark.rows[name] for name in beginning.dtypes}
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path.name} is damaged ({error!r})") from None
    if owner != fingerprint:
        raise InputError(f"{path.name} belongs to another run")
    for name, dtype in beginning.dtypes.items():
        found = table_file.count_rows(path.parent / TABLES[name], dtype)
        if found < needed[name]:
            raise InputError(f"{TABLES[name]} is damaged: it has {found:,} of its {needed[name]:,} rows")
    return checkpoint
