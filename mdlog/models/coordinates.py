"""The number, bounds and periods that a user states for a system's coordinates, and the checks on them."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.formulas.parser import parse

Bounds = tuple[tuple[float, float], ...]

UNBOUNDED = (-math.inf, math.inf)
# A period has to be exact: its error adds up over every turn of a long run.
_PERIOD_TOLERANCE = 1e-9
_ROUNDING = 1e-12
_PHASES = 8


def repeated_masses(
    masses: object, count: object, constants: Mapping[str, float], most: int
) -> tuple[float, ...]:
    """One for each of `count` coordinates, from one mass for all of them or a list that repeats."""
    pattern = checks.positive_list("system.masses", _entries(masses) or [masses])
    total = checks.count("system.count", _number("system.count", count, constants), 1, most)
    if total % len(pattern):
        raise InputError(
            f"system.count = {total} is no multiple of the {len(pattern)} system.masses to repeat"
        )
    return pattern * (total // len(pattern))


def checked_bounds(bounds: object, count: int, constants: Mapping[str, float]) -> Bounds:
    """One (low, high) for each coordinate, from one pair for all of them or a pair for each."""
    if bounds is None:
        return (UNBOUNDED,) * count
    entries = _entries(bounds) or []
    pairs = [_entries(entry) for entry in entries] if any(map(_entries, entries)) else [entries]
    checked = []
    for pair in pairs:
        if pair is None or len(pair) != 2:
            raise InputError(
                f"system.bounds must be [low, high], or one such pair for each coordinate, not {bounds!r}"
            )
        low, high = (_number("system.bounds", end, constants) for end in pair)
        if not low < high:
            raise InputError(f"system.bounds needs low < high, not [{low:g}, {high:g}]")
        checked.append((low, high))
    return _for_each("system.bounds", checked, count, UNBOUNDED)


def checked_periods(periods: object, bounds: Bounds, constants: Mapping[str, float]) -> tuple[float, ...]:
    """One period for each coordinate, with 0 for none."""
    entries = [0.0] if periods is None else _entries(periods) or [periods]
    sizes = [_number("system.periods", entry, constants) for entry in entries]
    if min(sizes) < 0:
        raise InputError(f"system.periods must be positive, or 0 for none, not {min(sizes):g}")
    each = _for_each("system.periods", [size if size < math.inf else 0.0 for size in sizes], len(bounds), 0.0)
    for index, (period, pair) in enumerate(zip(each, bounds, strict=True)):
        if period and pair != UNBOUNDED:
            raise InputError(f"x{index + 1} has both system.bounds and system.periods: give it one of them")
    return each


def check_periodic(
    key: str,
    formula: Callable[[Array], Array],
    periods: tuple[float, ...],
    *,
    extra: int = 0,
    may_shift: bool = False,
) -> None:
    """Raise unless formula(points[..., n + extra]) repeats with each period, or only shifts if it may."""
    if not any(periods):
        return
    random, lengths = np.random.default_rng(0), np.append(periods, np.zeros(extra))
    # The other coordinates may be in any units, so they take every size.
    sizes = np.logspace(-30, 30, 61)[:, None, None]
    others = sizes * np.sort(random.uniform(0.1, 3, (len(sizes), 1, len(lengths))))
    points = np.where(lengths > 0, lengths * random.uniform(-0.5, 0.5, others.shape), others)
    for index in np.flatnonzero(lengths):
        line = np.repeat(points, _PHASES, axis=1)
        line[..., index] = lengths[index] * random.uniform(-0.5, 0.5, _PHASES)
        shifted = line + lengths * (np.arange(len(lengths)) == index)
        with np.errstate(all="ignore"):
            here, there = formula(line), formula(shifted)
            change, magnitude = there - here, np.nan_to_num(np.abs(here) + np.abs(there), nan=np.inf)
            if may_shift:
                change = change - change.flat[magnitude.argmin()]
            # What rounding can do, as when an angle is added to a huge length.
            noise = sum(np.abs(formula(line * (1 + share * _ROUNDING)) - here) for share in (1, 0.37))
            allowed = _PERIOD_TOLERANCE * np.ptp(np.nan_to_num(here), axis=1) + np.fmax.reduce(noise, axis=1)
            wrong = np.abs(change) > allowed[:, None] + _ROUNDING * magnitude
        if wrong.any():
            rule = "repeat, or shift by a constant," if may_shift else "repeat"
            raise InputError(
                f"{key} does not {rule} when x{index + 1} grows by its period {lengths[index]:.12g}: give "
                'system.periods in full, such as "2*pi", and 0 for a coordinate that has none'
            )


def _entries(value: Any) -> list[Any] | None:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return (
        None if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable) else list(value)
    )


def _number(name: str, value: object, constants: Mapping[str, float]) -> float:
    """A number, an infinity, or a constant formula such as "2*pi"."""
    if isinstance(value, str):
        infinite = value.strip().lower() in ("inf", "+inf", "-inf")
        return float(value) if infinite else float(parse(name, value, {}, constants).value)
    if isinstance(value, numbers.Real) and value in UNBOUNDED:
        return float(value)
    return checks.finite(name, value)


def _for_each(name: str, entries: list[Any], count: int, neutral: object) -> tuple[Any, ...]:
    if len(entries) == 1 or set(entries) == {neutral}:
        return (entries[0],) * count
    if len(entries) != count:
        raise InputError(
            f"{name} needs one entry for all the coordinates or one for each, so {count}, not {len(entries)}"
        )
    return tuple(entries)
