"""The laws that have a closed form."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mdlog.arrays import Array
from mdlog.theory.law import Law, gamma_reach


class KineticLaw(Law):
    """The kinetic energy of n degrees of freedom: ρ(E) ∝ E^(n/2-1) exp(-E/kT)."""

    def __init__(self, degrees: int, kT: float) -> None:
        self._shape, self._kT = degrees / 2, kT
        self.mean, self.support = self._shape * kT, (0.0, math.inf)
        reach = gamma_reach(self._shape)
        self._bulk = (max(2 * self._shape - reach, 0) * kT, reach * kT)

    def cdf(self, x: ArrayLike) -> Array:
        return special.gammainc(self._shape, np.maximum(x, 0) / self._kT)

    def pdf(self, x: ArrayLike) -> Array:
        scaled = np.clip(np.divide(x, self._kT), 0, 1e300)
        log_density = special.xlogy(self._shape - 1, scaled) - scaled - special.gammaln(self._shape)
        return np.where(np.less(x, 0), 0, np.exp(log_density) / self._kT)[()]


class SphereSpeedLaw(Law):
    """One speed |p|/sqrt(m) among n > 1 that share a kinetic energy K: v²/2K follows Beta(1/2, (n-1)/2).

    The scaled momenta lie evenly on a sphere, so ρ(v) ∝ (1 - v²/2K)^((n-3)/2).
    """

    def __init__(self, degrees: int, kinetic: float) -> None:
        self._rest, self._top = (degrees - 1) / 2, math.sqrt(2 * kinetic)
        self._peak = 2 / (self._top * special.beta(0.5, self._rest))
        self.mean, self.support = self._peak * self._top**2 / (2 * self._rest), (0.0, self._top)
        self._bulk = (0.0, self._top * min(9 / math.sqrt(degrees), 1))

    def cdf(self, x: ArrayLike) -> Array:
        return special.betainc(0.5, self._rest, np.clip(np.divide(x, self._top), 0, 1) ** 2)

    def pdf(self, x: ArrayLike) -> Array:
        share = np.divide(x, self._top)
        inside = (share >= 0) & (share < 1)
        return self._peak * inside * (1 - np.where(inside, share, 0) ** 2) ** (self._rest - 1)


class MaxwellLaw(Law):
    """The speed |p|/sqrt(m) of one degree of freedom: ρ(v) ∝ exp(-v²/2kT)."""

    def __init__(self, kT: float) -> None:
        self._width = math.sqrt(2 * kT)
        self.mean, self.support = self._width / math.sqrt(math.pi), (0.0, math.inf)
        self._bulk = (0.0, 6 * self._width)

    def cdf(self, x: ArrayLike) -> Array:
        return special.erf(np.maximum(x, 0) / self._width)

    def pdf(self, x: ArrayLike) -> Array:
        peak = 2 / (self._width * math.sqrt(math.pi))
        return peak * np.exp(-np.square(np.divide(x, self._width))) * np.greater_equal(x, 0)
