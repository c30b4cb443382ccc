"""What the formats for molecular tools say of each kind of model, beyond what every model tells."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mdlog.models.model import SMOOTH_KINDS, Kind


@dataclass(frozen=True)
class ModelExport:
    """How a model of one kind is described in a file."""

    # Numbers of the model, by the names under which a file keeps them.
    parameters: Callable[[Any], dict[str, float]] = lambda model: {}


BY_KIND = {
    Kind.RODS: ModelExport(lambda box: {"box_length": box.length}),
    **dict.fromkeys(SMOOTH_KINDS, ModelExport()),
}
