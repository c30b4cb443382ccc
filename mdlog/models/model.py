"""What every model tells the layers above it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models.state import State
from mdlog.models.step import Step


class Kind(Enum):
    """The key of each higher layer's table of what it does for a model. One class may be of several kinds."""

    RODS = "a box"
    SPHERES = "a box of disks or spheres"
    COUPLED = "a system coupled to a log-oscillator"
    NOSE_HOOVER = "a system under a Nosé–Hoover chain"
    NOSE = "a system under Nosé's thermostat"
    ISOLATED = "a system with no thermostat"


BOX_KINDS = (Kind.RODS, Kind.SPHERES)
SMOOTH_KINDS = (Kind.COUPLED, Kind.NOSE_HOOVER, Kind.NOSE, Kind.ISOLATED)


class Thermostat(NamedTuple):
    """What a log-oscillator and Nosé's thermostats have in common."""

    kT: float
    mass: float
    # How many positions it has: an oscillator's dimensions, or the links of a Nosé–Hoover chain.
    size: int
    # Whether those are places in space, as an oscillator's are.
    in_space: bool


class Shapes(NamedTuple):
    """Of a State's arrays, and of one sample's columns. Momenta have the shapes of their positions.

    Without a thermostat, the oscillator's shapes are (0,).
    """

    positions: tuple[int, ...]
    oscillator_position: tuple[int, ...]
    oscillator_energy: tuple[int, ...] = ()


class Model(ABC):
    """A frozen description of what is simulated. It knows its Hamiltonian and its shapes."""

    # A model has each of these as a field or as a property. A real property here would block the field.
    if TYPE_CHECKING:

        @property
        def masses(self) -> tuple[float, ...]:
            """One for each body: a particle in a box, or a coordinate of a smooth system."""

        @property
        def kT(self) -> float | None:
            """The temperature that its thermostat imposes, if it has one."""

    @property
    @abstractmethod
    def kind(self) -> Kind:
        """Which row of the higher layers' tables serves it.

        :meta private:
        """

    @property
    @abstractmethod
    def shapes(self) -> Shapes:
        """The shapes of the arrays in its states.

        :meta private:
        """

    @property
    @abstractmethod
    def thermostats(self) -> tuple[Thermostat, ...]:
        """The kT, mass and size of each thermostat, in the order of a State's oscillator coordinates.

        :meta private:
        """

    @property
    @abstractmethod
    def description(self) -> str:
        """One line, for the summary of a run."""

    @property
    def body_count(self) -> int:
        """How many particles or coordinates the system has."""
        return len(self.masses)

    @property
    def degrees_of_freedom(self) -> int:
        """How many momenta share the system's kinetic energy."""
        return len(self.masses)

    @property
    def momentum_masses(self) -> Array:
        """The mass that goes with each entry of a State's momenta.

        :meta private:
        """
        return np.array(self.masses)

    @property
    def thermostat_masses(self) -> Array:
        """The mass that goes with each entry of a State's oscillator momentum, flattened.

        :meta private:
        """
        return np.array([each.mass for each in self.thermostats for _ in range(each.size)])

    @property
    def collides(self) -> bool:
        """Whether its runs count collisions, and can log them.

        :meta private:
        """
        return False

    @property
    def has_negative_terms(self) -> bool:
        """Whether a small energy can be the difference of larger terms, and so say nothing of their size.

        :meta private:
        """
        return True

    def thermal_scale(self, starts: Sequence[State]) -> float:
        """A positive energy that sizes bins and tolerances: kT, or else what these starts have for it.

        :meta private:
        """
        assert self.kT is not None
        return self.kT

    def own_state(self, state: State) -> State:
        """The state as this model holds it: with no oscillator, if it has no thermostat.

        :meta private:
        """
        if self.thermostats:
            return state
        return replace(state, oscillator_position=(), oscillator_momentum=(), oscillator_energy=None)

    @property
    def free_length(self) -> float:
        """By how much its walls can close in before the bodies have no room.

        :meta private:
        """
        return math.inf

    def check_step(self, step: Step) -> None:
        """Raise InputError unless it can take this step of a protocol.

        :meta private:
        """
        if step.moves_walls and not self.collides:
            raise InputError(f"the protocol moves a wall at time {step.time:g}, but only a box has walls")
        count = len(self.thermostats)
        if step.kT is not None and step.oscillator >= count:
            whose = f"oscillator {step.oscillator}, but they are numbered 0 to {count - 1}"
            whose = whose if count else "a model with no thermostat"
            raise InputError(f"the protocol sets kT at time {step.time:g} for {whose}")

    def with_kT(self, oscillator: int, kT: float) -> Model:
        """The same model, with another kT for one of its thermostats.

        :meta private:
        """
        raise InputError(f"{self.kind.value} has no kT to set")

    def with_walls_moved(self, left: float, right: float) -> Model:
        """The same model, with each wall moved to the right by so much.

        :meta private:
        """
        raise InputError(f"{self.kind.value} has no walls to move")

    @abstractmethod
    def body_name(self, index: int) -> str:
        """How messages and figures name a body.

        :meta private:
        """

    @abstractmethod
    def energy(self, state: State) -> float:
        """The conserved quantity."""

    @abstractmethod
    def system_energy(self, state: State) -> float:
        """The energy without any term that involves a thermostat."""

    def energy_rounding(self, state: State) -> float:
        """How far the rounding of a State's positions can put its energy, where that is more than usual.

        :meta private:
        """
        return 0.0

    def collision_rate(self, state: State) -> float:
        """A rough number of collisions per unit time, for planning a run's output.

        :meta private:
        """
        return 0.0

    @abstractmethod
    def check_state(self, state: State) -> None:
        """Raise InputError unless a run can start from this state."""

    @abstractmethod
    def draw_state(self, energy: float, seed: int) -> State:
        """A random start of this energy."""


def checked_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"the model must be a Box, System, Coupled, NoseHoover or Nose, not {model!r}")
    return model
