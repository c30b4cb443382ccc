"""The names under which the rows of the state are stored, so that the rows can move and the format stay."""

import numpy as np

from mdlog.arrays import Array
from mdlog.engines.base import Snapshot
from mdlog.engines.smooth.rows import AdaptiveRow, StateRow
from mdlog.engines.smooth.segment import DRIVEN_TANGENTS, StepperSetup

_ONE_FOR_EACH_REPLICA = {
    "initial_energy": StateRow.INITIAL_ENERGY,
    "reference_energy": StateRow.REFERENCE_ENERGY,
    "energy_tolerance": StateRow.TOLERANCE,
    "largest_error": StateRow.LARGEST_ERROR,
    "tangent_doublings": StateRow.DOUBLINGS,
    "unconverged": StateRow.UNCONVERGED,
}
_OF_ADAPTIVE_STEPS = {
    "step_share": AdaptiveRow.STEP_SHARE,
    "step_duration": AdaptiveRow.STEP_DURATION,
    "pending_share": AdaptiveRow.PENDING_SHARE,
    "imbalance": AdaptiveRow.IMBALANCE,
    "slowing_radius": AdaptiveRow.SLOWING_RADIUS,
    "side": AdaptiveRow.SIDE,
    "own_time": AdaptiveRow.OWN_TIME,
    "own_time_low": AdaptiveRow.OWN_TIME_LOW,
    "steps_taken": AdaptiveRow.STEPS_TAKEN,
    "excess_steps": AdaptiveRow.EXCESS_STEPS,
}


class StateFields:
    """Turns state[replica, row] into named arrays, and back.

    The coordinates are stored as they are integrated, with the closing map of the last step still to come.
    """

    def __init__(self, setup: StepperSetup) -> None:
        self._shape = (setup.replicas, setup.rows)
        self._rows: dict[str, int | slice] = dict(_ONE_FOR_EACH_REPLICA)
        sizes = {
            "positions": setup.particles,
            "momenta": setup.particles,
            "oscillator_position": setup.dimensions,
            "oscillator_momentum": setup.dimensions,
            "tangent": setup.coordinates * setup.lyapunov,
        }
        first = int(StateRow.COORDINATES)
        self.coordinates = slice(first, first + setup.coordinates)
        self.tangent = slice(self.coordinates.stop, self.coordinates.stop + setup.tangents)
        for name, size in sizes.items():
            if size:
                self._rows[name] = slice(first, first + size)
            first += size
        if setup.driven:
            self._rows["kT"] = setup.rows - 1
        if setup.driven and setup.lyapunov:
            self._rows |= {name: first + place for place, name in enumerate(DRIVEN_TANGENTS)}
        if setup.adaptive:
            first = setup.first_adaptive_row
            self._rows |= {name: first + row for name, row in _OF_ADAPTIVE_STEPS.items()}

    def named(self, state: Array) -> Snapshot:
        return {name: state[:, rows] for name, rows in self._rows.items()}

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {name: array.shape for name, array in self.named(np.broadcast_to(0.0, self._shape)).items()}

    def assembled(self, snapshot: Snapshot) -> Array:
        state = np.empty(self._shape)
        for name, rows in self._rows.items():
            state[:, rows] = snapshot[name]
        return state
