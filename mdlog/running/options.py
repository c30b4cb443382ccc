"""When a run is to end and what it is to keep, as the user asked."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.running.checkpoint import RestartPoint
from mdlog.running.clock import as_written, carried_sum


def flag(name: str, value: object) -> bool:
    """Strictly, since the text "false" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """A run as the user asked for it. `time` and `collisions` count from its start."""

    time: float | None = None
    collisions: int | None = None
    sample_interval: float | None = None
    samples: bool = True
    log: bool = True

    def __post_init__(self) -> None:
        if self.time is None and self.collisions is None:
            raise InputError("a run needs an end: give time, collisions, or both")
        for name in ("time", "sample_interval"):
            if getattr(self, name) is not None:
                checks.set_frozen_fields(self, **{name: checks.positive(f"run.{name}", getattr(self, name))})
        if self.collisions is not None:
            checks.set_frozen_fields(self, collisions=checks.count("run.collisions", self.collisions, 1))
        for name in ("samples", "log"):
            checks.set_frozen_fields(self, **{name: flag(f"run.{name}", getattr(self, name))})

    def end(self, start: RestartPoint) -> "RunEnd":
        """Where a run with these options ends, if it begins at `start`."""
        until, remainder = carried_sum(start.elapsed, start.remainder, self.time or math.inf)
        return RunEnd(
            until, None if self.collisions is None else start.collisions + self.collisions, remainder
        )


def duration_between(start: RestartPoint, until: float) -> float:
    """The `time` to ask of a run from `start`, for it to reach the elapsed time `until`."""
    duration = float(as_written(until) - as_written(start.elapsed) - Fraction(start.remainder))
    while carried_sum(start.elapsed, start.remainder, duration)[0] < until:
        duration = math.nextafter(duration, math.inf)
    return duration


@dataclass(frozen=True)
class RunEnd:
    """Where a run ends, counted from the simulation's origin: at whichever comes first."""

    until: float
    collisions: int | None
    # What the sum of the times asked for has beyond `until`.
    remainder: float = 0.0

    def reached(self, elapsed: float, collisions: int) -> bool:
        return elapsed >= self.until or (self.collisions is not None and collisions >= self.collisions)
