"""Snapshots: the replicas' structs as plain arrays [replica, ...], under names that never change."""

from collections.abc import Mapping, Sequence
from types import EllipsisType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdlog.engines.base import Snapshot
from mdlog.errors import InputError

# Arrays of structs, by the name of the array.
Structs = Mapping[str, NDArray[np.void]]

# The default of a field that could not change before it was stored.
AS_AT_START = Ellipsis


class Field(NamedTuple):
    """One stored array. Its name is part of the file format, and its member is not."""

    name: str
    # An array of a replica's `state`, and then the path to a member of its struct, with dots between.
    member: str
    # For a field that was added later: its value where a snapshot lacks it.
    default: float | EllipsisType | None = None

    def view(self, structs: Structs) -> NDArray[Any]:
        array, *path = self.member.split(".")
        found: NDArray[Any] = structs[array]
        for step in path:
            found = found[step]
        return found


# Of progress.pxd and calendar.pxd, which every kind of event system has.
LOOP_FIELDS = (
    Field("event_time", "progress.clock.high"),
    Field("event_time_low", "progress.clock.low"),
    Field("time", "progress.reached.high"),
    Field("time_low", "progress.reached.low"),
    Field("collisions", "progress.collisions"),
    Field("events_to_audit", "progress.events_to_audit"),
    Field("events_at_this_time", "progress.events_at_this_time"),
    Field("failure", "progress.failure"),
    Field("last_entry_time", "progress.last_entry"),
    Field("initial_energy", "progress.initial_energy"),
    Field("largest_energy_error", "progress.largest_error"),
    Field("due_time", "due.high"),
    Field("due_time_low", "due.low"),
)


class ReplicaMemory:
    """The live structs of all replicas, read and written together."""

    def __init__(self, states: Sequence[Structs]) -> None:
        self._first, self._count = states[0], len(states)
        # NumPy joins plain bytes far faster than records.
        self._bytes = {name: [state[name].view(np.uint8) for state in states] for name in self._first}

    def read(self) -> Structs:
        """Copies, as [replica, entry]."""
        return {
            name: np.concatenate(self._bytes[name]).view(array.dtype).reshape(self._count, len(array))
            for name, array in self._first.items()
        }

    def write(self, structs: Structs) -> None:
        for name, targets in self._bytes.items():
            for target, source in zip(targets, structs[name].view(np.uint8), strict=True):
                target[...] = source


def to_snapshot(structs: Structs, fields: Sequence[Field]) -> Snapshot:
    """Views into `structs`, so that naming the fields costs no second copy."""
    return {field.name: field.view(structs) for field in fields}


def fill_from_snapshot(structs: Structs, fields: Sequence[Field], snapshot: Snapshot) -> None:
    """Set the stored members of `structs`. The others stay as they are."""
    for field in fields:
        target, found = field.view(structs), snapshot.get(field.name)
        if found is None and field.default is None:
            raise InputError(f"the checkpoint does not fit this box: {field.name!r} is missing")
        if found is not None and not (
            found.shape == target.shape and np.can_cast(found.dtype, target.dtype, "equiv")
        ):
            raise InputError(
                f"the checkpoint does not fit this box: {field.name!r} has another size or type "
                f"({found.shape} of {found.dtype}, not {target.shape} of {target.dtype})"
            )
        if found is not None or field.default is not AS_AT_START:
            target[...] = field.default if found is None else found
