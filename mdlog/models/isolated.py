"""A system with no thermostat, which keeps its own energy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.models.model import Kind, Model, Shapes, Thermostat, checked_model
from mdlog.models.regions.region import Region
from mdlog.models.smooth import SystemModel
from mdlog.models.state import State
from mdlog.models.system import System
from mdlog.wording import counted

# A start on top of a hill has no energy to go by, so the search for a bottom is tried on these larger scales.
_SEARCH_SCALES = (1.0, 1e8, 1e16)
# A well that is narrower than this share of its distance from the origin is a pole, met at rounding.
_NARROWEST_WELL = 1e-10


@dataclass(frozen=True)
class Isolated(SystemModel):
    """H = H_S. A Simulation makes one of a bare System. Its states have empty oscillator coordinates."""

    @property
    def kind(self) -> Kind:
        return Kind.ISOLATED

    @property
    def kT(self) -> None:
        return None

    @property
    def thermostats(self) -> tuple[Thermostat, ...]:
        return ()

    @property
    def shapes(self) -> Shapes:
        return Shapes((self.degrees_of_freedom,), (0,), (0,))

    @property
    def description(self) -> str:
        return f"System, {counted(self.degrees_of_freedom, 'coordinate')}, no thermostat"

    def energy(self, state: State) -> float:
        return self.system.energy(state)

    def draw_state(self, energy: float, seed: int, *, near: State | ArrayLike | None = None) -> State:
        return self.system.draw_state(energy, seed, near=near)

    def thermal_scale(self, starts: Sequence[State]) -> float:
        """The highest start's energy above the bottom of U, for each coordinate: kT, if U is harmonic.

        Where U has no bottom, it is the size of the start's kinetic and potential energy.
        """
        count, positions = self.degrees_of_freedom, np.array([start.positions for start in starts])
        kinetic = np.square([start.momenta for start in starts]) @ (0.5 / self.momentum_masses)
        potential = self.system.potential_energy(positions)
        top = int(np.argmax(kinetic + potential))
        energy = float(kinetic[top] + potential[top])
        size = float(kinetic[top] + abs(potential[top])) / count or 1.0
        region = Region(self.partition, self.partition.key(positions[top]), positions[top])
        for factor in _SEARCH_SCALES:
            if (depth := _depth(region, energy, size * factor)) is not None:
                return depth / count or size
        return size


def _depth(region: Region, energy: float, scale: float) -> float | None:
    """How far the bottom of U lies below this energy. None if a search on this scale finds none."""
    point: Array | None = None
    # The second search is on the scale that the first one found, and shows up a slope with no end.
    for _ in range(2):
        point = region.lowest_point(scale, point)
        if point is None:
            return None
        scale = energy - float(region.potential(point))
        if not 0 < scale < np.inf:
            return 0.0 if scale <= 0 else None
    assert point is not None
    return scale if np.all(region.widths(point, scale) > _NARROWEST_WELL * np.abs(point)) else None


def as_model(model: object) -> Model:
    """What a user gives as a model, which may be a bare System."""
    return Isolated(model) if isinstance(model, System) else checked_model(model)
