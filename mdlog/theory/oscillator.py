"""Thermodynamics and orbits of a log-oscillator on its own, with h = k_B = 1.

In the singular well Φ(E) = (2π² b² M kT)^(f/2) exp(E/kT) / Γ(f/2 + 1). Truncation shrinks the squared
radius at a well energy W by the share s = 1 - exp(-2W / f kT). So with the kinetic energy K/kT drawn from
Gamma(f/2) and W = E - K, it multiplies Φ by ⟨s^(f/2)⟩ and Ω = dΦ/dE by ⟨s^(f/2-1)⟩.
"""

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
    """Each method takes the oscillator's energy. In f > 1 dimensions the orbit is the one through the centre.

    >>> free = FreeOscillator(LogOscillator(kT=1))
    >>> round(free.period(5), 6), round(free.temperature(5), 6)
    (744.242541, 0.997047)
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
        """S = ln Φ."""
        own, half = self.oscillator, self.oscillator.dimensions / 2
        size = half * math.log(2 * math.pi**2 * own.b**2 * own.mass * own.kT) - math.lgamma(half + 1)
        return size + self._scaled(energy) + math.log(self._mean_share(energy, half))

    def phase_volume(self, energy: float) -> float:
        """Φ, the volume of phase space below this energy."""
        return math.exp(self.entropy(energy))

    def temperature(self, energy: float) -> float:
        """kT(E) = Φ/Ω, which is the average of P²/M for each component."""
        half = self.oscillator.dimensions / 2
        return self.oscillator.kT * self._mean_share(energy, half) / self._mean_share(energy, half - 1)

    def density_of_states(self, energy: float) -> float:
        """Ω = dΦ/dE."""
        return self.phase_volume(energy) / self.temperature(energy)

    def period(self, energy: float) -> float:
        """On a line the period is Ω, and the orbit through the centre keeps to a line."""
        own = self.oscillator
        return FreeOscillator(replace(own, kT=own.dimensions * own.kT, dimensions=1)).density_of_states(
            energy
        )

    def reach(self, energy: float) -> float:
        """The largest |X|."""
        own, height = self.oscillator, self._scaled(energy) / self.oscillator.dimensions
        return own.b * (math.exp(height) if own.singular else math.sqrt(math.expm1(2 * height)))

    def orbit(self, energy: float, *, points: int = 400) -> tuple[Array, Array]:
        """X and P once round the orbit, in the order of the motion.

        A singular orbit is open at X = 0, where P is infinite. It is given as far as |X| = 1e-8 reach.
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
        """The law of a component of P on the energy shell. In the singular well it is Maxwell's."""
        own, scaled = self.oscillator, self._scaled(energy)
        speed = MaxwellLaw(own.kT) if own.singular else FiniteBath(own).speed_law(scaled, own.dimensions)
        return SignedLaw(speed, math.sqrt(own.mass))
