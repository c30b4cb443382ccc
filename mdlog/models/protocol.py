"""A protocol: steps in order of time, and what they make of a model."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import limits
from mdlog.models.model import Model
from mdlog.models.step import Step

# The columns of a protocol's table. Their order is part of the file format.
KEYS = ("time", "left_wall_velocity", "right_wall_velocity", "kT", "oscillator")
_TIME, _WALLS, _KT, _OSCILLATOR = 0, slice(1, 3), 3, 4

Steps = Step | Mapping[str, Any] | Iterable[Step | Mapping[str, Any]]


class Protocol(Sequence[Step]):
    """Steps sorted by time, and at one time in the order given. It cannot be changed.

    The model that it drives is the one before its first step. Where a method takes `done`, only that many
    steps count, which tells apart the moments before and after a step.
    """

    def __init__(self, table: ArrayLike = ()) -> None:
        # A row for each step, with NaN for what it leaves alone.
        self.table = np.array(table, float).reshape(-1, len(KEYS))
        self.table.flags.writeable = False

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Protocol(self.table[index])
        entries = zip(KEYS, self.table[index].tolist(), strict=True)
        return Step(**{key: value for key, value in entries if not math.isnan(value)})

    def __iter__(self) -> Iterator[Step]:
        return (self[index] for index in range(len(self)))

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Protocol):
            return np.array_equal(self.table, other.table, equal_nan=True)
        return isinstance(other, Sequence) and list(self) == list(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return repr(list(self))

    def __reduce__(self) -> tuple[type, tuple[Array]]:
        return Protocol, (self.table,)

    @property
    def times(self) -> Array:
        return self.table[:, _TIME]

    def count_before(self, time: float) -> int:
        return int(self.times.searchsorted(time))

    def merged(self, other: "Protocol", done: int = 0) -> "Protocol":
        """With further steps, none of which goes before the first `done`."""
        if len(self) + len(other) > limits.MAX_PROTOCOL_STEPS:
            raise InputError(f"a protocol has at most {limits.MAX_PROTOCOL_STEPS:,} steps")
        rest = np.concatenate([self.table[done:], other.table])
        return Protocol(np.concatenate([self.table[:done], rest[rest[:, _TIME].argsort(kind="stable")]]))

    @cached_property
    def _wall_path(self) -> tuple[Array, Array, Array]:
        """After 0, 1, 2, ... steps: the time, both walls' velocities, and how far they have moved."""
        times = np.concatenate([self.times[:1] if len(self) else [0.0], self.times])
        stated = np.concatenate([np.zeros((1, 2)), self.table[:, _WALLS]])
        latest = np.maximum.accumulate(np.where(np.isnan(stated), 0, np.arange(len(stated))[:, None]))
        velocities = np.take_along_axis(stated, latest, axis=0)
        moves = np.diff(times)[:, None] * velocities[:-1]
        return times, velocities, np.concatenate([np.zeros((1, 2)), moves.cumsum(axis=0)])

    def wall_velocities(self, done: int) -> tuple[float, float]:
        """Of the left and the right wall."""
        left, right = self._wall_path[1][done].tolist()
        return left, right

    def wall_shifts(self, time: ArrayLike) -> Array:
        """[..., wall]: how far each has moved to the right by these times."""
        times, velocities, shifts = self._wall_path
        at = np.asarray(time, float)
        done = self.times.searchsorted(at, side="right")
        return shifts[done] + velocities[done] * np.expand_dims(at - times[done], -1)

    def model_at(self, model: Model, time: float, done: int | None = None) -> Model:
        """With the walls and the kT that it has at this time. By default a step at that very time counts."""
        if done is None:
            done = int(self.times.searchsorted(time, side="right"))
        if not done:
            return model
        heated = self.table[:done][~np.isnan(self.table[:done, _KT])]
        for oscillator in np.unique(heated[:, _OSCILLATOR]):
            model = model.with_kT(int(oscillator), heated[heated[:, _OSCILLATOR] == oscillator][-1, _KT])
        left, right = self.wall_shifts(time).tolist()
        return model.with_walls_moved(left, right) if left or right else model

    def wall_step(self, time: float, done: int) -> Step | None:
        """The one step that sets the walls going as they now are, if they move."""
        left, right = self.wall_velocities(done)
        return Step(time, left_wall_velocity=left, right_wall_velocity=right) if left or right else None

    def rest(self, time: float, done: int) -> "Protocol":
        """What is left to do, as a protocol for `model_at(model, time, done)`."""
        moving = self.wall_step(time, done)
        return Protocol(np.concatenate([_table([moving] if moving else []), self.table[done:]]))

    def last_change(self, model: Model, done: int) -> float:
        """When the model stopped changing: -inf if it never did change, and inf if a wall still moves."""
        times, velocities, _ = (each[: done + 1] for each in self._wall_path)
        if velocities[-1].any():
            return math.inf
        changed = velocities[:-1].any(axis=1) & (np.diff(times) > 0)
        for index, thermostat in enumerate(model.thermostats):
            own = ~np.isnan(self.table[:done, _KT]) & (self.table[:done, _OSCILLATOR] == index)
            changed[own] |= np.diff(self.table[:done, _KT][own], prepend=thermostat.kT) != 0
        return float(times[1:][changed].max(initial=-math.inf))

    def strokes(self, model: Model, first: int, last: int) -> tuple[Array, Array, Array]:
        """The start and the end of the stretches that follow `first` to `last` steps, and their crush.

        That is when the walls, going on as they do, would leave the bodies no room: NaN unless they close in.
        """
        times, velocities, shifts = (each[first : last + 1] for each in self._wall_path)
        closing = velocities[:, 0] - velocities[:, 1]
        with np.errstate(over="ignore"):
            left = (model.free_length + shifts[:, 1] - shifts[:, 0]) / np.where(closing > 0, closing, np.nan)
        return times, np.append(self.times[first : last + 1], math.inf)[: len(times)], times + left


NO_PROTOCOL = Protocol()


def checked_protocol(model: Model, steps: Steps | None) -> Protocol:
    """Of Steps, or of mappings with their keys. Raise InputError unless this model can take them all."""
    if steps is None:
        return NO_PROTOCOL
    many = isinstance(steps, Iterable) and not isinstance(steps, Mapping | str)
    entries = list(islice(steps, limits.MAX_PROTOCOL_STEPS + 1)) if many else [steps]  # type: ignore[arg-type]
    checked = [_as_step(entry) for entry in entries]
    for step in checked:
        model.check_step(step)
    return NO_PROTOCOL.merged(Protocol(_table(checked)))


def _as_step(entry: object) -> Step:
    if isinstance(entry, Step):
        return entry
    if not isinstance(entry, Mapping):
        raise InputError(f"a protocol is a list of Steps, or of tables with their keys, not {entry!r}")
    for key in entry.keys() - KEYS:
        raise InputError(f"a protocol's step has no key {key!r}: its keys are {', '.join(KEYS)}")
    if "time" not in entry:
        raise InputError("protocol.time is missing from one of the steps")
    return Step(**entry)


def _table(steps: Sequence[Step]) -> Array:
    return np.array([[getattr(step, key) for key in KEYS] for step in steps], float).reshape(-1, len(KEYS))
