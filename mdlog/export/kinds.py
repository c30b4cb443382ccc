"""What the formats for molecular tools say of each kind of model, beyond what every model tells."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mdlog.arrays import Array
from mdlog.models.box import Box
from mdlog.models.model import SMOOTH_KINDS, Kind

# Molecular tools read no other number.
DIMENSIONS = 3


class Cell(NamedTuple):
    """A cuboid in three dimensions. Its lower corner and its edges are indexed [frame, axis]."""

    origin: Array
    edges: Array
    periodic: tuple[bool, ...]


@dataclass(frozen=True)
class ModelExport:
    """How a model of one kind is described in a file."""

    # Numbers of the model, by the names under which a file keeps them.
    parameters: Callable[[Any], dict[str, Any]] = lambda model: {}
    # Those that change as its walls move, from how far each has moved: [frame, wall].
    with_walls_moved: Callable[[Any, Array], dict[str, Array]] = lambda model, shifts: {}
    # From the same shifts, the cell that holds its atoms, if it has one.
    cell: Callable[[Any, Array], Cell | None] = lambda model, shifts: None
    # Whether an oscillator that moves in space is at a point of it.
    has_point_oscillators: Callable[[Any], bool] = lambda model: True


def _box_parameters(box: Box) -> dict[str, Any]:
    return {"box_length": box.length} | ({"box_centre": box.centre} if box.centre else {}) | _wells(box)


def _sphere_parameters(box: Box) -> dict[str, Any]:
    return {"dimensions": box.dimensions, "sigma": box.sigma} | _wells(box)


def _wells(box: Box) -> dict[str, Any]:
    centres = [oscillator.centre for oscillator in box.oscillators]
    return {"oscillator_centre": centres if centres[1:] else centres[0]} if any(centres) else {}


def _moved_box(box: Box, shifts: Array) -> dict[str, Array]:
    left, right = shifts.T
    return {"box_length": box.length + (right - left), "box_centre": box.centre + (left + right) / 2}


def _cell(box: Box, shifts: Array) -> Cell:
    """Disks lie at z = 0, in a layer one diameter thick: the tools need a cell with a volume."""
    missing, (left, right) = DIMENSIONS - box.dimensions, shifts.T
    origin = np.tile([*box.lower_corner, *[-box.sigma / 2] * missing], (len(shifts), 1))
    edges = np.tile([*box.lengths, *[box.sigma] * missing], (len(shifts), 1))
    origin[:, 0] += left
    edges[:, 0] += right - left
    return Cell(origin, edges, box.is_periodic + (False,) * missing)


BY_KIND = {
    Kind.RODS: ModelExport(_box_parameters, _moved_box),
    Kind.SPHERES: ModelExport(
        _sphere_parameters, cell=_cell, has_point_oscillators=lambda box: not box.planes
    ),
    **dict.fromkeys(SMOOTH_KINDS, ModelExport()),
}
