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
from mdlog.export.columns import partner_name
from mdlog.models.box_parameters import WALL, oscillator_codes
from mdlog.running.record import Record

_PAIRS = np.dtype([("left", "<i4"), ("right", "<i4"), ("count", "<i8"), ("rate", "<f8")])
_BODY_FIELDS = ("left", "right", "body")
_ROWS_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """Counts add up over replicas; rates, pressures, heat and work are the means for one replica.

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
    # The net energy passed from the oscillators to the particles.
    heat: float
    # The same for each oscillator. A summary that release 0.1.0 pickled has neither this nor the next.
    heat_by_oscillator: tuple[float, ...] = ()
    # What moving walls have put in. Steps of kT are no collisions, so their work is not here.
    wall_work: float = 0.0

    def as_dict(self) -> dict[str, Any]:
        """Plain values, fit for JSON."""
        return json_value(
            vars(self)
            | {
                "pairs": _named_rows(self.pairs),
                "flights": _named_rows(self.flights),
                "heat_by_oscillator": list(self.heat_by_oscillator),
            }
        )

    def __repr__(self) -> str:
        replicas = f", over {self.replicas:,} replicas (rates, pressures and heat are per replica)"
        lines = [f"{self.collisions:,} collisions in a time of {self.duration:.6g}"]
        lines[0] += replicas if self.replicas > 1 else ""
        if not self.collisions:
            return lines[0]
        lines += _table("Pairs", self.pairs) + _table("Free flights", self.flights)
        totals = {
            "Pressure on the left wall": self.left_pressure,
            "Pressure on the right wall": self.right_pressure,
        }
        if len(self.heat_by_oscillator) > 1:
            totals |= {f"Net heat from oscillator{k}": heat for k, heat in enumerate(self.heat_by_oscillator)}
        elif self.heat_by_oscillator or self.heat:
            totals["Net heat from the oscillator"] = self.heat
        if self.wall_work:
            totals["Work done by the walls"] = self.wall_work
        return "\n".join([*lines, "", *(f"{label:<30}{_cell('', value)}" for label, value in totals.items())])


def summarise(
    record: Record, masked: Iterable[tuple[Rows, NDArray[np.bool_]]], duration: float, replicas: int
) -> Summary:
    """`masked` gives successive pieces of the log, each with a mask of the rows to count."""
    partners = BY_KIND[record.model.kind].partner_order(record.model, record.starts[0])
    # A pair is coded as one number, in which each partner is a digit.
    lowest, base = int(partners.min()), int(np.ptp(partners)) + 1
    flights = Flights(range(lowest, lowest + base), record.replicas)
    codes, counts = np.zeros(0, np.int64), np.zeros(0, np.int64)
    left_impulse = right_impulse = wall_work = 0.0
    # By code, counted from the lowest.
    heats = np.zeros(-lowest)
    for piece, selected in masked:
        flights.add(piece, selected)
        left, right = piece["left"][selected].astype(np.int64), piece["right"][selected]
        codes, counts = _tally(codes, counts, (left - lowest) * base + (right - lowest))
        left_impulse += _impulse(piece[selected & (piece["left"] == WALL)], "right")
        right_impulse += _impulse(piece[selected & (piece["right"] == WALL)], "left")
        passed = piece["energy_passed"][selected]
        wall_work += passed[left == WALL].sum() - passed[right == WALL].sum()
        for own, other, sign in ((left, right, 1), (right, left, -1)):
            heating = _is_oscillator(own) & (other >= 0)
            heats += sign * np.bincount(own[heating] - lowest, passed[heating], len(heats))
    by_oscillator = tuple(
        float(heats[code - lowest]) / replicas for code in oscillator_codes(len(record.model.thermostats))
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
        heat=math.fsum(by_oscillator),
        heat_by_oscillator=by_oscillator,
        wall_work=float(wall_work) / replicas,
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
    places = np.zeros(int(np.ptp(partners)) + 1, int)
    places[partners - partners.min()] = np.arange(len(partners))
    return rows[np.argsort(places[rows[field] - partners.min()], kind="stable")].view(np.recarray)


def _named_rows(rows: np.recarray) -> list[dict[str, Any]]:
    """With words for the partners that are not particles."""
    names = rows.dtype.names or ()
    return [
        {
            name: partner_name(cell) if name in _BODY_FIELDS and cell < 0 else cell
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
