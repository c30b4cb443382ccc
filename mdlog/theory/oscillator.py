"""Thermodynamics and orbits of a log-oscillator on its own, with h = k_B = 1.

In the singular well Φ(E) = (2π² b² M kT)^(f/2) exp(E/kT) / Γ(f/2 + 1). Truncation shrinks the squared
radius at a well energy W by the share s = 1 - exp(-2W / f kT). So with the kinetic energy K/kT drawn from
Gamma(f/2) and W = E - K, it multiplies Φ by ⟨s^(f/2)⟩ and Ω = dΦ/dE by ⟨s^(f/2-1)⟩.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import integrate

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.oscillator import LogOscillator
from mdlog.theory.closed_forms import MaxwellLaw
from mdlog.theory.finite_bath import FiniteBath
from mdlog.theory.law import Law, SignedLaw, gamma_reach


@dataclass(frozen=True)
class FreeOscillator:
    """The thermodynamics and the orbits of a log-oscillator on its own, with h = k_B = 1.

    Each method takes the oscillator's energy E, and raises InputError if that is out of range. In more than
    one dimension, the orbit is the one through the centre.

    Parameters
    ----------
    oscillator : LogOscillator

    Examples
    --------
    >>> free = FreeOscillator(LogOscillator(kT=1))
    >>> round(free.period(5), 6), round(free.temperature(5), 6), round(free.reach(5), 2)
    (744.242541, 0.997047, 148.41)
    >>> round(free.phase_volume(5)), round(free.entropy(5), 2), round(free.density_of_states(5))
    (742, 6.61, 744)
    >>> free.momentum_law(5).mean
    0.0
    """

    oscillator: LogOscillator

    def __post_init__(self) -> None:
        if not isinstance(self.oscillator, LogOscillator):
            raise InputError(f"oscillator must be a LogOscillator, not {self.oscillator!r}")

    def _scaled(self, energy: float) -> float:
        check = checks.finite if self.oscillator.singular else checks.positive
        scaled = check("energy", energy) / self.oscillator.kT
        if scaled > limits.MAX_OSCILLATOR_ENERGY:
            raise InputError(
                f"energy is {scaled:g} kT, past the limit of {limits.MAX_OSCILLATOR_ENERGY:g} kT"
            )
        return scaled

    def _mean_share(self, energy: float, power: float) -> float:
        """⟨s^power⟩, as an integral over the angle of K = E sin²θ, in which it is smooth."""
        top, f = self._scaled(energy), self.oscillator.dimensions
        if self.oscillator.singular:
            return 1.0

        def integrand(angle: float) -> float:
            kinetic, share = top * math.sin(angle) ** 2, -math.expm1(-2 * top * math.cos(angle) ** 2 / f)
            return kinetic ** (f / 2) * math.exp(-kinetic) * share**power * 2 / math.tan(angle)

        end = math.asin(math.sqrt(min(gamma_reach(f / 2) / top, 1)))
        return integrate.quad(integrand, 0, end, epsabs=0, epsrel=1e-13)[0] / math.gamma(f / 2)

    def entropy(self, energy: float) -> float:
        """S = ln Φ, at this `energy`."""
        own, half = self.oscillator, self.oscillator.dimensions / 2
        size = half * math.log(2 * math.pi**2 * own.b**2 * own.mass * own.kT) - math.lgamma(half + 1)
        return size + self._scaled(energy) + math.log(self._mean_share(energy, half))

    def phase_volume(self, energy: float) -> float:
        """Φ, the volume of phase space below this `energy`."""
        return math.exp(self.entropy(energy))

    def temperature(self, energy: float) -> float:
        """kT = Φ/Ω at this `energy`, which is the average of P²/M for each component."""
        half = self.oscillator.dimensions / 2
        return self.oscillator.kT * self._mean_share(energy, half) / self._mean_share(energy, half - 1)

    def density_of_states(self, energy: float) -> float:
        """Ω = dΦ/dE, at this `energy`."""
        return self.phase_volume(energy) / self.temperature(energy)

    def period(self, energy: float) -> float:
        """The time once round the orbit at this `energy`. On a line it is Ω."""
        own = self.oscillator
        return FreeOscillator(replace(own, kT=own.dimensions * own.kT, dimensions=1)).density_of_states(
            energy
        )

    def reach(self, energy: float) -> float:
        """The largest distance from the centre at this `energy`."""
        own, height = self.oscillator, self._scaled(energy) / self.oscillator.dimensions
        return own.b * (math.exp(height) if own.singular else math.sqrt(math.expm1(2 * height)))

    def orbit(self, energy: float, *, points: int = 400) -> tuple[Array, Array]:
        """X and P once round the orbit, in the order of the motion.

        A singular orbit is open at X = 0, where P is infinite. It is given as far in as 1e-8 of its reach.

        Parameters
        ----------
        energy : float
        points : int, default 400
            How many points to give.

        Returns
        -------
        positions, momenta : ndarray

        Examples
        --------
        >>> positions, momenta = FreeOscillator(LogOscillator(kT=1)).orbit(2, points=5)
        >>> momenta.round(6).tolist()[::2]
        [2.0, -2.0, 2.0]
        """
        own, height = self.oscillator, self._scaled(energy) / self.oscillator.dimensions
        angles = np.linspace(0, 2 * np.pi, checks.count("points", points, 2, 10**7))
        if own.singular:
            speeds = math.sqrt(2 * math.log(1e8)) * (2 * np.abs(angles / np.pi - 1) - 1)
            sizes = np.exp(height - speeds**2 / 2)
        else:
            speeds = math.sqrt(2 * height) * np.cos(angles)
            sizes = np.sqrt(np.expm1(2 * height * np.sin(angles) ** 2))
        return own.b * np.copysign(sizes, np.pi - angles), speeds * math.sqrt(
            own.dimensions * own.mass * own.kT
        )

    def momentum_law(self, energy: float) -> Law:
        """The Law of a component of P at this `energy`. In the singular well it is Maxwell's."""
        own, scaled = self.oscillator, self._scaled(energy)
        speed = MaxwellLaw(own.kT) if own.singular else FiniteBath(own).speed_law(scaled, own.dimensions)
        return SignedLaw(speed, math.sqrt(own.mass))
