"""The analysis of rods and oscillators in a box."""

import math

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.exhaustion import Exhaustion, exhaustions, rod_gaps
from mdlog.analysis.observables import Observable
from mdlog.analysis.per_kind.base import JudgedStretch
from mdlog.analysis.per_kind.box import MATURE_COLLISIONS, BoxAnalysis
from mdlog.analysis.periods import rough_period
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.state import State
from mdlog.running.record import Record
from mdlog.storage.pieces import pieces
from mdlog.theory.law import MicrocanonicalLaws
from mdlog.theory.obstacles import Obstacle
from mdlog.theory.per_kind.rods import lacks_room, left_count

# WCA encounters are left out of E_S once they would move its cdf by more than this.
_CONTACT_SHIFT = 0.002
# The long flights of a slow rod are rare, and weigh much. A run with fewer collisions may have had too few of
# them, and its error bars cannot know that.
_FEWEST_COLLISIONS = 5000
# Of the samples, for the kinetic energies of WCA particles with no oscillator.
_MOST_KINETIC_ROWS = 8192


class RodsAnalysis(BoxAnalysis):
    """The thermostat acts by collisions, and the laws of WCA particles are those of rods."""

    def kinetic_stands_in(self, model: Box) -> bool:
        return _contact_shift(model) > _CONTACT_SHIFT

    def exact_law_is_approximate(self, model: Box, start: State) -> bool:
        return not model.hard and len(model.oscillators) == 1

    def shell_laws(self, model: Box, record: Record) -> MicrocanonicalLaws:
        from mdlog.theory.kinetic_shell import laws_at_kinetic

        if model.body_count == 1:
            raise InputError("a lone rod has nothing to share its energy with")
        if model.hard:
            return super().shell_laws(model, record)
        # The law of K is not known, but given K that of the speeds is exact at any density.
        samples, halves = record.tables["samples"], 0.5 / model.momentum_masses
        stride = len(samples) // (_MOST_KINETIC_ROWS * record.replicas) * record.replicas + 1
        kinetic = np.concatenate([np.square(each["momenta"]) @ halves for each in pieces(samples[::stride])])
        # A start at rest within range has no K at that one moment.
        return laws_at_kinetic(model.body_count, kinetic[kinetic > 0] if kinetic.any() else kinetic)

    def never_mixes(self, model: Box, start: State) -> Obstacle | None:
        if model.hard and not model.oscillators and model.body_count > 1 and len(set(model.masses)) == 1:
            return Obstacle(
                "hard rods of equal mass only swap their velocities, so they keep the speeds of their start"
            )
        return None

    def exhaustions(self, model: Box, record: Record) -> list[Exhaustion]:
        return exhaustions(model, record, rod_gaps)

    def left_count(self, model: Box, start: State) -> int:
        return left_count(start)

    def degrees_name(self, model: Box, first: int, last: int) -> str:
        return model.body_name(first) if first == last else f"particles {first} to {last}"

    def maturity(self, model: Box, record: Record, stretch: JudgedStretch) -> float:
        maturity = super().maturity(model, record, stretch)
        if all(_is_pressed(model, state) for state in (record.starts[0], record.states[0])):
            heaviest = max(*model.masses, *model.thermostat_masses)
            crossing = model.sigma * math.sqrt(heaviest / record.thermal_scale)
            return max(maturity, record.duration / (MATURE_COLLISIONS * crossing))
        # Particles at rest that the oscillator has not reached in a period stay at rest for good.
        moving = any(state.momenta.any() for state in (*record.starts, *record.states))
        if model.oscillators and not record.collision_count and not moving:
            energies = np.max([np.ravel(model.oscillator_energy(state)) for state in record.starts], axis=0)
            period = max(map(rough_period, model.oscillators, energies.tolist()))
            return record.duration / (2 * period) if period else math.inf
        if not model.oscillators or self.kinetic_stands_in(model):
            return maturity
        return min(maturity, max(record.collision_count, 1) * record.replicas / _FEWEST_COLLISIONS)

    def other_suspect(self, model: Box) -> str | None:
        crowded = "a box too crowded for the exact law" if self.kinetic_stands_in(model) else None
        return super().other_suspect(model) or crowded

    def lacks_room(self, model: Box, start: State) -> bool:
        return lacks_room(model, start)

    def ergodicity_remedy(self, model: Box, record: Record, observable: Observable | None) -> str:
        if not model.oscillators:
            if not model.hard and len(set(model.masses)) == 1:
                return "Equal masses do little but swap their velocities: give them unequal ones."
            return "Use three or more rods, with unequal masses of like size."
        return super().ergodicity_remedy(model, record, observable)

    def partner_order(self, model: Box, start: State) -> NDArray[np.int32]:
        # Both walls have one code.
        return model.lineup(start)[:-1]


def _contact_shift(box: Box) -> float:
    """Roughly how far encounters move the cdf of E_S: their number at one time, over sqrt(n)."""
    if box.hard or box.kT is None:
        return 0.0
    depth = box.contact_distance * (1 - (1 + math.sqrt(box.kT / box.epsilon)) ** (-1 / 6))
    return box.body_count**1.5 * depth / (box.length / 2)


def _is_pressed(box: Box, state: State) -> bool:
    """Whether each oscillator, or with none each rod, is within WCA range of both its neighbours.

    It then acts without colliding.
    """
    if box.hard:
        return False
    lineup, close = box.lineup(state)[1:-1], box.distances(state) < box.contact_distance
    acting = lineup < 0 if box.oscillators else lineup >= 0
    return bool((close[:-1] & close[1:])[acting].all())
