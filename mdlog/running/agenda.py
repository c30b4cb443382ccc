"""The run's queue: the moments at which the engine stops for a callback or a checkpoint."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from sortedcontainers import SortedList

Callback = Callable[[Any], object]


class Appointment(NamedTuple):
    """They sort by time, and at one time checkpoints first, then callbacks as they were scheduled."""

    elapsed: float
    number: int
    kind: str
    callback: Callback | None


class Agenda:
    def __init__(self, appointments: Iterable[Appointment] = ()) -> None:
        self._by_number = {each.number: each for each in appointments}
        self._count = max(map(abs, self._by_number), default=0)
        self._sorted: SortedList | None = None

    def __iter__(self) -> Iterator[Appointment]:
        return iter(self._queue())

    def __len__(self) -> int:
        return len(self._by_number)

    @property
    def next_time(self) -> float:
        return self._queue()[0].elapsed if self._by_number else math.inf

    def add(self, elapsed: float, kind: str, callback: Callback | None = None) -> None:
        self._count += 1
        appointment = Appointment(elapsed, -self._count if callback is None else self._count, kind, callback)
        queue = self._borrow()
        queue.add(appointment)
        self._by_number[appointment.number] = appointment
        self._sorted = queue

    def pop(self) -> Appointment:
        queue = self._borrow()
        appointment = queue.pop(0)
        del self._by_number[appointment.number]
        self._sorted = queue
        return appointment

    def _queue(self) -> SortedList:
        if self._sorted is None:
            self._sorted = SortedList(self._by_number.values())
        return self._sorted

    def _borrow(self) -> SortedList:
        """Ctrl-C can tear a SortedList that is being changed. One that is not handed back is built anew."""
        queue, self._sorted = self._queue(), None
        return queue
