"""Tells a decimal comma from a separator, in the lists of numbers that TOML reads either way."""

import re
from collections.abc import Mapping
from typing import Any

from mdlog.config.long_lists import without_long_lists
from mdlog.errors import InputError

_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*''', re.S
)
_QUOTED_KEY = re.compile(r"""["']\w+["']""")
_FLAT_LIST = re.compile(r"""\b(\w+)["']?[ \t]*=[ \t]*\[([^\[\]="']*)\]""")
_DECIMAL = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
# The lists that have one entry for each particle.
_BY_PARTICLE = ("masses", "positions", "momenta")


def decimal_comma_error(key: str, number: str) -> InputError:
    return InputError(
        f"{key} has a comma in {number[:40]!r}, which may be a decimal comma or a separator: write decimals "
        "with a point (1.5), thousands with nothing (1500), and lists as [1, 5]"
    )


def decimal_comma_in_list(entries: str, *, positive: bool = False) -> str | None:
    r"""TOML reads [1,5, 2,5] as four numbers. Uneven spacing within a line gives away that two were meant.

    So does a zero among numbers that have to be `positive`.

    >>> [decimal_comma_in_list(text) for text in ("1,5, 2", "1,5,2", "1, 5", "1,2,\n3,4", "1,2,3, 4,5")]
    ['1,5', None, None, None, None]
    """
    words = [word.strip(",") for word in entries.split()]
    tight = [word for word in words if "," in word]
    # A point, or a comma that can only be a separator, shows how the writer uses the two.
    if "." in entries or not all(map(_DECIMAL.fullmatch, tight)):
        return None
    if not re.search(r",[ \t]+\S", entries):
        tight = [word for word in tight if positive and "0" in word.split(",")]
    return tight[0] if tight else None


def refuse_decimal_commas(text: str, document: Mapping[str, Any]) -> None:
    """Raise for a list in this valid TOML that looks so, unless the rest of it confirms the list's length."""
    code = _STRING_OR_COMMENT.sub(_blank, without_long_lists(text))
    doubts = {
        key.lower(): number
        for key, entries in _FLAT_LIST.findall(code)
        if (number := decimal_comma_in_list(entries, positive=key.lower() in ("masses", "length")))
    }
    if not doubts:
        return
    entries = [(f"{name}.", table) for name, table in document.items() if isinstance(table, Mapping)]
    values = {key.lower(): (prefix + key, value) for prefix, table in entries for key, value in table.items()}
    for key in [key for key in doubts if key in values]:
        name, value = values[key]
        certain = {other: values[other][1] for other in values.keys() - doubts.keys()}
        if isinstance(value, list) and len(value) not in _stated_lengths(key, certain, document):
            raise decimal_comma_error(name, doubts[key])


def _blank(found: re.Match[str]) -> str:
    if _QUOTED_KEY.fullmatch(found[0]):
        return found[0]
    return "" if found[0].startswith("#") else '""'


def _stated_lengths(key: str, certain: Mapping[str, Any], document: Mapping[str, Any]) -> list[object]:
    """What the other values say of the length of this key's list."""
    if key.startswith("oscillator") or key == "left":
        several = [each for name, each in document.items() if name.lower() == "oscillator"]
        counts = [len(each) for each in several if isinstance(each, list)]
        return [certain.get("dimensions"), certain.get("chain"), *counts]
    if key == "length":
        rows = [certain[name][:1] for name in _BY_PARTICLE if isinstance(certain.get(name), list)]
        return [len(row[0]) for row in rows if row and isinstance(row[0], list)]
    lengths: list[object] = [
        len(certain[name]) for name in _BY_PARTICLE if isinstance(certain.get(name), list)
    ]
    numbered = re.findall(r"\b[xp]\[?(\d{1,6})\b", str(document))
    return [*lengths, certain.get("count"), max(map(int, numbered), default=None)]
