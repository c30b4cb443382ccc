"""Changes laid over a config, as by --set."""

import re
from collections.abc import Mapping
from typing import Any

from mdlog.config.keys import Document, dotted_name, tidy
from mdlog.config.text import parse_value
from mdlog.engines.integrators import INTEGRATORS
from mdlog.errors import InputError
from mdlog.models.state import COORDINATES

EXPLICIT_START = tuple(f"initial.{key}" for key in (*COORDINATES, "oscillator_energy"))
DRAWN_START = tuple(f"initial.{key}" for key in ("energy", "seed", "left", "cold"))

_UNSETTING = ("none", "null", "auto")
# Here "none" reads as switching something off, which is the opposite of what unsetting the key does.
_ON_BY_DEFAULT = ("box.collisions", "run.log", "run.samples", "ensemble.jitter")

# Whoever sets a key means it to take the place of its alternatives.
_REPLACES = {
    "run.time": ("run.collisions",),
    "run.collisions": ("run.time",),
    "box.masses": ("box.particles",),
    "box.particles": ("box.masses",),
    "coupling.g": ("coupling.h",),
    "coupling.h": ("coupling.g",),
    "initial.energy": (*EXPLICIT_START, "ensemble.jitter"),
    "initial.positions": DRAWN_START,
    # It would no longer agree with the two.
    "initial.oscillator_position": ("initial.oscillator_energy",),
    "initial.oscillator_momentum": ("initial.oscillator_energy",),
}


def parse_override(text: str) -> tuple[str, Any]:
    """Split "table.key=value". The value None, for a word such as none, unsets the key.

    >>> parse_override("run.sample_interval=none")
    ('run.sample_interval', None)
    >>> parse_override("Run.Time=1e6"), parse_override("coupling.g=sin(x)")
    (('run.time', 1000000.0), ('coupling.g', 'sin(x)'))
    """
    name, _, value = text.partition("=")
    if not value.strip():
        raise InputError(
            f"a setting is written table.key=value, as in run.time=1e6, not {text!r} (to unset a key, "
            "give it the value default)"
        )
    name, word = dotted_name(name), value.strip().lower()
    if word == "default" or (word in _UNSETTING and name not in _ON_BY_DEFAULT):
        return name, None
    return name, parse_value(name, value)


def apply_overrides(document: Document, overrides: Mapping[str, Any]) -> Document:
    """A table's name alone replaces the whole table, and the value None removes a key or a table."""
    changes = {dotted_name(name): value for name, value in overrides.items()}
    if len(changes) < len(overrides):
        raise InputError("a key is set twice (letter case does not tell keys apart)")
    document = {table: dict(entries) for table, entries in document.items()}
    for table in [name for name in changes if "." not in name]:
        entries = changes.pop(table)
        document.pop(table, None)
        document |= tidy({} if entries is None else {table: entries})
    dropped = [old for name in changes if changes[name] is not None for old in _REPLACES.get(name, ())]
    dropped += _options_given_up(changes.get("run.integrator"))
    for name in (*dropped, *changes):
        table, _, key = name.partition(".")
        document.get(table, {}).pop(key, None)
    for name, value in changes.items():
        table, _, key = name.partition(".")
        if value is not None:
            document.setdefault(table, {}).update(tidy({table: {key: value}})[table])
    _refuse_unused_constants(document, [name for name, value in changes.items() if value is not None])
    return document


def _options_given_up(integrator: object) -> list[str]:
    """The keys that this integrator does not take, but that another one for the same models does."""
    chosen = INTEGRATORS.get(str(integrator).strip().lower())
    if chosen is None:
        return []
    others = (other for other in INTEGRATORS.values() if set(other.kinds) & set(chosen.kinds))
    return [f"run.{option}" for other in others for option in other.options if option not in chosen.options]


def _refuse_unused_constants(document: Document, names: list[str]) -> None:
    """Any name is a valid constant, so only this can catch a misspelt one."""
    texts = (*document.get("system", {}).values(), *document.get("coupling", {}).values())
    formulas = re.sub(r"\\[nt]", " ", f"{texts} {document.get('run', {}).get('section')}")
    # Before a bracket, a name such as sum is a function's.
    used = set(re.findall(r"\w+\b(?!\s*\()", formulas))
    for name in names:
        table, _, key = name.partition(".")
        if table == "constants" and key not in used:
            raise InputError(f"{name} is set, but no expression uses {key!r} (letter case counts here)")
