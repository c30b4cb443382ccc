"""The smooth models from a config, and back."""

from typing import Any

from mdlog.config.keys import Document, refuse, require
from mdlog.config.repeated import build_oscillator, write_oscillators
from mdlog.errors import InputError
from mdlog.models.coupled import Coupled
from mdlog.models.isolated import Isolated
from mdlog.models.nose import Nose, NoseHoover
from mdlog.models.system import System


def build_coupled(document: Document) -> Coupled:
    system = _build_system(document)
    if not document.get("coupling") and "oscillator" in document:
        raise InputError(
            "an [oscillator] needs either coupling.g or coupling.h to act on a [system]: "
            "`mdlog tune CONFIG -o tuned.toml` chooses a coupling. With no [oscillator], the system runs at "
            "constant energy"
        )
    if len(document.get("coupling", {})) != 1:
        raise InputError("a [coupling] needs either coupling.g or coupling.h")
    return Coupled(system, build_oscillator(document), **document["coupling"])


def write_coupled(model: Coupled) -> Document:
    coupling = {"g": model.g, "h": model.h}
    return {**write_oscillators([model.oscillator]), **_write_system(model.system), "coupling": coupling}


def build_isolated(document: Document) -> Isolated:
    return Isolated(_build_system(document))


def write_isolated(model: Isolated) -> Document:
    return _write_system(model.system)


def build_nose_hoover(document: Document) -> NoseHoover:
    return NoseHoover(_build_system(document), **_nose_arguments(document))


def write_nose_hoover(model: NoseHoover) -> Document:
    table = {"kT": model.kT, "mass": model.mass, "chain": model.chain, "form": "hoover"}
    return {**_write_system(model.system), "nose_hoover": table}


def build_nose(document: Document) -> Nose:
    system, arguments = _build_system(document), _nose_arguments(document)
    if arguments.pop("chain", 1) != 1:
        raise InputError('nose_hoover.chain does not apply to form = "nose", which has one variable')
    return Nose(system, **arguments)


def write_nose(model: Nose) -> Document:
    table = {"kT": model.kT, "mass": model.mass, "form": "nose"}
    return {**_write_system(model.system), "nose_hoover": table}


def _nose_arguments(document: Document) -> dict[str, Any]:
    refuse(document, ("oscillator", "coupling"), "beside [nose_hoover], which takes its place")
    require(document, "nose_hoover", "kT")
    return {key: value for key, value in document["nose_hoover"].items() if key != "form"}


def _build_system(document: Document) -> System:
    require(document, "system", "masses", "potential")
    return System(**document["system"], constants=document.get("constants"))


def _write_system(system: System) -> Document:
    document: Document = {"system": {"masses": system.masses, "potential": system.potential}}
    if system.bounded:
        document["system"]["bounds"] = system.bounds
    if any(system.periods):
        document["system"]["periods"] = system.periods
    if system.constants:
        document["constants"] = dict(system.constants)
    return document
