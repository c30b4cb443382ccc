"""Writes and reads the long lists of a large explicit start, which the TOML libraries are slow at."""

import json
import re
import tomllib
from typing import Any

# A list as `format_list` writes it, if it is long enough to matter. Its entries are also JSON.
_LONG_LIST = re.compile(r"^(\w+ = )(\[\n(?:    (?:[-+.\de]++|\[[-+.\de, ]++\]),\n){100,}+\])$", re.M | re.A)
# It stands in for such a list while the rest is read, and a text can hold it only as an escape.
_MARK, _ESCAPED_MARK = "\0", "\\u0000"


def is_list_of_floats(value: object) -> bool:
    """Or of lists of floats, with none of them empty."""
    if not isinstance(value, list | tuple) or not value:
        return False
    if set(map(type, value)) == {list}:
        return all(value) and {type(entry) for row in value for entry in row} == {float}
    return set(map(type, value)) == {float}


def format_list(key: str, entries: list[Any]) -> str:
    """A TOML line for each number or vector. Python writes a float as TOML does."""
    return f"{key} = [\n    " + ",\n    ".join(map(repr, entries)) + ",\n]\n"


def without_long_lists(text: str) -> str:
    """With each one emptied."""
    return _LONG_LIST.sub(r"\1[]", text)


def load_toml(text: str) -> dict[str, Any]:
    """What `tomllib.loads` gives or raises."""
    lists: dict[str, Any] = {}

    def set_aside(found: re.Match[str]) -> str:
        lists[f"{_MARK}{found.start()}"] = json.loads(found[2].removesuffix(",\n]") + "]")
        return f'{found[1]}"{_ESCAPED_MARK}{found.start()}"' + "\n" * found[2].count("\n")

    try:
        rest = text if re.search(r"\\[uU]0000", text) else _LONG_LIST.sub(set_aside, text)
    except ValueError:
        return tomllib.loads(text)
    document = tomllib.loads(rest)
    for table in document.values():
        for key, value in table.items() if isinstance(table, dict) else ():
            if isinstance(value, str) and value in lists:
                table[key] = lists.pop(value)
    # One that is left over was not a table's value, but perhaps part of a string.
    return tomllib.loads(text) if lists else document
