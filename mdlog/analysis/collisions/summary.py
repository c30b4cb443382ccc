"""What a collision log adds up to."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.bodies import box_of
from mdlog.analysis.collisions.flights import Flights
from mdlog.analysis.collisions.pairs import Classes, Neighbours, in_order
from mdlog.analysis.collisions.walls import impulses_per_area, wall_names
from mdlog.analysis.json_values import json_value
from mdlog.arrays import Rows
from mdlog.export.columns import partner_name
from mdlog.models.box_parameters import WALL, WALL_NAMES
from mdlog.running.record import Record
from mdlog.wording import counted

_BODY_FIELDS = ("left", "right", "body")
_ROWS_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """What a selection of collisions adds up to. `run.log.summary()` returns one, and it prints as tables.

    Counts add up over replicas. Rates, pressures, heat and work are the means for one replica. Over a span
    of no length, rates and pressures are NaN, and None in `as_dict`.

    Attributes
    ----------
    collisions : int
        How many were added up.
    replicas : int
        Over how many replicas.
    duration : float
        The span of time.
    pairs : numpy.recarray
        `left`, `right`, `count`, and the `rate` per unit time. For rods the partners are the codes of
        neighbours, from left to right. For disks and spheres they are words: "particle" for any of them, an
        oscillator's name, or a wall's.
    flights : numpy.recarray
        For each `body`, the `count` and the `mean`, `shortest` and `longest` time of the free flights that
        end in a selected collision.
    left_pressure : float
        On the left wall across x, and NaN if there is none. On a line, a pressure is the mean force.
    right_pressure : float
        Likewise, on the right one.
    wall_pressures : dict or None
        For disks and spheres, by the wall's name: the mean force on it over its length or area.
    heat : float
        The net energy passed from the oscillators to the particles.
    heat_by_oscillator : tuple of float
        The same for each.
    wall_work : float
        The energy that moving walls have put in. Steps of kT are no collisions, so their work is not here.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
    >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
    >>> summary = run.log.summary()
    >>> float(summary.flights["longest"].max()), summary.as_dict()["collisions"]
    (4.0, 3)
    """

    collisions: int
    duration: float
    replicas: int
    pairs: np.recarray
    flights: np.recarray
    left_pressure: float
    right_pressure: float
    heat: float
    # A summary that release 0.1.0 pickled has neither this nor the next.
    heat_by_oscillator: tuple[float, ...] = ()
    wall_work: float = 0.0
    wall_pressures: dict[str, float] | None = None

    def as_dict(self) -> dict[str, Any]:
        """Its attributes as a dict of plain values, fit for JSON."""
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
        lines = [f"{counted(self.collisions, 'collision')} in a time of {self.duration:.6g}"]
        lines[0] += replicas if self.replicas > 1 else ""
        if not self.collisions:
            return lines[0]
        lines += _table("Pairs", self.pairs) + _table("Free flights", self.flights)
        totals = {
            "Pressure on the left wall": self.left_pressure,
            "Pressure on the right wall": self.right_pressure,
        }
        if self.wall_pressures is not None:
            totals = {f"Pressure on the wall {name}": value for name, value in self.wall_pressures.items()}
        if len(self.heat_by_oscillator) > 1:
            totals |= {f"Net heat from oscillator{k}": heat for k, heat in enumerate(self.heat_by_oscillator)}
        elif self.heat_by_oscillator or self.heat:
            totals["Net heat from the oscillator"] = self.heat
        if self.wall_work:
            totals["Work done by the walls"] = self.wall_work
        lines += ["", *(f"{label:<30}{_cell('', value)}" for label, value in totals.items())]
        return "\n".join(lines).rstrip()


def summarise(
    record: Record, masked: Iterable[tuple[Rows, NDArray[np.bool_]]], duration: float, replicas: int
) -> Summary:
    """`masked` gives successive pieces of the log, each with a mask of the rows to count."""
    box = box_of(record)
    pairs = Neighbours(record) if box.dimensions == 1 else Classes(box)
    partners = pairs.partners
    lowest = int(partners.min())
    flights = Flights(range(lowest, int(partners.max()) + 1), record.replicas)
    impulses, wall_work = np.zeros(len(WALL_NAMES)), 0.0
    # By code, counted from the lowest.
    heats = np.zeros(-lowest)
    for piece, selected in masked:
        flights.add(piece, selected)
        rows = piece if selected.all() else piece[selected]
        pairs.add(rows)
        impulses += impulses_per_area(record, rows)
        left, right, passed = rows["left"], rows["right"], rows["energy_passed"]
        wall_work += passed[left == WALL].sum() - passed[right == WALL].sum()
        for own, other, sign in ((left, right, 1), (right, left, -1)):
            heating = _is_oscillator(own) & (other >= 0)
            heats += sign * np.bincount(own[heating] - lowest, passed[heating], len(heats))
    by_oscillator = tuple(float(heats[code - lowest]) / replicas for code in box.oscillator_codes)
    per_time = 1 / (duration * replicas) if duration else math.nan
    pressures = {name: float(impulses[WALL_NAMES.index(name)]) * per_time for name in wall_names(box)}
    by_pair = pairs.result(per_time)
    return Summary(
        collisions=int(by_pair["count"].sum()),
        duration=duration,
        replicas=replicas,
        pairs=by_pair,
        flights=in_order(partners, flights.result(), "body"),
        left_pressure=pressures.get("xlo", math.nan),
        right_pressure=pressures.get("xhi", math.nan),
        heat=math.fsum(by_oscillator),
        heat_by_oscillator=by_oscillator,
        wall_work=float(wall_work) / replicas,
        wall_pressures=None if box.dimensions == 1 else pressures,
    )


def _is_oscillator(codes: Rows) -> NDArray[np.bool_]:
    return (codes < 0) & (codes != WALL)


def _named_rows(rows: np.recarray) -> list[dict[str, Any]]:
    """With words for the partners that are not particles."""
    names = rows.dtype.names or ()
    return [
        {
            name: partner_name(cell) if name in _BODY_FIELDS and isinstance(cell, int) and cell < 0 else cell
            for name, cell in zip(names, row, strict=True)
        }
        for row in rows.tolist()
    ]


def _cell(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value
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
