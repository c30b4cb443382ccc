"""A run's tables as pandas data frames."""

from collections.abc import Iterable
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from mdlog.arrays import Rows
from mdlog.export.columns import PARTNERS, field_columns, partner_name
from mdlog.models.box_parameters import WALL_NAMES
from mdlog.running.record import Record, kept_table
from mdlog.storage.pieces import pieces

if TYPE_CHECKING:
    from pandas import DataFrame


def import_pandas() -> ModuleType:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("a data frame needs pandas, which is not installed: pip install pandas") from error
    return pandas


def to_pandas(record: Record, table: str = "samples") -> "DataFrame":
    """The table "samples", "collisions" or "section", in memory, with the columns of its CSV."""
    rows = kept_table(record, table)
    return frame(rows.dtype, pieces(rows), len(rows))


def frame(dtype: np.dtype, parts: Iterable[Rows], length: int) -> "DataFrame":
    pandas = import_pandas()
    columns = field_columns(dtype)
    values = {name: np.empty((len(own), length), dtype[name].base) for name, own in columns.items()}
    filled = 0
    for part in parts:
        for name, own in columns.items():
            values[name][:, filled : filled + len(part)] = part[name].reshape(len(part), len(own)).T
        filled += len(part)
    data = {column: row for name in columns for column, row in zip(columns[name], values[name], strict=True)}
    if set(PARTNERS) <= set(data):
        # One set of categories, so that the two columns can be compared with each other.
        bodies = np.union1d(data["left"], data["right"])
        names = [partner_name(body) for body in bodies.tolist()]
        for side in PARTNERS:
            data[side] = pandas.Categorical.from_codes(np.searchsorted(bodies, data[side]), names)
    if "wall" in data:
        # NO_WALL is -1, which pandas takes for a missing value, as it does the CSV's empty cell.
        data["wall"] = pandas.Categorical.from_codes(data["wall"], WALL_NAMES)
    return pandas.DataFrame(data)
