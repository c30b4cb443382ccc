"""What a collision log adds up to."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.collisions.flights import Flights
from mdlog.analysis.json_values import json_value
from mdlog.analysis.kinds import BY_KIND
from mdlog.arrays import Rows
from mdlog.export.columns import PARTNER_NAMES, partner_name
from mdlog.models.box import WALL
from mdlog.running.record import Record

_PAIRS = np.dtype([("left", "<i4"), ("right", "<i4"), ("count", "<i8"), ("rate", "<f8")])
_BODY_FIELDS = ("left", "right", "body")
_ROWS_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """Counts add up over replicas; rates, pressures and heat are those of one replica, on average.

    Over a span of no length, rates and pressures are NaN, and None in `as_dict`.
    """

    collisions: int
    duration: float
    replicas: int
    # From left to right in the box: left, right, count, rate.
    pairs: np.recarray
    # Of the free flights that end in a selected collision: body, count, mean, shortest, longest.
    flights: np.recarray
    # In one dimension, a pressure is the mean force.
    left_pressure: float
    right_pressure: float
    # The net energy passed from the oscillator to the particles.
    heat: float

    def as_dict(self) -> dict[str, Any]:
        """Plain values, fit for JSON."""
        return json_value(
            vars(self) | {"pairs": _named_rows(self.pairs), "flights": _named_rows(self.flights)}
        )

    def __repr__(self) -> str:
        replicas = f", over {self.replicas:,} replicas (rates, pressures and heat are per replica)"
        lines = [f"{self.collisions:,} collisions in a time of {self.duration:.6g}"]
        lines[0] += replicas if self.replicas > 1 else ""
        if not self.collisions:
            return lines[0]
        lines += _table("Pairs", self.pairs) + _table("Free flights", self.flights)
        return "\n".join(
            [
                *lines,
                "",
                f"Pressure on the left wall     {_cell('', self.left_pressure)}",
                f"Pressure on the right wall    {_cell('', self.right_pressure)}",
                f"Net heat from the oscillator  {_cell('', self.heat)}",
            ]
        )


def summarise(
    record: Record, masked: Iterable[tuple[Rows, NDArray[np.bool_]]], duration: float, replicas: int
) -> Summary:
    """`masked` gives successive pieces of the log, each with a mask of the rows to count."""
    partners = BY_KIND[record.model.kind].partner_order(record.model, record.starts[0])
    # A pair is coded as one number, in which each partner is a digit.
    lowest, base = int(partners.min()), len(partners)
    flights = Flights(range(lowest, lowest + base), record.replicas)
    codes, counts = np.zeros(0, np.int64), np.zeros(0, np.int64)
    left_impulse = right_impulse = heat = 0.0
    for piece, selected in masked:
        flights.add(piece, selected)
        left, right = piece["left"][selected].astype(np.int64), piece["right"][selected]
        codes, counts = _tally(codes, counts, (left - lowest) * base + (right - lowest))
        left_impulse += _impulse(piece[selected & (piece["left"] == WALL)], "right")
        right_impulse += _impulse(piece[selected & (piece["right"] == WALL)], "left")
        passed = piece["energy_passed"][selected]
        heat += (
            passed[_is_oscillator(left) & (right >= 0)].sum()
            - passed[_is_oscillator(right) & (left >= 0)].sum()
        )
    per_time = 1 / (duration * replicas) if duration else math.nan
    pairs = np.rec.fromarrays(
        [codes // base + lowest, codes % base + lowest, counts, counts * per_time], dtype=_PAIRS
    )
    return Summary(
        collisions=int(counts.sum()),
        duration=duration,
        replicas=replicas,
        pairs=_in_order(partners, pairs, "left"),
        flights=_in_order(partners, flights.result(), "body"),
        left_pressure=left_impulse * per_time,
        right_pressure=right_impulse * per_time,
        heat=float(heat) / replicas,
    )


def _tally(codes: Rows, counts: Rows, more: Rows) -> tuple[Rows, Rows]:
    more, more_counts = np.unique(more, return_counts=True)
    merged = np.union1d(codes, more)
    totals = np.zeros(len(merged), np.int64)
    totals[np.searchsorted(merged, codes)] = counts
    totals[np.searchsorted(merged, more)] += more_counts
    return merged, totals


def _impulse(at_wall: Rows, side: str) -> float:
    # During a soft collision other forces change the body's momentum too, so the wall's share is logged.
    if "impulse" in (at_wall.dtype.names or ()):
        return float(np.abs(at_wall["impulse"]).sum())
    return float(np.abs(at_wall[f"{side}_momentum_after"] - at_wall[f"{side}_momentum_before"]).sum())


def _is_oscillator(codes: Rows) -> NDArray[np.bool_]:
    return (codes < 0) & (codes != WALL)


def _in_order(partners: NDArray[np.int32], rows: np.recarray, field: str) -> np.recarray:
    places = np.argsort(partners)
    return rows[np.argsort(places[rows[field] - partners.min()], kind="stable")].view(np.recarray)


def _named_rows(rows: np.recarray) -> list[dict[str, Any]]:
    """With words for the partners that are not particles."""
    names = rows.dtype.names or ()
    return [
        {
            name: PARTNER_NAMES.get(cell, cell) if name in _BODY_FIELDS else cell
            for name, cell in zip(names, row, strict=True)
        }
        for row in rows.tolist()
    ]


def _cell(name: str, value: Any) -> str:
    if name in _BODY_FIELDS:
        return partner_name(value)
    return f"{value:,}" if isinstance(value, int) else f"{value:.6g}" if math.isfinite(value) else "-"


def _table(title: str, rows: np.recarray) -> list[str]:
    names, hidden = rows.dtype.names or (), len(rows) - _ROWS_SHOWN
    shown = np.concatenate([rows[: _ROWS_SHOWN // 2], rows[-_ROWS_SHOWN // 2 :]]) if hidden > 0 else rows
    lines = [" ".join(map("{:>12}".format, map(_cell, names, row))) for row in shown.tolist()]
    if hidden > 0:
        lines.insert(_ROWS_SHOWN // 2, f"{'...':>12} {hidden:,} more, which --json or as_dict() gives")
    return ["", title, " ".join(map("{:>12}".format, names)), *lines] if lines else []
