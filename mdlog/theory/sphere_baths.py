"""A plane or a ball as the finite bath of disks or spheres. Units are those of `finite_bath`."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from mdlog.arrays import Array
from mdlog.models.box import Box
from mdlog.theory.compartment import Compartment, compartments_of
from mdlog.theory.finite_bath import FiniteBath


def bath_in(box: Box, left: int) -> FiniteBath:
    """For a box with one oscillator, which if it is a plane has so many particles on its left."""
    oscillator, b = box.oscillator, box.oscillator.b
    if box.ball:
        halves = np.where(box.is_periodic, math.inf, (np.array(box.lengths) - box.sigma) / (2 * b)).tolist()
        offset = (box.centre - oscillator.centre) / b
        return BallBath(oscillator, ends=(offset - halves[0], offset + halves[0]), halves=tuple(halves[1:]))
    first, second = compartments_of(box, [left, box.body_count - left])
    sigma = box.sigma / b
    room = (first.depth * sigma, second.depth * sigma)
    return PlaneBath(oscillator, (first.particles, second.particles), room, (first, second), sigma)


@dataclass(frozen=True)
class PlaneBath(FiniteBath):
    """Each particle has the length of its side to move in, as a rod has, less what the others exclude."""

    gases: tuple[Compartment, ...] = ()
    sigma: float = 1.0

    @property
    def _travel(self) -> tuple[float, float]:
        left, right = ((gas.depth - gas.least_depth) * self.sigma for gas in self.gases)
        return left, right

    def _log_volume(self, well: Array, sign: int) -> Array:
        volume, shift = super()._log_volume(well, sign), sign * self._distance(well) / self.sigma
        for gas, change in zip(self.gases, (shift, -shift), strict=True):
            if gas.particles > 1:
                volume = volume + gas.log_exclusion(gas.depth + change)
        return volume


@dataclass(frozen=True)
class BallBath(FiniteBath):
    """Walls cut the well off. The volume left to the particles is taken as the same wherever the ball is."""

    # From the well's centre: the least and the greatest x of the ball's, and the greatest |y| and |z|.
    ends: tuple[float, float] = (-math.inf, math.inf)
    halves: tuple[float, ...] = ()

    def _sides(self) -> list[tuple[int, float, float]]:
        """Parted where a sphere about the well's centre reaches a face or an edge, where D has kinks."""
        low, high = self.ends
        nearest, furthest = max(low, -high, 0), math.hypot(max(-low, high), *self.halves)
        choices = [(0, low, high), *((0, half) for half in self.halves)]
        radii = {math.hypot(*parts) for parts in itertools.product(*choices)} | {nearest, furthest}
        wells = sorted(self._well(radius) for radius in radii if nearest <= radius <= furthest)
        return [(1, near, far) for near, far in itertools.pairwise(wells)]

    def _log_volume(self, well: Array, sign: int) -> Array:
        radius = self._distance(well)
        low, high = (
            math.copysign(1, end) * _share_within([abs(end), *self.halves], radius) for end in self.ends
        )
        return super()._log_volume(well, sign) + np.log((high - low) / 2)


def _share_within(halves: list[float], radius: Array) -> Array:
    """The share of a circle or a sphere that lies in the box of these half lengths about its centre.

    By inclusion and exclusion, it loses the caps beyond each face, and regains those beyond each edge.
    The area of the unit sphere with x > a and y > b follows from the Gauss-Bonnet theorem.
    """
    cuts = [np.minimum(half / radius, 1) for half in halves if half < math.inf]
    if len(halves) == 2:
        return np.maximum(1 - sum(2 / math.pi * np.arccos(cut) for cut in cuts) + np.zeros_like(radius), 0)
    share = 1 - sum(1 - cut for cut in cuts) + np.zeros_like(radius)
    for a, b in itertools.combinations(cuts, 2):
        rest = np.sqrt(np.maximum(1 - a * a - b * b, 0))
        share += 2 / math.pi * (np.arctan2(rest, a * b) - a * np.arctan2(rest, b) - b * np.arctan2(rest, a))
    return np.where(radius < math.hypot(*halves), np.maximum(share, 0), 0)
