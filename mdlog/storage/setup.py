"""What is fixed when a run starts, and start.npz, which stores it along with the config and the marker."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mdlog.config.config import Config
from mdlog.errors import InputError
from mdlog.models.state import State
from mdlog.running.checkpoint import Checkpoint
from mdlog.running.options import RunEnd
from mdlog.storage.archive import Arrays, nested, read_archive, under
from mdlog.storage.checkpoint_file import (
    pack_checkpoint,
    pack_states,
    present_members,
    unpack_checkpoint,
    unpack_states,
)
from mdlog.storage.run_directory import START, TABLES, holds_results, read_config
from mdlog.storage.upgrade import NewerFormatError


@dataclass(frozen=True, eq=False)
class RunSetup:
    """What is fixed when a run starts. A run in memory keeps it too, so that it can be saved or joined."""

    config: Config
    versions: Mapping[str, str]
    # The states from which the simulation began. They differ from the start if it had already moved.
    origins: tuple[State, ...]
    start: Checkpoint
    # Of the tables that are kept.
    dtypes: Mapping[str, np.dtype]
    # No samples are taken past this elapsed time.
    sampling_end: float

    @property
    def end(self) -> RunEnd:
        return self.config.end(self.start.point)


def pack_start(setup: RunSetup, config_fingerprint: str) -> Arrays:
    return {
        "fingerprint": np.array(config_fingerprint),
        "sampling_end": np.array(setup.sampling_end),
        **nested("origins", pack_states(setup.origins)),
        **nested("tables", {name: np.empty(0, dtype) for name, dtype in setup.dtypes.items()}),
        **nested("checkpoint", pack_checkpoint(setup.start)),
    }


def read_setup(directory: Path, versions: Mapping[str, str]) -> tuple[RunSetup, str]:
    """The setup, and the fingerprint of its config. The `versions` are the marker's."""
    if not holds_results(directory):
        raise InputError(
            f"the run in {directory} has not begun, or was stopped before it did: start it again"
        )
    try:
        arrays = read_archive(directory / START)
    except FileNotFoundError:
        raise InputError(f"the run in {directory} cannot be read: {START} is missing") from None
    except InputError as error:
        raise InputError(f"the run in {directory} cannot be read: {error}") from None
    try:
        members = present_members(under("checkpoint", arrays), directory / START)
        origins = unpack_states(under("origins", arrays))
        start = unpack_checkpoint(members, None if under("engine", members) else origins)
        dtypes = {name: arrays[f"tables/{name}"].dtype for name in TABLES if name in start.point.rows}
        sampling_end, fingerprint = float(arrays["sampling_end"]), str(arrays["fingerprint"])
    except NewerFormatError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{directory / START} is damaged ({error!r})") from None
    config = read_config(directory, fingerprint)
    return RunSetup(config, versions, origins, start, dtypes, sampling_end), fingerprint
