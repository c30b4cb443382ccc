"""Nosé's and the Nosé–Hoover thermostat, for comparison with the log-oscillator."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mdlog.models import checks
from mdlog.models.draws import smooth_shell
from mdlog.models.model import Kind, Thermostat
from mdlog.models.oscillator import MAX_DIMENSIONS
from mdlog.models.smooth import SmoothModel
from mdlog.models.state import State
from mdlog.models.system import kinetic_energy, moderate


@dataclass(frozen=True, kw_only=True)
class NoseModel(SmoothModel):
    """What Nosé's and the Nosé–Hoover thermostat share: a temperature and a mass."""

    kT: float
    mass: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.set_frozen_fields(
            self, kT=moderate("nose_hoover.kT", self.kT), mass=moderate("nose_hoover.mass", self.mass)
        )

    def with_kT(self, oscillator: int, kT: float) -> NoseModel:
        return replace(self, kT=kT)


@dataclass(frozen=True, kw_only=True)
class NoseHoover(NoseModel):
    """A system under a Nosé–Hoover thermostat, or a chain of them.

    A State's oscillator holds the chain's η and p_η, and one number stands for every link.

    Parameters
    ----------
    system : System
    kT : float
        The temperature, which is an energy.
    mass : float, default 1
        The inertia Q of every link, which is an energy times a time squared.
    chain : int, default 1
        The number of links.

    Raises
    ------
    InputError
        If a value is out of range.

    Examples
    --------
    >>> import mdlog
    >>> model = mdlog.NoseHoover(mdlog.System([1], "x^2/2"), kT=1, chain=2)
    >>> model.description
    'NoseHoover, 1 coordinate, kT = 1'
    """

    chain: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.set_frozen_fields(self, chain=checks.count("nose_hoover.chain", self.chain, 1, MAX_DIMENSIONS))

    @property
    def kind(self) -> Kind:
        return Kind.NOSE_HOOVER

    @property
    def thermostat(self) -> Thermostat:
        return Thermostat(self.kT, self.mass, self.chain, in_space=False)

    def energy(self, state: State) -> float:
        """The conserved quantity, H_S + Σ p_η²/2Q + n kT η₁ + kT (η₂ + η₃ + ...), for n coordinates.

        Parameters
        ----------
        state : State

        Returns
        -------
        float

        Examples
        --------
        >>> from mdlog import System
        >>> NoseHoover(System([1], "x^2/2"), kT=1, chain=2).energy(State([1], [1], 0, [1, 2]))
        3.5
        """
        position, momentum = self.thermostat_coordinates(state)
        heat = self.kT * float(self.degrees_of_freedom * position[0] + position[1:].sum())
        return self.system_energy(state) + kinetic_energy(momentum, self.mass) + heat

    def draw_state(self, energy: float, seed: int, *, near: State | ArrayLike | None = None) -> State:
        """A random start: the system uniform on its own energy shell, and the chain at rest at 0.

        Parameters
        ----------
        energy : float
            The system's energy.
        seed : int
            The same seed gives the same start.
        near : State or array_like, optional
            Where infinite barriers divide space, the start is in the region of these positions.

        Returns
        -------
        State

        Raises
        ------
        InputError
            If no start of this energy is found.

        Examples
        --------
        >>> from mdlog import System
        >>> NoseHoover(System([1], "x^2/2"), kT=1, chain=2).draw_state(1, seed=1).oscillator_momentum
        array([0., 0.])
        """
        positions, momenta = smooth_shell.draw(self.region(near), self.kT, energy, seed)
        return State(positions, momenta, np.zeros(self.chain), np.zeros(self.chain))


@dataclass(frozen=True, kw_only=True)
class Nose(NoseModel):
    """A system under Nosé's Hamiltonian, H = Σ p̃²/(2m X²) + U + P²/2M + n kT ln X, followed in real time.

    A State holds the real momenta p = p̃/X, and X > 0 as the oscillator's position. The factor of the
    logarithm is n, the number of degrees of freedom, since samples are even in real time.

    Parameters
    ----------
    system : System
    kT : float
        The temperature, which is an energy.
    mass : float, default 1
        The thermostat's inertia M, which is an energy times a time squared.

    Raises
    ------
    InputError
        If a value is out of range.

    Examples
    --------
    >>> import mdlog
    >>> mdlog.Nose(mdlog.System([1], "x^2/2"), kT=1).description
    'Nose, 1 coordinate, kT = 1'
    """

    @property
    def kind(self) -> Kind:
        return Kind.NOSE

    @property
    def thermostat(self) -> Thermostat:
        return Thermostat(self.kT, self.mass, 1, in_space=False)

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
        >>> from mdlog import System
        >>> Nose(System([1], "x^2/2"), kT=1).energy(State([1], [1], 1, 2))
        3.0
        """
        scale = state.oscillator_position
        well = self.degrees_of_freedom * self.kT * math.log(scale) if scale > 0 else math.nan
        return self.system_energy(state) + kinetic_energy(state.oscillator_momentum, self.mass) + well

    def draw_state(self, energy: float, seed: int, *, near: State | ArrayLike | None = None) -> State:
        """A random start: the system uniform on its own energy shell, and the thermostat at rest at 1.

        Parameters
        ----------
        energy : float
            The system's energy.
        seed : int
            The same seed gives the same start.
        near : State or array_like, optional
            Where infinite barriers divide space, the start is in the region of these positions.

        Returns
        -------
        State

        Raises
        ------
        InputError
            If no start of this energy is found.

        Examples
        --------
        >>> from mdlog import System
        >>> Nose(System([1], "x^2/2"), kT=1).draw_state(1, seed=1).oscillator_position
        1.0
        """
        return State(*smooth_shell.draw(self.region(near), self.kT, energy, seed), 1.0, 0.0)

    def _infinite_energy_hint(self) -> str:
        return "initial.oscillator_position is Nosé's time scale and must be positive, usually 1"
