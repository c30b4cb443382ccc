"""Reads and writes .npz archives of plain arrays, whose names nest like paths."""

import io
import stat
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdlog.errors import InputError

Arrays = dict[str, NDArray[Any]]

MAX_ARCHIVE_BYTES = 4 * 10**9
# Histograms are megabytes of little but zeros. A member that is smaller than this, or has a larger share of
# other bytes, is not worth the time to deflate.
_DEFLATED_BYTES, _DEFLATED_SHARE = 4096, 1 / 4


def to_archive(arrays: Arrays) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, array in arrays.items():
            member = io.BytesIO()
            np.save(member, array, allow_pickle=False)
            data = member.getbuffer()
            filled = np.count_nonzero(np.frombuffer(data, np.uint8))
            sparse = len(data) > _DEFLATED_BYTES and filled < _DEFLATED_SHARE * len(data)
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
