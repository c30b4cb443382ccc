"""Where a run's rows go, and the sink that keeps them in memory."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Protocol

import numpy as np

from mdlog.arrays import Rows
from mdlog.errors import InputError
from mdlog.running.checkpoint import Checkpoint, RestartPoint
from mdlog.running.forecast import OutputForecast
from mdlog.wording import readable_size

# Room is reserved for this many times the forecast size, up to so many bytes.
_RESERVE_FACTOR = 1.25
_LARGEST_RESERVE = 2**30
_ADVICE = "give it a directory, or keep less (log=False, a longer sample_interval)"


class Sink(Protocol):
    """Takes the rows and the checkpoints of one run."""

    def open(self) -> None:
        """Get ready for rows."""

    def append(self, table: str, rows: Rows) -> None:
        """Take rows, which the caller may overwrite afterwards."""

    def wants_checkpoint(self) -> bool: ...

    def save(self, checkpoint: Checkpoint) -> None: ...

    def tables(self, point: RestartPoint) -> dict[str, Rows] | None:
        """The rows up to the point, or None if the sink never opened."""

    def close(self, checkpoint: Checkpoint) -> None:
        """End at this checkpoint, dropping any rows past it. May be called again if it is interrupted."""


class MemorySink:
    """Keeps the rows in buffers that grow."""

    def __init__(self, output: OutputForecast) -> None:
        self._output = output
        self._buffers: dict[str, Rows] | None = None
        self._used = dict.fromkeys(output.tables, 0)
        self._limit = memory_limit()
        expected = sum(output.expected_bytes.values())
        if expected > self._limit:
            raise InputError(
                f"this run would keep about {readable_size(expected)} of rows in memory, where there is "
                f"room for {readable_size(self._limit)}: {_ADVICE}"
            )

    def open(self) -> None:
        # Pages cost nothing until they are written to, so reserve generously and copy rarely.
        self._buffers = {
            name: np.empty(int(min(_RESERVE_FACTOR * size, _LARGEST_RESERVE)), np.uint8)
            for name, size in self._output.expected_bytes.items()
        }

    def append(self, table: str, rows: Rows) -> None:
        assert self._buffers is not None
        buffer, used = self._buffers[table], self._used[table]
        if sum(self._used.values()) + rows.nbytes > self._limit:
            raise InputError(f"this run's rows no longer fit in {readable_size(self._limit)}: {_ADVICE}")
        if used + rows.nbytes > len(buffer):
            larger = np.empty(2 * used + rows.nbytes, np.uint8)
            larger[:used] = buffer[:used]
            buffer = self._buffers[table] = larger
        buffer[used : used + rows.nbytes] = as_bytes(rows)
        self._used[table] = used + rows.nbytes

    def wants_checkpoint(self) -> bool:
        return False

    def save(self, checkpoint: Checkpoint) -> None:
        """Nothing outlives the process, so there is nothing to save."""

    def close(self, checkpoint: Checkpoint) -> None:
        """The buffers live on as the run's tables."""

    def tables(self, point: RestartPoint) -> dict[str, Rows] | None:
        if self._buffers is None:
            return None
        return {
            name: self._buffers[name][: point.rows[name] * dtype.itemsize].view(dtype)
            for name, dtype in self._output.tables.items()
        }


def as_bytes(rows: Rows) -> Rows:
    """A view that copies as one block, where a record array would copy field by field."""
    return np.ascontiguousarray(rows).view(np.uint8)


def memory_limit() -> float:
    """The bytes of rows that may be kept: half the memory, as a table that outgrows its buffer is copied."""
    return memory_size() / 2


@cache
def memory_size() -> float:
    """The machine's memory in bytes, or the container's if that is less. Infinite if neither is known."""
    sizes = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            sizes.append(int(Path("/sys/fs/cgroup", limit).read_text()))
    return min(size for size in sizes if size > 0)
