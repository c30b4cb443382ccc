"""Exact draws of a ball's position, with the weight K^power that the momenta leave on an energy shell."""

from __future__ import annotations

import math
from bisect import bisect
from itertools import accumulate
from typing import TYPE_CHECKING

from mdlog.errors import InputError
from mdlog.models import limits
from mdlog.models.box_parameters import BoxParameters

if TYPE_CHECKING:
    from numpy.random import Generator

# The log of a ratio of weights below which the smaller does not count.
_NEGLIGIBLE = 40


class BallShell:
    """The ball's law when it shares `energy` with `freedom` other momenta, and meets only the walls.

    The weight falls with the distance r from the well's centre. So the region under its graph is a stack of
    layers, each within a cuboid about the centre, and a uniform point under the graph is found by rejection.
    From one layer to the next, neither the weight nor r changes by much more than a factor of e.
    """

    def __init__(self, box: BoxParameters, energy: float, freedom: int) -> None:
        assert box.ball
        self._ball, self._energy, self._sigma = box.ball, energy, box.sigma
        self._power = (freedom + box.dimensions) / 2 - 1
        # Where the walls let it be, from the centre of its well.
        lows = [box.walls[0] - box.ball.centre, *box.lower_corner[1:].tolist()]
        self._ranges = [
            (-math.inf, math.inf) if periodic else (low + box.sigma / 2, low + length - box.sigma / 2)
            for low, length, periodic in zip(lows, box.lengths, box.is_periodic, strict=True)
        ]
        self._nearest = max(self._ranges[0][0], -self._ranges[0][1], 0)
        self._most_kinetic = energy - box.ball.well_at(self._nearest)
        self.empty = self._most_kinetic < 0 or (not self._most_kinetic and bool(self._nearest))
        self._layers = self._stack() if self._most_kinetic > 0 else []
        sizes = [
            (top - bottom) * math.prod((high - low) / box.sigma for low, high in cuboid)
            for top, bottom, cuboid in self._layers
        ]
        self._totals = list(accumulate(sizes))

    def _stack(self) -> list[tuple[float, float, list[tuple[float, float]]]]:
        """Each layer's upper and lower weight, and its cuboid."""
        ball, kinetic, layers = self._ball, self._most_kinetic, []
        if not self._power:
            return [(1.0, 0.0, self._cuboid(0))]
        # The volume within r grows as exp(V/kT) at most, which the weight must make up for.
        least = math.exp(-_NEGLIGIBLE - self._most_kinetic / ball.kT)
        while top := self._weight(kinetic):
            kinetic = max(kinetic * math.exp(-1 / self._power), kinetic - ball.dimensions * ball.kT)
            if top < least:
                kinetic = 0
            layers.append((top, self._weight(kinetic), self._cuboid(kinetic)))
        return layers

    def _weight(self, kinetic: float) -> float:
        return (kinetic / self._most_kinetic) ** self._power if kinetic > 0 else 0.0

    def _cuboid(self, kinetic: float) -> list[tuple[float, float]]:
        """Around all places that leave more than this kinetic energy."""
        ball = self._ball
        reach = ball.b * math.sqrt(math.expm1(2 * (self._energy - kinetic) / (ball.dimensions * ball.kT)))
        across = math.sqrt(max(reach * reach - self._nearest * self._nearest, 0))
        halves = [reach] + [across] * (ball.dimensions - 1)
        return [(max(low, -h), min(high, h)) for (low, high), h in zip(self._ranges, halves, strict=True)]

    def draw(self, random: Generator) -> tuple[list[float], float]:
        """Its position in the box's coordinates, and the kinetic energy that is left."""
        offset, kinetic = [0.0] * self._ball.dimensions, 0.0
        while self._layers:
            choice, height, *shares = random.random(2 + len(offset)).tolist()
            top, bottom, cuboid = self._layers[bisect(self._totals[:-1], choice * self._totals[-1])]
            offset = [low + share * (high - low) for share, (low, high) in zip(shares, cuboid, strict=True)]
            kinetic = self._energy - self._ball.well_at(math.sqrt(math.fsum(x * x for x in offset)))
            if self._weight(kinetic) > bottom + height * (top - bottom):
                break
        if max(map(abs, offset)) > limits.MAX_SPHERE_BOX_LENGTH * self._sigma:
            raise InputError(
                f"with an energy of {self._energy:g} the ball flies past the limit of "
                f"{limits.MAX_SPHERE_BOX_LENGTH:g} sigma along a periodic axis: give it less, or walls"
            )
        return [offset[0] + self._ball.centre, *offset[1:]], kinetic
