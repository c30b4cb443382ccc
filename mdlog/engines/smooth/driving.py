"""What a step of kT does to the state, and what the steps so far have left behind.

The state is taken to the time of the step by the partial step that a sample would take. The grid of dt then
begins anew there, so no step of the scheme spans a jump in the force, and its order is kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured

from mdlog.arrays import Array, Rows
from mdlog.engines.base import Snapshot
from mdlog.engines.smooth.rows import Observed
from mdlog.engines.smooth.segment import DRIVEN_TANGENTS, Segment, StepperSetup
from mdlog.engines.smooth.state_fields import StateFields

# What only the stepping loop writes, and so a closed state does not hold.
_LOOP_FIELDS = (
    "initial_energy",
    "reference_energy",
    "energy_tolerance",
    "largest_error",
    "tangent_doublings",
)
# Adaptive steps, at the start of their grid.
_AT_ORIGIN = {"step_share": 1, "step_duration": 0, "pending_share": 0, "own_time": 0, "own_time_low": 0}


class Drive(NamedTuple):
    """The energies have one entry a replica. The state's own row of the initial energy holds their sum."""

    initial_energy: Array
    work: Array
    # The time steps before the last step of kT, which is the origin of the grid.
    earlier_steps: int = 0
    # Crossings of the section in the partial step up to the origin, until a slice hands them on.
    crossings: Rows | None = None

    def snapshot(self, origin: float) -> Snapshot:
        held = (
            {} if self.crossings is None else {"held_crossings": structured_to_unstructured(self.crossings)}
        )
        return {
            "initial_energy": self.initial_energy,
            "work": self.work,
            "grid_origin": np.array(origin),
            "earlier_steps": np.array(self.earlier_steps, np.int64),
            **held,
        }

    @staticmethod
    def shapes(snapshot: Snapshot, replicas: int, row: np.dtype) -> dict[str, tuple[int, ...]]:
        """What this snapshot of a driven engine must hold beside the state."""
        shapes: dict[str, tuple[int, ...]] = {"work": (replicas,), "grid_origin": (), "earlier_steps": ()}
        if "held_crossings" in snapshot:
            shapes["held_crossings"] = (*snapshot["held_crossings"].shape[:1], row.itemsize // 8)
        return shapes

    @classmethod
    def restored(cls, snapshot: Snapshot, row: np.dtype) -> "Drive":
        initial, held = np.array(snapshot["initial_energy"], float), snapshot.get("held_crossings")
        if "kT" not in snapshot:
            return cls(initial, np.zeros_like(initial))
        return cls(
            initial,
            np.array(snapshot["work"], float),
            int(snapshot["earlier_steps"]),
            None if held is None else unstructured_to_structured(held, row),
        )


def restarted(setup: StepperSetup, arrival: Segment, kT: float) -> Snapshot:
    """The fields of a driven state at the start of a new grid, from a closing segment that ends there."""
    assert arrival.closed is not None
    fields, before = StateFields(setup), arrival.present[:, setup.coordinates :]
    kept = fields.named(arrival.new)
    named = fields.named(arrival.closed) | {name: kept[name] for name in _LOOP_FIELDS}
    uniform = _AT_ORIGIN | dict.fromkeys(DRIVEN_TANGENTS, 0) | {"kT": kT}
    named |= {name: np.full(setup.replicas, value, float) for name, value in uniform.items()}
    error = np.abs(before[:, Observed.TOTAL_ENERGY] - named["initial_energy"])
    named["largest_error"] = np.maximum(named["largest_error"], error)
    if setup.lyapunov:
        # The neighbouring trajectory takes the step at the same real time.
        tangent = before[:, Observed.COLUMNS : -1] if setup.driven else named["tangent"]
        # The loop shortens the vector only at its checks, which steps in quick succession never let it reach.
        doublings = np.frexp(before[:, Observed.SQUARED_TANGENT])[1] // 2
        named["tangent"] = np.ldexp(tangent, -doublings[:, None])
        named["tangent_doublings"] = named["tangent_doublings"] + doublings
    return named


def with_ledger(samples: Rows, dtype: np.dtype, work: Array, first_system_energy: Array) -> Rows:
    """The samples of one slice, with the columns of a driven run."""
    plain = samples.reshape(-1, len(work))
    rows = np.empty(plain.shape, dtype)
    for name in samples.dtype.names or ():
        rows[name] = plain[name]
    rows["work"], rows["heat"] = work, plain["system_energy"] - first_system_energy
    return rows.reshape(-1)
