"""A checkpoint as the named members of an archive. docs/run-directory.md lists them."""

import math
from collections.abc import Sequence

import numpy as np

from mdlog.arrays import Array
from mdlog.engines.base import Energy, Ledger
from mdlog.models.protocol import Protocol
from mdlog.models.state import COORDINATES, State
from mdlog.running.checkpoint import Checkpoint, RestartPoint
from mdlog.storage.archive import Arrays, nested, under
from mdlog.storage.histogram_stacks import stack_histograms, unstack_histograms
from mdlog.storage.upgrade import FORMAT_VERSION, check_format, upgraded

# The fields of a RestartPoint that are one number, each stored under its own name.
_POINT_NUMBERS = ("elapsed", "collisions", "steps", "last_sample", "finished", "remainder", "protocol_done")
# The members that an archive may lack, with what their absence stands for.
MEMBER_DEFAULTS = {"format": 1, "remainder": 0.0, "synced": False, "protocol": (), "protocol_done": 0}


def pack_states(states: Sequence[State]) -> Arrays:
    arrays = {name: np.array([getattr(state, name) for state in states]) for name in (*COORDINATES, "time")}
    stated = [state.oscillator_energy for state in states]
    missing = np.full(np.shape(next((each for each in stated if each is not None), 0)), np.nan)
    energies = [missing if each is None else each for each in stated]
    return {**arrays, "oscillator_energy": np.array(energies)}


def unpack_states(arrays: Arrays) -> tuple[State, ...]:
    columns = (arrays[name] for name in (*COORDINATES, "time", "oscillator_energy"))
    # Python's floats pass a State's checks sooner than NumPy's.
    rows = zip(*(column.tolist() if column.ndim == 1 else column for column in columns), strict=True)
    return tuple(
        State(positions, momenta, position, momentum, time, None if _is_missing(energy) else energy)
        for positions, momenta, position, momentum, time, energy in rows
    )


def _is_missing(energy: float | Array) -> bool:
    return math.isnan(energy if isinstance(energy, float) else energy[0])


def pack_checkpoint(checkpoint: Checkpoint, further: Arrays | None = None) -> Arrays:
    """`further` members are stored and counted along with the checkpoint's own."""
    point = checkpoint.point
    arrays = {
        **{name: np.asarray(getattr(point, name)) for name in _POINT_NUMBERS},
        "format": np.array(FORMAT_VERSION),
        "failure": np.array(point.failure or ""),
        "sample_error": point.sample_error,
        "protocol": point.protocol.table,
        **(further or {}),
        **nested("rows", point.rows),
        **nested("engine", point.snapshot),
        **nested("states", pack_states(checkpoint.states)),
        **nested("energy", checkpoint.energy._asdict()),
        **nested("histograms", stack_histograms(checkpoint.histograms)),
    }
    if checkpoint.ledger is not None:
        arrays |= nested("ledger", checkpoint.ledger._asdict())
    if checkpoint.lyapunov is not None:
        arrays["lyapunov"] = checkpoint.lyapunov
    # The count shows whether damage to the archive's index has hidden a member.
    return {"members": np.array(len(arrays)), **arrays}


def present_members(arrays: Arrays, what: object) -> Arrays:
    """The members of a stored checkpoint of any format, as the present format has them.

    This and the functions below raise KeyError, TypeError or ValueError if they are not a checkpoint's.
    """
    members = {name: np.array(value) for name, value in MEMBER_DEFAULTS.items()} | arrays
    version = check_format(members["format"].item(), what)
    if arrays["members"] != len(arrays) - 1:
        raise ValueError("members are missing")
    return upgraded(members, version)


def unpack_point(arrays: Arrays) -> RestartPoint:
    return RestartPoint(
        snapshot=under("engine", arrays),
        sample_error=arrays["sample_error"],
        rows={name: int(count) for name, count in under("rows", arrays).items()},
        failure=str(arrays["failure"]) or None,
        protocol=Protocol(arrays["protocol"]),
        **{name: arrays[name].item() for name in _POINT_NUMBERS},
    )


def unpack_checkpoint(arrays: Arrays, states: tuple[State, ...] | None = None) -> Checkpoint:
    """Give the `states` if they are known already."""
    return Checkpoint(
        unpack_point(arrays),
        states or unpack_states(under("states", arrays)),
        Energy(**under("energy", arrays)),
        unstack_histograms(under("histograms", arrays)),
        arrays.get("lyapunov"),
        Ledger(**ledger) if (ledger := under("ledger", arrays)) else None,
    )
