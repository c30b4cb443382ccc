"""The summary of a sweep: one row a point."""

import csv
import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from mdlog.files.frames import import_pandas

if TYPE_CHECKING:
    from pandas import DataFrame

OUTCOME_COLUMNS = (
    "status",
    "verdict",
    "cause",
    "temperature",
    "temperature_error",
    "energy_distance",
    "speed_distance",
    "time",
    "collisions",
    "steps",
    "max_relative_error",
    "note",
)
_NOT_PRINTED = ("point", "temperature_error", "time", "collisions", "steps", "max_relative_error", "note")
# A spreadsheet takes a cell that begins with one of these for a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def failure(cause: str) -> dict[str, Any]:
    return {"status": "failed", "note": cause}


@dataclass(frozen=True, repr=False)
class SweepTable:
    """Each row maps column names to values: "point", the varied keys, and what came of the point.

    A point's run is in `directory / row["point"]`. What is not known is None.
    """

    directory: Path
    rows: list[dict[str, Any]]

    @property
    def failed(self) -> list[dict[str, Any]]:
        return [row for row in self.rows if row["status"] == "failed"]

    def to_pandas(self) -> "DataFrame":
        return import_pandas().DataFrame(self.rows)

    def __repr__(self) -> str:
        names = [name for name in self.rows[0] if name not in _NOT_PRINTED]
        cells = [names, *([_shown(row[name]) for name in names] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        notes = [f"{row['point']}: {_one_line(row['note'])}" for row in self.rows if row["note"]]
        return "\n".join([*lines, *([""] if notes else []), *notes])


def write_table(file: TextIO, table: SweepTable) -> None:
    # Text is quoted throughout, so a spreadsheet that splits at semicolons finds no new cell inside it.
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(table.rows[0])
    writer.writerows([_inert(value) for value in row.values()] for row in table.rows)


def _one_line(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value)
    return "".join(char if char.isprintable() else " " for char in text).strip()


def _inert(value: Any) -> Any:
    if value is None or (isinstance(value, int | float) and not isinstance(value, bool)):
        return value
    text = _one_line(value)
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def _shown(value: Any) -> str:
    return "-" if value is None else f"{value:.5g}" if isinstance(value, float) else _one_line(value)
