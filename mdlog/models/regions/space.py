"""What the regions need of a System, which itself needs them to draw a start."""

from typing import Protocol

from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.models.coordinates import Bounds


class ConfigurationSpace(Protocol):
    """A system's coordinates and its potential on them. `System` describes each member."""

    @property
    def masses(self) -> tuple[float, ...]: ...

    @property
    def bounds(self) -> Bounds: ...

    @property
    def periods(self) -> tuple[float, ...]: ...

    @property
    def bounded(self) -> bool: ...

    def wrap(self, positions: ArrayLike) -> Array: ...

    def check_positions(self, positions: ArrayLike) -> None: ...

    def potential_energy(self, positions: ArrayLike) -> Array: ...
