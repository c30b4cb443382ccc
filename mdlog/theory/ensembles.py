"""The canonical laws of a model, and the laws that its ergodic motion has at a finite energy."""

import math
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.box import Box
from mdlog.models.coupled import Coupled
from mdlog.models.model import Model
from mdlog.models.nose import Nose, NoseHoover
from mdlog.models.regions.region import Region
from mdlog.models.smooth import positions_of
from mdlog.models.state import State
from mdlog.theory.bath import Bath
from mdlog.theory.closed_forms import KineticLaw, MaxwellLaw
from mdlog.theory.law import Law, SignedLaw, TabulatedLaw, gamma_reach
from mdlog.theory.levels import Levels, Space
from mdlog.theory.levels_grid import grid_levels
from mdlog.theory.levels_sampled import MOST_DIMENSIONS, sampled_levels
from mdlog.theory.quadrature import log_sum
from mdlog.theory.wells import find_wells

# A State, or only its positions.
Start = State | ArrayLike

# A grid that is worse than this has missed a narrow, tilted valley, and sampling does better.
_GRID_ERROR = 3e-3


class Laws(NamedTuple):
    """The laws of E_S, of a speed |p|/sqrt(m), and of a component of the oscillator's P/sqrt(M)."""

    system_energy: Law
    speed: Law
    oscillator_momentum: Law


def gibbs_laws(model: Model, start: Start | None = None) -> Laws:
    """The Gibbs and Maxwell laws at the model's kT.

    With WCA collisions, `system_energy` is the law of the kinetic part of E_S, which is nearly all of it
    unless the box is crowded. A potential that does not confine raises InputError.

    Where infinite barriers divide a smooth model's space, the laws are those of the region that `start` can
    reach, and with no start of the region that `draw_state` picks.

    >>> from mdlog.models.oscillator import LogOscillator
    >>> gibbs_laws(Box(1484, particles=2, oscillator=LogOscillator(kT=15))).system_energy
    <Law on [0, inf] with mean 15>
    """
    degrees = _degrees(model)
    energy = (
        KineticLaw(degrees, model.kT)
        if isinstance(model, Box)
        else _gibbs_energy(_region(model, start), model.kT)
    )
    return _laws(energy, MaxwellLaw(model.kT))


def exact_laws(model: Model, energy: float, *, left: int = 0, start: Start | None = None) -> Laws:
    """The laws on the shell of total energy `energy`, with `left` particles left of a box's oscillator.

    They are exact for hard rods and for Method II. They are approximate for WCA, which is taken as rods of
    an effective length, and for a coupling h, which is taken as weak. For the Nosé kinds they are Gibbs's.
    `start` picks the region, as in `gibbs_laws`.

    >>> from mdlog.models.oscillator import LogOscillator
    >>> box = Box(1484, particles=8, collisions="hard", oscillator=LogOscillator(kT=1))
    >>> round(exact_laws(box, 5).system_energy.distance(gibbs_laws(box).system_energy), 3)
    0.265
    """
    degrees = _degrees(model)
    scaled = checks.finite("energy", energy) / model.kT
    left = checks.count("left", left, most=degrees if isinstance(model, Box) else 0)
    if isinstance(model, Box):
        bath = Bath.in_box(model, left)
        _check_energy(scaled, bath.floor, model.kT)
        return _laws(bath.energy_law(scaled, degrees), bath.speed_law(scaled, degrees + 1))
    if isinstance(model, Coupled) and not model.oscillator.singular:
        return _truncated_laws(model, _region(model, start), scaled)
    return gibbs_laws(model, start)


def position_laws(model: Model, start: Start | None = None) -> tuple[Law, ...]:
    """The canonical law of each coordinate of a smooth model, wrapped if it is periodic.

    >>> from mdlog.models.system import System
    >>> (law,) = position_laws(NoseHoover(System([1], "x", bounds=[0, math.inf]), kT=2))
    >>> round(law.mean, 3)
    2.0
    """
    _degrees(model)
    if isinstance(model, Box):
        raise InputError("the laws of positions are for smooth models, not for a box")
    return _levels(_region(model, start), model.kT).positions


def region_key(model: Model, start: Start) -> Hashable:
    """Equal for two starts in the same region, and so with the same laws."""
    return () if isinstance(model, Box) else model.partition.key(positions_of(start))


def _region(model: Coupled | NoseHoover | Nose, start: Start | None) -> Region:
    if len(model.masses) > MOST_DIMENSIONS:
        raise InputError(
            f"the Gibbs law of the energy is computed for at most {MOST_DIMENSIONS} degrees of freedom"
        )
    return model.region(start)


def _laws(energy: Law, speed: Law) -> Laws:
    # Momenta over sqrt(mass) lie on a sphere, so the oscillator's have the law of any other.
    return Laws(energy, speed, SignedLaw(speed))


def _degrees(model: Model) -> int:
    if not isinstance(model, Model):
        raise InputError(f"the model must be a Box, Coupled, NoseHoover or Nose, not {model!r}")
    if not model.masses:
        raise InputError("a box with no particles has no system, and so no law of its energy or speed")
    return len(model.masses)


def _check_energy(energy: float, floor: float, kT: float) -> None:
    if floor == math.inf:
        raise InputError("the box is too crowded for its particles to be taken as hard rods")
    if energy <= floor:
        raise InputError(f"energy = {energy * kT:g} is too low: the model holds at least {floor * kT:g}")


@lru_cache(maxsize=32)
def _levels(region: Region, temperature: float) -> Levels:
    """Levels in units of `temperature`, resolved where they matter at that temperature."""
    space, degrees = Space(region, temperature), len(region.system.masses)
    minimum = region.lowest_point(temperature)
    wells = None if minimum is None else find_wells(space, minimum)
    if degrees <= 2:
        levels = grid_levels(space, wells)
        if degrees == 1 or max(levels.error, levels.position_error) < _GRID_ERROR:
            return levels
    return sampled_levels(space, wells)


@lru_cache(maxsize=32)
def _gibbs_energy(region: Region, kT: float) -> Law:
    levels, degrees = _levels(region, kT), len(region.system.masses)
    low, high = float(levels.edges[0]), float(levels.edges[-1])
    return TabulatedLaw(
        lambda energy: levels.log_states(energy, degrees) - (energy - low),
        (low, math.inf),
        search=(low, high + gamma_reach(degrees / 2)),
        unit=kT,
        error=levels.error,
    )


def _truncated_laws(model: Coupled, region: Region, energy: float) -> Laws:
    """Method II. The shift X -> X - g keeps volumes, so g drops out and the oscillator is a free one."""
    bath, kT = Bath(model.oscillator), model.kT
    degrees, f = len(model.masses), model.oscillator.dimensions
    levels = _levels(region, kT)
    # Short of energy, the system is colder than kT and keeps to levels that were barely resolved.
    cooling = 1.0
    while cooling > 1e-9 and (share := (energy - levels.edges[0]) / (degrees + f)) < cooling / 2:
        # A power of two, so that nearby energies share their levels.
        cooling = 2.0 ** math.ceil(math.log2(max(share, cooling / 1024)))
        levels = _levels(region, cooling * kT).scaled(cooling)
    low = float(levels.edges[0])
    _check_energy(energy, low, kT)
    most = min(energy - low, levels.edges[-1] - low + gamma_reach((degrees + f) / 2))
    system_energy = TabulatedLaw(
        lambda own: levels.log_states(own, degrees) + bath.log_states(energy - own, f),
        (low, energy),
        search=(low, low + most),
        unit=kT,
        error=levels.error,
    )
    # ρ(v) ∝ ∫ dx G(E - U - v²/2), where G has all the momenta but one. It is tabulated against ln E.
    rests = np.unique(np.append(np.geomspace(1e-12, 1, 512), np.linspace(0, 1, 513)[1:])) * (energy - low)
    log_states = bath.log_states(rests, degrees + f - 1) - rests

    def log_density(speed: Array) -> Array:
        rest = energy - levels.centres - speed[..., None] ** 2 / 2
        states = np.interp(np.log(np.maximum(rest, 1e-300)), np.log(rests), log_states) + rest
        return log_sum(np.where(rest > 0, levels.log_volumes + states, -np.inf))

    speed = TabulatedLaw(
        log_density,
        (0.0, math.sqrt(2 * (energy - low))),
        search=(0.0, math.sqrt(2 * most)),
        unit=math.sqrt(kT),
        error=levels.error,
    )
    return _laws(system_energy, speed)
