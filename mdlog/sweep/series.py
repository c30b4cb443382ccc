"""Arranges the points of a sweep for a plot: along one key, in a series for each value of the others."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

from mdlog.config.keys import parse_name
from mdlog.errors import InputError
from mdlog.sweep.points import SEED, fingerprint
from mdlog.sweep.rows import SweepRows, shown

Row = dict[str, Any]

_SEED_KEYS = (SEED, "initial.seed", "ensemble.seed")
_LONGEST_VALUE = 24


class Arrangement(NamedTuple):
    """Where each point goes."""

    key: str
    # The names of the places 0, 1, ... along the axis, or None if the key's values are numbers.
    categories: list[str] | None
    # The keys that tell the series apart.
    others: list[str]
    # By the series' name and the place along the axis: the rows, one for each seed.
    series: dict[str, dict[float, list[Row]]]

    @property
    def rows(self) -> list[Row]:
        return [row for places in self.series.values() for rows in places.values() for row in rows]


def arrange(table: SweepRows, x: str | None, where: Mapping[str, Any] | None) -> Arrangement:
    """By default along the key with the most values, and a key of numbers before one of text."""
    rows = _selected(table, {} if where is None else where)
    names = {key: _value_names(rows, key) for key in table.varied}
    changing = [key for key in table.varied if len(names[key]) > 1]
    numeric = {key for key in table.varied if all(_is_number(row[key]) for row in rows)}
    if x is None:
        key = max(changing or table.varied, key=lambda k: (k not in _SEED_KEYS, k in numeric, len(names[k])))
    else:
        key = _varied_key(table, x)
    others = [other for other in changing if other != key and other not in _SEED_KEYS]
    order = {value: place for place, value in enumerate(names[key])}
    short = {other: _short(other) for other in others}
    words = short if len(set(short.values())) == len(short) else {other: other for other in others}
    series: dict[str, dict[float, list[Row]]] = {}
    for row in rows:
        name = ", ".join(f"{words[other]} = {names[other][fingerprint(row[other])]}" for other in others)
        place = row[key] if key in numeric else order[fingerprint(row[key])]
        series.setdefault(name, {}).setdefault(float(place), []).append(row)
    return Arrangement(key, None if key in numeric else list(names[key].values()), others, series)


def _short(key: str) -> str:
    """Without its table's name, unless that goes with a number."""
    return key if key.count(".") > 1 else key.rpartition(".")[2]


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _value_names(rows: list[Row], key: str) -> dict[str, str]:
    """By fingerprint. They are short, but never the same for two values."""
    values = {fingerprint(row[key]): row[key] for row in rows}
    names = [shown(value) for value in values.values()]
    if len(set(names)) < len(names):
        names = [repr(value) for value in values.values()]
    names = [name if len(name) <= _LONGEST_VALUE else f"{name[: _LONGEST_VALUE - 3]}..." for name in names]
    if len(set(names)) < len(names):
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    return dict(zip(values, names, strict=True))


def _varied_key(table: SweepRows, name: object) -> str:
    """The part after the dot is enough, in any letter case, unless two keys share it."""
    for spelling in (str, str.lower):
        found = [key for key in table.varied if f".{spelling(key)}".endswith(f".{spelling(str(name))}")]
        if len(found) == 1:
            return found[0]
    raise InputError(f"{name!r} does not name one varied key: choose from {', '.join(table.varied)}")


def _selected(table: SweepRows, where: Mapping[str, Any]) -> list[Row]:
    if not isinstance(where, Mapping):
        raise InputError(f'where maps keys to one value each, as in {{"box.particles": 2}}, not {where!r}')
    rows = table.rows
    for name, value in where.items():
        key = _varied_key(table, name)
        tidied = value if key == SEED else parse_name(key).tidy(value)
        wanted = {fingerprint(value), fingerprint(tidied)}
        if not (kept := [row for row in rows if fingerprint(row[key]) in wanted]):
            known = ", ".join(list(_value_names(rows, key).values())[:20])
            raise InputError(f"no point has {key} = {value!r}: its values are {known}")
        rows = kept
    return rows
