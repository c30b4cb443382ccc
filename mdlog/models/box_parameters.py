"""What a box is made of, apart from any state: its walls, its bodies and how they touch."""

from __future__ import annotations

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
from mdlog.wording import counted

# How a collision's partners are coded when they are not particles. One of several oscillators has the code
# FIRST_OF_SEVERAL less its number.
OSCILLATOR = -1
WALL = -2
FIRST_OF_SEVERAL = -3

AXES = ("x", "y", "z")
# The walls of a 2D or 3D box, by their codes in the log: twice the axis, plus 1 for its upper end.
WALL_NAMES = ("xlo", "xhi", "ylo", "yhi", "zlo", "zhi")
NO_WALL = -1

WCA_RANGE = 2 ** (1 / 6)
# As a share of the bodies' length. A free length at the level of rounding would mean endless collisions.
_LEAST_FREE_LENGTH = 1e-9
# By dimension, in powers of sigma: a body's own volume, and what it takes up in the closest packing.
OWN_VOLUME = {1: 1.0, 2: math.pi / 4, 3: math.pi / 6}
_PACKED_VOLUME = {1: 1.0, 2: math.sqrt(3) / 2, 3: math.sqrt(0.5)}
# By dimension: the packing at which the fluid begins to freeze.
FREEZING = {2: 0.70, 3: 0.494}


@dataclass(frozen=True, init=False)
class BoxParameters:
    """The checked fields of a Box. Its energies and its random starts are functions of these."""

    # A number on a line, and otherwise a tuple with one for each axis.
    length: Any
    masses: tuple[float, ...]
    # None, one, or a tuple of two or more.
    oscillator: Any
    collisions: str
    sigma: float
    epsilon: float
    centre: float = 0.0
    periodic: tuple[str, ...] = ()

    def __init__(
        self,
        length: float | Sequence[float],
        masses: ArrayLike | None = None,
        *,
        oscillator: LogOscillator | Sequence[LogOscillator] | None = None,
        particles: int | None = None,
        collisions: str = "wca",
        sigma: float = 1.0,
        epsilon: float = 1.0,
        centre: float = 0.0,
        periodic: str | Sequence[str] = (),
    ) -> None:
        if (masses is None) == (particles is None):
            raise InputError("a box takes either box.masses (a list) or box.particles (a count)")
        if particles is None:
            masses = checks.positive_list("box.masses", masses)
        else:
            masses = (1.0,) * checks.count("box.particles", particles, most=limits.MAX_PARTICLES)
        checks.set_frozen_fields(
            self,
            length=_checked_length(length),
            masses=masses,
            oscillator=_none_one_or_several(oscillator),
            collisions=checks.choice("box.collisions", collisions, ("wca", "hard")),
            sigma=checks.positive("box.sigma", sigma),
            epsilon=checks.positive("box.epsilon", epsilon),
            centre=checks.finite("box.centre", centre),
            periodic=_checked_axes(periodic),
        )
        self._check_supported()

    def _check_supported(self) -> None:
        oscillators = self.oscillators
        checks.count("the number of particles", self.body_count, most=limits.MAX_PARTICLES)
        if not self.body_count + len(oscillators):
            raise InputError("a box needs a particle or an oscillator")
        if self.dimensions == 1:
            self._check_line()
        else:
            self._check_space()
        if len(oscillators) > self.body_count + 1:
            pair = (
                "oscillators need a rod" if self.dimensions == 1 else "planes would meet without a particle"
            )
            raise InputError(
                f"two {pair} between them, so {len(oscillators)} need {len(oscillators) - 1} "
                f"particles or more, not {self.body_count}"
            )
        for oscillator in oscillators:
            self._check_oscillator(oscillator)
        sizes = [("box.masses", bound(self.masses, default=1.0)) for bound in (min, max)]
        sizes += [(f"box.{name}", getattr(self, name)) for name in ("sigma", "epsilon")]
        for name, size in sizes:
            checks.moderate(name, size)

    def _check_line(self) -> None:
        oscillators = self.oscillators
        bodies = self.body_count + len(oscillators)
        if self.periodic:
            raise InputError("box.periodic needs disks or spheres: give box.length two or three numbers")
        if any(oscillator.dimensions != 1 for oscillator in oscillators):
            raise InputError("this box is one-dimensional, so oscillator.dimensions must be 1")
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

    def _check_space(self) -> None:
        if not self.hard:
            raise InputError(
                'WCA collisions work only on a line: disks and spheres need box.collisions = "hard"'
            )
        if "z" in self.periodic and self.dimensions == 2:
            raise InputError("box.periodic names z, but a box of two lengths has only x and y")
        for axis, length in zip(AXES, self.lengths, strict=False):
            if length <= self.sigma * (1 + _LEAST_FREE_LENGTH):
                raise InputError(
                    f"box.length = {length:g} along {axis} must be more than sigma = {self.sigma:g}"
                )
            if length + abs(self.centre) > limits.MAX_SPHERE_BOX_LENGTH * self.sigma:
                raise InputError(
                    f"the box reaches past the limit of {limits.MAX_SPHERE_BOX_LENGTH:g} sigma along {axis}, "
                    "where positions no longer resolve a collision in two or three dimensions"
                )
        self._check_planes_or_ball()
        if self.free_length <= _LEAST_FREE_LENGTH * self.lengths[0]:
            others = " and the ball" if self.ball else " and the planes" if self.planes else ""
            raise InputError(
                f"{counted(self.body_count, self.particle_noun)} of diameter sigma = {self.sigma:g}{others} "
                f"cannot fit in a box of {self.size_text}, however closely they are packed"
            )

    def _check_planes_or_ball(self) -> None:
        for oscillator in self.oscillators:
            if oscillator.dimensions not in (1, self.dimensions):
                raise InputError(
                    f"oscillator.dimensions must be 1 (a plane) or {self.dimensions} (a ball) in this box, "
                    f"not {oscillator.dimensions}"
                )
            if oscillator.dimensions > 1 and self.oscillators[1:]:
                raise InputError("a ball must be the box's only oscillator: only planes can be several")
            if oscillator.dimensions > 1 and oscillator.singular:
                raise InputError(
                    'a ball needs oscillator.potential = "truncated": in the singular well its orbit shrinks '
                    "without limit, and so do its steps. A plane (dimensions = 1) takes either well"
                )
        if self.planes and "x" in self.periodic:
            raise InputError("a plane moves along x between walls, so box.periodic cannot hold x")

    def _check_oscillator(self, oscillator: LogOscillator) -> None:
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
        """All of its oscillators, however many."""
        if isinstance(self.oscillator, tuple):
            return self.oscillator
        return () if self.oscillator is None else (self.oscillator,)

    @property
    def oscillator_codes(self) -> tuple[int, ...]:
        """How the log codes each oscillator: `OSCILLATOR` for a lone one, and -3, -4, ... for several."""
        return oscillator_codes(len(self.oscillators))

    @property
    def walls(self) -> tuple[float, float]:
        """Where the left and the right wall stand, across x."""
        return self.centre - self.lengths[0] / 2, self.centre + self.lengths[0] / 2

    @property
    def lengths(self) -> tuple[float, ...]:
        """Its length along each axis, on a line too."""
        return self.length if isinstance(self.length, tuple) else (self.length,)

    @property
    def dimensions(self) -> int:
        """1 for rods, 2 for disks and 3 for spheres."""
        return len(self.lengths)

    @property
    def is_periodic(self) -> tuple[bool, ...]:
        """Whether each axis is periodic.

        :meta private:
        """
        return tuple(axis in self.periodic for axis in AXES[: self.dimensions])

    @property
    def lower_corner(self) -> Array:
        """Where each axis begins.

        :meta private:
        """
        return np.array([self.walls[0], *(-length / 2 for length in self.lengths[1:])])

    @property
    def volume(self) -> float:
        """Its length, area or volume."""
        return math.prod(self.lengths)

    @property
    def packing(self) -> float:
        """The share of the whole box that the particles fill."""
        return self.body_count * OWN_VOLUME[self.dimensions] * self.sigma**self.dimensions / self.volume

    @property
    def ball(self) -> LogOscillator | None:
        """The oscillator, if it is one more disk or sphere."""
        return next((oscillator for oscillator in self.oscillators if oscillator.dimensions > 1), None)

    @property
    def planes(self) -> tuple[LogOscillator, ...]:
        """The oscillators that span a 2D or 3D box."""
        return () if self.dimensions == 1 or self.ball else self.oscillators

    @property
    def free_length(self) -> float:
        """By how much its walls can close in, at the very most. Disks and spheres usually jam sooner."""
        if self.dimensions == 1:
            return self.length - (self.body_count + len(self.oscillators)) * self.sigma
        count, planes = self.body_count + bool(self.ball), len(self.planes)
        # No packing of a box is closer than the closest one of all space, which boxes can tile.
        packed = count * _PACKED_VOLUME[self.dimensions] / math.prod(x / self.sigma for x in self.lengths[1:])
        return self.lengths[0] - (planes + max(packed, min(count, 1), planes - 1)) * self.sigma

    @property
    def particle_noun(self) -> str:
        """What one of its particles is called.

        :meta private:
        """
        return ("rod", "disk", "sphere")[self.dimensions - 1]

    @property
    def size_text(self) -> str:
        """Its lengths, as messages give them.

        :meta private:
        """
        return " × ".join(f"{length:g}" for length in self.lengths)

    @property
    def body_count(self) -> int:
        """How many particles it has, without the oscillators."""
        return len(self.masses)

    def body_name(self, index: int) -> str:
        """How messages and figures name a body.

        :meta private:
        """
        if index <= FIRST_OF_SEVERAL:
            return f"oscillator {FIRST_OF_SEVERAL - index}"
        return {OSCILLATOR: "the oscillator", WALL: "a wall"}.get(int(index), f"particle {index}")

    @property
    def kT(self) -> float | None:
        """The kT of its oscillator, or None. Of several, the highest."""
        return max((oscillator.kT for oscillator in self.oscillators), default=None)

    @property
    def hard(self) -> bool:
        """Whether its collisions are hard, as opposed to WCA."""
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
        """The distance at which a WCA pair has a given potential energy.

        Parameters
        ----------
        energy : float
            Zero or more.

        Returns
        -------
        float

        Examples
        --------
        >>> import mdlog
        >>> round(mdlog.Box(length=10, particles=2, sigma=2).closest_approach(1), 12)
        2.0
        """
        return self.contact_distance / (1 + math.sqrt(energy / self.epsilon)) ** (1 / 6)

    def pair_potential(self, distance: ArrayLike) -> Array:
        """The WCA energy of a pair: 4ε(s² - s) + ε = ε(2s - 1)² within range, with s = (σ/r)⁶.

        Parameters
        ----------
        distance : float or array_like
            The distance r between the two centres.

        Returns
        -------
        ndarray
            An energy for each distance. It is zero for hard bodies.

        Examples
        --------
        >>> import mdlog
        >>> mdlog.Box(length=10, particles=2, epsilon=3).pair_potential([1, 2]).tolist()
        [3.0, 0.0]
        """
        if self.hard:
            return np.zeros(np.shape(distance))
        with np.errstate(divide="ignore", over="ignore"):
            # Products, since the last bit of NumPy's power depends on its build.
            ratio = np.divide(self.sigma, distance)
            cube = ratio * ratio * ratio
            return self.epsilon * np.square(np.maximum(2 * cube * cube - 1, 0))


def oscillator_codes(count: int) -> tuple[int, ...]:
    return (OSCILLATOR,) if count == 1 else tuple(range(FIRST_OF_SEVERAL, FIRST_OF_SEVERAL - count, -1))


def _checked_length(given: object) -> float | tuple[float, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        return checks.positive("box.length", given)
    lengths = checks.positive_list("box.length", given)
    if not 1 <= len(lengths) <= len(AXES):
        raise InputError(f"box.length must be a number, or a list of 2 or 3, not a list of {len(lengths)}")
    return lengths if lengths[1:] else lengths[0]


def _checked_axes(given: object) -> tuple[str, ...]:
    """A list of axes, or their letters in one word."""
    if not isinstance(given, Iterable) or isinstance(given, dict):
        raise InputError(f'box.periodic must be a list of axes, such as ["y", "z"], not {given!r}')
    named = {checks.choice("an axis in box.periodic", axis, AXES) for axis in given}
    return tuple(axis for axis in AXES if axis in named)


def _none_one_or_several(given: object) -> LogOscillator | tuple[LogOscillator, ...] | None:
    if given is None or isinstance(given, LogOscillator):
        return given
    entries = tuple(given) if isinstance(given, Iterable) else (given,)
    oscillators = tuple(entry for entry in entries if isinstance(entry, LogOscillator))
    if len(oscillators) < len(entries):
        raise InputError(f"oscillator must be a LogOscillator, a list of them, or None, not {given!r}")
    return oscillators if oscillators[1:] else oscillators[0] if oscillators else None
