"""Changes laid over a config, as by --set."""

import numbers
import re
from collections.abc import Mapping
from typing import Any

from mdlog.config.keys import (
    ALL,
    Document,
    Name,
    dotted_name,
    parse_name,
    put_tables,
    tables_of,
    tidy,
    tidy_table,
)
from mdlog.config.text import parse_value
from mdlog.engines.integrators import INTEGRATORS
from mdlog.errors import InputError
from mdlog.models.state import COORDINATES

START_COORDINATES = tuple(f"initial.{key}" for key in COORDINATES)
EXPLICIT_START = (*START_COORDINATES, "initial.oscillator_energy")
DRAWN_START = tuple(f"initial.{key}" for key in ("energy", "kT", "seed", "left", "cold"))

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
    "initial.energy": (*EXPLICIT_START, "initial.kT", "ensemble.jitter"),
    "initial.kT": (*START_COORDINATES, "initial.energy", "initial.cold", "ensemble.jitter"),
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
    changes = {parse_name(name): value for name, value in overrides.items()}
    if len(changes) < len(overrides):
        raise InputError("a key is set twice (letter case does not tell keys apart)")
    document = dict(document)
    for name in [name for name in changes if not (name.number or name.key)]:
        entries = changes.pop(name)
        document.pop(name.table, None)
        document |= tidy({} if entries is None else {name.table: entries})
    _refuse_lost_axes(document, changes.get(Name("box", "", "length")))
    given = [str(name) for name, value in changes.items() if value is not None]
    dropped = [old for name in given for old in _REPLACES.get(name, ())]
    dropped += _options_given_up(changes.get(Name("run", "", "integrator")))
    changes = dict.fromkeys(map(parse_name, dropped)) | changes
    for table in dict.fromkeys([*document, *(name.table for name in changes)]):
        own = {name: value for name, value in changes.items() if name.table == table}
        put_tables(document, table, _changed(tables_of(document, table), own))
    _refuse_unused_constants(document, given)
    return document


def _changed(listed: list[dict[str, Any]], changes: Mapping[Name, Any]) -> list[dict[str, Any]]:
    """Copies of the tables of one name. Numbers count them as they were, and the next one adds a table."""
    tables = dict(enumerate(map(dict, listed)))
    removed = set()
    # What is said of one table overrules what is said of all, and a key overrules its whole table.
    for name in sorted(
        changes, key=lambda name: (int(name.number) if name.number.isdecimal() else -1, name.key)
    ):
        value = changes[name]
        for number in _numbers_meant(name, len(listed), len(tables)):
            if value is None and name.key:
                tables.get(number, {}).pop(name.key, None)
            elif value is None:
                removed.add(number)
            elif name.key:
                tables.setdefault(number, {})[name.key] = name.tidy(value)
            else:
                tables[number] = tidy_table(name.table, value, name.number)
    return [entries for number, entries in tables.items() if number not in removed]


def _numbers_meant(name: Name, before: int, now: int) -> range:
    table = name.table
    if not name.number and before > 1:
        raise InputError(
            f"{name} is ambiguous, since there are {before:,} [[{table}]] tables: write "
            f"{name._replace(number='0')} for the first, or {name._replace(number=ALL)} for all"
        )
    if name.number == ALL:
        if not before:
            raise InputError(f"{name} is set, but the config has no [[{table}]]")
        return range(before)
    number = int(name.number or 0)
    if number > now:
        raise InputError(
            f"{name} is set, but the config has {now:,} [[{table}]] tables. They are numbered from 0, and "
            f"{table}.{now} adds one"
        )
    return range(number, number + 1)


def _options_given_up(integrator: object) -> list[str]:
    """The keys that this integrator does not take, but that another one for the same models does."""
    chosen = INTEGRATORS.get(str(integrator).strip().lower())
    if chosen is None:
        return []
    others = (other for other in INTEGRATORS.values() if set(other.makers) & set(chosen.makers))
    return [f"run.{option}" for other in others for option in other.options if option not in chosen.options]


def _refuse_lost_axes(document: Document, length: Any) -> None:
    """One number may be meant as a cube's side, and would silently make rods."""
    before = document.get("box", {}).get("length")
    if isinstance(before, list) and before[1:] and isinstance(length, str | numbers.Real):
        length = Name("box", "", "length").tidy(length)
        if not isinstance(length, list):
            raise InputError(
                f"box.length = {length} is one number, but this box has {len(before)} axes: write "
                f"{[length] * len(before)}, or [{length}] to make it a line"
            )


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
