"""What a config holds for each kind of model, and which kind a config describes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mdlog.config import box, smooth
from mdlog.config.keys import Document
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.model import BOX_KINDS, Kind, Model
from mdlog.models.state import State


@dataclass(frozen=True)
class ModelConfig:
    """How a model of one kind, and its starts, are read from a config and written to one."""

    build: Callable[[Document], Model]
    # The model's own tables, in the order in which they are written. A key whose value is None is left out.
    write: Callable[[Any], Document]
    # The keys of [initial] that its `draw_state` takes, beside the energy and the seed.
    draw_options: tuple[str, ...] = ()
    # The thermostat's position and momentum in an explicit start that gives none, if they are not 0.
    at_rest: Callable[[Any], dict[str, Any]] = lambda model: {}
    # Whether initial.oscillator_energy can tell more than the oscillator's position and momentum do.
    keeps_oscillator_energy: bool = False
    # Raises InputError if a jitter of this size would make quite other starts of this one.
    check_jitter: Callable[[Any, State, float], None] = lambda model, start, jitter: None


_BOX = ModelConfig(
    box.build_box,
    box.write_box,
    draw_options=("left", "cold", "kT", "oscillator_energy"),
    at_rest=box.oscillators_at_rest,
    keeps_oscillator_energy=True,
    check_jitter=box.check_jitter,
)

BY_KIND = {
    **dict.fromkeys(BOX_KINDS, _BOX),
    Kind.COUPLED: ModelConfig(smooth.build_coupled, smooth.write_coupled),
    Kind.NOSE_HOOVER: ModelConfig(smooth.build_nose_hoover, smooth.write_nose_hoover),
    # Nosé's variable is a scale of time, so its neutral value is 1.
    Kind.NOSE: ModelConfig(
        smooth.build_nose, smooth.write_nose, at_rest=lambda model: {"oscillator_position": 1.0}
    ),
    Kind.ISOLATED: ModelConfig(smooth.build_isolated, smooth.write_isolated),
}

_NOSE_FORMS = {"hoover": Kind.NOSE_HOOVER, "nose": Kind.NOSE}


def kind_of(document: Document) -> Kind:
    """The kind of model that a config is meant to describe. Its row's `build` checks the rest."""
    if "box" in document:
        return Kind.RODS
    if "system" not in document:
        raise InputError("a config needs a [box] or a [system]: `mdlog init` lists configs to start from")
    if "nose_hoover" not in document:
        return Kind.COUPLED if "oscillator" in document or "coupling" in document else Kind.ISOLATED
    form = document["nose_hoover"].get("form", "hoover")
    return _NOSE_FORMS[checks.choice("nose_hoover.form", form, tuple(_NOSE_FORMS))]
