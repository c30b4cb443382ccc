"""A .npy file that grows by rows and is a valid array at every moment.

The header has a fixed size, and never claims more rows than the file holds: rows are written before it
grows, and it shrinks before the file does.
"""

import struct
from pathlib import Path

import numpy as np

from mdlog.engines.base import Rows
from mdlog.simulation.sink import as_bytes

_MAGIC = b"\x93NUMPY\x01\x00"
_COUNT_WIDTH = 20
_ALIGNMENT = 64


def _header(dtype: np.dtype) -> tuple[bytes, bytes]:
    """A version 1.0 header: what stands before the row count, and what stands after it."""
    before = f"{{'descr': {dtype.descr!r}, 'fortran_order': False, 'shape': (".encode("ascii")
    after = b",), }"
    text_size = len(before) + _COUNT_WIDTH + len(after) + 1
    padding = -(len(_MAGIC) + 2 + text_size) % _ALIGNMENT
    return _MAGIC + struct.pack("<H", text_size + padding) + before, after + b" " * padding + b"\n"


def _header_size(dtype: np.dtype) -> int:
    return sum(map(len, _header(dtype))) + _COUNT_WIDTH


def count_rows(path: Path, dtype: np.dtype) -> int:
    """The whole rows that the file holds. Zero if it is missing, or is not a table of this dtype."""
    before, _ = _header(dtype)
    if not path.is_file():
        return 0
    with path.open("rb") as file:
        if file.read(len(before)) != before:
            return 0
        return max(file.seek(0, 2) - _header_size(dtype), 0) // dtype.itemsize


def map_rows(path: Path, dtype: np.dtype, rows: int) -> Rows:
    """The first rows, mapped read-only."""
    if not rows:
        return np.empty(0, dtype)
    return np.memmap(path, dtype, mode="r", offset=_header_size(dtype), shape=(rows,))


class TableFile:
    def __init__(self, path: Path, dtype: np.dtype, rows: int) -> None:
        """Open the table for appending after its first `rows` rows. Any others are dropped."""
        self._before, self._after = _header(dtype)
        self._offset, self._row_size = _header_size(dtype), dtype.itemsize
        self._file = path.open("r+b" if path.exists() else "xb", buffering=0)
        self.cut(rows)

    def append(self, rows: Rows) -> None:
        self._write(self._offset + self._rows * self._row_size, as_bytes(rows).data)
        self._claim(self._rows + len(rows))

    def cut(self, rows: int) -> None:
        self._claim(rows)
        self._file.truncate(self._offset + rows * self._row_size)

    def close(self) -> None:
        self._file.close()

    def _claim(self, rows: int) -> None:
        self._write(0, memoryview(self._before + b"%*d" % (_COUNT_WIDTH, rows) + self._after))
        self._rows = rows

    def _write(self, place: int, data: memoryview) -> None:
        self._file.seek(place)
        # A write may be partial, on a disk that is nearly full for one. The next then gives the reason.
        while data:
            data = data[self._file.write(data) :]
