"""Reads a table of any size with flat memory."""

import mmap
from collections.abc import Iterator

import numpy as np

from mdlog.arrays import Rows

PIECE_BYTES = 4 * 2**20


def pieces(
    table: Rows,
    start: int = 0,
    stop: int | None = None,
    *,
    multiple: int = 1,
    size: int = PIECE_BYTES,
    backwards: bool = False,
) -> Iterator[Rows]:
    """Views of table[start:stop], of about `size` bytes and a whole `multiple` of rows each.

    The pages of a memory map count as resident once touched, so they are given back after each piece. A
    piece that is kept stays valid: its pages are read again when needed. `table` may be a view of a map,
    such as one column or every nth row. For samples, `multiple=record.replicas` keeps each time together.

    >>> [piece.tolist() for piece in pieces(np.arange(7), 1, size=32)]
    [[1, 2, 3, 4], [5, 6]]
    """
    start, stop, _ = slice(start, stop).indices(len(table))
    # By stride, since reading a column touches the pages of whole rows.
    row_bytes = max(abs(table.strides[0]), table[:1].nbytes, 1)
    rows = max(size // (row_bytes * multiple), 1) * multiple
    firsts = range(start, stop, rows)
    for first in reversed(firsts) if backwards else firsts:
        try:
            yield np.asarray(table[first : min(first + rows, stop)])
        finally:
            release(table)


def release(table: Rows) -> None:
    """Give back the resident pages of the read-only memory map behind an array, if there is one."""
    owner: object = table
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    if isinstance(owner, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        # A writable map may be private, and would lose what was written to it.
        with memoryview(owner) as view:
            if view.readonly:
                owner.madvise(mmap.MADV_DONTNEED)
