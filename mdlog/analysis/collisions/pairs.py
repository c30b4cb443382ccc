"""Counts of collisions, by who met whom."""

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.kinds import BY_KIND
from mdlog.arrays import Rows
from mdlog.export.columns import partner_name
from mdlog.models.box import Box
from mdlog.models.box_parameters import NO_WALL, WALL, WALL_NAMES
from mdlog.running.record import Record

_FIGURES = [("count", "<i8"), ("rate", "<f8")]
_PAIRS = np.dtype([("left", "<i4"), ("right", "<i4"), *_FIGURES])


class _Tally:
    """A pair of whole numbers is coded as one, in which each is a digit. Only those seen take room."""

    def __init__(self, numbers: range) -> None:
        self._lowest, self._base = numbers.start, len(numbers)
        self._codes, self._counts = np.zeros(0, np.int64), np.zeros(0, np.int64)

    def add(self, left: Rows, right: Rows) -> None:
        codes = (left.astype(np.int64) - self._lowest) * self._base + (right - self._lowest)
        more, more_counts = np.unique(codes, return_counts=True)
        merged = np.union1d(self._codes, more)
        totals = np.zeros(len(merged), np.int64)
        totals[np.searchsorted(merged, self._codes)] = self._counts
        totals[np.searchsorted(merged, more)] += more_counts
        self._codes, self._counts = merged, totals

    def result(self) -> tuple[Rows, Rows, Rows]:
        left, right = np.divmod(self._codes, self._base)
        return left + self._lowest, right + self._lowest, self._counts


class Neighbours:
    """On a line a body meets only its neighbours, so each pair has a count of its own."""

    def __init__(self, record: Record) -> None:
        # Each partner's code, in the order in which a summary lists them.
        self.partners = BY_KIND[record.model.kind].partner_order(record.model, record.starts[0])
        self._tally = _Tally(range(int(self.partners.min()), int(self.partners.max()) + 1))

    def add(self, rows: Rows) -> None:
        self._tally.add(rows["left"], rows["right"])

    def result(self, per_time: float) -> np.recarray:
        left, right, counts = self._tally.result()
        pairs = np.rec.fromarrays([left, right, counts, counts * per_time], dtype=_PAIRS)
        return in_order(self.partners, pairs, "left")


class Classes:
    """Any two disks or spheres can meet, which makes too many pairs to list. So particles count as one."""

    def __init__(self, box: Box) -> None:
        self.partners = np.array([*box.oscillator_codes, *range(box.body_count), WALL], np.int32)
        self._names = np.array(["particle", *map(partner_name, box.oscillator_codes), *WALL_NAMES])
        self._first_wall = len(self._names) - len(WALL_NAMES)
        # The place among those names, by the negative of a code.
        self._places = np.zeros(1 - int(self.partners.min()), np.int64)
        for place, code in enumerate(box.oscillator_codes, 1):
            self._places[-code] = place
        self._tally = _Tally(range(len(self._names)))

    def add(self, rows: Rows) -> None:
        left, right = (self._places[-np.minimum(rows[side], 0)] for side in ("left", "right"))
        self._tally.add(left, np.where(rows["wall"] == NO_WALL, right, self._first_wall + rows["wall"]))

    def result(self, per_time: float) -> np.recarray:
        left, right, counts = self._tally.result()
        columns = [self._names[left], self._names[right], counts, counts * per_time]
        words = [("left", self._names.dtype), ("right", self._names.dtype)]
        return np.rec.fromarrays(columns, dtype=words + _FIGURES)


def in_order(partners: NDArray[np.int32], rows: np.recarray, field: str) -> np.recarray:
    """The rows sorted as `partners` lists the codes in this field."""
    places = np.zeros(int(np.ptp(partners)) + 1, int)
    places[partners - partners.min()] = np.arange(len(partners))
    return rows[np.argsort(places[rows[field] - partners.min()], kind="stable")].view(np.recarray)
