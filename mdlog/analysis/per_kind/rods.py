"""The analysis of rods and an oscillator in a box."""

import math

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.observables import Observable
from mdlog.analysis.per_kind.base import TRUNCATION_BIAS, JudgedStretch, KindAnalysis
from mdlog.analysis.periods import rough_period
from mdlog.models.box import Box
from mdlog.models.state import State
from mdlog.running.record import Record
from mdlog.theory.per_kind.rods import lacks_room, left_count
from mdlog.theory.plan_command import plan_command

# For each body, before a run can be found wanting.
_MATURE_COLLISIONS = 100
# WCA encounters are left out of E_S once they would move its cdf by more than this.
_CONTACT_SHIFT = 0.002


class RodsAnalysis(KindAnalysis[Box]):
    """The thermostat acts by collisions, and the laws of WCA particles are those of rods."""

    def kinetic_stands_in(self, model: Box) -> bool:
        return _contact_shift(model) > _CONTACT_SHIFT

    def exact_law_is_approximate(self, model: Box) -> bool:
        return not model.hard

    def left_count(self, start: State) -> int:
        return left_count(start)

    def degrees_name(self, model: Box, first: int, last: int) -> str:
        return model.body_name(first) if first == last else f"particles {first} to {last}"

    def maturity(self, model: Box, record: Record, stretch: JudgedStretch) -> float:
        # No collision yet counts as one, so that the run is asked to grow by a finite factor.
        maturity = max(record.collision_count, 1) / (_MATURE_COLLISIONS * (model.body_count + 1))
        if all(_is_pressed(model, state) for state in (record.starts[0], record.states[0])):
            crossing = model.sigma * math.sqrt(max(*model.masses, model.oscillator.mass) / model.kT)
            return max(maturity, record.duration / (_MATURE_COLLISIONS * crossing))
        # Particles at rest that the oscillator has not reached in a period stay at rest for good.
        if not record.collision_count and not any(
            state.momenta.any() for state in (*record.starts, *record.states)
        ):
            return record.duration / (2 * rough_period(model.oscillator, float(record.energy.initial.max())))
        return maturity

    def other_suspect(self, model: Box) -> str | None:
        return "a box too crowded for the exact law" if self.kinetic_stands_in(model) else None

    def bias_cause(self, model: Box, start: State) -> str:
        return "confinement bias" if lacks_room(model, start) else TRUNCATION_BIAS

    def bias_remedy(self, model: Box, tolerance: float) -> str:
        return f"See `{plan_command(model, tolerance)}` for a set-up that works."

    def ergodicity_remedy(self, model: Box, record: Record, observable: Observable | None) -> str:
        if not all(state.momenta.all() for state in record.states):
            return "Set each particle moving, so that it meets the others: draw the start from an energy."
        return "Give the particles unequal masses of about the oscillator's own, and room to move."

    def partner_order(self, model: Box, start: State) -> NDArray[np.int32]:
        # Both walls have one code.
        return model.lineup(start)[:-1]


def _contact_shift(box: Box) -> float:
    """Roughly how far encounters move the cdf of E_S: their number at one time, over sqrt(n)."""
    if box.hard:
        return 0.0
    depth = box.contact_distance * (1 - (1 + math.sqrt(box.kT / box.epsilon)) ** (-1 / 6))
    return box.body_count**1.5 * depth / (box.length / 2)


def _is_pressed(box: Box, state: State) -> bool:
    """Whether both neighbours are within WCA range of the oscillator, so that it acts without colliding."""
    left = left_count(state)
    return not box.hard and bool(box.distances(state)[left : left + 2].max() < box.contact_distance)
