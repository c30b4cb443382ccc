"""A system's thermal lengths and times, from its potential and its Gibbs laws."""

from dataclasses import dataclass

import numpy as np

from mdlog.arrays import Array
from mdlog.models.coupled import Coupled
from mdlog.models.oscillator import LogOscillator
from mdlog.models.regions.region import Region
from mdlog.models.system import System
from mdlog.theory.ensembles import gibbs_laws, position_laws
from mdlog.theory.volumes import NoGibbsLaw
from mdlog.tuning.problem import Problem

# One standard deviation on either side, in a normal law.
_ONE_DEVIATION = (0.1587, 0.8413)
# Distances at which U is probed, in units of the coordinate's whole spread.
_DISTANCES = np.geomspace(1e-6, 2, 256)
# A bound is met if it lies within a width of these quantiles.
_EXTREMES = (1e-8, 1 - 1e-8)


@dataclass(frozen=True, eq=False)
class Scales:
    """Arrays have one entry for each coordinate."""

    system: System
    region: Region
    kT: float
    # The lowest point of U.
    centre: Array
    # How far a coordinate moves while the others stand still: its standard deviation, in a harmonic well.
    widths: Array
    # Those of its bounds that each coordinate meets in thermal motion.
    walls: tuple[tuple[float, ...], ...]
    mean_energy: float
    # How far the computed cdfs may be off.
    energy_law_error: float
    position_law_error: float

    @property
    def speeds(self) -> Array:
        return np.sqrt(self.kT / np.array(self.system.masses))

    @property
    def times(self) -> Array:
        """In which each coordinate crosses its width: 1/ω in a harmonic well."""
        return self.widths / self.speeds

    @property
    def time(self) -> float:
        """That of the fastest coordinate."""
        return float(self.times.min())

    @property
    def bounces(self) -> bool:
        return any(self.walls)

    @property
    def thermal_energy(self) -> float:
        """The mean of E_S above the minimum of U."""
        return self.mean_energy - float(self.region.potential(self.centre))

    def energy_room(self, tolerance: float) -> float:
        """What the tolerance leaves to noise. A law's error widens the bound, and shifts the distance."""
        return tolerance - self.energy_law_error - self.energy_law_error / 2

    def position_room(self, tolerance: float) -> float:
        """The verdict holds a position to twice its law's error, if that is wider than the tolerance."""
        return max(tolerance, 2 * self.position_law_error) - self.position_law_error / 2


def scales_of(problem: Problem) -> Scales:
    """Raises InputError if the system has no Gibbs law that a run could be judged by."""
    model = Coupled(problem.system, LogOscillator(problem.kT), g="0")
    region, start = model.region(problem.positions), problem.positions
    energy, positions = gibbs_laws(model, start).system_energy, position_laws(model, start)
    centre = region.lowest_point(model.kT)
    if centre is None:
        raise NoGibbsLaw("has no lower bound")
    spreads = np.array([np.ptp(law.quantile(_ONE_DEVIATION)) / 2 for law in positions])
    widths = _widths(region, model.kT, centre, spreads)
    position_error = max(law.error for law in positions)
    walls = tuple(
        tuple(end for end, last in zip(ends, law.quantile(_EXTREMES), strict=True) if abs(end - last) < width)
        for ends, law, width in zip(problem.system.bounds, positions, widths, strict=True)
    )
    return Scales(
        problem.system, region, model.kT, centre, widths, walls, energy.mean, energy.error, position_error
    )


def _widths(region: Region, kT: float, centre: Array, spreads: Array) -> Array:
    """Half the stretch of each axis on which U is within kT/2 of its minimum, but at most the spread."""
    level, sides = region.potential(centre) + kT / 2, []
    for sign in (1, -1):
        climbed = region.potential(centre + sign * _DISTANCES[:, None, None] * np.diag(spreads)) > level
        sides.append(_DISTANCES[np.where(climbed.any(axis=0), climbed.argmax(axis=0), -1)])
    return spreads * np.minimum(np.mean(sides, axis=0), 1)
