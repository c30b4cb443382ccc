"""Which keys a config has, and how their names may be spelled."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mdlog.config import values
from mdlog.config.hints import ADVICE, SYNONYMS, WORDS_FOR_COUNT
from mdlog.errors import InputError
from mdlog.models import protocol
from mdlog.models.step import Step

# A config's contents: the keys and values of each TOML table, by its name. A protocol is a list of such
# tables, and so are several oscillators.
Document = dict[str, Any]

REPEATED = ("oscillator", "protocol")
# In a dotted name, it stands for each of a repeated table's numbers.
ALL = "all"


def _numbers(*keys: str) -> dict[str, Callable[[str, Any], Any]]:
    return dict.fromkeys(keys, values.as_number)


KEYS: dict[str, dict[str, Callable[[str, Any], Any]]] = {
    "oscillator": {**_numbers("kT", "mass", "b", "dimensions", "centre"), "potential": values.as_word},
    "box": {
        "length": values.as_box_lengths,
        **_numbers("particles", "sigma", "epsilon", "centre"),
        "periodic": values.as_axes,
        "masses": values.as_number_or_list,
        "collisions": values.as_word,
    },
    "system": {
        "masses": values.as_list_or_one,
        "potential": values.as_expression,
        **dict.fromkeys(("bounds", "periods", "count"), values.as_lengths),
    },
    # Its keys are the user's own names, and keep their letter case.
    "constants": {},
    "coupling": {"g": values.as_expressions, "h": values.as_expression},
    "nose_hoover": {**_numbers("kT", "mass", "chain"), "form": values.as_word},
    "initial": {
        **dict.fromkeys(("positions", "momenta"), values.as_numbers_or_vectors),
        **dict.fromkeys(("oscillator_position", "oscillator_momentum"), values.as_vector),
        **dict.fromkeys(("oscillator_energy", "left"), values.as_number_or_list),
        **_numbers("time", "energy", "kT", "seed"),
        "cold": values.as_switch,
    },
    "run": {
        **_numbers("time", "collisions", "sample_interval", "dt", "order", "histogram_steps"),
        **dict.fromkeys(("log", "samples", "lyapunov"), values.as_switch),
        "integrator": values.as_word,
        "section": values.as_expression,
    },
    "ensemble": _numbers("replicas", "seed", "jitter", "threads"),
    "protocol": _numbers(*protocol.KEYS),
}


def _fold(name: object) -> str:
    return re.sub(r"[-\s]", "_", str(name).strip().lower())


def _closest(name: str, known: Iterable[str]) -> str | None:
    by_fold = {_fold(entry): entry for entry in known}
    matches = difflib.get_close_matches(_fold(SYNONYMS.get(_fold(name), name))[:100], by_fold, n=1)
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
    if advice := ADVICE.get(table, {}).get(_fold(key)):
        raise InputError(f"unknown key '{table}.{key}': {advice}")
    closest = _closest(str(key), KEYS[table])
    if table == "system" and _fold(key) in WORDS_FOR_COUNT:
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
        return None if value is None else KEYS[self.table].get(self.key, values.as_number)(str(self), value)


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
