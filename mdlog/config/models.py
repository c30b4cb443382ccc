"""A model from a config's tables, and the tables of a model."""

from dataclasses import asdict

from mdlog.config.keys import Tables, refuse, require
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.box import Box
from mdlog.models.coupled import Coupled
from mdlog.models.model import Model
from mdlog.models.nose import Nose, NoseHoover
from mdlog.models.oscillator import LogOscillator
from mdlog.models.system import System


def build_model(tables: Tables) -> Model:
    if "box" in tables:
        refuse(tables, ("system", "coupling", "constants", "nose_hoover"), "to a [box]")
        require(tables, "box", "length")
        return Box(**tables["box"], oscillator=_oscillator(tables))
    if "system" not in tables:
        raise InputError("a config needs a [box] or a [system]: `mdlog init` lists configs to start from")
    require(tables, "system", "masses", "potential")
    system = System(**tables["system"], constants=tables.get("constants"))
    if "nose_hoover" in tables:
        refuse(tables, ("oscillator", "coupling"), "beside [nose_hoover], which takes its place")
        return _nose_kind(system, tables)
    if len(tables.get("coupling", {})) != 1:
        raise InputError("a [system] needs either coupling.g or coupling.h, or else [nose_hoover]")
    return Coupled(system, _oscillator(tables), **tables["coupling"])


def _oscillator(tables: Tables) -> LogOscillator:
    require(tables, "oscillator", "kT")
    return LogOscillator(**tables["oscillator"])


def _nose_kind(system: System, tables: Tables) -> Nose | NoseHoover:
    require(tables, "nose_hoover", "kT")
    entries = dict(tables["nose_hoover"])
    if checks.choice("nose_hoover.form", entries.pop("form", "hoover"), ("hoover", "nose")) == "hoover":
        return NoseHoover(system, **entries)
    if entries.pop("chain", 1) != 1:
        raise InputError('nose_hoover.chain does not apply to form = "nose", which has one variable')
    return Nose(system, **entries)


def model_tables(model: Model) -> Tables:
    if isinstance(model, Box):
        unit = all(mass == 1 for mass in model.masses)
        bodies = {"particles": len(model.masses)} if unit else {"masses": model.masses}
        contact = {"collisions": model.collisions, "sigma": model.sigma, "epsilon": model.epsilon}
        return {"oscillator": asdict(model.oscillator), "box": {"length": model.length, **bodies, **contact}}
    tables: Tables = {"system": {"masses": model.system.masses, "potential": model.system.potential}}
    if model.system.bounded:
        tables["system"]["bounds"] = model.system.bounds
    if any(model.system.periods):
        tables["system"]["periods"] = model.system.periods
    if model.system.constants:
        tables["constants"] = dict(model.system.constants)
    if isinstance(model, Coupled):
        return {"oscillator": asdict(model.oscillator), **tables, "coupling": {"g": model.g, "h": model.h}}
    form = {"chain": model.chain, "form": "hoover"} if isinstance(model, NoseHoover) else {"form": "nose"}
    return {**tables, "nose_hoover": {"kT": model.kT, "mass": model.mass, **form}}
