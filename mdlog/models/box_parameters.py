"""What a box is made of, apart from any state: its walls, its bodies and how they touch."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.oscillator import LogOscillator

# How a collision's partners are coded when they are not particles. One of several oscillators has the code
# FIRST_OF_SEVERAL less its number.
OSCILLATOR = -1
WALL = -2
FIRST_OF_SEVERAL = -3

WCA_RANGE = 2 ** (1 / 6)
# As a share of the bodies' length. A free length at the level of rounding would mean endless collisions.
_LEAST_FREE_LENGTH = 1e-9


@dataclass(frozen=True, init=False)
class BoxParameters:
    """The checked fields of a Box. Its energies and its random starts are functions of these."""

    length: float
    masses: tuple[float, ...]
    # None, one, or a tuple of two or more.
    oscillator: Any
    collisions: str
    sigma: float
    epsilon: float
    centre: float = 0.0

    def __init__(
        self,
        length: float,
        masses: ArrayLike | None = None,
        *,
        oscillator: LogOscillator | Sequence[LogOscillator] | None = None,
        particles: int | None = None,
        collisions: str = "wca",
        sigma: float = 1.0,
        epsilon: float = 1.0,
        centre: float = 0.0,
    ) -> None:
        if (masses is None) == (particles is None):
            raise InputError("a box takes either box.masses (a list) or box.particles (a count)")
        if particles is None:
            masses = checks.positive_list("box.masses", masses)
        else:
            masses = (1.0,) * checks.count("box.particles", particles, most=limits.MAX_PARTICLES)
        checks.set_frozen_fields(
            self,
            length=checks.positive("box.length", length),
            masses=masses,
            oscillator=_none_one_or_several(oscillator),
            collisions=checks.choice("box.collisions", collisions, ("wca", "hard")),
            sigma=checks.positive("box.sigma", sigma),
            epsilon=checks.positive("box.epsilon", epsilon),
            centre=checks.finite("box.centre", centre),
        )
        self._check_supported()

    def _check_supported(self) -> None:
        oscillators = self.oscillators
        bodies = checks.count("the number of particles", self.body_count, most=limits.MAX_PARTICLES)
        bodies += len(oscillators)
        if not bodies:
            raise InputError("a box needs a particle or an oscillator")
        if len(oscillators) > self.body_count + 1:
            raise InputError(
                f"two oscillators need a rod between them, so {len(oscillators)} need {len(oscillators) - 1} "
                f"particles or more, not {self.body_count}"
            )
        for oscillator in oscillators:
            self._check_oscillator(oscillator)
        if self.length <= bodies * self.sigma * (1 + _LEAST_FREE_LENGTH):
            others = ("", " and the oscillator", " and the oscillators")[min(len(oscillators), 2)]
            raise InputError(
                f"{bodies} rods of length sigma = {self.sigma:g} (the particles{others}) "
                f"fill a box of length {self.length:g}"
            )
        if self.length > limits.MAX_BOX_LENGTH * self.sigma:
            raise InputError(
                f"box.length = {self.length:g} is past the limit of {limits.MAX_BOX_LENGTH:g} sigma, where "
                "positions no longer resolve a body (with L = 10 exp(E/kT), that is E = 32 kT)"
            )
        sizes = [("box.masses", bound(self.masses, default=1.0)) for bound in (min, max)]
        sizes += [(f"box.{name}", getattr(self, name)) for name in ("sigma", "epsilon")]
        for name, size in sizes:
            checks.moderate(name, size)

    def _check_oscillator(self, oscillator: LogOscillator) -> None:
        if oscillator.dimensions != 1:
            raise InputError("a box is one-dimensional, so oscillator.dimensions must be 1")
        if oscillator.singular and not self.hard:
            raise InputError(
                'the singular well needs box.collisions = "hard": a soft encounter cannot be integrated '
                "through X = 0, where the force is infinite"
            )
        if max(abs(oscillator.centre), abs(self.centre)) > limits.MAX_BOX_LENGTH * self.sigma:
            raise InputError(f"a centre is past the limit of {limits.MAX_BOX_LENGTH:g} sigma")
        for name in ("kT", "mass", "b"):
            checks.moderate(f"oscillator.{name}", getattr(oscillator, name))

    @property
    def oscillators(self) -> tuple[LogOscillator, ...]:
        """All of them, however many."""
        if isinstance(self.oscillator, tuple):
            return self.oscillator
        return () if self.oscillator is None else (self.oscillator,)

    @property
    def oscillator_codes(self) -> tuple[int, ...]:
        """How each is coded as a collision's partner."""
        return oscillator_codes(len(self.oscillators))

    @property
    def walls(self) -> tuple[float, float]:
        """Where the left and the right one stand."""
        return self.centre - self.length / 2, self.centre + self.length / 2

    @property
    def body_count(self) -> int:
        """How many particles it has, without the oscillators."""
        return len(self.masses)

    def body_name(self, index: int) -> str:
        if index <= FIRST_OF_SEVERAL:
            return f"oscillator {FIRST_OF_SEVERAL - index}"
        return {OSCILLATOR: "the oscillator", WALL: "a wall"}.get(int(index), f"particle {index}")

    @property
    def kT(self) -> float | None:
        """That of its oscillator, if it has one. Of several, the highest."""
        return max((oscillator.kT for oscillator in self.oscillators), default=None)

    @property
    def hard(self) -> bool:
        return self.collisions == "hard"

    @property
    def contact_distance(self) -> float:
        """The distance between two centres at which a collision begins."""
        return self.sigma if self.hard else WCA_RANGE * self.sigma

    @property
    def wall_distance(self) -> float:
        """The distance from a centre to a wall at which a collision begins."""
        return self.sigma / 2 if self.hard else WCA_RANGE * self.sigma

    def closest_approach(self, energy: float) -> float:
        """The distance at which a WCA pair has this energy."""
        return self.contact_distance / (1 + math.sqrt(energy / self.epsilon)) ** (1 / 6)

    def pair_potential(self, distance: ArrayLike) -> Array:
        """The WCA energy 4ε(s² - s) + ε = ε(2s - 1)², s = (σ/r)⁶, within range. Zero for hard rods."""
        if self.hard:
            return np.zeros(np.shape(distance))
        with np.errstate(divide="ignore", over="ignore"):
            # Products, since the last bit of NumPy's power depends on its build.
            ratio = np.divide(self.sigma, distance)
            cube = ratio * ratio * ratio
            return self.epsilon * np.square(np.maximum(2 * cube * cube - 1, 0))


def oscillator_codes(count: int) -> tuple[int, ...]:
    return (OSCILLATOR,) if count == 1 else tuple(range(FIRST_OF_SEVERAL, FIRST_OF_SEVERAL - count, -1))


def _none_one_or_several(given: object) -> LogOscillator | tuple[LogOscillator, ...] | None:
    if given is None or isinstance(given, LogOscillator):
        return given
    entries = tuple(given) if isinstance(given, Iterable) else (given,)
    oscillators = tuple(entry for entry in entries if isinstance(entry, LogOscillator))
    if len(oscillators) < len(entries):
        raise InputError(f"oscillator must be a LogOscillator, a list of them, or None, not {given!r}")
    return oscillators if oscillators[1:] else oscillators[0] if oscillators else None
