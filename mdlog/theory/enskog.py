"""Enskog's kinetic theory of the fluid of equal hard disks or spheres.

With the packing η, the contact value χ and the excluded share y = 2^(D-1) η, the conductivity is

    κ = κ0 (1/χ + a y + c y² χ),     κ0 = s k √(kT/πm) / σ^(D-1)

where κ0 is that of the dilute gas, k its first approximation, and s the sum of the further Sonine terms. The
terms in y are the energy that collisions carry across a diameter. The constants are Chapman and Cowling's for
spheres, and Gass's for disks.
"""

import math

from mdlog.models.box_parameters import OWN_VOLUME
from mdlog.models.spheres import contact_value

# By dimension: k, s, a, and c as the sum of a²/4 and a term over s.
_CONSTANTS = {2: (2, 1.029, 3 / 2, 1 / math.pi), 3: (75 / 64, 1.02513, 6 / 5, 32 / (25 * math.pi))}


def _packing(density: float, sigma: float, dimensions: int) -> float:
    return density * sigma**dimensions * OWN_VOLUME[dimensions]


def enskog_conductivity(density: float, kT: float, mass: float, sigma: float, dimensions: int) -> float:
    """The flux of heat over the gradient of kT, at this number of particles for each unit of volume."""
    first, sonine, linear, collisional = _CONSTANTS[dimensions]
    packing = _packing(density, sigma, dimensions)
    contact, excluded = contact_value(packing, dimensions), 2 ** (dimensions - 1) * packing
    dilute = sonine * first * math.sqrt(kT / (math.pi * mass)) / sigma ** (dimensions - 1)
    square = linear**2 / 4 + collisional / sonine
    return dilute * (1 / contact + linear * excluded + square * excluded**2 * contact)


def mean_free_path(density: float, sigma: float, dimensions: int) -> float:
    """1 / (√2 ρ χ S), where the cross-section S is 2σ for disks and πσ² for spheres."""
    section = 2 * sigma if dimensions == 2 else math.pi * sigma**2
    contact = contact_value(_packing(density, sigma, dimensions), dimensions)
    return 1 / (math.sqrt(2) * density * section * contact)
