"""The points of a sweep: their values, their configs and the names of their directories."""

import hashlib
import itertools
import json
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from mdlog.config.config import load_config
from mdlog.config.keys import Document, parse_name
from mdlog.config.overrides import apply_overrides
from mdlog.config.starts import DEFAULT_JITTER, is_drawn
from mdlog.errors import InputError
from mdlog.models import checks

MAX_POINTS = 100_000
SEED = "seed"
# In characters: the two parts of a point's name.
_READABLE_LENGTH, _FINGERPRINT_LENGTH = 60, 10


@dataclass(frozen=True)
class Point:
    """`values` are by dotted key, and by SEED."""

    values: Mapping[str, Any]

    @property
    def name(self) -> str:
        """It depends on the values alone, so a sweep can be widened or reordered and keep its runs."""
        words = (f"{key.split('.', 1)[-1]}={_canonical(self.values[key])}" for key in sorted(self.values))
        readable = re.sub(r"[^A-Za-z0-9=._+-]+", "", "_".join(words).replace(", ", "+"))[:_READABLE_LENGTH]
        return f"{readable}_{fingerprint(self.values)[:_FINGERPRINT_LENGTH]}"

    def document(self, base: Document) -> Document:
        """The checked config of this point. Raises InputError if there is none."""
        document = apply_overrides(base, {key: value for key, value in self.values.items() if key != SEED})
        if SEED in self.values and is_drawn(document):
            document["initial"]["seed"] = self.values[SEED]
        elif SEED in self.values:
            ensemble = document.setdefault("ensemble", {})
            ensemble["seed"] = self.values[SEED]
            if not ensemble.setdefault("jitter", DEFAULT_JITTER):
                raise InputError("a seed changes nothing in an explicit start with ensemble.jitter = 0")
        load_config(document)
        return document


def make_points(vary: Mapping[str, Iterable[Any]], seeds: Iterable[int] | None) -> list[Point]:
    """Every combination, with the last key changing fastest and the seed faster still."""
    if not isinstance(vary, Mapping):
        raise InputError(f'vary maps keys to their values, as in {{"oscillator.kT": [10, 15]}}, not {vary!r}')
    axes = {}
    for spelled, values in vary.items():
        parsed = parse_name(spelled)
        if not parsed.key:
            raise InputError(f"vary a key of [{parsed.table}], not the table")
        if (name := str(parsed)) in axes:
            raise InputError(f"{name} is varied twice")
        axes[name] = [parsed.tidy(value) for value in _values(name, values)]
    if seeds is not None:
        if axes.keys() & {"initial.seed", "ensemble.seed"}:
            raise InputError("give seeds, or vary a seed key, but not both")
        axes[SEED] = [checks.random_seed("a seed", seed) for seed in _values("seeds", seeds)]
    if not axes:
        raise InputError("a sweep needs a key to vary, or seeds")
    checks.count("the number of points", math.prod(map(len, axes.values())), most=MAX_POINTS)
    for name, values in axes.items():
        if len(set(map(fingerprint, values))) < len(values):
            raise InputError(f"{name} is given the same value twice")
    return [Point(dict(zip(axes, values, strict=True))) for values in itertools.product(*axes.values())]


def _values(name: str, values: object) -> list[Any]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{name} needs a list of values, not {values!r}")
    listed = list(itertools.islice(values, MAX_POINTS + 1))
    if not 0 < len(listed) <= MAX_POINTS:
        raise InputError(f"{name} needs from 1 to {MAX_POINTS:,} values")
    return listed


def fingerprint(value: Any) -> str:
    """The same for equal values, however their numbers are spelled and their keys ordered."""
    return hashlib.sha256(json.dumps(_canonical(value), sort_keys=True).encode()).hexdigest()


def _canonical(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _canonical(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_canonical(entry) for entry in value]
    if value is None or isinstance(value, bool | int | str):
        return value
    if not isinstance(value, numbers.Real):
        raise InputError(f"{value!r} cannot be a value in a config")
    number = float(value)
    return int(number) if number.is_integer() and abs(number) < 2**63 else number
