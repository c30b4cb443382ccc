"""The microcanonical laws of rods with no oscillator.

Whatever the potential, the scaled momenta lie evenly on the sphere of their kinetic energy K. For hard rods K
is the whole energy, and the laws are exact.
"""

import math

import numpy as np

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.theory.closed_forms import SphereSpeedLaw
from mdlog.theory.law import Law, MicrocanonicalLaws, MixedLaw, PiecewiseLaw

# Many kinetic energies are represented by this many.
_MOST_SPHERES = 64
# A constant is given this relative width, and values closer than that are one.
_LEAST_SPREAD = 1e-9


def sphere_laws(degrees: int, kinetic: Array) -> MicrocanonicalLaws:
    """Of momenta whose kinetic energy has any of these values, each as likely."""
    if not kinetic.all():
        raise InputError("the system is at rest, with no energy to move")
    ordered = np.sort(kinetic)
    constant = ordered[-1] - ordered[0] <= _LEAST_SPREAD * ordered[-1]
    strata = np.array_split(ordered, 1 if constant else min(len(ordered), _MOST_SPHERES))
    energies, weights = [float(each.mean()) for each in strata], [len(each) for each in strata]
    speeds = [
        SphereSpeedLaw(degrees, each) if degrees > 1 else _constant(math.sqrt(2 * each)) for each in energies
    ]
    return MicrocanonicalLaws(
        MixedLaw([_constant(each) for each in energies], weights),
        MixedLaw(speeds, weights),
        2 * float(kinetic.mean()) / degrees,
        (),
    )


def _constant(value: float) -> Law:
    ends = value * (1 - _LEAST_SPREAD), value * (1 + _LEAST_SPREAD)
    return PiecewiseLaw(np.array(ends), np.array([0.0, 1.0]), ends, 0.0)
