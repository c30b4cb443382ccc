"""The rows of a sweep's summary: what its table prints and its plots draw."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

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
    "energy_distance_low",
    "energy_distance_high",
    "speed_distance_low",
    "speed_distance_high",
    "kT",
    "tolerance",
    "warnings",
    "work",
    "work_error",
    "heat",
    "pressure",
)


@dataclass(frozen=True, repr=False)
class SweepRows:
    """The data of a SweepTable, which adds the ways to show them."""

    directory: Path
    rows: list[dict[str, Any]]

    @property
    def failed(self) -> list[dict[str, Any]]:
        """The rows of the points that failed. The "note" of each says why."""
        return [row for row in self.rows if row["status"] == "failed"]

    @property
    def varied(self) -> list[str]:
        """The columns of the varied keys, and "seed" if there are seeds."""
        return [name for name in self.rows[0] if name != "point" and name not in OUTCOME_COLUMNS]

    @property
    def warnings(self) -> dict[str, list[str]]:
        """Each warning, with the points that gave it."""
        points: dict[str, list[str]] = {}
        for row in self.rows:
            for message in row.get("warnings") or ():
                points.setdefault(message, []).append(row["point"])
        return points


def one_line(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else " " for char in text).strip()


def shown(value: Any) -> str:
    return "-" if value is None else f"{value:.5g}" if isinstance(value, float) else one_line(value)
