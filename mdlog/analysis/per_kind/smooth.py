"""The analysis that all smooth models share."""

import math
from abc import abstractmethod
from typing import TypeVar

from mdlog.analysis.observables import Observable
from mdlog.analysis.per_kind.base import JudgedStretch, KindAnalysis
from mdlog.arrays import Array, Rows
from mdlog.models.smooth import SystemModel
from mdlog.running.record import Record

# Before a run can be found wanting.
_MATURE_STEPS = 1000

M = TypeVar("M", bound=SystemModel)


class SmoothAnalysis(KindAnalysis[M]):
    """The thermostat acts at every step, and a barrier of the potential can hold a position."""

    has_coordinate_histograms = True

    def judged_positions(self, model: M, rows: Rows) -> Array:
        return model.system.wrap(rows["positions"])

    def maturity(self, model: M, record: Record, stretch: JudgedStretch) -> float:
        return (stretch.burn_in + stretch.duration) / (_MATURE_STEPS * (record.settings.dt or math.inf))

    def ergodicity_remedy(self, model: M, record: Record, observable: Observable | None) -> str:
        if observable is Observable.POSITION:
            return (
                "A barrier may hold it in one well. Run far longer or at a higher kT to cross it, or set "
                "system.bounds round that well to judge it alone."
            )
        return self.thermostat_remedy(model)

    @abstractmethod
    def thermostat_remedy(self, model: M) -> str:
        """For poor ergodicity that no barrier explains."""
