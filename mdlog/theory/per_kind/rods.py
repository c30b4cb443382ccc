"""The theory of rods and an oscillator in a box."""

import math

import numpy as np

from mdlog.models.box import OSCILLATOR, WALL, Box
from mdlog.models.state import State
from mdlog.theory.finite_bath import QUICK_CELLS, FiniteBath, check_energy
from mdlog.theory.law import Law, Laws, laws_of
from mdlog.theory.per_kind.base import KindTheory, Start
from mdlog.theory.plan_command import plan_command
from mdlog.theory.tolerance import TOLERANCE

# The oscillator's mass over its neighbour's. At these a run takes some 100 times the collisions.
_LIGHTEST, _HEAVIEST = 1 / 30, 300


class RodsTheory(KindTheory[Box]):
    """The system's energy is kinetic, and WCA particles are taken as rods of an effective length."""

    def gibbs_energy(self, model: Box, start: Start | None) -> Law:
        from mdlog.theory.closed_forms import KineticLaw

        return KineticLaw(model.degrees_of_freedom, model.kT)

    def exact_laws(self, model: Box, energy: float, left: int, start: Start | None) -> Laws:
        bath, degrees = FiniteBath.in_box(model, left), model.degrees_of_freedom
        check_energy(energy, bath.floor, model.kT)
        return laws_of(bath.energy_law(energy, degrees), bath.speed_law(energy, degrees + 1))

    def most_left(self, model: Box) -> int:
        return model.body_count

    def setup_warnings(self, model: Box, state: State) -> list[str]:
        if not model.body_count or len(model.oscillators) != 1:
            return []
        return _energy_warnings(model, state) + _mass_warnings(model, state)


def left_count(state: State) -> int:
    """How many rods are on the oscillator's left, where they stay."""
    return int(np.count_nonzero(state.positions < state.oscillator_position))


def lacks_room(box: Box, state: State) -> bool:
    """Whether the box, more than the truncation, keeps the exact law from Gibbs."""
    count, energy = box.body_count, box.energy(state) / box.kT
    inside, free = (
        bath.bias(energy, count, cells=QUICK_CELLS)
        for bath in (_bath(box, state), FiniteBath(box.oscillator))
    )
    return box.oscillator.singular or free < inside / 2


def _bath(box: Box, state: State) -> FiniteBath:
    return FiniteBath.in_box(box, left_count(state))


def _energy_warnings(box: Box, state: State) -> list[str]:
    count, energy, bath = box.body_count, box.energy(state) / box.kT, _bath(box, state)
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


def _mass_warnings(box: Box, state: State) -> list[str]:
    lineup = box.lineup(state)
    place = int(np.argmax(lineup == OSCILLATOR))
    mass = box.oscillator.mass
    neighbours = [box.masses[body] for body in lineup[[place - 1, place + 1]] if body != WALL]
    if any(_LIGHTEST <= mass / neighbour <= _HEAVIEST for neighbour in neighbours):
        return []
    nearest = min(neighbours, key=lambda neighbour: abs(math.log(mass / neighbour)))
    return [
        f"the oscillator's mass is {mass / nearest:.3g} times its neighbour's, so their collisions pass "
        f"hardly any heat, and no practical run will be canonical. Set oscillator.mass = {nearest:.6g}."
    ]
