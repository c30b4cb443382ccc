"""Random starts of disks and spheres: on an energy shell, cold, or from Gibbs's law.

The oscillators are placed first, and then the particles in the rooms that those leave. The bits of a draw
do not depend on NumPy's build, for the reason that `box_shell` gives.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import checks, spheres
from mdlog.models.box_parameters import BoxParameters
from mdlog.models.draws import box_gibbs, box_shell, sphere_planes
from mdlog.models.draws.compartments import Compartments
from mdlog.models.draws.sphere_ball import BallShell
from mdlog.models.draws.sphere_room import MOST_PACKING, ROUNDED, Room, exact_tries
from mdlog.models.state import State
from mdlog.wording import counted

if TYPE_CHECKING:
    from numpy.random import Generator

# Where the particles do not fit, the oscillators are placed anew: so often, and less for many particles.
_MOST_PLACINGS, _TOTAL_PLACINGS = 10, 500
# A try at an exact draw costs more if it includes the oscillators. With one, and with several.
_MOST_JOINT_TRIES = (500, 40)
_CACHED_SHELLS = 4

_ball_shell = lru_cache(_CACHED_SHELLS)(BallShell)


class _Oscillators(NamedTuple):
    """Where a draw has put them."""

    # The planes' x from left to right, or the ball's position.
    places: list[float]
    # On a shell: their wells' energies, and what those leave for all momenta.
    wells: Sequence[float] = ()
    kinetic: float = 0.0
    # At their own energies: their momenta, in the order of `places`.
    momenta: Sequence[float] = ()


class _Arrangement:
    """The rooms of a box, which are filled around its oscillators."""

    def __init__(self, box: BoxParameters, compartments: Compartments, random: Generator) -> None:
        _check_box(box, compartments)
        self._box, self._compartments, self._random = box, compartments, random
        self._rooms = [
            Room(box, count) for count in (compartments.counts if box.planes else [box.body_count])
        ]

    def positions(self) -> Array:
        return np.concatenate([room.positions() for room in self._rooms])

    def _put(self, places: list[float]) -> None:
        if self._box.ball:
            self._rooms[0].put_ball(places)
        elif places:
            for room, (left, right) in zip(self._rooms, sphere_planes.ends(self._box, places), strict=True):
                room.put_between(left, right)

    def scatter(self, propose: Callable[[], _Oscillators]) -> _Oscillators | None:
        """Exactly, by rejection from oscillators that are drawn as if among points. None if that fails."""
        box = self._box
        tries = exact_tries(box.body_count, box.packing, box.dimensions)
        for _ in range(min(tries, _MOST_JOINT_TRIES[len(box.oscillators) > 1])):
            oscillators = propose()
            self._put(oscillators.places)
            if all(room.scatter(self._random) for room in self._rooms):
                return oscillators
        return None

    def fill(self, propose: Callable[[], _Oscillators]) -> _Oscillators:
        """With the oscillators held where they are proposed."""
        box, tried = self._box, []
        most = ROUNDED * MOST_PACKING[box.dimensions]
        for _ in range(max(min(_MOST_PLACINGS, _TOTAL_PLACINGS // (box.body_count + 1)), 1)):
            oscillators = propose()
            if oscillators.places in tried:
                continue
            tried.append(oscillators.places)
            self._put(oscillators.places)
            crowded = any(room.packing > most for room in self._rooms)
            if not crowded and all(room.fill(self._random) for room in self._rooms):
                return oscillators
        if crowded:
            raise _no_room_by_planes(box, self._compartments)
        raise _nothing_fits(box)


def draw_uniform(box: BoxParameters, compartments: Compartments, energy: float, random: Generator) -> State:
    arrangement, freedom = _Arrangement(box, compartments, random), _freedom(box, compartments)

    def propose(ideal: bool = False) -> _Oscillators:
        if box.ball:
            place, kinetic = _nonempty(_ball_shell(box, energy, freedom), "initial.energy").draw(random)
            return _Oscillators(place, [energy - kinetic], kinetic)
        if not box.planes:
            return _Oscillators([], [], energy)
        if draw := sphere_planes.shell(box, compartments, energy, freedom, ideal):
            return _Oscillators(*draw(random))
        raise _no_room_by_planes(box, compartments)

    oscillators = arrangement.scatter(lambda: propose(ideal=True)) if box.oscillators else None
    places, wells, kinetic, _ = oscillators or arrangement.fill(propose)
    masses = [each.mass for each in compartments.oscillators for _ in range(each.dimensions)]
    momenta, own = _momenta_of_energy(box, compartments, masses, kinetic, random)
    energies = [well + p * p / (2 * mass) for well, p, mass in zip(wells, own, masses, strict=False)]
    return _state(box, compartments, arrangement.positions(), momenta, places, own, energies)


def draw_cold(box: BoxParameters, compartments: Compartments, energy: float, random: Generator) -> State:
    system = box_shell.cold_energy(box.oscillator, _freedom(box, compartments), energy)
    momenta, _ = _momenta_of_energy(box, compartments, [], system, random)
    return _draw_around(box, compartments, momenta, [energy - system], "initial.energy", random)


def draw_gibbs(
    box: BoxParameters, compartments: Compartments, kT: object, oscillator_energy: Any, random: Generator
) -> State:
    kT = checks.moderate("initial.kT", kT)
    energies = box_gibbs.ordered_energies(box, compartments, oscillator_energy)
    momenta = _normals(box, compartments, random) * np.sqrt(np.array(box.masses) * kT)[:, None]
    return _draw_around(box, compartments, momenta, energies, "initial.oscillator_energy", random)


def _draw_around(
    box: BoxParameters,
    compartments: Compartments,
    momenta: Array,
    energies: list[float],
    key: str,
    random: Generator,
) -> State:
    """The start with these momenta of the particles, and these energies of the oscillators."""

    def propose() -> _Oscillators:
        if box.ball:
            place, kinetic = _nonempty(_ball_shell(box, energies[0], 0), key).draw(random)
            own = box_shell.draw_momenta(np.full(box.dimensions, box.ball.mass), kinetic, random)
            return _Oscillators(place, momenta=own.tolist())
        phases = sphere_planes.draw_phases(box, compartments, energies, random) if box.planes else []
        if phases is None:
            raise _no_room_by_planes(box, compartments, key)
        places, pushes = [], []
        for plane, (offset, kinetic, heading) in zip(compartments.oscillators, phases, strict=True):
            places.append(box_gibbs.place_of(plane, offset))
            pushes.append(
                math.copysign(math.sqrt(2 * plane.mass * kinetic), heading or random.random() - 0.5)
            )
        return _Oscillators(places, momenta=pushes)

    arrangement = _Arrangement(box, compartments, random)
    placed = arrangement.fill(propose)
    return _state(
        box, compartments, arrangement.positions(), momenta, placed.places, placed.momenta, energies
    )


def _groups_at_rest(box: BoxParameters, compartments: Compartments) -> list[slice]:
    """The sets of particles that each keep their momentum along the periodic axes, and start with none.

    A plane passes none of it from one compartment to the next. A ball's well pulls on all.
    """
    ends = pairwise([0, *accumulate(compartments.counts)]) if box.periodic and not box.ball else ()
    return [slice(first, last) for first, last in ends if first < last]


def _freedom(box: BoxParameters, compartments: Compartments) -> int:
    """How many of the particles' momenta are free."""
    return box.body_count * box.dimensions - len(box.periodic) * len(_groups_at_rest(box, compartments))


def _normals(box: BoxParameters, compartments: Compartments, random: Generator) -> Array:
    """Each p / sqrt(m) at kT = 1, given that every conserved momentum is 0."""
    normals = random.standard_normal((box.body_count, box.dimensions))
    for group in _groups_at_rest(box, compartments):
        # In these variables the total momentum is the component along one unit vector.
        unit = np.sqrt(np.array(box.masses[group]) / math.fsum(box.masses[group]))
        for axis in np.flatnonzero(box.is_periodic):
            normals[group, axis] -= unit * math.fsum((unit * normals[group, axis]).tolist())
    return normals


def _momenta_of_energy(
    box: BoxParameters, compartments: Compartments, others: list[float], kinetic: float, random: Generator
) -> tuple[Array, list[float]]:
    """Uniform for this kinetic energy: the particles' momenta, and one for each of the other masses."""
    normals = _normals(box, compartments, random)
    masses = np.concatenate([np.repeat(box.masses, box.dimensions), others])
    direction = np.concatenate([normals.ravel(), random.standard_normal(len(others))])
    momenta = box_shell.momenta_along(direction, masses, kinetic)
    return momenta[: normals.size].reshape(normals.shape), momenta[normals.size :].tolist()


def _state(
    box: BoxParameters,
    compartments: Compartments,
    positions: Array,
    momenta: Array,
    places: Sequence[float],
    own: Sequence[float],
    energies: Sequence[float],
) -> State:
    if box.planes:
        state = compartments.with_oscillators(positions, momenta, places, own, energies)
    else:
        state = State(positions, momenta, places, own)
    return spheres.inside_box(box, state) if box.periodic else state


def _check_box(box: BoxParameters, compartments: Compartments) -> None:
    most = MOST_PACKING[box.dimensions]
    if box.packing > ROUNDED * most:
        raise InputError(
            f"{_particles(box)} fill {box.packing:.4g} of the box, and a start is drawn only up to a packing "
            f"of {most:g}: take at most {math.floor(box.body_count * most / box.packing)}, or a larger "
            "box.length, or give initial.positions and initial.momenta"
        )
    if box.planes:
        sphere_planes.check_centres(box, compartments)
    if not box.oscillators and not _freedom(box, compartments):
        raise InputError(
            f"a drawn start has no total momentum along periodic axes, so a lone {box.particle_noun} would "
            "rest for ever: take two or more, or give initial.positions and initial.momenta"
        )


def _particles(box: BoxParameters) -> str:
    return counted(box.body_count, box.particle_noun)


def _nonempty(shell: BallShell, key: str) -> BallShell:
    if shell.empty:
        raise InputError(
            f"{key} is too low for the ball to reach the inside of the box: raise it, or move "
            "oscillator.centre to half a diameter or more from the walls"
        )
    return shell


def _nothing_fits(box: BoxParameters) -> InputError:
    others = " beside the ball" if box.ball else " between the walls and planes" if box.planes else ""
    return InputError(
        f"no way was found to fit {_particles(box)}{others} in a box of {box.size_text}. A room that is only "
        "a few diameters across holds less than a wide one: widen box.length, take fewer particles, or give "
        "initial.positions and initial.momenta"
    )


def _no_room_by_planes(
    box: BoxParameters, compartments: Compartments, key: str = "initial.energy"
) -> InputError:
    """Names the first compartment that is too narrow when the planes are at their centres."""
    most, noun = MOST_PACKING[box.dimensions], box.particle_noun
    ends = sphere_planes.ends(box, [each.centre for each in compartments.oscillators])
    widths = [right - left - box.sigma for left, right in ends]
    needs = [max(sphere_planes.filled_width(box, n) / most, box.sigma * bool(n)) for n in compartments.counts]
    cause = f"the particles push a plane further up its well than {key} allows: raise that"
    if sum(needs) > sum(widths):
        length = box.lengths[0] + sum(needs) - sum(widths)
        cause = (
            f"a start is drawn only up to a packing of {most:g} of the room that the planes leave, which "
            f"takes a box.length of {length:.5g} along x"
        )
    elif narrow := [k for k, need in enumerate(needs) if need > widths[k]]:
        k = narrow[0]
        side = "left of" if k < len(ends) - 1 else "right of"
        plane = compartments.oscillators[min(k, len(ends) - 2)]
        where = f"{side} the plane at oscillator.centre = {plane.centre:g}"
        cause = f"there is no room {where}: move that to a diameter or more from the wall"
        if compartments.counts[k]:
            cause = (
                f"{where}, a width of {max(widths[k], 0):.4g} is to hold {compartments.counts[k]}. At the "
                f"limit of a packing of {most:g} that takes {needs[k]:.4g}: move the centre, or share the "
                "particles between the sides with initial.left"
            )
    return InputError(
        f"no start can be drawn for {' + '.join(map(str, compartments.counts))} {noun}s: {cause}"
    )
