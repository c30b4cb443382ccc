"""Which keys a config has, and how each one's value may be spelled."""

import difflib
import numbers
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mdlog.config.commas import decimal_comma_error, decimal_comma_in_list
from mdlog.errors import InputError
from mdlog.models import protocol
from mdlog.models.step import Step

# A config's contents: the keys and values of each TOML table, by its name. A protocol is a list of such
# tables, and so are several oscillators.
Document = dict[str, Any]

REPEATED = ("oscillator", "protocol")
# In a dotted name, it stands for each of a repeated table's numbers.
ALL = "all"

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


def _numbers_or_vectors(name: str, value: Any) -> Any:
    if isinstance(value, list | tuple) and any(isinstance(entry, list | tuple) for entry in value):
        return [_list(f"{name}[{place}]", entry) for place, entry in enumerate(value)]
    return _list_or_one(name, value)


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
    "oscillator": {**_numbers("kT", "mass", "b", "dimensions", "centre"), "potential": _word},
    "box": {
        "length": _list,
        **_numbers("particles", "sigma", "epsilon", "centre"),
        "periodic": _word,
        "masses": _list,
        "collisions": _word,
    },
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
        **dict.fromkeys(("positions", "momenta"), _numbers_or_vectors),
        **dict.fromkeys(("oscillator_position", "oscillator_momentum", "oscillator_energy", "left"), _list),
        **_numbers("time", "energy", "kT", "seed"),
        "cold": _switch,
    },
    "run": {
        **_numbers("time", "collisions", "sample_interval", "dt", "order", "histogram_steps"),
        **dict.fromkeys(("log", "samples", "lyapunov"), _switch),
        "integrator": _word,
        "section": _expression,
    },
    "ensemble": _numbers("replicas", "seed", "jitter", "threads"),
    "protocol": _numbers(*protocol.KEYS),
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
    if key in KEYS[table]:
        return str(key)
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


class Name(NamedTuple):
    """A table, or a key in it. In a repeated table, `number` says which entry is meant, or is ALL."""

    table: str
    number: str
    key: str

    def __str__(self) -> str:
        return ".".join(filter(None, self))

    def tidy(self, value: Any) -> Any:
        """A value for this key, in its proper type."""
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        return None if value is None else KEYS[self.table].get(self.key, _number)(str(self), value)


def parse_name(name: object) -> Name:
    """Of "table", "table.key", "table.number" or "table.number.key".

    >>> str(parse_name("Oscillator[1].KT"))
    'oscillator.1.kT'
    """
    table, dot, key = re.sub(r"^(\s*\w+)\[(\w+)\]", r"\1.\2", str(name)).partition(".")
    table, number = _table_name(table), ""
    found = re.fullmatch(rf"\s*(\d{{1,9}}|{ALL})\s*(?:(\.)(.*))?", key, re.I | re.S | re.A)
    if found and table in REPEATED:
        number, dot, key = ALL if found[1].isalpha() else str(int(found[1])), found[2], found[3]
    return Name(table, number, _key_name(table, key) if dot else "")


def dotted_name(name: object) -> str:
    """The proper spelling of a table's or a key's name."""
    return str(parse_name(name))


def tidy(raw: Mapping[str, Any]) -> Document:
    """The same document with every name in its proper spelling, and every value in its proper type."""
    document: Document = {}
    for name, entries in raw.items():
        table = _table_name(name)
        if table in document:
            raise InputError(f"[{table}] is given twice (letter case does not tell tables apart)")
        if table in REPEATED and isinstance(entries, Sequence) and not isinstance(entries, str):
            listed = [tidy_table(table, each, str(number)) for number, each in enumerate(entries)]
        else:
            listed = [tidy_table(table, entries)]
        put_tables(document, table, listed)
    return document


def tidy_table(table: str, entries: Any, number: str = "") -> dict[str, Any]:
    if table == "protocol" and isinstance(entries, Step):
        return step_table(entries)
    if not isinstance(entries, Mapping):
        header = f"[[{table}]]" if number or table == "protocol" else f"[{table}]"
        raise InputError(
            f"{Name(table, number, '')} must be a table: a line {header}, with its keys below it"
        )
    tidied = {}
    for spelled, value in entries.items():
        name = Name(table, number, _key_name(table, spelled))
        if name.key in tidied:
            raise InputError(f"{name} is given twice (letter case does not tell keys apart)")
        if value is not None:
            tidied[name.key] = name.tidy(value)
    return tidied


def step_table(step: Step) -> dict[str, Any]:
    entries = vars(step) | {"oscillator": step.oscillator or None}
    return {key: entries[key] for key in protocol.KEYS if entries[key] is not None}


def tables_of(document: Mapping[str, Any], table: str) -> list[dict[str, Any]]:
    """All of that name: none, one or several."""
    entries = document.get(table, [])
    return entries if isinstance(entries, list) else [entries]


def put_tables(document: Document, table: str, listed: list[dict[str, Any]]) -> None:
    if listed:
        document[table] = listed if listed[1:] or table == "protocol" else listed[0]
    else:
        document.pop(table, None)


def dotted_items(document: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Every value, with its dotted name."""
    for table, entries in document.items():
        for number, own in enumerate(tables_of(document, table)):
            stem = f"{table}.{number}" if isinstance(entries, list) else table
            yield from ((f"{stem}.{key}", value) for key, value in own.items())


def require(document: Document, table: str, *keys: str) -> None:
    """Raise unless there is one such table, with these keys."""
    if isinstance(document.get(table), list):
        raise InputError(f"only a [box] takes several [[{table}]] tables")
    for key in keys:
        if key not in document.get(table, {}):
            raise InputError(f"{table}.{key} is missing from the config")


def refuse(document: Document, names: Iterable[str], reason: str) -> None:
    """Raise if one of these tables or dotted keys is there: ignoring it would hide a mistake."""
    for name in names:
        table, _, key = name.partition(".")
        if table in document and (not key or key in document[table]):
            raise InputError(f"{name if key else f'[{table}]'} does not apply {reason}")
