"""The logarithmic oscillator."""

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
    """A body of the given mass in a logarithmic well of strength kT, in f = `dimensions` dimensions.

    The "truncated" well is (f kT / 2) ln(1 + |X|²/b²), and the "singular" one is f kT ln(|X|/b). In a box, X
    is measured from `centre`.

    >>> float(LogOscillator(kT=2).well(0))
    0.0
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
        return self.potential == "singular"

    def as_thermostat(self) -> Thermostat:
        return Thermostat(self.kT, self.mass, self.dimensions, in_space=True)

    def well(self, distance: ArrayLike) -> Array:
        """The potential energy at a distance |X| from the centre."""
        strength = self.dimensions * self.kT
        with np.errstate(divide="ignore", over="ignore"):
            if self.singular:
                return strength * (np.log(np.abs(distance)) - np.log(self.b))
            return strength / 2 * np.log1p(np.square(np.divide(distance, self.b)))

    def well_at(self, distance: float) -> float:
        """`well` of one number. Unlike that, its last bit does not depend on NumPy's build."""
        strength = self.dimensions * self.kT
        if self.singular:
            return strength * (math.log(abs(distance)) - math.log(self.b)) if distance else -math.inf
        return strength / 2 * math.log1p((distance / self.b) * (distance / self.b))
