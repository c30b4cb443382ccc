"""The microcanonical laws of a box with no oscillator.

Whatever the potential, the scaled momenta lie evenly on the sphere of their kinetic energy K. For hard bodies
K is the whole energy, and the laws are exact.
"""

import math

import numpy as np

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.theory.closed_forms import SphereSpeedLaw
from mdlog.theory.law import LEAST_SPREAD, MicrocanonicalLaws, MixedLaw, constant_law

# Many kinetic energies are represented by this many.
_MOST_ENERGIES = 64


def laws_at_kinetic(degrees: int, kinetic: Array) -> MicrocanonicalLaws:
    """Of momenta whose kinetic energy has any of these values, each as likely."""
    if not kinetic.all():
        raise InputError("the system is at rest, with no energy to move")
    ordered = np.sort(kinetic)
    constant = ordered[-1] - ordered[0] <= LEAST_SPREAD * ordered[-1]
    strata = np.array_split(ordered, 1 if constant else min(len(ordered), _MOST_ENERGIES))
    energies, weights = [float(each.mean()) for each in strata], [len(each) for each in strata]
    speeds = [
        SphereSpeedLaw(degrees, each) if degrees > 1 else constant_law(math.sqrt(2 * each))
        for each in energies
    ]
    return MicrocanonicalLaws(
        MixedLaw([constant_law(each) for each in energies], weights),
        MixedLaw(speeds, weights),
        2 * float(kinetic.mean()) / degrees,
        (),
    )
