"""The energy and box length at which n hard rods come within a wanted distance of Gibbs."""

import math
from dataclasses import dataclass

from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.box import Box
from mdlog.models.oscillator import LogOscillator
from mdlog.theory.bath import Bath

# The laws are good to a tenth of this or better.
FINEST_ACCURACY = 1e-4
# In kT. The singular well works at any energy; this one keeps the paper's.
_SINGULAR_ENERGY = 5.0
_ENERGY_STEP = 0.25
# The paper's box is this many times the oscillator's reach.
_REACHES = 10
_CELLS = 128


@dataclass(frozen=True)
class Plan:
    """A set-up, with `distance`, the KS distance of its exact law of E_S from Gibbs."""

    particles: int
    potential: str
    kT: float
    energy: float
    length: float
    distance: float


def plan(
    particles: int,
    *,
    accuracy: float = 0.005,
    kT: float = 1.0,
    b: float = 1.0,
    sigma: float = 1.0,
    potential: str | None = None,
) -> Plan:
    """The least energy at which the exact law is within `accuracy` of Gibbs, and a box to go with it.

    The length is 10 b exp(E/kT), doubled as often as the accuracy needs, plus room for all the rods on one
    side. Unless `potential` names a well, it is the truncated one as long as that box is within the engine's
    limit, and the singular one beyond.

    >>> plan(2, accuracy=0.007, kT=15).energy, plan(100).potential
    (75.0, 'singular')
    """
    particles = checks.count("particles", particles, 1, limits.MAX_PARTICLES)
    if not FINEST_ACCURACY <= checks.finite("accuracy", accuracy) < 1:
        raise InputError(f"accuracy is a KS distance from {FINEST_ACCURACY:g} to below 1, not {accuracy:g}")
    kT, b, sigma = checks.positive("kT", kT), checks.positive("b", b), checks.positive("sigma", sigma)
    wells = ("truncated", "singular")

    for well in wells if potential is None else (checks.choice("potential", potential, wells),):
        oscillator = LogOscillator(kT, b=b, potential=well)
        for height in _heights(particles, well):
            if _REACHES * b * math.exp(height) > limits.MAX_BOX_LENGTH * sigma:
                break
            # More length helps only if the energy would do in an endless box.
            enough = Bath(oscillator).bias(height, particles, cells=_CELLS) < 0.9 * accuracy
            for doublings in range(60 if enough else 1):
                reach = 2**doublings * b * math.exp(height)
                length = _rounded_up(_REACHES * reach + 2 * (particles + 1) * sigma)
                if length > limits.MAX_BOX_LENGTH * sigma:
                    break
                box = Box(length, particles=particles, oscillator=oscillator, collisions="hard", sigma=sigma)
                if (distance := Bath.in_box(box, 0).bias(height, particles, cells=_CELLS)) <= accuracy:
                    return Plan(particles, well, kT, height * kT, length, distance)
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
    return [
        step * _ENERGY_STEP for step in range(particles, int(limits.MAX_OSCILLATOR_ENERGY / _ENERGY_STEP))
    ]


def _rounded_up(length: float) -> float:
    """To four figures."""
    unit = 10.0 ** (math.floor(math.log10(length)) - 3)
    return float(f"{math.ceil(length / unit) * unit:.4g}")
