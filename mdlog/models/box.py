"""Method I: particles, two walls and a log-oscillator that collide in one dimension."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import box_oscillator, checks, limits, rods
from mdlog.models.box_parameters import OSCILLATOR, WALL, WCA_RANGE, BoxParameters
from mdlog.models.draws import box_shell
from mdlog.models.model import Kind, Model, Shapes, Thermostat
from mdlog.models.state import State
from mdlog.models.step import Step
from mdlog.wording import counted

__all__ = ["OSCILLATOR", "WALL", "WCA_RANGE", "Box"]


@dataclass(frozen=True, init=False)
class Box(BoxParameters, Model):
    """The box [-length/2, length/2], with the oscillator's well at its centre.

    Give `masses`, or `particles` for that many unit masses. `collisions` is "wca" or "hard".

    >>> from mdlog import LogOscillator
    >>> box = Box(length=1484, masses=[1, 1], oscillator=LogOscillator(kT=15))
    >>> round(box.energy(box.draw_state(energy=75, seed=1)), 9)
    75.0
    """

    @property
    def kind(self) -> Kind:
        return Kind.RODS

    @property
    def shapes(self) -> Shapes:
        each = () if len(self.oscillators) == 1 else (len(self.oscillators),)
        return Shapes((self.body_count,), each, each)

    @property
    def thermostats(self) -> tuple[Thermostat, ...]:
        return tuple(oscillator.as_thermostat() for oscillator in self.oscillators)

    @property
    def description(self) -> str:
        particles = counted(self.body_count, f"{'hard' if self.hard else 'WCA'} particle")
        wells = ", singular well" + "s" * (len(self.oscillators) > 1) if self.has_negative_terms else ""
        temperatures = " and ".join(f"{oscillator.kT:g}" for oscillator in self.oscillators)
        thermostat = f"kT = {temperatures}" if temperatures else "no oscillator"
        return f"box of length {self.length:g}, {particles}{wells}, {thermostat}"

    @property
    def collides(self) -> bool:
        return True

    @property
    def has_negative_terms(self) -> bool:
        return any(oscillator.singular for oscillator in self.oscillators)

    @property
    def free_length(self) -> float:
        return self.length - (self.body_count + len(self.oscillators)) * self.sigma

    def thermal_scale(self, starts: Sequence[State]) -> float:
        return self.kT or max(rods.thermal_energy(self, start) for start in starts) or self.epsilon

    def check_step(self, step: Step) -> None:
        super().check_step(step)
        if step.kT is not None:
            checks.moderate("protocol.kT", step.kT)
        if max(abs(step.left_wall_velocity or 0), abs(step.right_wall_velocity or 0)) > limits.MAX_MAGNITUDE:
            raise InputError(f"a wall's velocity must be below {limits.MAX_MAGNITUDE:g}: choose other units")

    def with_kT(self, oscillator: int, kT: float) -> "Box":
        changed = list(self.oscillators)
        changed[oscillator] = replace(changed[oscillator], kT=kT)
        return replace(self, oscillator=changed)

    def with_walls_moved(self, left: float, right: float) -> "Box":
        return replace(self, length=self.length + (right - left), centre=self.centre + (left + right) / 2)

    def lineup(self, state: State) -> NDArray[np.int32]:
        """Who stands where, from left to right: WALL, particle numbers with OSCILLATOR among them, WALL."""
        return rods.lineup(self, state)

    def distances(self, state: State) -> Array:
        """The distances between neighbours in the lineup."""
        return rods.distances(self, state)

    def system_energy(self, state: State) -> float:
        """The energy without any term that involves the oscillator."""
        return rods.system_energy(self, state)

    def oscillator_energy(self, state: State) -> Any:
        """The oscillator's kinetic energy plus that of its well. With none or several, an array."""
        energies = rods.oscillator_energies(self, state)
        return energies[0] if len(energies) == 1 else np.array(energies)

    def energy(self, state: State) -> float:
        """The value of the Hamiltonian."""
        return rods.energy(self, state)

    def energy_rounding(self, state: State) -> float:
        return rods.energy_rounding(self, state)

    def collision_rate(self, state: State) -> float:
        return rods.collision_rate(self, state)

    def check_state(self, state: State) -> None:
        """Raise InputError unless a run can start from this state."""
        rods.check_state(self, state)

    def draw_state(self, energy: float, seed: int, *, left: int = 0, cold: bool = False) -> State:
        """A uniform draw from the energy shell, with the first `left` particles left of the oscillator.

        A `cold` start is far from equilibrium instead: the particles have a hundredth of their thermal
        energy and the oscillator has the rest.
        """
        energy = checks.finite("initial.energy", energy)
        left = checks.count("initial.left", left)
        if left > self.body_count:
            raise InputError(f"initial.left = {left}, but the box has {self.body_count} particles")
        if energy <= 0 and not self.oscillator.singular:
            raise InputError(f"initial.energy must be positive in the truncated well, not {energy:g}")
        box_oscillator.check_energy(self.oscillator, "initial.energy", energy)
        random = np.random.default_rng(checks.random_seed("initial.seed", seed))
        draw = box_shell.draw_cold if cold else box_shell.draw_uniform
        return draw(self, energy, left, random)
