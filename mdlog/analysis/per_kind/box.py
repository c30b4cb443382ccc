"""What the analysis of rods has in common with that of disks and spheres."""

from abc import abstractmethod

from mdlog.analysis.observables import Observable
from mdlog.analysis.per_kind.base import TRUNCATION_BIAS, JudgedStretch, KindAnalysis
from mdlog.models.box import Box
from mdlog.models.state import State
from mdlog.running.record import Record
from mdlog.theory.plan_command import plan_command

# For each body, before a run can be found wanting.
MATURE_COLLISIONS = 100


class BoxAnalysis(KindAnalysis[Box]):
    """The thermostat acts by collisions, and `mdlog plan` mends a set-up."""

    @abstractmethod
    def lacks_room(self, model: Box, start: State) -> bool:
        """Whether the box, more than the truncation, keeps a lone oscillator's exact law from Gibbs."""

    def judges_energy(self, model: Box) -> bool:
        return bool(model.oscillators)

    def maturity(self, model: Box, record: Record, stretch: JudgedStretch) -> float:
        # No collision yet counts as one, so that the run is asked to grow by a finite factor.
        return max(record.collision_count, 1) / (MATURE_COLLISIONS * (model.body_count + 1))

    def other_suspect(self, model: Box) -> str | None:
        return "the bias of truncated wells" if _all_truncated(model) else None

    def bias_cause(self, model: Box, start: State) -> str:
        confined = len(model.oscillators) == 1 and self.lacks_room(model, start)
        return "confinement bias" if confined else TRUNCATION_BIAS

    def bias_remedy(self, model: Box, tolerance: float) -> str:
        return f"See `{plan_command(model, tolerance)}` for a set-up that works."

    def ergodicity_remedy(self, model: Box, record: Record, observable: Observable | None) -> str:
        if not all(state.momenta.all() for state in record.states):
            return "Set each particle moving, so that it meets the others: draw the start from an energy."
        if _all_truncated(model):
            return "Several truncated wells are not an ideal bath together: use one, or deep singular ones."
        if model.dimensions > 1:
            return "Give all the bodies masses of like size, and room to pass each other."
        return "Give the particles unequal masses of about the oscillator's own, and room to move."


def _all_truncated(box: Box) -> bool:
    """k of them have the density of states E^(k-1) exp(E/kT), and so a lower temperature than kT."""
    return len(box.oscillators) > 1 and not any(each.singular for each in box.oscillators)
