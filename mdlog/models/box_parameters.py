"""What a box is made of, apart from any state: its walls, its bodies and how they touch."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.oscillator import LogOscillator

# How a collision's partners are coded when they are not particles.
OSCILLATOR = -1
WALL = -2

WCA_RANGE = 2 ** (1 / 6)
# As a share of the bodies' length. A free length at the level of rounding would mean endless collisions.
_LEAST_FREE_LENGTH = 1e-9


@dataclass(frozen=True, init=False)
class BoxParameters:
    """The checked fields of a Box. Its energies and its random starts are functions of these."""

    length: float
    masses: tuple[float, ...]
    oscillator: LogOscillator
    collisions: str
    sigma: float
    epsilon: float

    def __init__(
        self,
        length: float,
        masses: ArrayLike | None = None,
        *,
        oscillator: LogOscillator,
        particles: int | None = None,
        collisions: str = "wca",
        sigma: float = 1.0,
        epsilon: float = 1.0,
    ) -> None:
        if (masses is None) == (particles is None):
            raise InputError("a box takes either box.masses (a list) or box.particles (a count)")
        if not isinstance(oscillator, LogOscillator):
            raise InputError(f"oscillator must be a LogOscillator, not {oscillator!r}")
        if particles is None:
            masses = checks.positive_list("box.masses", masses)
        else:
            masses = (1.0,) * checks.count("box.particles", particles, most=limits.MAX_PARTICLES)
        checks.set_frozen_fields(
            self,
            length=checks.positive("box.length", length),
            masses=masses,
            oscillator=oscillator,
            collisions=checks.choice("box.collisions", collisions, ("wca", "hard")),
            sigma=checks.positive("box.sigma", sigma),
            epsilon=checks.positive("box.epsilon", epsilon),
        )
        self._check_supported()

    def _check_supported(self) -> None:
        oscillator = self.oscillator
        bodies = checks.count("the number of particles", self.body_count, most=limits.MAX_PARTICLES) + 1
        if oscillator.dimensions != 1:
            raise InputError("a box is one-dimensional, so oscillator.dimensions must be 1")
        if oscillator.singular and not self.hard:
            raise InputError(
                'the singular well needs box.collisions = "hard": a soft encounter cannot be integrated '
                "through X = 0, where the force is infinite"
            )
        if self.length <= bodies * self.sigma * (1 + _LEAST_FREE_LENGTH):
            raise InputError(
                f"{bodies} rods of length sigma = {self.sigma:g} (the particles and the oscillator) "
                f"fill a box of length {self.length:g}"
            )
        if self.length > limits.MAX_BOX_LENGTH * self.sigma:
            raise InputError(
                f"box.length = {self.length:g} is past the limit of {limits.MAX_BOX_LENGTH:g} sigma, where "
                "positions no longer resolve a body (with L = 10 exp(E/kT), that is E = 32 kT)"
            )
        sizes = [("box.masses", bound(self.masses, default=1.0)) for bound in (min, max)]
        sizes += [(f"box.{name}", getattr(self, name)) for name in ("sigma", "epsilon")]
        sizes += [(f"oscillator.{name}", getattr(oscillator, name)) for name in ("kT", "mass", "b")]
        for name, size in sizes:
            checks.moderate(name, size)

    @property
    def body_count(self) -> int:
        """How many particles it has, without the oscillator."""
        return len(self.masses)

    def body_name(self, index: int) -> str:
        return {OSCILLATOR: "the oscillator", WALL: "a wall"}.get(int(index), f"particle {index}")

    @property
    def kT(self) -> float:
        return self.oscillator.kT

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

    def pair_potential(self, distance: ArrayLike) -> Array:
        """The WCA energy 4ε(s² - s) + ε = ε(2s - 1)², s = (σ/r)⁶, within range. Zero for hard rods."""
        if self.hard:
            return np.zeros(np.shape(distance))
        with np.errstate(divide="ignore", over="ignore"):
            # Products, since the last bit of NumPy's power depends on its build.
            ratio = np.divide(self.sigma, distance)
            cube = ratio * ratio * ratio
            return self.epsilon * np.square(np.maximum(2 * cube * cube - 1, 0))
