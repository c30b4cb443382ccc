"""The bottom of the potential, as far as a run's starts can reach, which places the histograms' bins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdlog.arrays import Array
from mdlog.models.regions.region import Region
from mdlog.models.smooth import SystemModel
from mdlog.models.state import State

# With no minimum, the bins begin this many kT for each coordinate below the lowest start.
_DEPTH_WITHOUT_MINIMUM = 3


class Minimum(NamedTuple):
    """The least U, where it lies, and how far each coordinate has to go from there for U to rise by kT."""

    energy: float
    point: Array
    widths: Array


def find_minimum(model: SystemModel, starts: Sequence[State], kT: float) -> Minimum:
    """In the region of the start that has the least U."""
    values = model.system.potential_energy(np.array([start.positions for start in starts]))
    start = starts[int(values.argmin())].positions
    regions = model.partition
    region = Region(regions, regions.key(start), start)
    point = region.lowest_point(kT)
    if point is None:
        energy = float(values.min() - _DEPTH_WITHOUT_MINIMUM * len(start) * kT)
        return Minimum(energy, start, region.widths(start, kT))
    return Minimum(float(region.potential(point)), point, region.widths(point, kT))
