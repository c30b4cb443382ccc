"""A line on which n rods come within a wanted distance of Gibbs, and the run that shows it."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mdlog.errors import InputError
from mdlog.models import limits
from mdlog.models.box import Box
from mdlog.models.oscillator import LogOscillator
from mdlog.theory import run_length
from mdlog.theory.finite_bath import FiniteBath
from mdlog.theory.tolerance import TOLERANCE

WELLS = ("truncated", "singular")
# In kT. The singular well works at any energy; this one keeps the paper's.
_SINGULAR_ENERGY = 5.0
ENERGY_STEP = 0.25
# The paper's box is this many times the oscillator's reach.
_REACHES = 10
_MOST_DOUBLINGS = 60
# The share of the accuracy that the truncation alone may take, in an endless box.
ENDLESS_SHARE = 0.9
# In the table of each law that is tried.
CELLS = 128


@dataclass(frozen=True)
class Plan:
    """A box that can give Gibbs, and the run that should show it. `plan` returns one.

    A run of `collision_count` collisions, sampled every `sample_interval`, should be judged canonical at
    `tolerance`.

    It keeps the arguments of `plan`, filled in: `particles`, `potential`, `kT`, `b`, `sigma`, `epsilon`,
    `masses`, `oscillator_mass` and `collisions`. A plan for disks or spheres also has `oscillator`,
    `periodic`, `centre` and `left`.

    Attributes
    ----------
    energy : float
        The total energy to start with.
    length : float or tuple of float
        The box's: a number on a line, and otherwise one for each axis.
    distance : float
        The KS distance from Gibbs of the exact law of the system's energy.

    Examples
    --------
    >>> import mdlog
    >>> found = mdlog.theory.plan(2, accuracy=0.007, kT=15)
    >>> found.box().body_count, found.config()["initial"]
    (2, {'energy': 75.0, 'left': 0})
    """

    particles: int
    potential: str
    kT: float
    energy: float
    length: Any
    distance: float
    _: KW_ONLY
    b: float = 1.0
    sigma: float = 1.0
    epsilon: float = 1.0
    masses: tuple[float, ...] = (1.0,)
    oscillator_mass: float = 1.0
    collisions: str = "hard"
    tolerance: float = TOLERANCE

    def box(self) -> Box:
        """The Box. On a line its start is `box.draw_state(plan.energy, seed)`."""
        return Box(
            self.length,
            np.resize(self.masses, self.particles),
            oscillator=LogOscillator(self.kT, self.oscillator_mass, self.b, potential=self.potential),
            collisions=self.collisions,
            sigma=self.sigma,
            epsilon=self.epsilon,
        )

    @cached_property
    def collision_count(self) -> int:
        """How many collisions to run for."""
        return int(rounded_up(self._needed_collisions(), figures=2))

    @cached_property
    def time(self) -> float:
        """About how long those take."""
        return rounded_up(self.collision_count / self._collision_rate(), figures=2)

    @property
    def sample_interval(self) -> float:
        """The time between samples that suits the verdict."""
        return rounded_up(self.time / self._sample_count(), figures=2)

    @property
    def sample_bytes(self) -> int:
        """The size of one sample: a time, three energies, and each body's position and momentum."""
        return 8 * (4 + 2 * (self.particles + 1) * np.size(self.length))

    def _needed_collisions(self) -> float:
        return run_length.collision_count(self.box(), self._margin)

    def _collision_rate(self) -> float:
        return run_length.collision_rate(self.box())

    def _sample_count(self) -> float:
        return run_length.sample_count(self.sample_bytes, self._margin)

    @property
    def _margin(self) -> float:
        return max(self.tolerance - self.distance, self.tolerance / 2)

    def config(self) -> dict[str, dict[str, Any]]:
        """The tables of a whole config, for `run_config`. It keeps no collision log, which would be large."""
        masses = np.resize(self.masses, self.particles).tolist()
        bodies = {"particles": self.particles} if set(self.masses) == {1} else {"masses": masses}
        contact = {"collisions": self.collisions, "sigma": self.sigma, "epsilon": self.epsilon}
        return {
            "oscillator": {
                "potential": self.potential,
                "kT": self.kT,
                "mass": self.oscillator_mass,
                "b": self.b,
            },
            "box": {"length": self.length, **bodies, **contact},
            "initial": {"energy": self.energy, "left": 0},
            "run": {
                "collisions": self.collision_count,
                "sample_interval": self.sample_interval,
                "log": False,
            },
        }


def plan_rods(scales: Plan, accuracy: float) -> Plan:
    """`scales` has the particles, their units and the well, if one is asked for."""
    particles, kT, b, sigma = scales.particles, scales.kT, scales.b, scales.sigma
    for well in (scales.potential,) if scales.potential else WELLS:
        oscillator = LogOscillator(kT, b=b, potential=well)
        contact: dict[str, Any] = {"sigma": sigma, "epsilon": scales.epsilon}
        contact["collisions"] = "hard" if oscillator.singular else scales.collisions
        for height in _heights(particles, well):
            if _REACHES * b * math.exp(height) > limits.MAX_BOX_LENGTH * sigma:
                break
            # More length helps only if the energy would do in an endless box.
            enough = FiniteBath(oscillator).bias(height, particles, cells=CELLS) < ENDLESS_SHARE * accuracy
            for doublings in range(_MOST_DOUBLINGS if enough else 1):
                reach = 2**doublings * b * math.exp(height)
                length = rounded_up(_REACHES * reach + 2 * (particles + 1) * sigma)
                if length > limits.MAX_BOX_LENGTH * sigma:
                    break
                box = Box(length, particles=particles, oscillator=oscillator, **contact)
                if (distance := FiniteBath.in_box(box, 0).bias(height, particles, cells=CELLS)) <= accuracy:
                    found = replace(scales, potential=well, energy=height * kT, length=length, **contact)
                    return replace(found, distance=distance)
    advice = 'use the "singular" well' if well == "truncated" else "choose a smaller b"
    raise InputError(
        f"{particles} particles within {accuracy:g} of Gibbs need a box past the limit of "
        f"{limits.MAX_BOX_LENGTH:g} sigma in the {well} well: {advice}"
    )


def _heights(particles: int, well: str) -> list[float]:
    """The energies to try, in kT."""
    if well == "singular":
        return [_SINGULAR_ENERGY]
    # Below n kT / 4 the rods have less than half their thermal energy.
    return [step * ENERGY_STEP for step in range(particles, int(limits.MAX_OSCILLATOR_ENERGY / ENERGY_STEP))]


def rounded_up(number: float, figures: int = 4) -> float:
    unit = 10.0 ** (math.floor(math.log10(number)) - figures + 1)
    return float(f"{math.ceil(number / unit) * unit:.{figures}g}")
