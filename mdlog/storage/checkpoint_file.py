"""Checkpoints as .npz archives of plain arrays. docs/run-directory.md lists the members."""

import io
import math
import stat
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdlog.engines.base import Energy, Histogram
from mdlog.errors import InputError
from mdlog.models.state import COORDINATES, State
from mdlog.running.trajectory import Checkpoint, Mark
from mdlog.storage.upgrade import snapshot_from_format_1

Arrays = dict[str, NDArray[Any]]

FORMAT_VERSION = 2
MAX_ARCHIVE_BYTES = 4 * 10**9
_MARK_NUMBERS = ("elapsed", "collisions", "steps", "last_sample", "finished")


def to_archive(arrays: Arrays) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, array in arrays.items():
            member = io.BytesIO()
            np.save(member, array, allow_pickle=False)
            data = member.getbuffer()
            # Histograms are megabytes of little but zeros. Anything else is not worth the time to deflate.
            sparse = len(data) > 4096 and np.count_nonzero(np.frombuffer(data, np.uint8)) < len(data) / 4
            method = zipfile.ZIP_DEFLATED if sparse else zipfile.ZIP_STORED
            # A ZipInfo of its own carries no date, so equal runs give equal bytes.
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), data, method, compresslevel=1)
    return content.getvalue()


def read_archive(path: Path) -> Arrays:
    """Every member, with its checksum verified. Raise InputError if the file is damaged."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise InputError(f"{path.name} is not a file")
    with path.open("rb") as file:
        too_large = InputError(f"{path.name} is past the limit of {MAX_ARCHIVE_BYTES:,} bytes")
        if file.seek(0, 2) > MAX_ARCHIVE_BYTES:
            raise too_large
        try:
            with zipfile.ZipFile(file) as archive:
                members = archive.infolist()
                if sum(each.file_size for each in members) <= MAX_ARCHIVE_BYTES:
                    return {
                        each.filename.removesuffix(".npy"): _read_member(archive, each) for each in members
                    }
        # Damaged bytes surface from zipfile and NumPy as errors of a dozen kinds.
        except Exception as error:
            raise InputError(f"{path.name} is damaged ({error})") from None
        raise too_large


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> NDArray[Any]:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("it is compressed in an unknown way")
    with archive.open(member) as stream:
        # Read to its stated end, which verifies the checksum and inflates no more than was stated.
        content = stream.read(member.file_size)
    return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)


def nested(prefix: str, arrays: Mapping[str, Any]) -> Arrays:
    return {f"{prefix}/{name}": np.asarray(value) for name, value in arrays.items()}


def under(prefix: str, arrays: Arrays) -> Arrays:
    prefix += "/"
    return {name.removeprefix(prefix): value for name, value in arrays.items() if name.startswith(prefix)}


def pack_states(states: Sequence[State]) -> Arrays:
    arrays = {name: np.array([getattr(state, name) for state in states]) for name in (*COORDINATES, "time")}
    energies = [np.nan if state.oscillator_energy is None else state.oscillator_energy for state in states]
    return {**arrays, "oscillator_energy": np.array(energies)}


def unpack_states(arrays: Arrays) -> tuple[State, ...]:
    columns = (arrays[name] for name in (*COORDINATES, "time", "oscillator_energy"))
    # Python's floats pass a State's checks sooner than NumPy's.
    rows = zip(*(column.tolist() if column.ndim == 1 else column for column in columns), strict=True)
    return tuple(
        State(positions, momenta, position, momentum, time, None if math.isnan(energy) else energy)
        for positions, momenta, position, momentum, time, energy in rows
    )


def pack_checkpoint(checkpoint: Checkpoint, further: Arrays | None = None) -> Arrays:
    """`further` members are stored and counted along with the checkpoint's own."""
    mark = checkpoint.mark
    arrays = {
        **{name: np.asarray(getattr(mark, name)) for name in _MARK_NUMBERS},
        "format": np.array(FORMAT_VERSION),
        "failure": np.array(mark.failure or ""),
        "sample_error": mark.sample_error,
        "remainder": np.array(mark.remainder),
        **(further or {}),
        **nested("rows", mark.rows),
        **nested("engine", mark.snapshot),
        **nested("states", pack_states(checkpoint.states)),
        **nested("energy", checkpoint.energy._asdict()),
    }
    for name, histogram in checkpoint.histograms.items():
        arrays |= nested(
            f"histograms/{name}", {f.name: getattr(histogram, f.name) for f in fields(histogram)}
        )
    if checkpoint.lyapunov is not None:
        arrays["lyapunov"] = checkpoint.lyapunov
    # The count shows whether damage to the archive's index has hidden a member.
    return {"members": np.array(len(arrays)), **arrays}


def unpack_mark(arrays: Arrays) -> Mark:
    """Raise KeyError, TypeError or ValueError if the arrays are not those of a checkpoint."""
    if arrays["members"] != len(arrays) - 1:
        raise ValueError("members are missing")
    snapshot = under("engine", arrays)
    return Mark(
        snapshot=snapshot if "format" in arrays else snapshot_from_format_1(snapshot),
        sample_error=arrays["sample_error"],
        rows={name: int(count) for name, count in under("rows", arrays).items()},
        failure=str(arrays["failure"]) or None,
        remainder=float(arrays.get("remainder", 0.0)),
        **{name: arrays[name].item() for name in _MARK_NUMBERS},
    )


def unpack_checkpoint(arrays: Arrays, states: tuple[State, ...] | None = None) -> Checkpoint:
    """It raises as `unpack_mark` does. Give the `states` if they are known already."""
    histograms = under("histograms", arrays)
    names = dict.fromkeys(name.partition("/")[0] for name in histograms)
    return Checkpoint(
        unpack_mark(arrays),
        states or unpack_states(under("states", arrays)),
        Energy(**under("energy", arrays)),
        {name: Histogram(**under(name, histograms)) for name in names},
        arrays.get("lyapunov"),
    )
