"""The run's queue: the moments at which the engine stops for a checkpoint, a protocol or a callback."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from sortedcontainers import SortedList

Callback = Callable[[Any], object]
# The kinds of entry.
CHECKPOINT, PROTOCOL, CALLBACK = "checkpoint", "protocol", "callback"


class AgendaEntry(NamedTuple):
    """A stop. They sort by time; at one time callbacks come last, in their order."""

    elapsed: float
    number: int
    kind: str
    callback: Callback | None


class Agenda:
    """The entries that are still to come, soonest first."""

    def __init__(self, entries: Iterable[AgendaEntry] = ()) -> None:
        self._by_number = {each.number: each for each in entries}
        self._count = max(map(abs, self._by_number), default=0)
        self._sorted: SortedList | None = None

    def __iter__(self) -> Iterator[AgendaEntry]:
        return iter(self._queue())

    def __len__(self) -> int:
        return len(self._by_number)

    @property
    def next_time(self) -> float:
        return self._queue()[0].elapsed if self._by_number else math.inf

    def add(self, elapsed: float, kind: str, callback: Callback | None = None) -> None:
        self._count += 1
        entry = AgendaEntry(elapsed, -self._count if callback is None else self._count, kind, callback)
        queue = self._take_queue()
        queue.add(entry)
        self._by_number[entry.number] = entry
        self._sorted = queue

    def pop(self) -> AgendaEntry:
        queue = self._take_queue()
        entry = queue.pop(0)
        del self._by_number[entry.number]
        self._sorted = queue
        return entry

    def _queue(self) -> SortedList:
        if self._sorted is None:
            self._sorted = SortedList(self._by_number.values())
        return self._sorted

    def _take_queue(self) -> SortedList:
        """Ctrl-C can tear a SortedList that is being changed. One that is not handed back is built anew."""
        queue, self._sorted = self._queue(), None
        return queue
