"""The theory of disks or spheres in a box, with planes, a ball, or no oscillator."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.state import State
from mdlog.theory.finite_bath import QUICK_CELLS, FiniteBath, check_energy
from mdlog.theory.kept_momenta import drift_energy, free_degrees, occupancies, rest_frame
from mdlog.theory.law import Law, Laws, MicrocanonicalLaws, ShiftedLaw, laws_of
from mdlog.theory.obstacles import obstacle
from mdlog.theory.per_kind.base import KindTheory, Start
from mdlog.theory.per_kind.box_warnings import LOST, bias_warning, mass_warning
from mdlog.theory.sphere_baths import bath_in
from mdlog.theory.tolerance import TOLERANCE

# Of the whole energy. Less thermal energy than this is the rounding of a common velocity.
_ROUNDED_ENERGY = 1e-26


class SpheresTheory(KindTheory[Box]):
    """The system's energy is kinetic: that of a conserved drift, and of the free degrees of freedom."""

    def gibbs_energy(self, model: Box, start: Start | None) -> Law:
        from mdlog.theory.closed_forms import KineticLaw

        counts, drift = _conserved(model, 0, start)
        return _shifted(KineticLaw(free_degrees(model, counts), model.oscillators[0].kT), drift)

    def microcanonical_laws(self, model: Box, starts: Sequence[State]) -> MicrocanonicalLaws:
        from mdlog.theory.kinetic_shell import laws_at_kinetic

        degrees = model.degrees_of_freedom
        if not degrees:
            raise InputError(f"a lone {model.particle_noun} has nothing to share its energy with")
        whole = np.array([model.energy(start) for start in starts])
        thermal = np.array([model.energy(rest_frame(model, start)) for start in starts])
        if whole.all() and np.any(thermal < _ROUNDED_ENERGY * whole):
            raise InputError(f"the {model.particle_noun}s all have one velocity, and so never collide")
        return laws_at_kinetic(degrees, thermal)._replace(
            kinetic_energy=laws_at_kinetic(degrees, whole).kinetic_energy
        )

    def exact_laws(self, model: Box, energy: float, left: int, start: Start | None) -> Laws | None:
        from mdlog.theory.closed_forms import KineticLaw, MaxwellLaw

        if model.oscillators[1:]:
            raise InputError("the law at a finite energy is known for one oscillator, but not for several")
        (counts, drift), kT = _conserved(model, left, start), model.oscillator.kT
        bath, degrees = bath_in(model, counts[0]), free_degrees(model, counts)
        if bath.is_ideal(energy - drift / kT, degrees):
            return laws_of(_shifted(KineticLaw(degrees, kT), drift), MaxwellLaw(kT))
        if bath.floor == math.inf:
            raise InputError(f"the plane cannot have {counts[0]} particles on its left: they do not fit")
        check_energy(energy, bath.floor + drift / kT, kT)
        energy -= drift / kT
        speed = bath.speed_law(energy, degrees + model.oscillator.dimensions)
        return laws_of(_shifted(bath.energy_law(energy, degrees), drift), speed)

    def most_left(self, model: Box) -> int:
        return model.body_count if model.planes else 0

    def region_key(self, model: Box, start: Start) -> Hashable:
        return free_degrees(model, _conserved(model, 0, start)[0])

    def setup_warnings(self, model: Box, state: State) -> list[str]:
        if not model.body_count or not model.oscillators:
            return []
        if found := obstacle(model, state):
            return [f"this start cannot give Gibbs: {found.reason}. {found.advice}"]
        if model.oscillators[1:]:
            return _mass_warnings(model, "")
        return _energy_warnings(model, state) + _mass_warnings(model, LOST)

    def driven_warnings(self, model: Box, state: State) -> list[str]:
        return _mass_warnings(model, "") if model.body_count else []


def thermal_shell(box: Box, state: State) -> tuple[FiniteBath, float, int]:
    """A lone oscillator's bath, the energy in kT that it shares, and with how many degrees of freedom."""
    counts, drift = _conserved(box, 0, state)
    return bath_in(box, counts[0]), (box.energy(state) - drift) / box.oscillator.kT, free_degrees(box, counts)


def lacks_room(box: Box, state: State) -> bool:
    """Whether the box, more than the truncation, keeps the exact law from Gibbs."""
    bath, energy, degrees = thermal_shell(box, state)
    return bath.is_confined(energy, degrees)


def _conserved(box: Box, left: int, start: Start | None) -> tuple[list[int], float]:
    """The particles in each compartment, and the energy of their drift."""
    if start is None:
        return [left, box.body_count - left], 0.0
    if not isinstance(start, State):
        raise InputError(
            f"the start of a box of {box.particle_noun}s must be a State, since its momenta count"
        )
    state = box.own_state(start)
    return occupancies(box, state).tolist(), drift_energy(box, state)


def _shifted(law: Law, drift: float) -> Law:
    return ShiftedLaw(law, drift) if drift else law


def _energy_warnings(box: Box, state: State) -> list[str]:
    bath, energy, degrees = thermal_shell(box, state)
    bias = bath.bias(energy, degrees, cells=QUICK_CELLS)
    if not bias > TOLERANCE:
        return []
    crowding = (
        "the walls confine the ball"
        if box.ball
        else "the plane swells until it presses on the particles or a wall"
    )
    return [bias_warning(box, energy, bias, crowding if bath.is_confined(energy, degrees) else None)]


def _mass_warnings(box: Box, consequence: str) -> list[str]:
    masses = sorted(set(box.masses))
    found = (
        mass_warning(box, index, masses, "a particle's", consequence) for index in range(len(box.oscillators))
    )
    return [message for message in found if message]
