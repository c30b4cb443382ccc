"""How much configuration space a user's potential has at each energy."""

from dataclasses import dataclass, replace

import numpy as np

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models.regions.region import Region
from mdlog.theory.law import Law
from mdlog.theory.quadrature import log_sum

BINS = 800
# In kT. Below this, a double no longer resolves kT.
LOWEST_POTENTIAL = -1e13


class NoGibbsLaw(InputError):
    """exp(-U/kT) cannot be normalised."""

    def __init__(self, reason: str = "does not confine the system") -> None:
        super().__init__(
            f"system.potential {reason}, so it has no Gibbs law: give a coordinate walls with system.bounds, "
            "or say with system.periods that it is an angle"
        )


class ScaledRegion:
    """A region at a temperature. `ranges` are its limits `low` and `high`, but one turn for an angle."""

    def __init__(self, region: Region, temperature: float) -> None:
        self.region, self.temperature, self.wrap = region, temperature, region.system.wrap
        self.periods = np.array(region.system.periods)
        self.low, self.high = region.limits
        self.ranges = [
            (-period / 2, period / 2) if period else (float(low), float(high))
            for period, low, high in zip(region.system.periods, self.low, self.high, strict=True)
        ]

    def potential(self, positions: Array) -> Array:
        """U at positions[..., n] in units of the temperature, and +inf outside the region."""
        with np.errstate(all="ignore"):
            return self.region.potential(positions) / self.temperature

    def widths(self, point: Array, rise: float) -> Array:
        return self.region.widths(point, rise * self.temperature)


@dataclass(frozen=True)
class ConfigurationVolumes:
    """The log of the volume between successive values of U, taken as evenly spread within each bin."""

    edges: Array
    log_volumes: Array
    # An estimate of the error in the cdf of the energy.
    error: float
    # The canonical law of each coordinate, at the temperature that the volumes were measured for.
    positions: tuple[Law, ...]

    @property
    def centres(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def position_error(self) -> float:
        return max(law.error for law in self.positions)

    def scaled(self, factor: float) -> "ConfigurationVolumes":
        return replace(self, edges=self.edges * factor)

    def log_states(self, energy: Array, momenta: int) -> Array:
        """ln ∫ dx (E - U)^(n/2-1), the density of states with n momenta, up to a constant."""
        kinetic = np.maximum(energy[..., None] - self.edges[:-1], 0)
        widths, power = np.diff(self.edges), momenta / 2
        with np.errstate(divide="ignore"):
            # Over one bin the integral is K^(n/2) - (K - width)^(n/2).
            share = -np.expm1(power * np.log1p(-np.minimum(widths / kinetic, 1)))
            return log_sum(self.log_volumes - np.log(widths) + power * np.log(kinetic) + np.log(share))


def bin_edges(low: float, depth: float, power: int = 3) -> Array:
    """Bins that crowd towards the minimum, where the volume is least smooth."""
    # Far from U = 0, rounding would close the narrowest ones.
    least = 2 * np.spacing(abs(low) + depth) * np.arange(BINS + 1)
    return low + np.maximum(depth * np.linspace(0, 1, BINS + 1) ** power, least)
