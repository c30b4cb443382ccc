"""The states of a box whose bodies are rods on a line: their order, their energies and their checks."""

import math

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import box_oscillator, limits
from mdlog.models.box_parameters import OSCILLATOR, WALL, BoxParameters
from mdlog.models.state import State

# A WCA pair that starts with more than this many times max(kT, epsilon) counts as overlapping.
_OVERLAP_ENERGY = 300
# In kT. Further down, the squares of speeds underflow.
_LEAST_ENERGY = 1e-200
# Bodies in contact may seem to overlap by the rounding of their positions: this many ulp of the length.
_CONTACT_ULPS = 4


def lineup(box: BoxParameters, state: State) -> NDArray[np.int32]:
    """Who stands where, from left to right: WALL, particle numbers with OSCILLATOR among them, WALL."""
    order = state.positions.argsort(kind="stable")
    left = np.count_nonzero(state.positions < state.oscillator_position)
    return np.concatenate([[WALL], order[:left], [OSCILLATOR], order[left:], [WALL]]).astype(np.int32)


def distances(box: BoxParameters, state: State) -> Array:
    """The distances between neighbours in the lineup."""
    line = np.concatenate([[-box.length / 2], state.positions, [state.oscillator_position, box.length / 2]])
    line[1:-1].sort(kind="stable")
    return line[1:] - line[:-1]


def system_energy(box: BoxParameters, state: State) -> float:
    """The energy without any term that involves the oscillator."""
    apart = lineup(box, state) != OSCILLATOR
    pairs = box.pair_potential(distances(box, state))[apart[:-1] & apart[1:]]
    return _kinetic_energy(box, state) + math.fsum(pairs.tolist())


def oscillator_energy(box: BoxParameters, state: State) -> float:
    """The oscillator's kinetic energy plus that of its well."""
    return box_oscillator.energy(box.oscillator, *_oscillator_of(state))


def _oscillator_of(state: State) -> tuple[float, float, float | None]:
    return state.oscillator_position, state.oscillator_momentum, state.oscillator_energy


def energy(box: BoxParameters, state: State) -> float:
    """The value of the Hamiltonian."""
    pairs = 0.0 if box.hard else math.fsum(box.pair_potential(distances(box, state)).tolist())
    return _kinetic_energy(box, state) + oscillator_energy(box, state) + pairs


def energy_rounding(box: BoxParameters, state: State) -> float:
    """That of the pairs within range, whose distances are differences of rounded positions."""
    gaps = distances(box, state)
    slack = np.minimum(np.spacing(box.length), gaps / 2)
    return float(np.sum(box.pair_potential(gaps - slack) - box.pair_potential(gaps)))


def _kinetic_energy(box: BoxParameters, state: State) -> float:
    return math.fsum((state.momenta * state.momenta / (2 * np.array(box.masses))).tolist())


def check_state(box: BoxParameters, state: State) -> None:
    """Raise InputError unless a run can start from this state."""
    if len(state.positions) != box.body_count:
        raise InputError(
            f"the box has {box.body_count} particles but the start has {len(state.positions)} positions"
        )
    if any(isinstance(each, np.ndarray) for each in (state.oscillator_position, state.oscillator_momentum)):
        raise InputError("in a box, the oscillator's position and momentum are single numbers")
    if np.abs(state.momenta).max(initial=0) > limits.MAX_MAGNITUDE**2:
        raise InputError(f"initial.momenta must be below {limits.MAX_MAGNITUDE**2:g}: choose other units")
    _check_places(box, state)
    box_oscillator.check_start(box.oscillator, *_oscillator_of(state))
    if box.oscillator.singular or oscillator_energy(box, state) >= _LEAST_ENERGY * box.kT:
        return
    moving = state.momenta.any() or state.oscillator_momentum or state.oscillator_position
    if moving and energy(box, state) < _LEAST_ENERGY * box.kT:
        raise InputError(f"the start's energy is below the limit of {_LEAST_ENERGY:g} kT, but not zero")


def _check_places(box: BoxParameters, state: State) -> None:
    half, gaps = box.length / 2, distances(box, state)
    if min(gaps[0], gaps[-1]) <= 0:
        for body, centre in ((OSCILLATOR, state.oscillator_position), *enumerate(state.positions)):
            if abs(centre) >= half:
                raise InputError(f"{box.body_name(body)} starts at {centre:g}, outside the box ±{half:g}")
    if box.hard:
        least = np.full(len(gaps), box.sigma)
        least[0] = least[-1] = box.wall_distance
        overlaps = gaps < least - np.minimum(_CONTACT_ULPS * math.ulp(box.length), least / 2)
    else:
        overlaps = box.pair_potential(gaps) > _OVERLAP_ENERGY * max(box.kT, box.epsilon)
    if overlaps.any():
        gap, bodies = int(overlaps.argmax()), lineup(box, state)
        raise InputError(
            f"{box.body_name(bodies[gap])} and {box.body_name(bodies[gap + 1])} overlap at the "
            f"start: they are {gaps[gap]:.10g} apart, with sigma = {box.sigma:g}"
        )


def collision_rate(box: BoxParameters, state: State) -> float:
    """A rough number of collisions per unit time, from kinetic theory, for planning a run's output."""
    count = box.body_count
    kT = box.kT if box.oscillator.singular else min(box.kT, energy(box, state) / (count + 1) * 2)
    kT = max(kT, 2 * _kinetic_energy(box, state) / max(count, 1)) or box.kT
    masses = np.array(box.masses or (box.oscillator.mass,))
    speed = math.sqrt(kT / math.pi) * math.fsum((1 / np.sqrt(masses)).tolist()) / len(masses)
    left = int(np.count_nonzero(state.positions < state.oscillator_position))
    free = (box.length - (count + 1) * box.sigma) / 2
    return speed * max(left * (left + 1) + (count - left) * (count - left + 1), 1) / free
