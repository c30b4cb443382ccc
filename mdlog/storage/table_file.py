"""A .npy file that grows by rows and is a valid array at every moment.

The header has a fixed size, and never claims more rows than the file holds: rows are written before it
grows, and it shrinks before the file does.
"""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mdlog.arrays import Rows
from mdlog.running.sink import as_bytes
from mdlog.storage.durable import sync_file

_MAGIC = b"\x93NUMPY\x01\x00"
_COUNT_WIDTH = 20
_ALIGNMENT = 64
_READ_BYTES = 2**20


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


def read_rows(path: Path, dtype: np.dtype, start: int, stop: int) -> Iterator[Rows]:
    """Those rows in pieces, as far as the file has them. Unlike a map, this survives a file that shrinks."""
    step = max(_READ_BYTES // dtype.itemsize, 1)
    if start < stop:
        with path.open("rb") as file:
            file.seek(_header_size(dtype) + start * dtype.itemsize)
            for first in range(start, stop, step):
                content = file.read(min(step, stop - first) * dtype.itemsize)
                yield np.frombuffer(content, dtype, len(content) // dtype.itemsize)


def checksum_rows(path: Path, dtype: np.dtype, start: int, stop: int, checksum: int = 0) -> int:
    """The CRC-32 of the rows before `stop`, given that of the rows before `start`."""
    for rows in read_rows(path, dtype, start, stop):
        checksum = zlib.crc32(as_bytes(rows).data, checksum)
    return checksum


class TableFile:
    """A table that is open for appending, and the running checksum of its rows."""

    def __init__(self, path: Path, dtype: np.dtype, rows: int, checksum: int) -> None:
        """Keep the first `rows` rows, which have this checksum. Any others are dropped."""
        self._before, self._after = _header(dtype)
        self._offset, self._row_size = _header_size(dtype), dtype.itemsize
        # By row count: with the latest rows and without them, since their slice may yet be undone.
        self.checksums = {rows: checksum}
        self._file = path.open("r+b" if path.exists() else "xb", buffering=0)
        self.cut(rows)

    def append(self, rows: Rows) -> None:
        data, checksum = as_bytes(rows).data, self.checksums[self._rows]
        self.checksums = {self._rows: checksum, self._rows + len(rows): zlib.crc32(data, checksum)}
        self._write(self._offset + self._rows * self._row_size, data)
        self._claim(self._rows + len(rows))

    def sync(self) -> None:
        sync_file(self._file.fileno())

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
