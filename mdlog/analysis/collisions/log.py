"""The collisions of a run in a box: select some, then print, sum up or save them."""

import bisect
import copy
import os
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, TextIO

import numpy as np

from mdlog.analysis.bodies import box_of
from mdlog.analysis.collisions import filters
from mdlog.analysis.collisions.summary import Summary, summarise
from mdlog.analysis.collisions.table import TableFormat
from mdlog.analysis.collisions.walls import wall_names
from mdlog.arrays import Rows
from mdlog.errors import InputError
from mdlog.export.columns import TEXT_PIECE_BYTES, kept_table, write_csv
from mdlog.export.formats import replica_number
from mdlog.export.frames import frame
from mdlog.models import checks
from mdlog.models.box_parameters import oscillator_codes
from mdlog.running.record import Record
from mdlog.storage.output import whole_file
from mdlog.storage.pieces import PIECE_BYTES, pieces

if TYPE_CHECKING:
    from pandas import DataFrame

Time = float | Decimal | str


class CollisionLog:
    """A selection of a run's collisions, at first all of them. Only `array` and `to_pandas` load it whole."""

    def __init__(self, record: Record) -> None:
        self._record = record
        # The selection is the rows of this range that pass every filter. It covers a span of time, and
        # some replicas, to which rates refer.
        self._range = range(len(kept_table(record, "collisions")))
        self._filters: tuple[filters.Filter, ...] = ()
        origin = Fraction(record.starts[0].time)
        self._span = (origin, origin + Fraction(record.duration))
        self._replicas = record.replicas

    @property
    def _rows(self) -> Rows:
        return self._record.tables["collisions"]

    def select(
        self,
        *,
        body: int | str | Iterable[int | str] | None = None,
        kind: str | Iterable[str] | None = None,
        wall: str | Iterable[str] | None = None,
        replica: int | None = None,
        start: Time | None = None,
        stop: Time | None = None,
        head: int | None = None,
        tail: int | None = None,
    ) -> "CollisionLog":
        """Those of these collisions that meet every condition given.

        `body` is a particle's number, "wall", "oscillator" (any), or one of "oscillator0", "oscillator1" and
        so on. `kind` is "particle" (two particles), "oscillator" (one and a particle) or "wall". `wall` is
        "xlo" or "xhi", the lower or upper end of x, or likewise for y and z. A list matches any entry.

        Times run from `start` to `stop`, both included; as text they can have more digits than a float.
        Of what is left, `head` keeps the first so many, and then `tail` the last.
        """
        log = copy.copy(self)
        if body is not None:
            model = self._record.model
            log._filters += (
                filters.by_body(body, model.body_count, oscillator_codes(len(model.thermostats))),
            )
        if kind is not None:
            log._filters += (filters.by_kind(kind),)
        if wall is not None:
            log._filters += (filters.by_wall(wall, wall_names(box_of(self._record))),)
        if replica is not None:
            replica, log._replicas = replica_number(self._record, replica), 1
            if self._record.replicas > 1:
                log._filters += (filters.by_replica(replica),)
        log._keep_times(filters.exact_time("start", start), filters.exact_time("stop", stop))
        if head is not None:
            log._keep_head(checks.count("head", head))
        if tail is not None:
            log._keep_tail(checks.count("tail", tail))
        return log

    def __len__(self) -> int:
        return sum(int(kept.sum()) for _, kept in self._masked()) if self._filters else len(self._range)

    def __repr__(self) -> str:
        return self.table()

    def array(self) -> np.recarray:
        """The selected rows, in memory."""
        return np.concatenate([self._rows[:0], *self._selected()]).view(np.recarray)

    def summary(self) -> Summary:
        """Counts and rates by pair, free flights, the pressure on each wall, and the heat and the work."""
        return summarise(self._record, self._masked(), float(self._span[1] - self._span[0]), self._replicas)

    def table(self, *, limit: int | None = 20) -> str:
        """A table to read. Past `limit` rows, the middle is left out."""
        count = len(self)
        if limit is None or count <= checks.count("limit", limit):
            return "".join(self._text()).rstrip("\n")
        first, last = self.select(head=limit - limit // 2), self.select(tail=limit // 2)
        gap = f"... {count - limit:,} more collisions ...\n"
        return "".join([*first._text(), gap, *last._text(header=False)]).rstrip("\n")

    def write_table(self, file: TextIO) -> None:
        """The whole table, piece by piece, to an open file."""
        file.writelines(self._text())

    def to_csv(self, file: TextIO | str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Every column at full precision, to a path or an open file."""
        if not isinstance(file, str | os.PathLike):
            write_csv(file, self._rows.dtype, self._selected(TEXT_PIECE_BYTES))
            return
        with whole_file(file, overwrite=overwrite) as draft, draft.open("w", newline="\n") as opened:
            self.to_csv(opened)

    def to_pandas(self) -> "DataFrame":
        """The selected rows, in memory, with the columns of the CSV."""
        return frame(self._rows.dtype, self._selected(), len(self))

    def _masked(self, size: int = PIECE_BYTES, *, backwards: bool = False) -> Iterator[tuple[Rows, Rows]]:
        """Each piece of the range, with a mask of its selected rows."""
        for piece in pieces(self._rows, self._range.start, self._range.stop, size=size, backwards=backwards):
            kept = np.ones(len(piece), bool)
            for passes in self._filters:
                kept &= passes(piece)
            yield piece, kept

    def _selected(self, size: int = PIECE_BYTES) -> Iterator[Rows]:
        return (piece[kept] for piece, kept in self._masked(size))

    def _text(self, *, header: bool = True) -> Iterator[str]:
        table_format = TableFormat(self._record)
        if header:
            yield table_format.header()
        yield from map(table_format.lines, self._selected(TEXT_PIECE_BYTES))

    def _time(self, row: int) -> Fraction:
        return Fraction(float(self._rows["time"][row])) + Fraction(float(self._rows["time_low"][row]))

    def _keep_times(self, start: filters.Bound | None, stop: filters.Bound | None) -> None:
        if start and stop and start.time > stop.time:
            raise InputError(f"the time range starts at {float(start.time):g}, after its end")
        if start:
            first = bisect.bisect_left(self._range, start.time, key=lambda row: start.round(self._time(row)))
            self._narrow(self._range[first:], start.time, self._span[1])
        if stop:
            end = bisect.bisect_right(self._range, stop.time, key=lambda row: stop.round(self._time(row)))
            self._narrow(self._range[:end], self._span[0], stop.time)

    def _keep_head(self, count: int) -> None:
        if count == 0:
            self._narrow(self._range[:0], self._span[0], self._span[0])
        elif (place := self._place_of(count)) is not None:
            self._narrow(self._range[: place + 1], self._span[0], self._time(self._range[place]))

    def _keep_tail(self, count: int) -> None:
        # From the collision before, so that the span holds as many waits as collisions.
        if (place := self._place_of(count + 1, backwards=True)) is not None:
            self._narrow(self._range[place + 1 :], self._time(self._range[place]), self._span[1])

    def _narrow(self, rows: range, start: Fraction, stop: Fraction) -> None:
        start = max(start, self._span[0])
        self._range, self._span = rows, (start, max(start, min(stop, self._span[1])))

    def _place_of(self, nth: int, *, backwards: bool = False) -> int | None:
        """Where in the range the nth selected row is, counting from 1 at either end."""
        passed = 0
        for piece, kept in self._masked(backwards=backwards):
            places = np.flatnonzero(kept[::-1] if backwards else kept)
            if nth <= len(places):
                place = passed + int(places[nth - 1])
                return len(self._range) - 1 - place if backwards else place
            nth, passed = nth - len(places), passed + len(piece)
        return None
