"""How long each body flies freely between collisions."""

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Rows
from mdlog.models.box import WALL

_FLIGHTS = np.dtype(
    [("body", "<i4"), ("count", "<i8"), ("mean", "<f8"), ("shortest", "<f8"), ("longest", "<f8")]
)


class Flights:
    """A flight lasts from the end of all of a body's collisions so far to the start of its next one.

    Soft collisions on a body's two sides can overlap, but two on one side cannot. So it is enough to know
    when the last one on each side ends.
    """

    def __init__(self, codes: range, replicas: int) -> None:
        """`codes` are those of all the partners. The walls' slot stays empty."""
        self._lowest_code, self._bodies = codes.start, len(codes)
        # By side and body, as the two parts of a time.
        self._end_high = np.full((2, replicas * self._bodies), -np.inf)
        self._end_low = np.zeros((2, replicas * self._bodies))
        self._count = np.zeros(self._bodies, np.int64)
        self._total = np.zeros(self._bodies)
        self._shortest = np.full(self._bodies, np.inf)
        self._longest = np.zeros(self._bodies)

    def add(self, rows: Rows, selected: NDArray[np.bool_]) -> None:
        """Take the log's next rows, and count the flights that end in a selected one."""
        names = rows.dtype.names or ()
        partners = np.column_stack([rows["left"], rows["right"]]).ravel()
        entries = np.flatnonzero(partners != WALL)
        slot = partners[entries] - self._lowest_code
        if "replica" in names:
            slot = slot + rows["replica"][entries // 2] * self._bodies
        # Each body's entries together, in order of time.
        order = np.argsort(slot, kind="stable")
        slot, (row, side) = slot[order], np.divmod(entries[order], 2)
        high, low = rows["time"][row], rows["time_low"][row]
        soft = "duration" in names
        end_low = low + rows["duration"][row] if soft else low

        flight = np.full(len(slot), np.inf)
        for which, (last_high, last_low) in enumerate(zip(self._end_high, self._end_low, strict=True)):
            own = side == which
            before = np.maximum.accumulate(np.append(-1, np.where(own, np.arange(len(slot)), -1)))[:-1]
            here = (before >= 0) & (slot[before] == slot)
            since = high - np.where(here, high[before], last_high[slot])
            flight = np.minimum(flight, since + (low - np.where(here, end_low[before], last_low[slot])))
            last_high[slot[own]], last_low[slot[own]] = high[own], end_low[own]

        counted = selected[row] & np.isfinite(flight) & (flight > 0 if soft else True)
        body, flight = slot[counted] % self._bodies, flight[counted]
        self._count += np.bincount(body, minlength=self._bodies)
        self._total += np.bincount(body, flight, minlength=self._bodies)
        np.minimum.at(self._shortest, body, flight)
        np.maximum.at(self._longest, body, flight)

    def result(self) -> np.recarray:
        seen = np.flatnonzero(self._count)
        body, count = seen + self._lowest_code, self._count[seen]
        columns = [body, count, self._total[seen] / count, self._shortest[seen], self._longest[seen]]
        return np.rec.fromarrays(columns, dtype=_FLIGHTS)
