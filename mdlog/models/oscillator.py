"""The logarithmic oscillator."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.models import checks
from mdlog.models.model import Thermostat

MAX_DIMENSIONS = 64


@dataclass(frozen=True)
class LogOscillator:
    """The thermostat: a body in a logarithmic well, whose temperature is kT at any energy.

    Give it to a `Box`, or couple it to a `System` with `Coupled`.

    Parameters
    ----------
    kT : float
        The well's strength, which is the temperature that it imposes. It is an energy.
    mass : float, default 1
        The body's mass M.
    b : float, default 1
        The well's length scale.
    dimensions : int, default 1
        The number f of components of its position X. In a box, 1 is a rod on a line and a plane among disks
        or spheres, and 2 or 3 is a ball.
    potential : {"truncated", "singular"}, default "truncated"
        The truncated well is `(f kT/2) ln(1 + X²/b²)`. It has a bottom, so it works only at energies well
        above kT. The singular one is `f kT ln(|X|/b)`, which can give heat without end.
    centre : float, default 0
        In a box, the position along x from which X is measured.

    Raises
    ------
    InputError
        If a value is out of range, such as a `kT`, `mass` or `b` that is not positive.

    Examples
    --------
    >>> LogOscillator(kT=15, mass=2).singular
    False
    """

    kT: float
    mass: float = 1.0
    b: float = 1.0
    dimensions: int = 1
    potential: str = "truncated"
    centre: float = 0.0

    def __post_init__(self) -> None:
        checks.set_frozen_fields(
            self,
            kT=checks.positive("oscillator.kT", self.kT),
            mass=checks.positive("oscillator.mass", self.mass),
            b=checks.positive("oscillator.b", self.b),
            dimensions=checks.count("oscillator.dimensions", self.dimensions, 1, MAX_DIMENSIONS),
            potential=checks.choice("oscillator.potential", self.potential, ("truncated", "singular")),
            centre=checks.finite("oscillator.centre", self.centre),
        )

    @property
    def singular(self) -> bool:
        """Whether its well is the singular one."""
        return self.potential == "singular"

    def as_thermostat(self) -> Thermostat:
        """What it has in common with Nosé's thermostats.

        :meta private:
        """
        return Thermostat(self.kT, self.mass, self.dimensions, in_space=True)

    def well(self, distance: ArrayLike) -> Array:
        """The well's potential energy.

        Parameters
        ----------
        distance : float or array_like
            From the well's centre.

        Returns
        -------
        ndarray
            An energy for each distance.

        Examples
        --------
        >>> LogOscillator(kT=2).well([0, 1]).round(4).tolist()
        [0.0, 0.6931]
        """
        strength = self.dimensions * self.kT
        with np.errstate(divide="ignore", over="ignore"):
            if self.singular:
                return strength * (np.log(np.abs(distance)) - np.log(self.b))
            return strength / 2 * np.log1p(np.square(np.divide(distance, self.b)))

    def well_at(self, distance: float) -> float:
        """`well` of one number. Unlike that, its last bit does not depend on NumPy's build.

        :meta private:
        """
        strength = self.dimensions * self.kT
        if self.singular:
            return strength * (math.log(abs(distance)) - math.log(self.b)) if distance else -math.inf
        return strength / 2 * math.log1p((distance / self.b) * (distance / self.b))
