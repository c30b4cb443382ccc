"""What rods, disks and spheres have in common: their kinetic energy and speed, and two checks of a start."""

import math

import numpy as np

from mdlog.errors import InputError
from mdlog.models import limits
from mdlog.models.box_parameters import BoxParameters
from mdlog.models.state import State


def kinetic_energy(box: BoxParameters, state: State) -> float:
    momenta = state.momenta.reshape(box.body_count, box.dimensions)
    return math.fsum((momenta * momenta / (2 * np.array(box.masses)[:, None])).ravel().tolist())


def thermal_speed(box: BoxParameters, kT: float) -> float:
    """The mean of sqrt(kT/πm) over the particles. With none, that of the oscillator."""
    masses = np.array(box.masses or (box.oscillators[0].mass,))
    return math.sqrt(kT / math.pi) * math.fsum((1 / np.sqrt(masses)).tolist()) / len(masses)


def check_count(box: BoxParameters, state: State) -> None:
    if len(state.positions) != box.body_count:
        raise InputError(
            f"the box has {box.body_count} particles but the start has {len(state.positions)} positions"
        )


def check_momenta(state: State) -> None:
    if np.abs(state.momenta).max(initial=0) > limits.MAX_MAGNITUDE**2:
        raise InputError(f"initial.momenta must be below {limits.MAX_MAGNITUDE**2:g}: choose other units")
