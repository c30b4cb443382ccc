"""The laws of a smooth model's energy and speed, from the configuration volumes of its potential."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models.coupled import Coupled
from mdlog.models.regions.region import Region
from mdlog.models.smooth import SmoothModel
from mdlog.models.state import State
from mdlog.theory.finite_bath import FiniteBath, check_energy
from mdlog.theory.law import Law, Laws, TabulatedLaw, gamma_reach, laws_of
from mdlog.theory.quadrature import log_sum
from mdlog.theory.volumes import ConfigurationVolumes, ScaledRegion
from mdlog.theory.volumes_grid import grid_volumes
from mdlog.theory.volumes_sampled import MOST_DIMENSIONS, sampled_volumes
from mdlog.theory.wells import find_wells

# A grid that is worse than this has missed a narrow, tilted valley, and sampling does better.
_GRID_ERROR = 3e-3


def region_of(model: SmoothModel, start: State | ArrayLike | None) -> Region:
    if model.degrees_of_freedom > MOST_DIMENSIONS:
        raise InputError(
            f"the Gibbs law of the energy is computed for at most {MOST_DIMENSIONS} degrees of freedom"
        )
    return model.region(start)


@lru_cache(maxsize=32)
def volumes_of(region: Region, temperature: float) -> ConfigurationVolumes:
    """Volumes against U in units of `temperature`, resolved where they matter at that temperature."""
    space, degrees = ScaledRegion(region, temperature), len(region.system.masses)
    minimum = region.lowest_point(temperature)
    wells = None if minimum is None else find_wells(space, minimum)
    if degrees <= 2:
        volumes = grid_volumes(space, wells)
        if degrees == 1 or max(volumes.error, volumes.position_error) < _GRID_ERROR:
            return volumes
    return sampled_volumes(space, wells)


@lru_cache(maxsize=32)
def gibbs_energy(region: Region, kT: float) -> Law:
    volumes, degrees = volumes_of(region, kT), len(region.system.masses)
    low, high = float(volumes.edges[0]), float(volumes.edges[-1])
    return TabulatedLaw(
        lambda energy: volumes.log_states(energy, degrees) - (energy - low),
        (low, math.inf),
        search=(low, high + gamma_reach(degrees / 2)),
        unit=kT,
        error=volumes.error,
    )


def truncated_laws(model: Coupled, region: Region, energy: float) -> Laws:
    """Method II. The shift X -> X - g keeps volumes, so g drops out and the oscillator is a free one."""
    bath, kT = FiniteBath(model.oscillator), model.kT
    degrees, f = model.degrees_of_freedom, model.oscillator.dimensions
    volumes = volumes_of(region, kT)
    # Short of energy, the system is colder than kT and keeps to values of U that were barely resolved.
    cooling = 1.0
    while cooling > 1e-9 and (share := (energy - volumes.edges[0]) / (degrees + f)) < cooling / 2:
        # A power of two, so that nearby energies share their volumes.
        cooling = 2.0 ** math.ceil(math.log2(max(share, cooling / 1024)))
        volumes = volumes_of(region, cooling * kT).scaled(cooling)
    low = float(volumes.edges[0])
    check_energy(energy, low, kT)
    most = min(energy - low, volumes.edges[-1] - low + gamma_reach((degrees + f) / 2))
    system_energy = TabulatedLaw(
        lambda own: volumes.log_states(own, degrees) + bath.log_states(energy - own, f),
        (low, energy),
        search=(low, low + most),
        unit=kT,
        error=volumes.error,
    )
    # ρ(v) ∝ ∫ dx G(E - U - v²/2), where G has all the momenta but one. It is tabulated against ln E.
    rests = np.unique(np.append(np.geomspace(1e-12, 1, 512), np.linspace(0, 1, 513)[1:])) * (energy - low)
    log_states = bath.log_states(rests, degrees + f - 1) - rests

    def log_density(speed: Array) -> Array:
        rest = energy - volumes.centres - speed[..., None] ** 2 / 2
        states = np.interp(np.log(np.maximum(rest, 1e-300)), np.log(rests), log_states) + rest
        return log_sum(np.where(rest > 0, volumes.log_volumes + states, -np.inf))

    speed = TabulatedLaw(
        log_density,
        (0.0, math.sqrt(2 * (energy - low))),
        search=(0.0, math.sqrt(2 * most)),
        unit=math.sqrt(kT),
        error=volumes.error,
    )
    return laws_of(system_energy, speed)
