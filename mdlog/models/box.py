"""Method I: particles, walls and log-oscillators that collide, on a line or in two or three dimensions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import box_oscillator, checks, limits, rods, spheres
from mdlog.models.box_parameters import OSCILLATOR, WALL, BoxParameters
from mdlog.models.draws import box_gibbs, box_shell, sphere_starts
from mdlog.models.draws.compartments import checked_compartments
from mdlog.models.model import Kind, Model, Shapes, Thermostat
from mdlog.models.state import State
from mdlog.models.step import Step
from mdlog.wording import counted, listed

__all__ = ["OSCILLATOR", "WALL", "Box"]


@dataclass(frozen=True, init=False)
class Box(BoxParameters, Model):
    """Rods on a line, disks or spheres that collide in a box, with any number of log-oscillators.

    Units are your own, with Boltzmann's constant equal to 1, so kT is an energy. A box cannot be changed.

    Parameters
    ----------
    length : float or list of float
        A number for rods, `[Lx, Ly]` for disks, or `[Lx, Ly, Lz]` for spheres. Each axis runs from -L/2 to
        L/2, and x does so about `centre`.
    masses : list of float, optional
        One for each particle. A particle's number is its place in the list, from 0.
    oscillator : LogOscillator or list of LogOscillator, optional
        The thermostat. By default there is none. On a line it is one more rod. Among disks or spheres it is
        a plane that moves along x, or a ball if it has as many `dimensions` as the box.
    particles : int, optional
        In place of `masses`: so many particles of mass 1.
    collisions : {"wca", "hard"}, default "wca"
        The soft repulsion of Weeks, Chandler and Andersen, or instant collisions. Disks, spheres and the
        singular well need "hard".
    sigma : float, default 1
        The length of a rod, or the diameter of a disk or a sphere. An oscillator is as thick.
    epsilon : float, default 1
        The energy ε of the WCA potential 4ε((σ/r)¹² - (σ/r)⁶) + ε, which ends at its minimum.
    centre : float, default 0
        The position of the box's middle along x.
    periodic : str or list of str, optional
        For disks and spheres, the axes that have no walls, such as `["y", "z"]` or `"yz"`. By default every
        axis has walls. A plane or a moving wall needs those across x.

    Raises
    ------
    InputError
        If a value is out of range, the bodies cannot fit, or the choices do not go together.

    Examples
    --------
    The paper's box: two soft rods and one oscillator.

    >>> import mdlog
    >>> box = mdlog.Box(length=1484, masses=[1, 1], oscillator=mdlog.LogOscillator(kT=15))
    >>> round(box.energy(box.draw_state(energy=75, seed=1)), 9)
    75.0

    Disks with no thermostat, and spheres beside a plane:

    >>> mdlog.Box([12, 8], particles=20, collisions="hard", sigma=0.5).description
    'box of 12 × 8, 20 hard disks, no oscillator'
    >>> plane = mdlog.LogOscillator(kT=1, potential="singular", centre=-4)
    >>> box = mdlog.Box([10, 10, 10], particles=100, oscillator=plane, collisions="hard", periodic="yz")
    >>> round(box.packing, 3)
    0.052
    """

    @property
    def kind(self) -> Kind:
        return Kind.RODS if self.dimensions == 1 else Kind.SPHERES

    @property
    def _bodies(self) -> ModuleType:
        """The energies and checks of its states."""
        return rods if self.dimensions == 1 else spheres

    @property
    def shapes(self) -> Shapes:
        each = () if len(self.oscillators) == 1 else (len(self.oscillators),)
        if self.dimensions == 1:
            return Shapes((self.body_count,), each, each)
        return Shapes((self.body_count, self.dimensions), (self.dimensions,) if self.ball else each, each)

    @property
    def degrees_of_freedom(self) -> int:
        """How many momenta share the kinetic energy.

        The total momentum along a periodic axis is kept and does not count, unless a ball's well pulls on it.
        """
        kept = 0 if self.ball or not self.body_count else len(self.periodic)
        return self.body_count * self.dimensions - kept

    @property
    def momentum_masses(self) -> Array:
        masses = np.array(self.masses)
        return masses if self.dimensions == 1 else np.repeat(masses[:, None], self.dimensions, axis=1)

    @property
    def thermostats(self) -> tuple[Thermostat, ...]:
        return tuple(oscillator.as_thermostat() for oscillator in self.oscillators)

    @property
    def description(self) -> str:
        wells = ", singular well" + "s" * (len(self.oscillators) > 1) if self.has_negative_terms else ""
        temperatures = " and ".join(f"{oscillator.kT:g}" for oscillator in self.oscillators)
        thermostat = f"kT = {temperatures}" if temperatures else "no oscillator"
        if self.dimensions == 1:
            particles = counted(self.body_count, f"{'hard' if self.hard else 'WCA'} particle")
            return f"box of length {self.length:g}, {particles}{wells}, {thermostat}"
        periodic = f", periodic in {listed(self.periodic)}" if self.periodic else ""
        particles = counted(self.body_count, f"hard {self.particle_noun}")
        bodies = ", a ball" if self.ball else f", {counted(len(self.planes), 'plane')}" * bool(self.planes)
        return f"box of {self.size_text}{periodic}, {particles}{bodies}{wells}, {thermostat}"

    @property
    def collides(self) -> bool:
        return True

    @property
    def has_negative_terms(self) -> bool:
        return any(oscillator.singular for oscillator in self.oscillators)

    def own_state(self, state: State) -> State:
        state = super().own_state(state)
        return state if self.dimensions == 1 else spheres.inside_box(self, state)

    def thermal_scale(self, starts: Sequence[State]) -> float:
        return self.kT or max(self._bodies.thermal_energy(self, start) for start in starts) or self.epsilon

    def check_step(self, step: Step) -> None:
        super().check_step(step)
        if step.moves_walls and "x" in self.periodic:
            raise InputError(
                f"the protocol moves a wall at time {step.time:g}, but x is periodic and has none"
            )
        if step.kT is not None:
            checks.moderate("protocol.kT", step.kT)
        if max(abs(step.left_wall_velocity or 0), abs(step.right_wall_velocity or 0)) > limits.MAX_MAGNITUDE:
            raise InputError(f"a wall's velocity must be below {limits.MAX_MAGNITUDE:g}: choose other units")

    def with_kT(self, oscillator: int, kT: float) -> Box:
        changed = list(self.oscillators)
        changed[oscillator] = replace(changed[oscillator], kT=kT)
        return replace(self, oscillator=changed)

    def with_walls_moved(self, left: float, right: float) -> Box:
        lengths = (self.lengths[0] + (right - left), *self.lengths[1:])
        return replace(self, length=lengths, centre=self.centre + (left + right) / 2)

    def lineup(self, state: State) -> NDArray[np.int32]:
        """Who stands where on a line, from left to right.

        Parameters
        ----------
        state : State

        Returns
        -------
        ndarray of int
            `WALL`, the particles' numbers with the `oscillator_codes` among them, and `WALL`.

        Raises
        ------
        InputError
            For disks and spheres, which have no order.

        Examples
        --------
        >>> Box(length=10, particles=2).lineup(State([3, -1], [0, 0])).tolist()
        [-2, 1, 0, -2]
        """
        return rods.lineup(self._line("lineup"), state)

    def distances(self, state: State) -> Array:
        """The distances between neighbours in the `lineup`.

        Parameters
        ----------
        state : State

        Returns
        -------
        ndarray
            From the left wall to the first centre, from centre to centre, and on to the right wall.

        Raises
        ------
        InputError
            For disks and spheres, which have no order.

        Examples
        --------
        >>> Box(length=10, particles=2).distances(State([3, -1], [0, 0])).tolist()
        [4.0, 4.0, 2.0]
        """
        return rods.distances(self._line("distances"), state)

    def _line(self, method: str) -> Box:
        if self.dimensions > 1:
            raise InputError(f"only rods have an order, so a box of {self.particle_noun}s has no {method}()")
        return self

    def system_energy(self, state: State) -> float:
        """The particles' energy E_S, without any term that involves an oscillator.

        Parameters
        ----------
        state : State

        Returns
        -------
        float

        Examples
        --------
        >>> Box(length=10, masses=[2]).system_energy(State([0], [4]))
        4.0
        """
        return self._bodies.system_energy(self, state)

    def oscillator_energy(self, state: State) -> Any:
        """The oscillator's kinetic energy plus that of its well.

        Parameters
        ----------
        state : State

        Returns
        -------
        float or ndarray
            An array if the box has no oscillator or several.

        Examples
        --------
        >>> from mdlog import LogOscillator
        >>> box = Box(length=10, masses=[1], oscillator=LogOscillator(kT=1))
        >>> box.oscillator_energy(State([3], [1], oscillator_position=0, oscillator_momentum=2))
        2.0
        """
        energies = self._bodies.oscillator_energies(self, state)
        return energies[0] if len(energies) == 1 else np.array(energies)

    def energy(self, state: State) -> float:
        """The total energy, which is the value of the Hamiltonian.

        Parameters
        ----------
        state : State

        Returns
        -------
        float

        Examples
        --------
        >>> from mdlog import LogOscillator
        >>> box = Box(length=10, masses=[1], oscillator=LogOscillator(kT=1))
        >>> box.energy(State([3], [1], oscillator_position=0, oscillator_momentum=2))
        2.5
        """
        return self._bodies.energy(self, state)

    def energy_rounding(self, state: State) -> float:
        return self._bodies.energy_rounding(self, state)

    def collision_rate(self, state: State) -> float:
        return self._bodies.collision_rate(self, state)

    def check_state(self, state: State) -> None:
        """Check that a run can start from a state, as a `Simulation` does.

        Parameters
        ----------
        state : State

        Raises
        ------
        InputError
            If its shapes do not fit the box, or bodies overlap or lie outside.

        Examples
        --------
        >>> Box(length=10, particles=2).check_state(State([3, -1], [0, 1]))
        """
        self._bodies.check_state(self, state)

    def draw_state(
        self,
        energy: float | None = None,
        seed: int = 0,
        *,
        kT: float | None = None,
        oscillator_energy: ArrayLike | None = None,
        left: int | Sequence[int] | None = None,
        cold: bool = False,
    ) -> State:
        """A random start, of a given `energy` or at a given `kT`.

        Parameters
        ----------
        energy : float, optional
            The total energy. The start is uniform on this shell, for which all oscillators must have one kT.
        seed : int, default 0
            The same seed gives the same start.
        kT : float, optional
            In place of `energy`: the particles follow Gibbs's law at this temperature, which is an energy.
        oscillator_energy : float or list of float, optional
            Needed beside `kT` if there are oscillators: the energy of each, as one number for all or a list.
            Each starts at a random moment of the part of its orbit for which there is room.
        left : int or list of int, optional
            The first so many particles lie left of the oscillator, and by default none. With several
            oscillators it is a list. Two need none: all particles then lie between them.
        cold : bool, default False
            Beside `energy`: start far from equilibrium. The particles have a hundredth of their thermal
            energy, and the one oscillator has the rest.

        Returns
        -------
        State
            With no momentum along the periodic axes, wherever that is conserved.

        Raises
        ------
        InputError
            Unless just one of `energy` and `kT` is given, or if the particles have no room. Disks may fill
            up to 0.75 of theirs, and spheres 0.55.

        Examples
        --------
        >>> Box(length=30, particles=4, collisions="hard").draw_state(kT=2, seed=1).positions.shape
        (4,)
        >>> Box([9, 9, 9], particles=500, collisions="hard").draw_state(energy=750).positions.shape
        (500, 3)
        """
        if (energy is None) == (kT is None):
            raise InputError("a drawn start takes either initial.energy or initial.kT")
        compartments = checked_compartments(self, left)
        random = np.random.default_rng(checks.random_seed("initial.seed", seed))
        if cold and (kT is not None or len(self.oscillators) != 1):
            raise InputError("initial.cold needs initial.energy and one oscillator: try a low initial.kT")
        on_a_line = self.dimensions == 1
        if kT is not None:
            return (box_gibbs if on_a_line else sphere_starts).draw_gibbs(
                self, compartments, kT, oscillator_energy, random
            )
        if oscillator_energy is not None:
            raise InputError("initial.oscillator_energy goes with initial.kT, not with initial.energy")
        shell = box_shell if on_a_line else sphere_starts
        draw = shell.draw_cold if cold else shell.draw_uniform
        return draw(self, compartments, self._checked_energy(energy), random)

    def _checked_energy(self, given: object) -> float:
        if not self.oscillators:
            return checks.moderate("initial.energy", given)
        energy = checks.finite("initial.energy", given)
        if any(oscillator.kT != self.kT for oscillator in self.oscillators):
            raise InputError(
                "oscillators of unequal kT have no equilibrium for initial.energy to draw from: give "
                "initial.kT for the particles, and initial.oscillator_energy"
            )
        if energy <= 0 and not self.has_negative_terms:
            raise InputError(f"initial.energy must be positive in the truncated well, not {energy:g}")
        box_oscillator.check_energy(self.oscillators[0], "initial.energy", energy)
        return energy
