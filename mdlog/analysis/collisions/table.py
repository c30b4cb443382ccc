"""Collisions as a table for people to read."""

import math
from decimal import Context, Decimal

from mdlog.arrays import Rows
from mdlog.export.columns import partner_name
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
        self._numbers = [name for name in _HEADINGS if name in names]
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
        numbers = [_HEADINGS[name].rjust(_WIDTH) for name in self._numbers]
        return " ".join(["time".rjust(self._time_width), *labels, *numbers]) + "\n"

    def lines(self, rows: Rows) -> str:
        times = rows["time"].tolist()
        if self._fine:
            pairs = zip(times, rows["time_low"].tolist(), strict=True)
            times = [_EXACT.add(Decimal(high), Decimal(low)) for high, low in pairs]
        labels = [map(partner_name, rows[name].tolist()) for name in ("left", "right", *self._replica)]
        numbers = [rows[name].tolist() for name in self._numbers]
        cells = [f"{{:{self._time_width}.{self._decimals}f}}"]
        cells += [f"{{:>{self._label_width}}}"] * len(labels) + [f"{{:{_WIDTH}.4g}}"] * len(numbers)
        return "".join(map((" ".join(cells) + "\n").format, times, *labels, *numbers))
