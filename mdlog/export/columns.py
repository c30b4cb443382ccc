"""A run's tables as flat, named columns, and those as CSV."""

import itertools
import math
from collections.abc import Iterable
from typing import TextIO

import numpy as np

from mdlog.arrays import Rows
from mdlog.models.box_parameters import AXES, FIRST_OF_SEVERAL, NO_WALL, OSCILLATOR, WALL, WALL_NAMES

# Text takes many times the room of the numbers behind it.
TEXT_PIECE_BYTES = 2**18
PARTNERS = ("left", "right")
ENERGIES = ("system_energy", "oscillator_energy", "total_energy")
LEDGER = ("work", "heat")
PARTNER_NAMES = {OSCILLATOR: "oscillator", WALL: "wall"}

_FIRST = ("time", *PARTNERS, "wall", "replica", *ENERGIES, *LEDGER)
_SINGULAR = {"positions": "position", "momenta": "momentum"}


def partner_name(code: int) -> str:
    """How a collision's partner is written.

    >>> [partner_name(code) for code in range(0, -5, -1)]
    ['0', 'oscillator', 'wall', 'oscillator0', 'oscillator1']
    """
    if code <= FIRST_OF_SEVERAL:
        return f"oscillator{FIRST_OF_SEVERAL - code}"
    return PARTNER_NAMES.get(code) or str(code)


def wall_name(code: int) -> str:
    """How a wall is written. A collision at none has an empty cell."""
    return "" if code == NO_WALL else WALL_NAMES[code]


def field_columns(dtype: np.dtype) -> dict[str, list[str]]:
    """Each field's column names, with the fields in the order in which they are shown.

    >>> field_columns(np.dtype([("momenta", float, (2,)), ("time", float)]))
    {'time': ['time'], 'momenta': ['momentum_0', 'momentum_1']}
    """
    names = dtype.names or ()
    columns = {}
    for name in sorted(names, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST)):
        columns[name] = _column_names(name, dtype[name].shape)
    return {name: own for name, own in columns.items() if own}


def _column_names(field: str, shape: tuple[int, ...]) -> list[str]:
    """Bodies go by number, and the components of a particle's or a partner's vector by axis.

    >>> _column_names("positions", (1, 2)), _column_names("left_position", (2,))
    (['position_0_x', 'position_0_y'], ['left_position_x', 'left_position_y'])
    """
    labels: list[Iterable[object]] = [range(size) for size in shape]
    if len(shape) > 1 or (shape and field.startswith(PARTNERS)):
        labels[-1] = AXES[: shape[-1]]
    return ["_".join(map(str, words)) for words in itertools.product([_SINGULAR.get(field, field)], *labels)]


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
    return map(partner_name if name in PARTNERS else wall_name if name == "wall" else repr, values.tolist())
