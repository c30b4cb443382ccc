"""The summary of a sweep: one row a point."""

from __future__ import annotations

import csv
import json
import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from mdlog.errors import InputError
from mdlog.export.frames import import_pandas
from mdlog.storage.run_directory import run_path
from mdlog.sweep.directory import SweepDirectory
from mdlog.sweep.rows import OUTCOME_COLUMNS, SweepRows, one_line, shown

if TYPE_CHECKING:
    from pandas import DataFrame

    from mdlog.sweep.plotter import SweepPlotter

_PRINTED = ("status", "verdict", "cause", "temperature", "energy_distance", "speed_distance")
_TEXT_COLUMNS = ("point", "status", "verdict", "cause", "note")
_MOST_WARNINGS_ALIKE, _MOST_POINTS_NAMED = 5, 3
# A spreadsheet takes a cell that begins with one of these for a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def failure(cause: str) -> dict[str, Any]:
    return {"status": "failed", "note": cause}


@dataclass(frozen=True, repr=False)
class SweepTable(SweepRows):
    """The summary of a sweep, with one row for each point. `sweep` and `open_sweep` return one.

    Attributes
    ----------
    directory : Path
        The sweep's. A point's run is in `directory / row["point"]`.
    rows : list of dict
        Each has "point", the varied keys, and what came of it: "status", "verdict", "temperature",
        "energy_distance" and the other columns of summary.csv. What is not known is None.

    Examples
    --------
    With the directory from the example of `sweep`:

    >>> table = open_sweep("scan")  # doctest: +SKIP
    >>> table.varied, table.failed, len(table.to_pandas())  # doctest: +SKIP
    (['initial.energy'], [], 2)
    """

    @property
    def plot(self) -> SweepPlotter:
        """Plots of this sweep, such as `table.plot.temperature()`."""
        from mdlog.sweep.plotter import SweepPlotter

        return SweepPlotter(self)

    def to_pandas(self) -> DataFrame:
        """The rows as a pandas DataFrame. It raises ImportError if pandas is not installed."""
        return import_pandas().DataFrame(self.rows)

    def __repr__(self) -> str:
        names = [*self.varied, *_PRINTED, *_ledger_columns(self.rows)]
        cells = [names, *([_cell(name, row[name]) for name in names] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        noted: dict[str, list[str]] = {}
        for row in self.rows:
            if row["note"]:
                noted.setdefault(row["note"], []).append(row["point"])
        notes = [f"{_named(points, self)}: {one_line(note)}" for note, points in noted.items()]
        notes += [f"warning: {line}" for line in warning_lines(self)]
        return "\n".join([*lines, *([""] if notes else []), *notes])


def _ledger_columns(rows: list[dict[str, Any]]) -> list[str]:
    """They are printed for runs that are driven, or that have no thermostat or several."""
    finished = [row for row in rows if row["status"] == "finished"]
    if all(row.get("work") is None and len(row.get("heat") or ()) == 1 for row in finished):
        return []
    return [name for name in ("work", "heat", "pressure") if any(row.get(name) is not None for row in rows)]


def _cell(column: str, value: Any) -> str:
    return ", ".join(map(shown, value)) if column == "heat" and value else shown(value)


def warning_lines(table: SweepTable) -> list[str]:
    """One for each warning, however many points gave it, with the commonest first."""
    groups, lines = sorted(table.warnings.items(), key=lambda group: -len(group[1])), []
    # Warnings that differ only in their figures must not crowd out one of another kind.
    seen: Counter[str] = Counter()
    for message, points in groups:
        kind = re.sub(r"[-+.e\d]*\d", "", message)
        seen[kind] += 1
        if seen[kind] <= _MOST_WARNINGS_ALIKE:
            lines.append(f"{_named(points, table)}: {one_line(message)}")
    if more := len(groups) - len(lines):
        lines.append(f"{more:,} more like these, with other figures, are in summary.csv")
    return lines


def _named(points: list[str], table: SweepTable) -> str:
    if len(points) == len(table.rows) > 1:
        return f"all {len(points):,} points"
    more = len(points) - _MOST_POINTS_NAMED
    return ", ".join(points[:_MOST_POINTS_NAMED]) + f" and {more:,} more" * (more > 0)


def open_sweep(directory: str | os.PathLike[str]) -> SweepTable:
    """The table of a stored sweep, finished or not, as its summary.csv has it.

    Parameters
    ----------
    directory : str or path

    Returns
    -------
    SweepTable

    Raises
    ------
    InputError
        If the directory holds no sweep, or its summary cannot be read.

    Examples
    --------
    With the directory from the example of `sweep`:

    >>> [row["initial.energy"] for row in open_sweep("scan").rows]  # doctest: +SKIP
    [75, 80]
    """
    place = SweepDirectory(run_path(directory))
    if not place.exists():
        raise InputError(f"{place.path} is not a sweep: it has no sweep.json")
    try:
        names, *lines = _read_lines(place.summary)
        rows = [{name: _parsed(name, cell) for name, cell in zip(names, line, strict=True)} for line in lines]
        if not rows or "point" not in names or "status" not in names:
            raise ValueError("it is not a sweep's table")
    except (FileNotFoundError, ValueError, csv.Error) as error:
        raise InputError(
            f"cannot read {place.summary} ({error}): give the sweep's command again to write it anew"
        ) from None
    return SweepTable(place.path, [row | {name: row.get(name) for name in OUTCOME_COLUMNS} for row in rows])


def _read_lines(path: Path) -> list[list[str]]:
    """A cell that lists many masses is longer than csv's usual limit, which is one for the whole process."""
    usual = csv.field_size_limit(max(path.stat().st_size, csv.field_size_limit()))
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(filter(None, csv.reader(file)))
    finally:
        csv.field_size_limit(usual)


def _parsed(column: str, cell: str) -> Any:
    text = cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell
    if column == "warnings":
        return list(json.loads(text or "[]"))
    if column in _TEXT_COLUMNS or not text:
        return text or None
    if column in OUTCOME_COLUMNS and column != "heat":
        return int(text) if text.isdecimal() else float(text)
    try:
        return json.loads(text)
    except ValueError:
        return text


def write_table(file: TextIO, table: SweepTable) -> None:
    # Text is quoted throughout, so a spreadsheet that splits at semicolons finds no new cell inside it.
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(table.rows[0])
    writer.writerows(
        [_inert(value) for value in (row | {"warnings": row["warnings"] or None}).values()]
        for row in table.rows
    )


def _inert(value: Any) -> Any:
    if value is None or (isinstance(value, int | float) and not isinstance(value, bool)):
        return value
    text = one_line(value)
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text
