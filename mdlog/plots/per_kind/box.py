"""What the plots of all boxes share."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array, Rows
from mdlog.models.box import Box
from mdlog.models.state import State
from mdlog.plots.per_kind.base import KindPlots
from mdlog.running.record import Record

COLLISION_PLOTS = ("collision-rates", "collision-intervals", "energy-exchange")
# In b. Below this, an oscillator in the singular well has no motion that a linear axis can show.
_LEAST_REACH = 1e-100
# An oscillator whose largest |X| is so many times its median would be drawn as a line.
_WIDE_RANGE = 300
# An orbit below this share of its centre's distance from 0 is lost in the rounding of its positions.
_RESOLVED_SHARE = 1e-12
# In kT. A total energy below this has lost digits that the particles' own still has.
_DEEP_ENERGY = -100


class BoxPlots(KindPlots[Box]):
    """They centre on the oscillator, and show collisions and walls."""

    body_noun = "particle"

    @abstractmethod
    def touches_walls(self, model: Box, start: State) -> NDArray[np.bool_]:
        """[wall, body]: whether particles, and whether oscillators, can touch the left and the right wall."""

    def unsuited(self, run: Record) -> set[str]:
        absent = super().unsuited(run)
        if not run.model.thermostats:
            absent |= {"energy-distribution", "energy-exchange"}
            if run.driven_until == -np.inf:
                absent.add("energy-history")
        return absent

    def default_body(self, model: Box) -> int:
        return model.oscillator_codes[0] if model.oscillators else 0

    def oscillator_codes(self, model: Box) -> tuple[int, ...]:
        return model.oscillator_codes

    def precise_errors(self, model: Box, run: Record) -> Callable[[Rows], Array] | None:
        """The gain in E_S, less the heat and the work that the particles took, is free of a well's depth.

        The samples do not say how the work was shared, so it must all have gone to the particles, or none.
        """
        deep = np.any(run.energy.initial < _DEEP_ENERGY * run.thermal_scale)
        columns = run.tables["samples"].dtype.names or ()
        if not deep or "heat" not in columns or (run.driven_until > -np.inf and "work" not in columns):
            return None
        steps = list(run.protocol[: run.protocol_done])
        moving = [
            any(step.left_wall_velocity for step in steps),
            any(step.right_wall_velocity for step in steps),
        ]
        pushed = np.array([self.touches_walls(model, start)[moving] for start in run.starts])
        on_particles, on_oscillators = pushed[..., 0].any(), pushed[..., 1].any()
        if on_particles and (on_oscillators or any(step.kT for step in steps)):
            return None
        first, before = np.array([model.system_energy(start) for start in run.starts]), run.ledgers[0]

        def errors(rows: Rows) -> Array:
            heat = (rows["heat"].reshape(*rows.shape, -1) - before.heat).sum(axis=-1)
            return rows["system_energy"] - first - heat - (rows["work"] - before.work if on_particles else 0)

        return errors

    def log_distances(self, model: Box, index: int, x: Array, p: Array, energy: Array, kT: Array) -> Array:
        own = model.oscillators[index]
        with np.errstate(divide="ignore"):
            # From the energy, which still holds what X has lost if it underflows.
            if own.singular:
                return (energy - p**2 / (2 * own.mass)) / kT
            return np.log(np.abs(x - own.centre) / own.b)

    def needs_log_distances(self, model: Box, index: int, x: Array) -> bool:
        own = model.oscillators[index]
        distances, least = (
            np.abs(x - own.centre),
            max(_LEAST_REACH * own.b, _RESOLVED_SHARE * abs(own.centre)),
        )
        largest = distances.max()
        return bool(largest > _WIDE_RANGE * np.median(distances) or (own.singular and largest < least))
