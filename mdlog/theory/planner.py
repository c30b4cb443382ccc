"""A box in which n particles come within a wanted distance of Gibbs, and the run that shows it."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.box import Box
from mdlog.models.oscillator import LogOscillator
from mdlog.theory import run_length
from mdlog.theory.finite_bath import FiniteBath
from mdlog.theory.tolerance import BIAS_SHARE, FINEST_ACCURACY, TOLERANCE

# In kT. The singular well works at any energy; this one keeps the paper's.
_SINGULAR_ENERGY = 5.0
_ENERGY_STEP = 0.25
# The paper's box is this many times the oscillator's reach.
_REACHES = 10
_MOST_DOUBLINGS = 60
# The share of the accuracy that the truncation alone may take, in an endless box.
_ENDLESS_SHARE = 0.9
# In the table of each law that is tried.
_CELLS = 128
# The oscillator's mass over its neighbour's. Within these a run takes at most a few times the collisions.
_LIGHTEST, _HEAVIEST = 0.2, 20


@dataclass(frozen=True)
class Plan:
    """A set-up, with `distance`, the KS distance of its exact law of E_S from Gibbs.

    A run of `collision_count` collisions, sampled every `sample_interval`, should be judged canonical at
    `tolerance`. `masses` are repeated in turn, to make as many as there are particles.
    """

    particles: int
    potential: str
    kT: float
    energy: float
    length: float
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
        """The model, whose start is `box.draw_state(plan.energy, seed)`."""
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
        return int(_rounded_up(run_length.collision_count(self.box(), self._margin), figures=2))

    @cached_property
    def time(self) -> float:
        """About how long those take."""
        return _rounded_up(self.collision_count / run_length.collision_rate(self.box()), figures=2)

    @property
    def sample_interval(self) -> float:
        return _rounded_up(self.time / run_length.sample_count(self.particles, self._margin), figures=2)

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


def plan(
    particles: int,
    *,
    accuracy: float | None = None,
    kT: float = 1.0,
    b: float = 1.0,
    sigma: float = 1.0,
    potential: str | None = None,
    epsilon: float = 1.0,
    masses: ArrayLike = (1.0,),
    oscillator_mass: float = 1.0,
    collisions: str = "wca",
    tolerance: float | None = None,
) -> Plan:
    """The least energy at which the exact law is within `accuracy` of Gibbs, and a box to go with it.

    The length is 10 b exp(E/kT), doubled as often as the accuracy needs, plus room for all the rods on one
    side. Unless `potential` names a well, it is the truncated one as long as that box is within the engine's
    limit, and the singular one beyond, whose collisions are always hard. An oscillator too light or too heavy
    to pass heat well is given its neighbour's mass.

    The run is sized for a verdict at `tolerance`: by default 0.02, or twice a coarser accuracy. The accuracy
    is by default 0.005, or a quarter of a finer tolerance.

    >>> plan(2, accuracy=0.007, kT=15).energy, plan(100).potential
    (75.0, 'singular')
    """
    particles = checks.count("particles", particles, 1, limits.MAX_PARTICLES)
    accuracy, tolerance = _targets(accuracy, tolerance)
    scales = {"kT": kT, "b": b, "sigma": sigma, "epsilon": epsilon, "oscillator_mass": oscillator_mass}
    kT, b, sigma, epsilon, oscillator_mass = (checks.positive(*scale) for scale in scales.items())
    masses = checks.positive_list("masses", [masses] if np.isscalar(masses) else masses)[:particles]
    if not masses:
        raise InputError("masses needs at least one mass")
    if not _LIGHTEST <= oscillator_mass / masses[0] <= _HEAVIEST:
        oscillator_mass = masses[0]
    collisions = checks.choice("collisions", collisions, ("wca", "hard"))
    wells = ("truncated", "singular")

    for well in wells if potential is None else (checks.choice("potential", potential, wells),):
        oscillator = LogOscillator(kT, b=b, potential=well)
        contact: dict[str, Any] = {"sigma": sigma, "epsilon": epsilon}
        contact["collisions"] = "hard" if oscillator.singular else collisions
        for height in _heights(particles, well):
            if _REACHES * b * math.exp(height) > limits.MAX_BOX_LENGTH * sigma:
                break
            # More length helps only if the energy would do in an endless box.
            enough = FiniteBath(oscillator).bias(height, particles, cells=_CELLS) < _ENDLESS_SHARE * accuracy
            for doublings in range(_MOST_DOUBLINGS if enough else 1):
                reach = 2**doublings * b * math.exp(height)
                length = _rounded_up(_REACHES * reach + 2 * (particles + 1) * sigma)
                if length > limits.MAX_BOX_LENGTH * sigma:
                    break
                box = Box(length, particles=particles, oscillator=oscillator, **contact)
                if (distance := FiniteBath.in_box(box, 0).bias(height, particles, cells=_CELLS)) <= accuracy:
                    return Plan(
                        *(particles, well, kT, height * kT, length, distance),
                        b=b,
                        masses=masses,
                        oscillator_mass=oscillator_mass,
                        tolerance=tolerance,
                        **contact,
                    )
    advice = 'use the "singular" well' if well == "truncated" else "choose a smaller b"
    raise InputError(
        f"{particles} particles within {accuracy:g} of Gibbs need a box past the limit of "
        f"{limits.MAX_BOX_LENGTH:g} sigma in the {well} well: {advice}"
    )


def _targets(accuracy: float | None, tolerance: float | None) -> tuple[float, float]:
    """The accuracy and the tolerance, each filled in from the other."""
    if tolerance is not None and not 2 * FINEST_ACCURACY <= checks.finite("tolerance", tolerance) < 1:
        raise InputError(
            f"tolerance is a KS distance from {2 * FINEST_ACCURACY:g} to below 1, not {tolerance:g}"
        )
    if accuracy is None:
        accuracy = max(BIAS_SHARE * min(tolerance or TOLERANCE, TOLERANCE), FINEST_ACCURACY)
    if not FINEST_ACCURACY <= checks.finite("accuracy", accuracy) < 1:
        raise InputError(f"accuracy is a KS distance from {FINEST_ACCURACY:g} to below 1, not {accuracy:g}")
    if tolerance is None:
        return accuracy, max(TOLERANCE, min(2 * accuracy, (1 + accuracy) / 2))
    if tolerance < 2 * accuracy:
        raise InputError(f"a tolerance of {tolerance:g} needs an accuracy of {tolerance / 2:g} or finer")
    return accuracy, float(tolerance)


def _heights(particles: int, well: str) -> list[float]:
    """The energies to try, in kT."""
    if well == "singular":
        return [_SINGULAR_ENERGY]
    # Below n kT / 4 the rods have less than half their thermal energy.
    return [
        step * _ENERGY_STEP for step in range(particles, int(limits.MAX_OSCILLATOR_ENERGY / _ENERGY_STEP))
    ]


def _rounded_up(number: float, figures: int = 4) -> float:
    unit = 10.0 ** (math.floor(math.log10(number)) - figures + 1)
    return float(f"{math.ceil(number / unit) * unit:.{figures}g}")
