"""A box from a config and back, and what its starts need."""

from itertools import compress
from typing import Any

from mdlog.config.keys import Document, refuse, require
from mdlog.config.repeated import build_oscillators, write_oscillators
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.box_oscillator import oscillator_states
from mdlog.models.box_parameters import AXES
from mdlog.models.state import State


def build_box(document: Document) -> Box:
    refuse(document, ("system", "coupling", "constants", "nose_hoover"), "to a [box]")
    require(document, "box", "length")
    entries = document["box"] | {"periodic": _periodic_axes(document["box"])}
    return Box(**entries, oscillator=build_oscillators(document))


def _periodic_axes(entries: dict[str, Any]) -> list[str]:
    """From their names, or from a switch for all of them or for each."""
    given, length = entries.get("periodic", []), entries["length"]
    axes = AXES[: len(length) if isinstance(length, list) else 1]
    if given is True:
        return list(axes)
    if not given or isinstance(given[0], str):
        return given
    if len(given) != len(axes):
        raise InputError(f"box.periodic has {len(given)} switches, but box.length gives {len(axes)} axes")
    return list(compress(axes, given))


def write_box(box: Box) -> Document:
    unit = all(mass == 1 for mass in box.masses)
    bodies = {"particles": box.body_count} if unit else {"masses": box.masses}
    contact = {"collisions": box.collisions, "sigma": box.sigma, "epsilon": box.epsilon}
    size = {"length": box.length, "centre": box.centre or None, "periodic": box.periodic or None}
    return {**write_oscillators(box.oscillators), "box": {**size, **bodies, **contact}}


def oscillators_at_rest(box: Box) -> dict[str, Any]:
    centres = [oscillator.centre for oscillator in box.oscillators]
    if box.ball:
        centres += [0.0] * (box.dimensions - 1)
    return {"oscillator_position": centres, "oscillator_momentum": [0.0] * len(centres)}


def check_jitter(box: Box, start: State, jitter: float) -> None:
    for own in oscillator_states(box, start):
        stated = own.model.singular and own.stated_energy is not None
        if stated and abs(own.position - own.model.centre) <= jitter:
            raise InputError(
                f"ensemble.jitter = {jitter:g} is more than the oscillator's distance from the centre "
                "of the singular well, so the replicas would have quite other energies: draw them with "
                "initial.kT"
            )
