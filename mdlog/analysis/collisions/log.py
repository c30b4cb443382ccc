"""The collisions of a run in a box: select some, then print, sum up or save them."""

from __future__ import annotations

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
from mdlog.export.columns import TEXT_PIECE_BYTES, write_csv
from mdlog.export.frames import frame
from mdlog.models import checks
from mdlog.models.box_parameters import oscillator_codes
from mdlog.running.record import Record, kept_table, replica_number
from mdlog.storage.output import whole_file
from mdlog.storage.pieces import PIECE_BYTES, pieces
from mdlog.wording import counted

if TYPE_CHECKING:
    from pandas import DataFrame

Time = float | Decimal | str


class CollisionLog:
    """A selection of a run's collisions. `run.log` has all of them, and `select` narrows it.

    It prints as a table, and has a `len`. Only `array` and `to_pandas` load it whole, so it may be larger
    than memory.

    Parameters
    ----------
    record : Run

    Raises
    ------
    InputError
        If the run kept no log.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
    >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
    >>> len(run.log), len(run.log.select(wall="xhi"))
    (3, 2)
    """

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
    ) -> CollisionLog:
        """Those of these collisions that meet every condition given. A list matches any of its entries.

        Parameters
        ----------
        body : int, str or list, optional
            A particle's number, "wall", "oscillator" for any, or one of "oscillator0", "oscillator1", ...
        kind : str or list of str, optional
            "particle" for two particles, "oscillator" for one and a particle, or "wall".
        wall : str or list of str, optional
            "xlo" or "xhi" for the lower or the upper end of x, and likewise for y and z.
        replica : int, optional
            One of an ensemble.
        start, stop : float or str, optional
            Absolute times, both included. As text they can have more digits than a float.
        head, tail : int, optional
            Of what is left, keep the first so many, and then the last so many.

        Returns
        -------
        CollisionLog

        Raises
        ------
        InputError
            If the run has no such body, wall or replica, or `start` is after `stop`.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
        >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
        >>> run.log.select(body=0, start=5, head=1).array().time.tolist()
        [6.0]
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
        """The selected rows, in memory.

        Returns
        -------
        numpy.recarray
            With the columns of `Run.collisions`.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
        >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
        >>> run.log.select(wall="xhi").array().time.tolist()
        [2.0, 10.0]
        """
        return np.concatenate([self._rows[:0], *self._selected()]).view(np.recarray)

    def summary(self) -> Summary:
        """Counts and rates by pair, free flights, the pressure on each wall, and the heat and the work.

        Returns
        -------
        Summary
            Of the selected rows, over the selected span of time.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
        >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
        >>> run.log.select(stop=8).summary().right_pressure
        0.25
        """
        return summarise(self._record, self._masked(), float(self._span[1] - self._span[0]), self._replicas)

    def table(self, *, limit: int | None = 20) -> str:
        """The selected rows as text, rounded for reading.

        Parameters
        ----------
        limit : int or None, default 20
            Past so many rows, the middle is left out. None shows all.

        Returns
        -------
        str

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
        >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
        >>> run.log.table(limit=2).splitlines()[2]
        '... 1 more collision ...'
        """
        count = len(self)
        if limit is None or count <= (limit := checks.count("limit", limit)):
            return "".join(self._text()).rstrip("\n")
        first, last = self.select(head=limit - limit // 2), self.select(tail=limit // 2)
        gap = f"... {counted(count - limit, 'more collision')} ...\n"
        return "".join([*first._text(), gap, *last._text(header=False)]).rstrip("\n")

    def write_table(self, file: TextIO) -> None:
        """Write the whole `table`, piece by piece.

        Parameters
        ----------
        file : file object
            Open for text.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
        >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
        >>> with open("log.txt", "w") as file:
        ...     run.log.write_table(file)
        """
        file.writelines(self._text())

    def to_csv(self, file: TextIO | str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write every column of the selected rows, at full precision.

        Parameters
        ----------
        file : str, path or file object
        overwrite : bool, default False
            Replace a file that is already at that path.

        Raises
        ------
        InputError
            If the file exists.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
        >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
        >>> run.log.select(kind="wall").to_csv("walls.csv")
        """
        if isinstance(file, str | os.PathLike):
            with whole_file(file, overwrite=overwrite) as draft, draft.open("w", newline="\n") as opened:
                self.to_csv(opened)
        elif hasattr(file, "write"):
            write_csv(file, self._rows.dtype, self._selected(TEXT_PIECE_BYTES))
        else:
            raise InputError(f"the file to write must be a path or an open file, not {file!r}")

    def to_pandas(self) -> DataFrame:
        """The selected rows, in memory, as a data frame.

        Returns
        -------
        pandas.DataFrame
            With the columns of the CSV.

        Raises
        ------
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
        >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
        >>> run.log.to_pandas()["right"].tolist()
        ['wall', '0', 'wall']
        """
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
