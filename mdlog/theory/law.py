"""Probability laws of one variable."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.theory.quadrature import LogFunction, evaluate, live_range

_COMPARED_POINTS = 2048
_NEGLIGIBLE = 1e-12
# A sample's law is tabulated at so many quantiles.
QUANTILES = 1024
# A constant is given this relative width, and values closer than that are one.
LEAST_SPREAD = 1e-9


class Law(ABC):
    """The probability distribution of one variable, as `gibbs_laws` and its like give it.

    Attributes
    ----------
    mean : float
        In the variable's unit.
    support : (float, float)
        The lowest and the highest value.
    error : float
        An estimate of how far the cdf may be off, where that is more than about 1e-4.

    Examples
    --------
    The energy of two rods at kT = 1 has the density exp(-E):

    >>> import mdlog
    >>> box = mdlog.Box(1484, particles=2, oscillator=mdlog.LogOscillator(kT=1), collisions="hard")
    >>> law = mdlog.theory.gibbs_laws(box).system_energy
    >>> print(f"{law.pdf(1):.3f} {law.cdf(1):.3f} {law.quantile(0.5):.3f}")
    0.368 0.632 0.693
    >>> round(law.distance(mdlog.theory.exact_laws(box, energy=5).system_energy), 3)
    0.007
    """

    mean: float
    support: tuple[float, float]
    error: float = 0.0
    # A finite range that holds all but a negligible part of the probability.
    _bulk: tuple[float, float]

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Array:
        """The probability of a value below `x`, which is a number or an array."""

    @abstractmethod
    def pdf(self, x: ArrayLike) -> Array:
        """The probability density at `x`, which is a number or an array."""

    def quantile(self, probability: ArrayLike) -> Array:
        """The value below which lies this `probability`, a number or an array. It inverts the cdf."""
        low, high = (np.full(np.shape(probability), end) for end in self._bulk)
        for _ in range(60):
            middle = (low + high) / 2
            below = self.cdf(middle) < np.asarray(probability)
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return (low + high) / 2

    def distance(self, other: Law) -> float:
        """The Kolmogorov-Smirnov distance from the `other` Law: the largest gap between the two cdfs."""
        shares = np.sin(np.linspace(0, np.pi / 2, _COMPARED_POINTS)) ** 2
        points = np.concatenate([low + (high - low) * shares for low, high in (self._bulk, other._bulk)])
        return float(np.abs(self.cdf(points) - other.cdf(points)).max())

    def __repr__(self) -> str:
        return f"<Law on [{self.support[0]:g}, {self.support[1]:g}] with mean {self.mean:g}>"


class TabulatedLaw(Law):
    """The law of `unit` times a variable whose log density is known up to a constant.

    `search` is a finite range that holds the probability, if the support is not one. The table is even in
    the angle of x = low + (high - low) sin²θ, which tames inverse square roots at the ends, and the density
    in θ is linear through the two Gauss points of each cell.
    """

    def __init__(
        self,
        log_density: LogFunction,
        support: tuple[float, float],
        *,
        search: tuple[float, float] | None = None,
        unit: float = 1.0,
        cells: int = 512,
        error: float = 0.0,
    ) -> None:
        low, high = map(float, live_range(log_density, *(search or support)))
        self._step = math.pi / 2 / cells
        gauss = 0.5 / math.sqrt(3)
        angles = (self._step * (np.arange(cells)[:, None] + [0.5 - gauss, 0.5 + gauss])).ravel()
        points = low + (high - low) * np.sin(angles) ** 2
        log_weights = evaluate(log_density, points) + np.log(np.sin(2 * angles))
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        self._masses = weights[::2] + weights[1::2]
        self._slopes = np.clip((weights[1::2] - weights[::2]) / gauss, -2 * self._masses, 2 * self._masses)
        self._below = np.cumsum(self._masses) - self._masses
        self._bulk = (unit * low, unit * high)
        self.support = (unit * support[0], unit * support[1])
        self.mean = unit * float(weights @ points)
        self.error = error

    def _share(self, x: ArrayLike) -> Array:
        return (np.asarray(x, dtype=float) - self._bulk[0]) / (self._bulk[1] - self._bulk[0])

    def _locate(self, share: Array) -> tuple[Array, Array]:
        """The cell, and how far into it."""
        place = np.arcsin(np.sqrt(np.clip(share, 0, 1))) / self._step
        cell = np.minimum(np.nan_to_num(place).astype(int), len(self._masses) - 1)
        return cell, place - cell

    def cdf(self, x: ArrayLike) -> Array:
        cell, into = self._locate(self._share(x))
        inside = into * (self._masses[cell] + self._slopes[cell] * (into - 1) / 2)
        return np.minimum(self._below[cell] + inside, 1)

    def pdf(self, x: ArrayLike) -> Array:
        share = self._share(x)
        # The very ends would divide an extrapolated density by a vanishing dx/dθ.
        margin = math.sin(self._step / 200) ** 2
        inner = np.clip(share, margin, 1 - margin)
        cell, into = self._locate(inner)
        stretch = 2 * np.sqrt(inner * (1 - inner)) * (self._bulk[1] - self._bulk[0]) * self._step
        density = (self._masses[cell] + self._slopes[cell] * (into - 0.5)) / stretch
        return density * ((share >= 0) & (share <= 1))


class PiecewiseLaw(Law):
    """The law whose cdf is linear between the given points, at which it rises from 0 to 1."""

    def __init__(self, points: Array, cdf: Array, support: tuple[float, float], error: float) -> None:
        first = max(int(np.searchsorted(cdf, _NEGLIGIBLE)) - 1, 0)
        last = int(np.searchsorted(cdf, 1 - _NEGLIGIBLE))
        self._points, self._cdf = points[first : last + 1], cdf[first : last + 1]
        self._bulk = (float(self._points[0]), float(self._points[-1]))
        self.mean = float(np.diff(cdf) @ (points[:-1] + points[1:])) / 2
        self.support, self.error = support, error

    def cdf(self, x: ArrayLike) -> Array:
        return np.interp(np.asarray(x, dtype=float), self._points, self._cdf, 0, 1)

    def pdf(self, x: ArrayLike) -> Array:
        densities = np.pad(np.diff(self._cdf) / np.diff(self._points), 1)
        return densities[np.searchsorted(self._points, np.asarray(x, dtype=float), "right")]

    def quantile(self, probability: ArrayLike) -> Array:
        return np.interp(np.asarray(probability, dtype=float), self._cdf, self._points)


class SignedLaw(Law):
    """The law of ±`unit` times a variable, with either sign as likely."""

    def __init__(self, size: Law, unit: float = 1.0) -> None:
        self._size, self._unit = size, unit
        self.mean, self.error = 0.0, size.error
        self.support = (-unit * size.support[1], unit * size.support[1])
        self._bulk = (-unit * size._bulk[1], unit * size._bulk[1])

    def cdf(self, x: ArrayLike) -> Array:
        return (1 + np.sign(x) * self._size.cdf(np.abs(x) / self._unit)) / 2

    def pdf(self, x: ArrayLike) -> Array:
        return self._size.pdf(np.abs(x) / self._unit) / (2 * self._unit)


class ShiftedLaw(Law):
    """The law of a variable plus a constant."""

    def __init__(self, law: Law, shift: float) -> None:
        self._law, self._shift = law, shift
        self.mean, self.error = law.mean + shift, law.error
        self.support = (law.support[0] + shift, law.support[1] + shift)
        self._bulk = (law._bulk[0] + shift, law._bulk[1] + shift)

    def cdf(self, x: ArrayLike) -> Array:
        return self._law.cdf(np.subtract(x, self._shift))

    def pdf(self, x: ArrayLike) -> Array:
        return self._law.pdf(np.subtract(x, self._shift))


class MixedLaw(Law):
    """A draw from one of several laws, picked with the given weights."""

    def __init__(self, parts: Sequence[Law], weights: Sequence[float]) -> None:
        self._parts, self._weights = parts, np.divide(weights, sum(weights))
        self.mean = float(self._weights @ [part.mean for part in parts])
        self.error = max(part.error for part in parts)
        self.support = (min(part.support[0] for part in parts), max(part.support[1] for part in parts))
        self._bulk = (min(part._bulk[0] for part in parts), max(part._bulk[1] for part in parts))

    def cdf(self, x: ArrayLike) -> Array:
        return np.tensordot(self._weights, [part.cdf(x) for part in self._parts], 1)

    def pdf(self, x: ArrayLike) -> Array:
        return np.tensordot(self._weights, [part.pdf(x) for part in self._parts], 1)


class Laws(NamedTuple):
    """The laws of a model with a thermostat, as a named tuple.

    Attributes
    ----------
    system_energy : Law
        Of the system's energy E_S.
    speed : Law
        Of `|p|/sqrt(m)`, for one degree of freedom.
    oscillator_momentum : Law
        Of one component of the oscillator's `P/sqrt(M)`.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, particles=4, oscillator=mdlog.LogOscillator(kT=3))
    >>> mdlog.theory.gibbs_laws(box).system_energy.mean
    6.0
    """

    system_energy: Law
    speed: Law
    oscillator_momentum: Law


class MicrocanonicalLaws(NamedTuple):
    """The laws on the energy shell of a model with no thermostat, as a named tuple.

    Attributes
    ----------
    kinetic_energy : Law
        Of the whole system.
    speed : Law
        Of `|p|/sqrt(m)`, for one degree of freedom.
    temperature : float
        The mean of p²/m, which is the same for every degree of freedom.
    positions : tuple of Law
        Of each coordinate of a smooth system, wrapped if it is periodic.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(10, [1, 2], collisions="hard")
    >>> round(mdlog.theory.microcanonical_laws(box, box.draw_state(energy=3)).temperature, 6)
    3.0
    """

    kinetic_energy: Law
    speed: Law
    temperature: float
    positions: tuple[Law, ...]


def laws_of(energy: Law, speed: Law) -> Laws:
    # Momenta over sqrt(mass) lie on a sphere, so the oscillator's have the law of any other.
    return Laws(energy, speed, SignedLaw(speed))


def constant_law(value: float) -> Law:
    width = LEAST_SPREAD * abs(value) or math.ulp(0)
    ends = value - width, value + width
    return PiecewiseLaw(np.array(ends), np.array([0.0, 1.0]), ends, 0.0)


def sample_cdfs(values: Array) -> tuple[Array, Array, float]:
    """Of values[time, group, walker]: points at their quantiles, each group's cdf there, and the drift.

    That is how far the cdfs of the early and the late half differ, which the groups' scatter would not show.
    """
    ordered = np.sort(values, axis=None)
    points = np.unique(ordered[np.linspace(0, len(ordered) - 1, QUANTILES + 1).astype(int)])

    def cdf_of(part: Array) -> Array:
        return np.append(0, np.searchsorted(np.sort(part, axis=None), points[1:], "right") / part.size)

    early, late = map(cdf_of, np.array_split(values, 2))
    cdfs = np.array([cdf_of(group) for group in values.swapaxes(0, 1)])
    return points, cdfs, float(np.abs(early - late).max())


def gamma_reach(shape: float) -> float:
    """A value that a Gamma variable of this shape and unit scale practically never exceeds."""
    return shape + 10 * math.sqrt(shape) + 40
