"""Collisions as a table for people to read."""

import math
from decimal import Context, Decimal

from mdlog.arrays import Array, Rows
from mdlog.export.columns import partner_name, wall_name
from mdlog.models.box_parameters import AXES
from mdlog.running.record import Record

_HEADINGS = {
    "left_position": "x left",
    "left_momentum_before": "p left",
    "left_momentum_after": "after",
    "right_momentum_before": "p right",
    "right_momentum_after": "after",
    "energy_passed": "passed",
    "duration": "duration",
    "closest_approach": "closest",
}
_WIDTH = 10
_EXACT = Context(prec=60)


class TableFormat:
    """Column widths depend on the run and not on the rows, so that a table can be printed in pieces."""

    def __init__(self, record: Record) -> None:
        rows = record.tables["collisions"]
        names = rows.dtype.names or ()
        self._headings = [heading for heading, _ in _numbers(rows[:0])]
        self._replica = ["replica"] if "replica" in names else []
        oscillators = len(record.model.thermostats)
        self._label_width = len(f"oscillator{oscillators - 1}") if oscillators > 1 else _WIDTH
        wait = record.duration / max(len(rows), 1) or 1.0
        self._decimals = max(4, 3 - math.floor(math.log10(wait)))
        latest = max(abs(record.time), abs(record.starts[0].time))
        self._time_width = len(f"{-latest:.{self._decimals}f}")
        # Whether the decimals shown go past what a float holds.
        self._fine = math.ulp(latest) > 10.0 ** -(self._decimals + 2)

    def header(self) -> str:
        labels = [name.rjust(self._label_width) for name in ("left", "right", *self._replica)]
        numbers = [heading.rjust(_WIDTH) for heading in self._headings]
        return " ".join(["time".rjust(self._time_width), *labels, *numbers]) + "\n"

    def lines(self, rows: Rows) -> str:
        times = rows["time"].tolist()
        if self._fine:
            pairs = zip(times, rows["time_low"].tolist(), strict=True)
            times = [_EXACT.add(Decimal(high), Decimal(low)) for high, low in pairs]
        labels = [list(map(partner_name, rows[name].tolist())) for name in ("left", "right", *self._replica)]
        if "wall" in (rows.dtype.names or ()):
            walls = map(wall_name, rows["wall"].tolist())
            labels[1] = [wall or partner for wall, partner in zip(walls, labels[1], strict=True)]
        numbers = [values.tolist() for _, values in _numbers(rows)]
        cells = [f"{{:{self._time_width}.{self._decimals}f}}"]
        cells += [f"{{:>{self._label_width}}}"] * len(labels) + [f"{{:{_WIDTH}.4g}}"] * len(numbers)
        return "".join(map((" ".join(cells) + "\n").format, times, *labels, *numbers))


def _numbers(rows: Rows) -> list[tuple[str, Array]]:
    """Each column's heading and values."""
    if rows["left_position"].ndim == 1:
        return [
            (heading, rows[name]) for name, heading in _HEADINGS.items() if name in (rows.dtype.names or ())
        ]
    # Five vectors would not fit a line. The change of the left partner's momentum says most.
    change = rows["left_momentum_after"] - rows["left_momentum_before"]
    return [
        *((f"{axis} left", along) for axis, along in zip(AXES, rows["left_position"].T, strict=False)),
        *((f"dp{axis} left", along) for axis, along in zip(AXES, change.T, strict=False)),
        (_HEADINGS["energy_passed"], rows["energy_passed"]),
    ]
