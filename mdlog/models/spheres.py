"""The states of a box of disks or spheres: their energies and their checks."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import box_oscillator, limits, particles
from mdlog.models.box_oscillator import oscillator_states
from mdlog.models.box_parameters import AXES, OSCILLATOR, WALL_NAMES, BoxParameters
from mdlog.models.overlaps import first_overlap
from mdlog.models.state import State

# Bodies in contact may seem to overlap by the rounding of their positions: this many ulp of the box's size.
_CONTACT_ULPS = 16
# The equations of state hold for the fluid. Past this packing a rough rate of collisions ignores the rest.
_DENSEST_FLUID = 0.7


def inside_box(box: BoxParameters, state: State) -> State:
    """With the model's shapes, and the particles brought into the box along its periodic axes."""
    check_shapes(box, state)
    positions, low, lengths = particle_positions(box, state), box.lower_corner, np.array(box.lengths)
    outside = ((positions < low) | (positions >= low + lengths)) & box.is_periodic
    if not outside.any() and positions.shape == state.positions.shape:
        return state
    wrapped = low + (positions - low) % lengths
    positions = np.where(outside, np.where(wrapped < low + lengths, wrapped, low), positions)
    return replace(state, positions=positions, momenta=state.momenta.reshape(positions.shape))


def particle_positions(box: BoxParameters, state: State) -> Array:
    """[particle, axis], also where there are none."""
    return state.positions.reshape(box.body_count, box.dimensions)


def ball_state(box: BoxParameters, state: State) -> tuple[Array, Array]:
    """The ball's position in the box's coordinates, and its momentum. A lone 0 stands for every component."""
    zeros = np.zeros(box.dimensions)
    return zeros + state.oscillator_position, zeros + state.oscillator_momentum


def plane_order(box: BoxParameters, state: State) -> list[int]:
    """The planes' numbers, from left to right."""
    places = [own.position for own in oscillator_states(box, state)] if box.planes else []
    return sorted(range(len(places)), key=places.__getitem__)


def compartments(box: BoxParameters, state: State) -> NDArray[np.intp]:
    """For each particle, how many planes lie to its left. That never changes."""
    places = sorted(own.position for own in oscillator_states(box, state)) if box.planes else []
    return np.searchsorted(places, particle_positions(box, state)[:, 0])


def system_energy(box: BoxParameters, state: State) -> float:
    """The particles' kinetic energy."""
    return particles.kinetic_energy(box, state)


def oscillator_energies(box: BoxParameters, state: State) -> list[float]:
    """Each oscillator's kinetic energy plus that of its well."""
    if not (ball := box.ball):
        return box_oscillator.oscillator_energies(box, state)
    position, momentum = ball_state(box, state)
    position[0] -= ball.centre
    return [math.fsum(momentum * momentum) / (2 * ball.mass) + ball.well_at(math.hypot(*position))]


def energy(box: BoxParameters, state: State) -> float:
    """The value of the Hamiltonian."""
    return system_energy(box, state) + math.fsum(oscillator_energies(box, state))


def energy_rounding(box: BoxParameters, state: State) -> float:
    """That of a deep well's energy."""
    return box_oscillator.depth_rounding(box, state) if box.planes else 0.0


def thermal_energy(box: BoxParameters, state: State) -> float:
    """The hottest oscillator's kT, or with none the particles' own temperature."""
    return box.kT or _temperature(box, state)


def _temperature(box: BoxParameters, state: State) -> float:
    return 2 * system_energy(box, state) / max(box.body_count * box.dimensions - len(box.periodic), 1)


def contact_value(packing: float, dimensions: int) -> float:
    """The pair distribution at contact: Henderson's for disks, Carnahan and Starling's for spheres."""
    if dimensions == 2:
        return (1 - 7 * packing / 16) / (1 - packing) ** 2
    return (1 - packing / 2) / (1 - packing) ** 3


def collision_rate(box: BoxParameters, state: State) -> float:
    """A rough number of collisions per unit time, from Enskog's theory, for planning a run's output."""
    kT = max(thermal_energy(box, state), _temperature(box, state)) or box.epsilon
    count = box.body_count + bool(box.ball)
    speed = particles.thermal_speed(box, kT)
    # Each particle meets others at the rate 2 (D - 1) π ρ σ^(D-1) g sqrt(kT/πm), and a collision takes two.
    crowding = contact_value(min(box.packing, _DENSEST_FLUID), box.dimensions)
    section = (box.dimensions - 1) * math.pi * box.sigma ** (box.dimensions - 1)
    pairs = max(count - 1, 0) / box.volume * section * crowding
    walled = [length for length, periodic in zip(box.lengths, box.is_periodic, strict=True) if not periodic]
    walls = math.sqrt(2) * sum(1 / (length - box.sigma) for length in walled) * (1 + len(box.planes))
    return speed * max(count, 1) * (pairs + walls or 1 / max(box.lengths))


def check_shapes(box: BoxParameters, state: State) -> None:
    """Raise InputError unless the state has this box's numbers of bodies and of components."""
    particles.check_count(box, state)
    if box.body_count and state.positions.shape[1:] != (box.dimensions,):
        raise InputError(
            f"box.length has {box.dimensions} numbers, so each position and momentum is a list of "
            f"{box.dimensions}, such as {[0.5] * box.dimensions}"
        )
    if not box.ball:
        box_oscillator.check_shapes(box, state)
        return
    for name in ("oscillator_position", "oscillator_momentum"):
        value = getattr(state, name)
        if np.shape(value) != (box.dimensions,) and (np.ndim(value) or value):
            raise InputError(f"initial.{name} of a ball must hold {box.dimensions} numbers")
    if not np.isfinite(state.oscillator_momentum).all():
        raise InputError("a ball's initial.oscillator_momentum must be finite")


def check_state(box: BoxParameters, state: State) -> None:
    """Raise InputError unless a run can start from this state."""
    check_shapes(box, state)
    particles.check_momenta(state)
    centres = particle_positions(box, state)
    if box.ball:
        centres = np.vstack([centres, ball_state(box, state)[0]])
    if np.abs(centres).max(initial=0) > limits.MAX_SPHERE_BOX_LENGTH * box.sigma:
        raise InputError(f"a position is past the limit of {limits.MAX_SPHERE_BOX_LENGTH:g} sigma")
    slack = _CONTACT_ULPS * math.ulp(max(box.lengths) + abs(box.centre))
    _check_walls(box, centres, slack)
    if box.planes:
        _check_planes(box, state, slack)
    pair = first_overlap(centres - box.lower_corner, box.lengths, box.is_periodic, box.sigma - slack)
    if pair is not None:
        first, second, distance = pair
        raise InputError(
            f"{_name(box, first)} and {_name(box, second)} overlap at the start: they are {distance:.10g} "
            f"apart, with sigma = {box.sigma:g}"
        )
    if box.ball:
        box_oscillator.check_energy(box.ball, "the ball's energy", oscillator_energies(box, state)[0])
    singular = any(oscillator.singular for oscillator in box.oscillators)
    if box.kT and not singular and 0 < energy(box, state) < limits.LEAST_ENERGY * box.kT:
        raise InputError(f"the start's energy is below the limit of {limits.LEAST_ENERGY:g} kT, but not zero")


def _name(box: BoxParameters, row: int) -> str:
    """Of a row of the particles' centres, with the ball's after them."""
    return box.body_name(row if row < box.body_count else OSCILLATOR)


def _check_walls(box: BoxParameters, centres: Array, slack: float) -> None:
    above = centres - box.lower_corner
    clearances = np.stack([above, np.array(box.lengths) - above], axis=2)
    too_near = (clearances < box.sigma / 2 - slack) & ~np.array(box.is_periodic)[:, None]
    for row, axis, end in np.argwhere(too_near)[:1].tolist():
        where = f"{_name(box, row)} starts at {AXES[axis]} = {centres[row, axis]:.10g}"
        wall = (
            f"the wall {WALL_NAMES[2 * axis + end]} at {box.lower_corner[axis] + end * box.lengths[axis]:g}"
        )
        if clearances[row, axis, end] < 0:
            raise InputError(f"{where}, outside the box, beyond {wall}")
        raise InputError(f"{where}, and overlaps {wall}: with sigma = {box.sigma:g} it needs half of that")


def _check_planes(box: BoxParameters, state: State, slack: float) -> None:
    planes, along = oscillator_states(box, state), particle_positions(box, state)[:, 0]
    names = [box.body_name(code) for code in box.oscillator_codes]
    for own, name in zip(planes, names, strict=True):
        if min(own.position - box.walls[0], box.walls[1] - own.position) < box.sigma / 2 - slack:
            raise InputError(
                f"{name} starts at x = {own.position:.10g}, but a plane of thickness sigma = {box.sigma:g} "
                f"must lie between the walls at {box.walls[0]:g} and {box.walls[1]:g}"
            )
        for particle in np.flatnonzero(np.abs(along - own.position) < box.sigma - slack)[:1].tolist():
            raise InputError(
                f"particle {particle} and {name} overlap at the start: their x are "
                f"{abs(along[particle] - own.position):.10g} apart, with sigma = {box.sigma:g}"
            )
        box_oscillator.check_start(*own)
    order, counts = plane_order(box, state), np.bincount(compartments(box, state), minlength=len(planes))
    for place in np.flatnonzero(counts[1 : len(planes)] == 0).tolist():
        raise InputError(
            f"{names[order[place]]} and {names[order[place + 1]]} start with no particle between them, so "
            "they would meet, and two planes cannot collide"
        )
