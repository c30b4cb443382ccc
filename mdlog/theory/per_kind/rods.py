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
from mdlog.theory.plan_command import plan_command
from mdlog.theory.tolerance import TOLERANCE

# The oscillator's mass over its neighbour's. At these a run takes some 100 times the collisions.
_LIGHTEST, _HEAVIEST = 1 / 30, 300


class RodsTheory(KindTheory[Box]):
    """The system's energy is kinetic, and WCA particles are taken as rods of an effective length."""

    def gibbs_energy(self, model: Box, start: Start | None) -> Law:
        from mdlog.theory.closed_forms import KineticLaw

        return KineticLaw(model.degrees_of_freedom, model.oscillators[0].kT)

    def microcanonical_laws(self, model: Box, starts: Sequence[State]) -> MicrocanonicalLaws:
        from mdlog.theory.rod_shell import sphere_laws

        if not model.hard:
            raise InputError("the law of the kinetic energy is known for hard rods, but not for WCA ones")
        return sphere_laws(model.degrees_of_freedom, np.array([model.energy(start) for start in starts]))

    def exact_laws(self, model: Box, energy: float, left: int, start: Start | None) -> Laws | None:
        if model.oscillators[1:]:
            raise InputError("the law at a finite energy is known for one oscillator, but not for several")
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
        lost = ", and no practical run will be canonical"
        return _energy_warnings(model, state) + _mass_warnings(model, state, lost)

    def driven_warnings(self, model: Box, state: State) -> list[str]:
        return _mass_warnings(model, state, "") if model.body_count else []


def left_count(state: State) -> int:
    """How many rods are on the left of every oscillator, where they stay."""
    return int(np.count_nonzero(state.positions < np.min(state.oscillator_position, initial=math.inf)))


def lacks_room(box: Box, state: State) -> bool:
    """Whether the box, more than the truncation, keeps the exact law from Gibbs."""
    count, energy = box.body_count, box.energy(state) / box.oscillator.kT
    if box.oscillator.singular:
        return True
    inside, free = (
        bath.bias(energy, count, cells=QUICK_CELLS)
        for bath in (_bath(box, state), FiniteBath(box.oscillator))
    )
    return free < inside / 2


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
    if not lacks_room(box, state):
        cause = (
            f"E = {energy:.3g} kT is too little for {count} particle{'s' * (count > 1)} in the truncated well"
        )
    else:
        cause = f"at E = {energy:.3g} kT the walls and the particles leave the oscillator too little room"
    return [
        f"this set-up cannot give Gibbs: {cause}, so the system's energy stays a KS distance of {bias:.2g} "
        f"from it however long the run. `{plan_command(box)}` gives a set-up that can."
    ]


def _mass_warnings(box: Box, state: State, consequence: str) -> list[str]:
    lineup, messages = box.lineup(state), []
    for oscillator, code in zip(box.oscillators, box.oscillator_codes, strict=True):
        place, mass = int(np.argmax(lineup == code)), oscillator.mass
        neighbours = [box.masses[body] for body in lineup[[place - 1, place + 1]] if body >= 0]
        if not neighbours or any(_LIGHTEST <= mass / neighbour <= _HEAVIEST for neighbour in neighbours):
            continue
        nearest = min(neighbours, key=lambda neighbour: abs(math.log(mass / neighbour)))
        key = "its mass" if box.oscillators[1:] else "oscillator.mass"
        messages.append(
            f"{box.body_name(code)}'s mass is {mass / nearest:.3g} times its neighbour's, so their "
            f"collisions pass hardly any heat{consequence}. Set {key} = {nearest:.6g}."
        )
    return messages
