"""Which keys a config has, and how each one's value may be spelled."""

import difflib
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from mdlog.config.commas import decimal_comma_error, decimal_comma_in_list
from mdlog.errors import InputError

# A config's contents: the keys and values of each TOML table, by its name.
Document = dict[str, dict[str, Any]]

_SWITCHES = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)


def _number(name: str, value: Any) -> Any:
    """Only the spelling is dealt with here. The models check type and range."""
    if not isinstance(value, str):
        return value
    for kind in (int, float):
        try:
            return kind(value.replace("\u2212", "-"))
        except ValueError:
            pass
    if re.search(r"\d,\d|^\s*-?,\d", value):
        raise decimal_comma_error(name, value)
    raise InputError(f"{name} must be a number such as 1500, 0.25 or 1e6, not {value[:60]!r}")


def _list(name: str, value: Any) -> Any:
    if isinstance(value, str) and (inside := re.fullmatch(r"\s*\[(.*)\]\s*", value, re.S)):
        if decimal_comma_in_list(inside[1]) or re.search(r"\d,0\d|\d,\d.*;|;.*\d,\d", value):
            raise decimal_comma_error(name, value)
        value = inside[1].strip().removesuffix(",").split(",") if inside[1].strip() else []
    if isinstance(value, list | tuple):
        return [_number(f"{name}[{place}]", entry) for place, entry in enumerate(value)]
    return _number(name, value)


def _list_or_one(name: str, value: Any) -> Any:
    value = _list(name, value)
    return [value] if isinstance(value, numbers.Real) else value


def _lengths(name: str, value: Any) -> Any:
    """Numbers or constant formulas such as 2*pi, alone or in lists, which may have lost their quotes."""
    if isinstance(value, list | tuple):
        return [_lengths(name, entry) for entry in value]
    if not isinstance(value, str):
        return value
    if inside := re.fullmatch(r"\s*\[(.*)\]\s*", value, re.S):
        return _lengths(name, re.findall(r"\[[^\[\]]*\]|[^,\s\[\]][^,\[\]]*", inside[1]))
    return value.strip() if re.search(r"[^\d\s.,+-]", value) else _number(name, value)


def _word(name: str, value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _switch(name: str, value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in _SWITCHES:
        raise InputError(f"{name} must be true or false, not {value!r}")
    return _SWITCHES[word]


def _expression(name: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise InputError(f'{name} must be an expression in quotes, such as "x^2/2", not {value!r}')
    return str(value).strip()


def _expressions(name: str, value: Any) -> str | list[str]:
    if isinstance(value, list | tuple):
        return [_expression(f"{name}[{place}]", entry) for place, entry in enumerate(value)]
    return _expression(name, value)


def _numbers(*keys: str) -> dict[str, Callable[[str, Any], Any]]:
    return dict.fromkeys(keys, _number)


KEYS: dict[str, dict[str, Callable[[str, Any], Any]]] = {
    "oscillator": {**_numbers("kT", "mass", "b", "dimensions"), "potential": _word},
    "box": {**_numbers("length", "particles", "sigma", "epsilon"), "masses": _list, "collisions": _word},
    "system": {
        "masses": _list_or_one,
        "potential": _expression,
        **dict.fromkeys(("bounds", "periods", "count"), _lengths),
    },
    # Its keys are the user's own names, and keep their letter case.
    "constants": {},
    "coupling": {"g": _expressions, "h": _expression},
    "nose_hoover": {**_numbers("kT", "mass", "chain"), "form": _word},
    "initial": {
        **dict.fromkeys(("positions", "momenta"), _list_or_one),
        **dict.fromkeys(("oscillator_position", "oscillator_momentum"), _list),
        **_numbers("oscillator_energy", "time", "energy", "seed", "left"),
        "cold": _switch,
    },
    "run": {
        **_numbers("time", "collisions", "sample_interval", "dt", "order", "histogram_steps"),
        **dict.fromkeys(("log", "samples", "lyapunov"), _switch),
        "integrator": _word,
        "section": _expression,
    },
    "ensemble": _numbers("replicas", "seed", "jitter", "threads"),
}
# Words from other programs, too far from ours for a match by spelling.
_SYNONYMS = {
    "temperature": "kT",
    "t": "kT",
    "l": "length",
    "n": "particles",
    "e": "energy",
    "timestep": "dt",
    "time_step": "dt",
    "steps": "time",
    "duration": "time",
    "velocities": "momenta",
    "walls": "bounds",
    "limits": "bounds",
}
_WORDS_FOR_COUNT = ("n", "particles", "size", "coordinates", "degrees_of_freedom")


def _fold(name: object) -> str:
    return re.sub(r"[-\s]", "_", str(name).strip().lower())


def _closest(name: str, known: Iterable[str]) -> str | None:
    by_fold = {_fold(entry): entry for entry in known}
    matches = difflib.get_close_matches(_fold(_SYNONYMS.get(_fold(name), name))[:100], by_fold, n=1)
    return by_fold[matches[0]] if matches else None


def _homes(key: str) -> str:
    """The dotted keys that end in this name."""
    return " or ".join(f"{table}.{own}" for table in KEYS for own in KEYS[table] if _fold(own) == _fold(key))


def _table_name(name: object) -> str:
    if _fold(name) in KEYS:
        return _fold(name)
    if homes := _homes(str(name)):
        raise InputError(f"{name} stands outside any table: did you mean {homes}?")
    closest = _closest(str(name), KEYS)
    hint = f"did you mean [{closest}]?" if closest else f"the tables are {', '.join(KEYS)}"
    raise InputError(f"unknown table {str(name)[:60]!r}: {hint}")


def _key_name(table: str, key: object) -> str:
    if table == "constants":
        return str(key).strip()
    for own in KEYS[table]:
        if _fold(own) == _fold(key):
            return own
    closest = _closest(str(key), KEYS[table])
    if table == "system" and _fold(key) in _WORDS_FOR_COUNT:
        closest = "count"
    elsewhere = _closest(str(key), (own for keys in KEYS.values() for own in keys))
    guesses = [f"{table}.{closest}" if closest else "", _homes(str(key))]
    guess = " or ".join(filter(None, guesses)) or (elsewhere and _homes(elsewhere))
    hint = f"did you mean {guess}?" if guess else f"[{table}] has {', '.join(KEYS[table])}"
    raise InputError(f"unknown key {f'{table}.{key}'[:80]!r}: {hint}")


def dotted_name(name: str) -> str:
    """The proper spelling of "table.key", or of a table's name alone."""
    table, dot, key = str(name).partition(".")
    table = _table_name(table)
    return f"{table}.{_key_name(table, key)}" if dot else table


def tidy(raw: Mapping[str, Any]) -> Document:
    """The same document with every name in its proper spelling, and every value in its proper type."""
    document: Document = {}
    for name, entries in raw.items():
        table = _table_name(name)
        if table in document:
            raise InputError(f"[{table}] is given twice (letter case does not tell tables apart)")
        if not isinstance(entries, Mapping):
            raise InputError(f"{table} must be a table: a line [{table}], with its keys below it")
        document[table] = {}
        for spelled, value in entries.items():
            key = _key_name(table, spelled)
            if key in document[table]:
                raise InputError(f"{table}.{key} is given twice (letter case does not tell keys apart)")
            if isinstance(value, np.ndarray | np.generic):
                value = value.tolist()
            if value is not None:
                document[table][key] = KEYS[table].get(key, _number)(f"{table}.{key}", value)
    return document


def require(document: Document, table: str, *keys: str) -> None:
    for key in keys:
        if key not in document.get(table, {}):
            raise InputError(f"{table}.{key} is missing from the config")


def refuse(document: Document, names: Iterable[str], reason: str) -> None:
    """Raise if one of these tables or dotted keys is there: ignoring it would hide a mistake."""
    for name in names:
        table, _, key = name.partition(".")
        if table in document and (not key or key in document[table]):
            raise InputError(f"{name if key else f'[{table}]'} does not apply {reason}")
