"""Conditions on the rows of a collision log."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.bodies import body_code
from mdlog.arrays import Rows
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.box_parameters import NO_WALL, OSCILLATOR, WALL, WALL_NAMES

# Never a closure, which would not pickle.
Filter = Callable[[Rows], NDArray[np.bool_]]

_KINDS = {"particle": 0, "oscillator": OSCILLATOR, "wall": WALL}


def by_body(bodies: object, particles: int, oscillators: Sequence[int]) -> Filter:
    """`oscillators` are the codes of those that the box has."""
    return partial(
        _involves, [code for body in _listed(bodies) for code in _codes(body, particles, oscillators)]
    )


def _codes(body: object, particles: int, oscillators: Sequence[int]) -> Sequence[int]:
    word = str(body).strip().lower()
    if oscillators and word in ("oscillator", str(OSCILLATOR)):
        return oscillators
    if oscillators and word == "oscillator0":
        return oscillators[:1]
    return [body_code(body, particles, (*oscillators, WALL))]


def by_kind(kinds: object) -> Filter:
    return partial(
        _is_of_kind, [_KINDS[checks.choice("kind", kind, tuple(_KINDS))] for kind in _listed(kinds)]
    )


def by_wall(walls: object, present: Sequence[str]) -> Filter:
    """`present` are the names of those that the box has."""
    if not present:
        raise InputError("this box is periodic along every axis, so it has no wall to select")
    names = [checks.choice("wall", wall, tuple(present)) for wall in _listed(walls)]
    return partial(_is_at_wall, [WALL_NAMES.index(name) for name in names])


def by_replica(replica: int) -> Filter:
    return partial(_is_in_replica, replica)


def kind_codes(rows: Rows) -> NDArray[np.int32]:
    """For each pair: WALL if one is a wall, else OSCILLATOR if one is any oscillator, and else 0."""
    left, right = rows["left"], rows["right"]
    kinds = np.where(np.minimum(left, right) < 0, OSCILLATOR, 0).astype(np.int32)
    kinds[(left == WALL) | (right == WALL)] = WALL
    return kinds


def wall_codes(rows: Rows) -> NDArray[np.int64]:
    """For each row, NO_WALL or the wall's place in WALL_NAMES. On a line its side of the pair tells which."""
    if "wall" in (rows.dtype.names or ()):
        return rows["wall"]
    return np.select([rows["left"] == WALL, rows["right"] == WALL], [0, 1], NO_WALL)


def _is_at_wall(codes: list[int], rows: Rows) -> NDArray[np.bool_]:
    return np.isin(wall_codes(rows), codes)


def _involves(codes: list[int], rows: Rows) -> NDArray[np.bool_]:
    return np.isin(rows["left"], codes) | np.isin(rows["right"], codes)


def _is_of_kind(codes: list[int], rows: Rows) -> NDArray[np.bool_]:
    return np.isin(kind_codes(rows), codes)


def _is_in_replica(replica: int, rows: Rows) -> NDArray[np.bool_]:
    return rows["replica"] == replica


def _listed(value: object) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


class Bound(NamedTuple):
    """One end of a time range."""

    time: Fraction
    # Whether it has more digits than a float.
    fine: bool

    def round(self, time: Fraction) -> Fraction:
        """A row's time to this bound's precision, so that a value from the `time` column finds its row."""
        return time if self.fine else Fraction(float(time))


def exact_time(name: str, value: object) -> Bound | None:
    if value is None:
        return None
    if not isinstance(value, str | Decimal):
        return Bound(Fraction(checks.finite(name, value)), fine=False)
    try:
        digits = Decimal(value)
        rounded = checks.finite(name, float(digits))
    except (InvalidOperation, ValueError):
        raise InputError(f"{name} must be a time such as 1.5 or 1e6, not {value!r}") from None
    if rounded == 0 or digits == Decimal(repr(rounded)):
        return Bound(Fraction(rounded), fine=False)
    return Bound(Fraction(digits), fine=True)
