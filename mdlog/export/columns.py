"""A run's tables as flat, named columns, and those as CSV."""

import math
from collections.abc import Iterable
from typing import TextIO

import numpy as np

from mdlog.arrays import Rows
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.box_parameters import FIRST_OF_SEVERAL, OSCILLATOR, WALL
from mdlog.running.record import Record

# Text takes many times the room of the numbers behind it.
TEXT_PIECE_BYTES = 2**18
PARTNERS = ("left", "right")
PARTNER_NAMES = {OSCILLATOR: "oscillator", WALL: "wall"}

_FIRST = ("time", *PARTNERS, "replica", "system_energy", "oscillator_energy", "total_energy", "work", "heat")
_SINGULAR = {"positions": "position", "momenta": "momentum"}


def kept_table(record: Record, name: str) -> Rows:
    """One of the record's tables, or an error that says why it has none."""
    name = checks.choice("table", name, ("samples", "collisions", "section"))
    if name in record.tables:
        return record.tables[name]
    if name == "collisions" and not record.model.collides:
        raise InputError("this run has no collision log: only a box has collisions")
    raise InputError(
        {
            "samples": "this run kept no samples (see run.samples and run.sample_interval)",
            "collisions": "this run kept no collision log (see run.log)",
            "section": "this run has no Poincaré section (see run.section)",
        }[name]
    )


def partner_name(code: int) -> str:
    """How a collision's partner is written.

    >>> [partner_name(code) for code in range(0, -5, -1)]
    ['0', 'oscillator', 'wall', 'oscillator0', 'oscillator1']
    """
    if code <= FIRST_OF_SEVERAL:
        return f"oscillator{FIRST_OF_SEVERAL - code}"
    return PARTNER_NAMES.get(code) or str(code)


def field_columns(dtype: np.dtype) -> dict[str, list[str]]:
    """Each field's column names, with the fields in the order in which they are shown.

    >>> field_columns(np.dtype([("momenta", float, (2,)), ("time", float)]))
    {'time': ['time'], 'momenta': ['momentum_0', 'momentum_1']}
    """
    names = dtype.names or ()
    columns = {}
    for name in sorted(names, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST)):
        shape, stem = dtype[name].shape, _SINGULAR.get(name, name)
        columns[name] = [f"{stem}_{place}" for place in range(math.prod(shape))] if shape else [name]
    return {name: own for name, own in columns.items() if own}


def write_csv(file: TextIO, dtype: np.dtype, pieces: Iterable[Rows]) -> None:
    """Every number is written as the shortest text that reads back to the same bits."""
    columns = field_columns(dtype)
    file.write(",".join(column for own in columns.values() for column in own) + "\n")
    for piece in pieces:
        cells = [_cells(name, piece[name]) for name in columns]
        file.write("".join([",".join(row) + "\n" for row in zip(*cells, strict=True)]))


def _cells(name: str, values: Rows) -> Iterable[str]:
    if values.ndim > 1:
        flat = values.reshape(len(values), math.prod(values.shape[1:]))
        return (",".join(map(repr, row)) for row in flat.tolist())
    return map(partner_name if name in PARTNERS else repr, values.tolist())
