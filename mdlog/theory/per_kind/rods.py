"""The theory of rods and oscillators in a box."""

import math
from collections.abc import Sequence

import numpy as np

from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.state import State
from mdlog.theory.finite_bath import QUICK_CELLS, FiniteBath, check_energy
from mdlog.theory.law import Law, Laws, MicrocanonicalLaws, laws_of
from mdlog.theory.per_kind.base import KindTheory, Start
from mdlog.theory.per_kind.box_warnings import LOST, bias_warning, mass_warning
from mdlog.theory.tolerance import TOLERANCE


class RodsTheory(KindTheory[Box]):
    """The system's energy is kinetic, and WCA particles are taken as rods of an effective length."""

    def gibbs_energy(self, model: Box, start: Start | None) -> Law:
        from mdlog.theory.closed_forms import KineticLaw

        return KineticLaw(model.degrees_of_freedom, model.oscillators[0].kT)

    def microcanonical_laws(self, model: Box, starts: Sequence[State]) -> MicrocanonicalLaws:
        from mdlog.theory.kinetic_shell import laws_at_kinetic

        if not model.hard:
            raise InputError("the law of the kinetic energy is known for hard rods, but not for WCA ones")
        return laws_at_kinetic(model.degrees_of_freedom, np.array([model.energy(start) for start in starts]))

    def exact_laws(self, model: Box, energy: float, left: int, start: Start | None) -> Laws | None:
        if model.oscillators[1:]:
            raise InputError("the law at a finite energy is known for one oscillator, but not for several")
        if isinstance(start, State):
            left = left_count(start)
        bath, degrees = FiniteBath.in_box(model, left), model.degrees_of_freedom
        if bath.is_ideal(energy):
            return None
        check_energy(energy, bath.floor, model.oscillator.kT)
        return laws_of(bath.energy_law(energy, degrees), bath.speed_law(energy, degrees + 1))

    def most_left(self, model: Box) -> int:
        return model.body_count

    def setup_warnings(self, model: Box, state: State) -> list[str]:
        if not model.body_count or len(model.oscillators) != 1:
            return self.driven_warnings(model, state)
        return _energy_warnings(model, state) + _mass_warnings(model, state, LOST)

    def driven_warnings(self, model: Box, state: State) -> list[str]:
        return _mass_warnings(model, state, "") if model.body_count else []


def left_count(state: State) -> int:
    """How many rods are on the left of every oscillator, where they stay."""
    return int(np.count_nonzero(state.positions < np.min(state.oscillator_position, initial=math.inf)))


def lacks_room(box: Box, state: State) -> bool:
    """Whether the box, more than the truncation, keeps the exact law from Gibbs."""
    return _bath(box, state).is_confined(box.energy(state) / box.oscillator.kT, box.body_count)


def _bath(box: Box, state: State) -> FiniteBath:
    return FiniteBath.in_box(box, left_count(state))


def _energy_warnings(box: Box, state: State) -> list[str]:
    count, energy, bath = box.body_count, box.energy(state) / box.oscillator.kT, _bath(box, state)
    if not box.hard and (bath.floor >= energy > 0):
        return [
            "this set-up cannot give Gibbs: the box is so crowded that the particles press on each other, "
            "and the oscillator has no room to move. Use a longer box."
        ]
    bias = bath.bias(energy, count, cells=QUICK_CELLS)
    if not bias > TOLERANCE:
        return []
    crowding = "the walls and the particles leave the oscillator too little room"
    return [bias_warning(box, energy, bias, crowding if lacks_room(box, state) else None)]


def _mass_warnings(box: Box, state: State, consequence: str) -> list[str]:
    lineup, messages = box.lineup(state), []
    for index, code in enumerate(box.oscillator_codes):
        place = int(np.argmax(lineup == code))
        neighbours = [box.masses[body] for body in lineup[[place - 1, place + 1]] if body >= 0]
        if message := mass_warning(box, index, neighbours, "its neighbour's", consequence):
            messages.append(message)
    return messages
