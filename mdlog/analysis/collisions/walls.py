"""The walls of a box, and how hard the collisions of a log push on each."""

import numpy as np

from mdlog.analysis.bodies import box_of
from mdlog.analysis.collisions.filters import wall_codes
from mdlog.arrays import Array, Rows
from mdlog.models.box import Box
from mdlog.models.box_parameters import NO_WALL, WALL, WALL_NAMES
from mdlog.running.record import Record


def wall_names(box: Box) -> list[str]:
    """Of the walls that it has: two across each axis that is not periodic."""
    return [
        name for code, name in enumerate(WALL_NAMES[: 2 * box.dimensions]) if not box.is_periodic[code // 2]
    ]


def impulses_per_area(record: Record, rows: Rows) -> Array:
    """For each of WALL_NAMES, the sum of these rows' impulses, each over the area that the wall had then."""
    box, codes = box_of(record), wall_codes(rows)
    rows, codes = rows[codes != NO_WALL], codes[codes != NO_WALL]
    axes = codes // 2
    areas = box.volume / np.array(box.lengths)[axes]
    if record.protocol_done:
        # A piston changes the walls along which it moves.
        left, right = record.protocol.wall_shifts(rows["time"]).T
        areas *= np.where(axes == 0, 1, 1 + (right - left) / box.lengths[0])
    return np.bincount(codes, np.abs(_impulses(rows, axes)) / areas, len(WALL_NAMES)).astype(float)


def _impulses(at_walls: Rows, axes: Rows) -> Array:
    # During a soft collision other forces change the body's momentum too, so the wall's share is logged.
    if "impulse" in (at_walls.dtype.names or ()):
        return at_walls["impulse"]
    left, right = (
        at_walls[f"{side}_momentum_after"] - at_walls[f"{side}_momentum_before"] for side in ("left", "right")
    )
    if left.ndim > 1:
        return left[np.arange(len(axes)), axes]
    return np.where(at_walls["left"] == WALL, right, left)
