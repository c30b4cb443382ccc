"""Checks on single parameters. Each returns the value in its plain type or raises InputError."""

import math
import numbers
from collections.abc import Iterable, Sequence

import numpy as np

from mdlog.errors import InputError
from mdlog.models.limits import MAX_COUNT, MAX_MAGNITUDE, MAX_SEED


def finite(name: str, value: object) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        raise InputError(f"{name} is too large") from None
    if not math.isfinite(number):
        raise InputError(f"{name} must be finite, not {number}")
    return number


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {number:g}")
    return number


def moderate(name: str, value: object, most: float = MAX_MAGNITUDE) -> float:
    """A positive parameter whose products with the others neither overflow nor underflow."""
    size = positive(name, value)
    if not 1 / most <= size <= most:
        raise InputError(f"{name} = {size:g} is outside {1 / most:g} to {most:g}: choose other units")
    return size


def ks_tolerance(value: object) -> float:
    tolerance = positive("tolerance", value)
    if tolerance >= 1:
        raise InputError(f"tolerance is a KS distance, so it must be below 1, not {tolerance:g}")
    return tolerance


def count(name: str, value: object, least: int = 0, most: int = MAX_COUNT) -> int:
    """A whole number, which may be written as a float such as 1e6."""
    number = finite(name, value)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {number!r}")
    whole = int(value) if isinstance(value, numbers.Integral) else int(number)
    if whole < least:
        raise InputError(f"{name} must be at least {least}, not {whole}")
    if whole > most:
        raise InputError(f"{name} = {number:.10g} is past the limit of {most:,}")
    return whole


def random_seed(name: str, value: object) -> int:
    return count(name, value, most=MAX_SEED)


def choice(name: str, value: object, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value.lower() not in options:
        raise InputError(f"{name} must be {' or '.join(map(repr, options))}, not {value!r}")
    return value.lower()


def finite_list(name: str, values: object) -> tuple[float, ...]:
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, str | bytes | dict) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of numbers, not {values!r}")
    entries = tuple(values)
    # A long list is seldom anything but floats, and naming each entry takes most of the time.
    if set(map(type, entries)) == {float} and math.isfinite(sum(entries)):
        return entries
    return tuple(finite(f"{name}[{place}]", value) for place, value in enumerate(entries))


def positive_list(name: str, values: object) -> tuple[float, ...]:
    entries = finite_list(name, values)
    for place, value in enumerate(entries):
        if value <= 0:
            positive(f"{name}[{place}]", value)
    return entries


def set_frozen_fields(frozen: object, **fields: object) -> None:
    """Store checked values in a frozen dataclass that is being built."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
