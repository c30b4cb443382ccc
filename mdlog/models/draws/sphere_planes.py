"""Where planes stand in a random start. To them, each compartment is a gas that needs a least width."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple

from mdlog.errors import InputError
from mdlog.models.box_parameters import OWN_VOLUME, BoxParameters
from mdlog.models.draws import box_gibbs
from mdlog.models.draws.box_rods import Rods, RodShell
from mdlog.models.draws.box_wells import SeveralWells
from mdlog.models.draws.compartments import Compartments, Gas
from mdlog.models.draws.sphere_room import MOST_PACKING, ROUNDED

if TYPE_CHECKING:
    from numpy.random import Generator

# A draw of the planes' places, their wells' energies, and the kinetic energy that those leave.
ShellDraw = Callable[["Generator"], tuple[list[float], list[float], float]]

# The equation of state is followed this factor past the limit of the packing, so that a start which the
# well would press beyond the limit is seen to be there.
_PAST_THE_LIMIT = 1.1
# At its own energy, a plane may change the log of a compartment's volume to the n by about this much.
_MOST_SQUEEZE = 8
# A well's centre that is within so many ulp of the box's size from a wall's reach is taken to be at it.
_CONTACT_ULPS = 4
_CACHED_SHELLS = 4


def ends(box: BoxParameters, places: Sequence[float]) -> list[tuple[float, float]]:
    """The planes on either side of each compartment. A wall acts as one that is half a diameter outside."""
    return list(pairwise([box.walls[0] - box.sigma / 2, *places, box.walls[1] + box.sigma / 2]))


def filled_width(box: BoxParameters, count: int) -> float:
    """The width of the compartment that so many particles' own volume would fill."""
    section = math.prod(length / box.sigma for length in box.lengths[1:])
    return count * OWN_VOLUME[box.dimensions] / section * box.sigma


def _gases(box: BoxParameters, compartments: Compartments, most_packing: float | None) -> list[Gas]:
    """With no limit they are ideal."""
    widths = [filled_width(box, count) if most_packing else 0.0 for count in compartments.counts]
    return [
        Gas(count, max(filled / (most_packing or 1) - box.sigma, 0), box.sigma, filled, box.dimensions)
        for count, filled in zip(compartments.counts, widths, strict=True)
    ]


def _room(box: BoxParameters, compartments: Compartments, gases: list[Gas]) -> tuple[list[float], float]:
    """The free length left of each well's centre, and all of it."""
    taken = list(accumulate(box.sigma + (box.sigma + gas.least_span) * bool(gas.count) for gas in gases))
    start, free = box.walls[0] - box.sigma / 2, box.lengths[0] + box.sigma - taken[-1]
    rooms = [each.centre - start - used for each, used in zip(compartments.oscillators, taken, strict=False)]
    return rooms, free


def check_centres(box: BoxParameters, compartments: Compartments) -> None:
    """Raise InputError if a plane would hit a wall at the very centre of a singular well."""
    slack = _CONTACT_ULPS * math.ulp(box.lengths[0] + abs(box.centre))
    for end, wall in ((0, box.walls[0]), (-1, box.walls[1])):
        plane = compartments.oscillators[end]
        touches = abs(abs(plane.centre - wall) - box.sigma / 2) < slack and not compartments.counts[end]
        if touches and plane.singular:
            raise InputError(
                f"with oscillator.centre = {plane.centre:g} the plane would hit the wall at the very centre "
                "of its singular well, where its speed is infinite: put that a diameter from the wall, at "
                f"{wall + math.copysign(box.sigma, box.centre - wall):g}"
            )


@lru_cache(_CACHED_SHELLS)
def shell(
    box: BoxParameters, compartments: Compartments, energy: float, freedom: int, ideal: bool
) -> ShellDraw | None:
    """The planes' law on an energy shell, among points or among real particles. None if it is empty."""
    gases = _gases(box, compartments, None if ideal else _PAST_THE_LIMIT * MOST_PACKING[box.dimensions])
    rooms, free = _room(box, compartments, gases)
    if len(rooms) > 1:
        several = SeveralWells(compartments, rooms, free, energy, gases, freedom)
        return None if several.empty else several.draw
    plane = box.oscillator
    alone = RodShell(Rods(0, 0, 0, rooms[0], free - rooms[0]), plane, energy, gases, freedom)

    def draw(random: Generator) -> tuple[list[float], list[float], float]:
        offset, kinetic = alone.draw_oscillator(random)
        return [box_gibbs.place_of(plane, offset)], [energy - kinetic], kinetic

    return draw if alone.sides else None


class Phase(NamedTuple):
    """Where a plane is on its orbit."""

    offset: float
    kinetic: float
    # The sign of its momentum, or 0 if that is left to chance.
    heading: int = 0


def draw_phases(
    box: BoxParameters, compartments: Compartments, energies: Sequence[float], random: Generator
) -> list[Phase] | None:
    """Of planes at their own energies. None if there is no room.

    Beside many particles, a plane with a wide orbit starts near its centre, if that has room. Further out it
    would begin by squeezing them, or they would follow it and hold it against a wall, out of its well. For
    the same reason it heads for them, if they are all on one side.
    """
    gases = _gases(box, compartments, ROUNDED * MOST_PACKING[box.dimensions])
    rooms, free = _room(box, compartments, gases)
    nearest = [min(max(-room, 0), free - room) for room in rooms]
    lengths = pairwise([0, *(room + offset for room, offset in zip(rooms, nearest, strict=True)), free])
    allowed = [
        _MOST_SQUEEZE * (end - start + gas.least_span) / gas.count if gas.count > _MOST_SQUEEZE else math.inf
        for gas, (start, end) in zip(gases, lengths, strict=True)
    ]
    ways = [min(beside) for beside in pairwise(allowed)]
    near = [(offset - way, offset + way) for offset, way in zip(nearest, ways, strict=True)]
    planes = compartments.oscillators
    counts = compartments.counts
    pressed = any(any(counts[: k + 1] if x > 0 else counts[k + 1 :]) for k, x in enumerate(nearest) if x)
    if not pressed and (phases := box_gibbs.phases_in_order(planes, energies, rooms, free, random, near)):
        wide = [
            energy > plane.well_at(way) for plane, energy, way in zip(planes, energies, ways, strict=True)
        ]
        towards = [bool(right) - bool(left) for left, right in pairwise(counts)]
        return [Phase(*phase, sign * each) for phase, sign, each in zip(phases, towards, wide, strict=True)]
    phases = box_gibbs.phases_in_order(planes, energies, rooms, free, random)
    return [Phase(*phase) for phase in phases] if phases else None
