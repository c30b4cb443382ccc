"""The Helmholtz theorem: one particle in a confining potential obeys (dE + F dλ) / T = dS."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from scipy import integrate

from mdlog.errors import InputError
from mdlog.models import checks

# The relative step of numerical derivatives: about the cube root of the precision.
_STEP = 1e-5


@dataclass(frozen=True)
class Helmholtz:
    """The thermodynamics of one particle's orbit in a confining potential, with h = k_B = 1.

    Each method takes the orbit's energy E and the potential's parameter λ. It raises InputError if there is
    no closed orbit round `centre` at that energy.

    Parameters
    ----------
    potential : callable
        The energy φ as `potential(x, parameter)`, of two floats. It returns `math.inf` beyond a hard wall,
        and may have an integrable singularity at `centre`.
    mass : float, default 1
        The particle's.
    centre : float, default 0
        A position inside the orbit.

    Raises
    ------
    InputError
        If `potential` cannot be called, or `mass` is not positive.

    Examples
    --------
    >>> spring, energy, stiffness = Helmholtz(lambda x, k: k * x**2 / 2), 2, 4
    >>> [round(end, 6) for end in spring.turning_points(energy, stiffness)]
    [-1.0, 1.0]
    >>> round(spring.period(energy, stiffness), 6), round(spring.temperature(energy, stiffness), 6)
    (3.141593, 2.0)
    >>> round(spring.phase_volume(energy, stiffness), 6), round(spring.entropy(energy, stiffness), 6)
    (6.283185, 1.837877)
    >>> round(spring.force(energy, stiffness), 6), round(spring.heat_capacity(energy, stiffness), 3)
    (-0.25, 1.0)
    """

    potential: Callable[[float, float], float]
    _: KW_ONLY
    mass: float = 1.0
    centre: float = 0.0

    def __post_init__(self) -> None:
        if not callable(self.potential):
            raise InputError(f"potential must be a function of x and the parameter, not {self.potential!r}")
        checks.set_frozen_fields(
            self, mass=checks.positive("mass", self.mass), centre=checks.finite("centre", self.centre)
        )

    def _height(self, x: float, parameter: float) -> float:
        try:
            return float(self.potential(x, parameter))
        except OverflowError:
            return math.inf

    def turning_points(self, energy: float, parameter: float) -> tuple[float, float]:
        """The left and the right end of the orbit at this `energy` and `parameter`."""
        energy, parameter = checks.finite("energy", energy), checks.finite("parameter", parameter)
        return self._turning_point(energy, parameter, -1), self._turning_point(energy, parameter, 1)

    def _turning_point(self, energy: float, parameter: float, side: int) -> float:
        def allowed(distance: float) -> bool:
            return self._height(self.centre + side * distance, parameter) < energy

        outer = max(1e-150, 4 * math.ulp(self.centre))
        if not allowed(outer):
            raise InputError(
                f"the potential beside centre = {self.centre:g} is not below the energy {energy:g}"
            )
        while allowed(outer):
            outer *= 2
            if outer > 1e150:
                raise InputError(f"the potential does not confine a particle of energy {energy:g}")
        # Doubling may have leapt a barrier, so look again in small steps.
        steps = np.linspace(0, outer, 1025).tolist()
        inner, outer = next(pair for pair in zip(steps, steps[1:], strict=False) if not allowed(pair[1]))
        while inner < (middle := (inner + outer) / 2) < outer:
            inner, outer = (middle, outer) if allowed(middle) else (inner, middle)
        return self.centre + side * inner

    def _momentum(self, x: float, energy: float, parameter: float) -> float:
        return math.sqrt(2 * self.mass * max(energy - self._height(x, parameter), 0))

    def _over_time(self, quantity: Callable[[float, float], float], energy: float, parameter: float) -> float:
        """∮ quantity(x, |p|) dt. With x = centre + span cos θ, the turning point's 1/|p| is harmless."""

        def integrand(angle: float, span: float) -> float:
            x = self.centre + span * math.cos(angle)
            momentum = self._momentum(x, energy, parameter)
            return quantity(x, momentum) * abs(span) * math.sin(angle) / momentum if momentum else 0.0

        total = doubt = size = 0.0
        for end in self.turning_points(energy, parameter):
            part, error, *_ = integrate.quad(
                integrand,
                0,
                math.pi / 2,
                (end - self.centre,),
                full_output=True,
                epsabs=0,
                epsrel=1e-10,
                limit=200,
            )
            total, doubt, size = total + part, doubt + error, size + abs(part)
        if not doubt <= 1e-5 * size:
            raise InputError(
                f"the integral over the orbit at energy {energy:g} does not converge: the orbit may touch "
                "the top of a barrier, or the potential may be singular away from the centre"
            )
        return 2 * self.mass * total

    def phase_volume(self, energy: float, parameter: float) -> float:
        """Φ = ∮ p dx, an action, at this `energy` and `parameter`."""
        return self._over_time(lambda _, momentum: momentum**2 / self.mass, energy, parameter)

    def period(self, energy: float, parameter: float) -> float:
        """The time once round the orbit at this `energy` and `parameter`. It is also dΦ/dE."""
        return self._over_time(lambda *_: 1.0, energy, parameter)

    def entropy(self, energy: float, parameter: float) -> float:
        """S = ln Φ, at this `energy` and `parameter`."""
        return math.log(self.phase_volume(energy, parameter))

    def temperature(self, energy: float, parameter: float) -> float:
        """T, the time average of p²/m at this `energy` and `parameter`. It is an energy."""
        return self.phase_volume(energy, parameter) / self.period(energy, parameter)

    def force(self, energy: float, parameter: float) -> float:
        """F, the time average of -∂φ/∂λ at this `energy` and `parameter`.

        It includes the blows against hard walls that move with λ.
        """
        ends = self.turning_points(energy, parameter)
        step = _STEP * (abs(parameter) or 1)

        def slope(x: float, _: float) -> float:
            below, above = self._height(x, parameter - step), self._height(x, parameter + step)
            if math.isfinite(above - below):
                return (above - below) / (2 * step)
            # A wall moves past x on one side.
            here = self._height(x, parameter)
            return (above - here) / step if math.isfinite(above) else (here - below) / step

        impulse = -self._over_time(slope, energy, parameter)
        typical = math.sqrt(self.mass * self.temperature(energy, parameter))
        for side, end in zip((-1, 1), ends, strict=True):
            if (momentum := self._momentum(end, energy, parameter)) > 1e-4 * typical:
                below, above = (
                    self._turning_point(energy, parameter + shift, side) for shift in (-step, step)
                )
                impulse += side * 2 * momentum * (above - below) / (2 * step)
        return impulse / self.period(energy, parameter)

    def heat_capacity(self, energy: float, parameter: float) -> float:
        """C = dE/dT at this `energy` and a fixed `parameter`.

        It is `math.inf` where T changes too little to tell: past about 1e7.
        """
        step = 1e-3 * self.temperature(energy, parameter)
        near, far = (
            self.temperature(energy + shift, parameter) - self.temperature(energy - shift, parameter)
            for shift in (step, 2 * step)
        )
        slope = (8 * near - far) / (12 * step)
        return 1 / slope if abs(slope) > 1e-7 else math.inf
