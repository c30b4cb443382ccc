"""How a config's values may be spelled. Each function takes a key's dotted name and its value."""

import numbers
import re
from typing import Any

import numpy as np

from mdlog.config.commas import decimal_comma_error, decimal_comma_in_list
from mdlog.config.long_lists import is_list_of_floats
from mdlog.errors import InputError
from mdlog.models.box_parameters import AXES

_SWITCHES = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)
_ALL_OR_NO_AXES = _SWITCHES | {"all": True, "none": False}
_VECTOR = r"(?:\[[^\[\]()]*\]|\([^\[\]()]*\))"


def as_number(name: str, value: Any) -> Any:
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


def as_number_or_list(name: str, value: Any) -> Any:
    if isinstance(value, str) and (inside := re.fullmatch(r"\s*\[(.*)\]\s*", value, re.S)):
        if decimal_comma_in_list(inside[1]) or re.search(r"\d,0\d|\d,\d.*;|;.*\d,\d", value):
            raise decimal_comma_error(name, value)
        value = inside[1].strip().removesuffix(",").split(",") if inside[1].strip() else []
    if is_list_of_floats(value):
        return list(value)
    if isinstance(value, list | tuple):
        return [as_number(f"{name}[{place}]", entry) for place, entry in enumerate(value)]
    return as_number(name, value)


def as_list_or_one(name: str, value: Any) -> Any:
    value = as_number_or_list(name, value)
    return [value] if isinstance(value, numbers.Real) else value


def as_numbers_or_vectors(name: str, value: Any) -> Any:
    """Vectors may have lost their quotes, or stand in round brackets."""
    if is_list_of_floats(value):
        return list(value)
    if isinstance(value, str) and re.fullmatch(rf"\s*\[(\s*{_VECTOR}\s*,)*+\s*({_VECTOR}\s*)?\]\s*", value):
        value = re.findall(_VECTOR, value.strip()[1:-1])
        return [as_vector(f"{name}[{place}]", entry) for place, entry in enumerate(value)]
    if isinstance(value, list | tuple) and any(isinstance(row, list | tuple | np.ndarray) for row in value):
        return [as_number_or_list(f"{name}[{place}]", entry) for place, entry in enumerate(value)]
    return as_list_or_one(name, value)


def as_vector(name: str, value: Any) -> Any:
    if isinstance(value, str) and (inside := re.fullmatch(r"\s*\((.*)\)\s*", value, re.S)):
        value = f"[{inside[1]}]"
    return as_number_or_list(name, value)


def as_box_lengths(name: str, value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(
        r"[\d.e]+(\s*[x×*\s]\s*[\d.e]+|, +[\d.e]+){1,2}", value.strip()
    ):
        listed = ", ".join(re.findall(r"[\d.e]+", value))
        raise InputError(
            f"{name} must be a number such as 1500, or a list such as [{listed[:60]}], not {value[:60]!r}"
        )
    return as_vector(name, value)


def as_axes(name: str, value: Any) -> Any:
    """A list of axes. A switch for all of them, or one for each, is left to the box, which knows its axes."""
    if isinstance(value, str):
        value = re.findall(r"[^\s,;+&\[\]()'\"]+", re.sub(r"\band\b", " ", value.lower()))
        value = value[0] if len(value) == 1 else value
    listed = isinstance(value, list | tuple)
    words = [str(entry).strip().lower() for entry in (value if listed else [value])]
    if all(re.fullmatch(f"[{''.join(AXES)}]*", word) for word in words):
        return [axis for axis in AXES if axis in "".join(words)]
    if not listed and words[0] in _ALL_OR_NO_AXES:
        return _ALL_OR_NO_AXES[words[0]] or []
    # Numbers could as well count the axes as switch them.
    if listed and all(word in _SWITCHES and not word.isdigit() for word in words):
        return [_SWITCHES[word] for word in words]
    raise InputError(
        f'{name} must be a list of axes, such as ["y", "z"], or true for all of them, not {str(value)[:60]!r}'
    )


def as_lengths(name: str, value: Any) -> Any:
    """Numbers or constant formulas such as 2*pi, alone or in lists, which may have lost their quotes."""
    if isinstance(value, list | tuple):
        return [as_lengths(name, entry) for entry in value]
    if not isinstance(value, str):
        return value
    if inside := re.fullmatch(r"\s*\[(.*)\]\s*", value, re.S):
        return as_lengths(name, re.findall(r"\[[^\[\]]*\]|[^,\s\[\]][^,\[\]]*", inside[1]))
    return value.strip() if re.search(r"[^\d\s.,+-]", value) else as_number(name, value)


def as_word(name: str, value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def as_switch(name: str, value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in _SWITCHES:
        raise InputError(f"{name} must be true or false, not {value!r}")
    return _SWITCHES[word]


def as_expression(name: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise InputError(f'{name} must be an expression in quotes, such as "x^2/2", not {value!r}')
    return str(value).strip()


def as_expressions(name: str, value: Any) -> str | list[str]:
    if isinstance(value, list | tuple):
        return [as_expression(f"{name}[{place}]", entry) for place, entry in enumerate(value)]
    return as_expression(name, value)
