"""What the smooth models share."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models.formulas.expression import Expression
from mdlog.models.model import Model, Shapes, Thermostat
from mdlog.models.regions.region import Partition, Region, default_region, partition_of, region_around
from mdlog.models.state import State, positions_of
from mdlog.models.step import Step
from mdlog.models.system import System, moderate
from mdlog.wording import counted


@dataclass(frozen=True)
class SystemModel(Model):
    """A System, with or without a thermostat."""

    system: System

    def __post_init__(self) -> None:
        if not isinstance(self.system, System):
            raise InputError(f"system must be a System, not {self.system!r}")

    @property
    def masses(self) -> tuple[float, ...]:
        """One for each of the system's coordinates."""
        return self.system.masses

    def body_name(self, index: int) -> str:
        return f"x{index + 1}" if self.degrees_of_freedom > 1 else "x"

    @property
    def formulas(self) -> tuple[Expression, ...]:
        """The trees of U, and then of h or of each g.

        :meta private:
        """
        return (self.system.tree,)

    @property
    def partition(self) -> Partition:
        """How the infinite barriers of its formulas divide the system's positions.

        :meta private:
        """
        return partition_of(self.system, self.formulas)

    def thermostat_coordinates(self, state: State) -> tuple[Array, Array]:
        """The thermostat's position and momentum, as arrays of its full size.

        :meta private:
        """
        return np.empty(0), np.empty(0)

    def system_energy(self, state: State) -> float:
        """The system's energy H_S, without any term that involves the thermostat.

        Parameters
        ----------
        state : State

        Returns
        -------
        float

        Examples
        --------
        >>> import mdlog
        >>> mdlog.NoseHoover(System([1], "x^2"), kT=1).system_energy(State([1], [2], 0, 5))
        3.0
        """
        return self.system.energy(state)

    def check_state(self, state: State) -> None:
        """Check that a run can start from a state, as a `Simulation` does.

        Parameters
        ----------
        state : State

        Raises
        ------
        InputError
            If its shapes do not fit the model, it lies outside the bounds, or its energy is not finite.

        Examples
        --------
        >>> import mdlog
        >>> mdlog.NoseHoover(System([1], "x^2"), kT=1).check_state(State([1], [2]))
        """
        self.system.check_positions(state.positions)
        self._check_thermostat(state)
        if not math.isfinite(energy := self.energy(state)):
            raise InputError(f"the energy is {energy} at the start: {self._infinite_energy_hint()}")

    def _check_thermostat(self, state: State) -> None:
        """Raise InputError unless the state's oscillator coordinates fit."""

    def _infinite_energy_hint(self) -> str:
        return "choose a start of moderate size"


@dataclass(frozen=True)
class SmoothModel(SystemModel):
    """A System under one thermostat."""

    if TYPE_CHECKING:

        @property
        def kT(self) -> float: ...

    @property
    @abstractmethod
    def thermostat(self) -> Thermostat:
        """The kT, mass and size of its one thermostat.

        :meta private:
        """

    @property
    def thermostats(self) -> tuple[Thermostat, ...]:
        return (self.thermostat,)

    @property
    def shapes(self) -> Shapes:
        size = self.thermostat.size
        return Shapes((self.degrees_of_freedom,), (size,) if size > 1 else ())

    @property
    def description(self) -> str:
        return f"{type(self).__name__}, {counted(self.degrees_of_freedom, 'coordinate')}, kT = {self.kT:g}"

    def check_step(self, step: Step) -> None:
        super().check_step(step)
        if step.kT is not None:
            moderate("protocol.kT", step.kT)

    def region(self, start: State | ArrayLike | None = None) -> Region:
        """The region that a start can reach. With no start, one that confines, if there is any.

        :meta private:
        """
        if start is None:
            return default_region(self.partition, self.kT)
        return region_around(self.partition, positions_of(start))

    def thermostat_coordinates(self, state: State) -> tuple[Array, Array]:
        size = self.thermostat.size
        return np.full(size, state.oscillator_position), np.full(size, state.oscillator_momentum)

    def _check_thermostat(self, state: State) -> None:
        for name in ("oscillator_position", "oscillator_momentum"):
            value = getattr(state, name)
            if np.size(value) != self.thermostat.size and (np.ndim(value) or not self._stands_for_all(value)):
                raise InputError(
                    f"initial.{name} must hold {self.thermostat.size} number(s), not {np.size(value)}"
                )

    def _stands_for_all(self, value: float) -> bool:
        """Whether this one number may stand for every component of the thermostat."""
        return True
