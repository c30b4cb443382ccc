"""The states of a box whose bodies are rods on a line: their order, their energies and their checks."""

import math

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import box_oscillator, limits, particles
from mdlog.models.box_oscillator import oscillator_energies, oscillator_states
from mdlog.models.box_parameters import WALL, BoxParameters
from mdlog.models.state import State

# A WCA pair that starts with more than this many times max(kT, epsilon) counts as overlapping.
_OVERLAP_ENERGY = 300
# Bodies in contact may seem to overlap by the rounding of their positions: this many ulp of the length.
_CONTACT_ULPS = 4


def _centres(box: BoxParameters, state: State) -> Array:
    """Of the oscillators, and then of the particles."""
    return np.concatenate([[each.position for each in oscillator_states(box, state)], state.positions])


def lineup(box: BoxParameters, state: State) -> NDArray[np.int32]:
    """Who stands where, from left to right: WALL, particle numbers with the oscillators' codes, WALL."""
    names = np.concatenate([box.oscillator_codes, np.arange(box.body_count)])
    ordered = names[_centres(box, state).argsort(kind="stable")]
    return np.concatenate([[WALL], ordered, [WALL]]).astype(np.int32)


def distances(box: BoxParameters, state: State) -> Array:
    """The distances between neighbours in the lineup."""
    line = np.concatenate([box.walls[:1], _centres(box, state), box.walls[1:]])
    line[1:-1].sort(kind="stable")
    return line[1:] - line[:-1]


def system_energy(box: BoxParameters, state: State) -> float:
    """The energy without any term that involves an oscillator."""
    apart = ~_is_oscillator(lineup(box, state))
    pairs = box.pair_potential(distances(box, state))[apart[:-1] & apart[1:]]
    return particles.kinetic_energy(box, state) + math.fsum(pairs.tolist())


def _is_oscillator(names: NDArray[np.int32]) -> NDArray[np.bool_]:
    return (names < 0) & (names != WALL)


def energy(box: BoxParameters, state: State) -> float:
    """The value of the Hamiltonian."""
    pairs = 0.0 if box.hard else math.fsum(box.pair_potential(distances(box, state)).tolist())
    return particles.kinetic_energy(box, state) + math.fsum(oscillator_energies(box, state)) + pairs


def energy_rounding(box: BoxParameters, state: State) -> float:
    """That of a deep well's energy, and of pairs in range, whose distances come from rounded positions."""
    gaps = distances(box, state)
    slack = np.minimum(np.spacing(box.length), gaps / 2)
    pairs = float(np.sum(box.pair_potential(gaps - slack) - box.pair_potential(gaps)))
    return pairs + box_oscillator.depth_rounding(box, state)


def check_state(box: BoxParameters, state: State) -> None:
    """Raise InputError unless a run can start from this state."""
    if state.positions.ndim > 1 and len(state.positions):
        raise InputError(
            "the start has vectors, but the box is a line: give box.length a number for each axis"
        )
    particles.check_count(box, state)
    box_oscillator.check_shapes(box, state)
    particles.check_momenta(state)
    _check_places(box, state)
    for each in oscillator_states(box, state):
        box_oscillator.check_start(*each)
    if not box.oscillators or any(oscillator.singular for oscillator in box.oscillators):
        return
    least = limits.LEAST_ENERGY * thermal_energy(box, state)
    if sum(oscillator_energies(box, state)) < least and energy(box, state) < least:
        displaced = (
            each.momentum or each.position != each.model.centre for each in oscillator_states(box, state)
        )
        if state.momenta.any() or any(displaced):
            raise InputError(
                f"the start's energy is below the limit of {limits.LEAST_ENERGY:g} kT, but not zero"
            )


def _check_places(box: BoxParameters, state: State) -> None:
    (left, right), gaps = box.walls, distances(box, state)
    if min(gaps[0], gaps[-1]) <= 0:
        codes = (*box.oscillator_codes, *range(box.body_count))
        for body, centre in zip(codes, _centres(box, state), strict=True):
            if not left < centre < right:
                span = f"{left:g} to {right:g}" if box.centre else f"±{right:g}"
                raise InputError(f"{box.body_name(body)} starts at {centre:g}, outside the box {span}")
    if box.oscillators[1:]:
        names = lineup(box, state)
        for gap in np.flatnonzero(_is_oscillator(names[:-1]) & _is_oscillator(names[1:])).tolist():
            raise InputError(
                f"{box.body_name(names[gap])} and {box.body_name(names[gap + 1])} start with no rod between "
                "them, and two oscillators cannot collide"
            )
    if box.hard:
        least = np.full(len(gaps), box.sigma)
        least[0] = least[-1] = box.wall_distance
        slack = _CONTACT_ULPS * math.ulp(box.length + abs(box.centre))
        overlaps = gaps < least - np.minimum(slack, least / 2)
    else:
        overlaps = box.pair_potential(gaps) > _OVERLAP_ENERGY * max(thermal_energy(box, state), box.epsilon)
    if overlaps.any():
        gap, bodies = int(overlaps.argmax()), lineup(box, state)
        raise InputError(
            f"{box.body_name(bodies[gap])} and {box.body_name(bodies[gap + 1])} overlap at the "
            f"start: they are {gaps[gap]:.10g} apart, with sigma = {box.sigma:g}"
        )


def thermal_energy(box: BoxParameters, state: State) -> float:
    """The hottest oscillator's kT, or with none the particles' own temperature."""
    return box.kT or 2 * particles.kinetic_energy(box, state) / box.body_count


def collision_rate(box: BoxParameters, state: State) -> float:
    """A rough number of collisions per unit time, from kinetic theory, for planning a run's output."""
    count, oscillators = box.body_count, box.oscillators
    bodies, kT = count + len(oscillators), thermal_energy(box, state) or box.epsilon
    if not any(oscillator.singular for oscillator in oscillators):
        kT = min(kT, energy(box, state) / bodies * 2) or kT
    kT = max(kT, 2 * particles.kinetic_energy(box, state) / max(count, 1))
    speed = particles.thermal_speed(box, kT)
    # The wells cut the box into compartments, in each of which n rods meet n (n + 1) times in a crossing.
    places = sorted(each.position for each in oscillator_states(box, state))
    crowds = np.bincount(np.searchsorted(places, state.positions, "right"), minlength=len(places) + 1)
    free = (box.length - bodies * box.sigma) / len(crowds)
    return speed * max(int(crowds @ (crowds + 1)), 1) / free
