"""The gas between two walls or planes, as a bulk fluid. Lengths are in units of sigma."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mdlog.arrays import Array
from mdlog.models.box import Box
from mdlog.models.box_parameters import OWN_VOLUME

# By dimension: the mean |x| within the distance 1 of a point. To first order, two centres between walls ℓ
# apart overlap as often as on a periodic axis that is longer by that mean.
_WALL_ALLOWANCE = {2: 4 / (3 * math.pi), 3: 3 / 8}


class Compartment(NamedTuple):
    """So many particles, whose centres have `depth` to move in along x while each plane is at its centre."""

    particles: int
    depth: float
    dimensions: int
    # The area across x, and what is added to the depth, in the volume that sets the packing.
    section: float
    allowance: float
    # How many of its two ends are planes.
    planes: int

    def packing(self, depth: ArrayLike) -> Array:
        """Of the others, as one particle meets them."""
        volume = self.section * np.add(depth, self.allowance)
        return max(self.particles - 1, 0) * OWN_VOLUME[self.dimensions] / volume

    @property
    def least_depth(self) -> float:
        """That at which the equation of state has no room left."""
        return max(
            max(self.particles - 1, 0) * OWN_VOLUME[self.dimensions] / self.section - self.allowance, 0
        )

    def log_exclusion(self, depth: ArrayLike) -> Array:
        """ln of the share of all placements in which no two particles overlap.

        It is -n ∫ (Z - 1) dη/η, with Henderson's Z for disks and Carnahan and Starling's for spheres.
        """
        packing = self.packing(depth)
        free = np.where(packing < 1, 1 - packing, np.nan)
        if self.dimensions == 2:
            return -self.particles * (9 * packing / free - 7 * np.log(free)) / 8
        return -self.particles * packing * (4 - 3 * packing) / free**2


def compartments_of(box: Box, counts: ArrayLike) -> list[Compartment]:
    """From left to right, for so many particles in each."""
    sigma, allowance = box.sigma, _WALL_ALLOWANCE[box.dimensions]
    spans = [
        length / sigma if periodic else length / sigma - 1 + allowance
        for length, periodic in zip(box.lengths[1:], box.is_periodic[1:], strict=True)
    ]
    walled = not box.is_periodic[0]
    ends = [box.walls[0], *sorted(plane.centre for plane in box.planes), box.walls[1]]
    found = []
    for place, count in enumerate(np.ravel(counts).tolist()):
        planes = (place > 0) + (place < len(box.planes))
        depth = (ends[place + 1] - ends[place]) / sigma - planes / 2 - walled * (count > 0)
        found.append(Compartment(count, depth, box.dimensions, math.prod(spans), walled * allowance, planes))
    return found
