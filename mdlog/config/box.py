"""A box from a config and back, and what its starts need."""

from mdlog.config.keys import Document, refuse, require
from mdlog.config.oscillator import build_oscillator, write_oscillator
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.state import State


def build_box(document: Document) -> Box:
    refuse(document, ("system", "coupling", "constants", "nose_hoover"), "to a [box]")
    require(document, "box", "length")
    return Box(**document["box"], oscillator=build_oscillator(document))


def write_box(box: Box) -> Document:
    unit = all(mass == 1 for mass in box.masses)
    bodies = {"particles": box.body_count} if unit else {"masses": box.masses}
    contact = {"collisions": box.collisions, "sigma": box.sigma, "epsilon": box.epsilon}
    return {**write_oscillator(box.oscillator), "box": {"length": box.length, **bodies, **contact}}


def check_jitter(box: Box, start: State, jitter: float) -> None:
    stated = box.oscillator.singular and start.oscillator_energy is not None
    if stated and abs(start.oscillator_position) <= jitter:
        raise InputError(
            f"ensemble.jitter = {jitter:g} is more than the oscillator's distance from the centre "
            "of the singular well, so the replicas would have quite other energies"
        )
