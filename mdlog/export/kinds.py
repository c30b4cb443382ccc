"""What the formats for molecular tools say of each kind of model, beyond what every model tells."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mdlog.arrays import Array
from mdlog.models.box import Box
from mdlog.models.model import SMOOTH_KINDS, Kind


@dataclass(frozen=True)
class ModelExport:
    """How a model of one kind is described in a file."""

    # Numbers of the model, by the names under which a file keeps them.
    parameters: Callable[[Any], dict[str, Any]] = lambda model: {}
    # Those that change as its walls move, from how far each has moved: [frame, wall].
    with_walls_moved: Callable[[Any, Array], dict[str, Array]] = lambda model, shifts: {}


def _box_parameters(box: Box) -> dict[str, Any]:
    centres = [oscillator.centre for oscillator in box.oscillators]
    parameters: dict[str, Any] = {"box_length": box.length}
    if box.centre:
        parameters["box_centre"] = box.centre
    if any(centres):
        parameters["oscillator_centre"] = centres if centres[1:] else centres[0]
    return parameters


def _moved_box(box: Box, shifts: Array) -> dict[str, Array]:
    left, right = shifts.T
    return {"box_length": box.length + (right - left), "box_centre": box.centre + (left + right) / 2}


BY_KIND = {
    Kind.RODS: ModelExport(_box_parameters, _moved_box),
    Kind.SPHERES: ModelExport(),
    **dict.fromkeys(SMOOTH_KINDS, ModelExport()),
}
