"""How fast disks or spheres collide, and forget their energy, by kinetic theory: see docs/planning.md."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mdlog.models.box import Box
from mdlog.models.box_parameters import OWN_VOLUME
from mdlog.models.spheres import contact_value
from mdlog.theory import enskog
from mdlog.theory.compartment import Compartment, compartments_of

# Past this packing the equations of state no longer describe a fluid.
_DENSEST = {2: 0.75, 3: 0.55}
# The collisions of each particle in which energy along x spreads to the other axes.
_SPREADING_COLLISIONS = 1.0
# A ball diffuses across its orbit r in this × n² ⟨r²⟩ / λv: the gas that it drags along slows it.
_BALL_DIFFUSION = 0.04
# Of ln ⟨r²⟩, to keep the exponential finite.
_WIDEST_ORBIT = 300


class Rates(NamedTuple):
    """Of a box in equilibrium. Each is good to a factor of about two, unless the box is very thin."""

    # In unit time: all collisions, and those of one particle with others.
    collisions: float
    encounters: float
    # The autocorrelation time of the system's energy, or 0 with no oscillator.
    relaxation_time: float


def rates(box: Box, counts: ArrayLike, kT: float, energy: float) -> Rates:
    """With so many particles in each compartment. The total energy sets the size of a ball's orbit."""
    masses = np.array(box.masses)
    mass = float(np.mean(masses**-0.5)) ** -2
    unit = box.sigma * math.sqrt(mass / kT)
    collisions = encounters = time = 0.0
    ratio = min((each.mass / mass for each in box.oscillators), key=_slowing, default=1)
    for gas in compartments_of(box, counts):
        if not gas.particles:
            continue
        gas = gas._replace(particles=gas.particles + bool(box.ball))
        packing, contact, frequency = _bulk(gas)
        # Each wall is hit at the density beside it, which is Z times the mean, times √(kT/2πm).
        flux = (1 + 2 ** (box.dimensions - 1) * packing * contact) / math.sqrt(2 * math.pi)
        spans = [_depth(gas), *(length / box.sigma - 1 for length in box.lengths[1:])]
        walls = sum(
            2 * flux / span for span, periodic in zip(spans, box.is_periodic, strict=True) if not periodic
        )
        collisions += gas.particles * (frequency / 2 + walls)
        share = gas.particles / (box.body_count + bool(box.ball))
        encounters += share * frequency
        if box.ball:
            orbit = _square_orbit(box, energy / kT) / mean_free_path(packing, box.dimensions)
            time += box.body_count * (_slowing(ratio) / frequency + _BALL_DIFFUSION * box.body_count * orbit)
        elif gas.planes:
            time += share * _through_planes(gas, flux / _slowing(ratio))
    # Particles of unlike masses pass little energy to each other.
    contrast = max(1, math.sqrt(masses.max() / masses.min()) / 2)
    return Rates(collisions / unit, encounters / unit, time * contrast * unit)


def mean_free_path(packing: float, dimensions: int) -> float:
    """In units of sigma."""
    return enskog.mean_free_path(packing / OWN_VOLUME[dimensions], 1, dimensions)


def ball_spread(box: Box, height: float) -> float:
    """ln ⟨r²/b²⟩ of a free ball at this total energy in kT: r = b exp((E - K)/D), and K has a Gamma law."""
    shape = (box.body_count + 1) * box.dimensions / 2
    return 2 * height / box.dimensions - shape * math.log1p(2 / box.dimensions)


def balanced_orbit(box: Box) -> float:
    """The root of ⟨r²⟩ at which a ball takes twice as long to cross its orbit as to pass heat.

    A smaller orbit takes more steps between two collisions, and a larger one more collisions.
    """
    packing = box.packing
    passing = 2 / _frequency(packing, box.dimensions)
    return box.sigma * math.sqrt(
        passing * mean_free_path(packing, box.dimensions) / (_BALL_DIFFUSION * box.body_count)
    )


def _square_orbit(box: Box, height: float) -> float:
    free = ball_spread(box, height) + 2 * math.log(box.oscillator.b / box.sigma)
    walled = sum(length * length / 12 for length in box.lengths) / box.sigma**2
    return math.exp(min(free, _WIDEST_ORBIT if box.periodic else math.log(walled)))


def _depth(gas: Compartment) -> float:
    """A plane that the particles push off its centre leaves them more than its well's place says."""
    return max(gas.depth, gas.least_depth / _DENSEST[gas.dimensions], gas.allowance)


def _frequency(packing: float, dimensions: int) -> float:
    """Enskog's, for one particle, with m = kT = 1."""
    density = packing / OWN_VOLUME[dimensions]
    return 2 * (dimensions - 1) * math.sqrt(math.pi) * density * contact_value(packing, dimensions)


def _bulk(gas: Compartment) -> tuple[float, float, float]:
    """The packing, the pair distribution at contact, and the frequency of collisions."""
    packing = min(float(gas.packing(_depth(gas))), _DENSEST[gas.dimensions])
    return packing, contact_value(packing, gas.dimensions), _frequency(packing, gas.dimensions)


def _through_planes(gas: Compartment, flux: float) -> float:
    """Heat crosses the plane's face, spreads to the other axes, and is conducted inwards: the times add."""
    depth, capacity = _depth(gas) / gas.planes, gas.dimensions / 2
    crossing = capacity * depth / flux
    if gas.particles == 1:
        return crossing
    packing, _, frequency = _bulk(gas)
    density = packing / OWN_VOLUME[gas.dimensions]
    conductivity = enskog.enskog_conductivity(density, kT=1, mass=1, sigma=1, dimensions=gas.dimensions)
    conduction = capacity * density * depth**2 / (3 * conductivity)
    return crossing + _SPREADING_COLLISIONS / frequency + conduction


def _slowing(ratio: float) -> float:
    """Of an oscillator that has so many times a particle's mass."""
    return (1 + ratio) ** 2 / (4 * ratio)
