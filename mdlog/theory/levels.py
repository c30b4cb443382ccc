"""How much configuration space a user's potential has at each energy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mdlog.errors import InputError
from mdlog.theory.quadrature import Array, log_sum

# Maps positions[..., n] to U in units of the temperature, with +inf where U is not defined.
Potential = Callable[[Array], Array]

BINS = 800


class NoGibbsLaw(InputError):
    """exp(-U/kT) cannot be normalised."""

    def __init__(self, reason: str = "does not confine the system") -> None:
        super().__init__(f"system.potential {reason}, so it has no Gibbs law")


@dataclass(frozen=True)
class Levels:
    """The log of the volume between successive values of U, taken as evenly spread within each bin."""

    edges: Array
    log_volumes: Array
    # An estimate of the error in the cdf of the energy.
    error: float

    @property
    def centres(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def scaled(self, factor: float) -> "Levels":
        return Levels(self.edges * factor, self.log_volumes, self.error)

    def log_states(self, energy: Array, momenta: int) -> Array:
        """ln ∫ dx (E - U)^(n/2-1), the density of states with n momenta, up to a constant."""
        kinetic = np.maximum(energy[..., None] - self.edges[:-1], 0)
        widths, power = np.diff(self.edges), momenta / 2
        with np.errstate(divide="ignore"):
            # Over one bin the integral is K^(n/2) - (K - width)^(n/2).
            share = -np.expm1(power * np.log1p(-np.minimum(widths / kinetic, 1)))
            return log_sum(self.log_volumes - np.log(widths) + power * np.log(kinetic) + np.log(share))


def bin_edges(low: float, depth: float) -> Array:
    """Bins that crowd towards the minimum, where the volume is least smooth."""
    return low + depth * np.linspace(0, 1, BINS + 1) ** 3
