"""The natural size of each coordinate, by which positions and momenta can be compared in any units.

Sizes come from the model alone. So they are the same for every replica, and after a resume.
"""

import math
from typing import cast

import numpy as np

from mdlog.arrays import Array
from mdlog.models.coupled import Coupled
from mdlog.models.model import Kind
from mdlog.models.smooth import SystemModel


def coordinate_scales(model: SystemModel) -> Array:
    """Of x, p, X and P: the thermal momentum √(m kT), and the distance flown with it in the time L √(M/kT).

    M is the thermostat's mass, and L is the oscillator's b, or 1 for Nosé's variables, which have no unit.
    With no thermostat a model has neither a time nor an energy, so sizes compare only within x or within p.
    """
    if not model.thermostats:
        return np.concatenate([model.momentum_masses**-0.5, model.momentum_masses**0.5])
    [(kT, mass, size, _)] = model.thermostats
    length = cast(Coupled, model).oscillator.b if model.kind is Kind.COUPLED else 1.0
    parts = []
    for masses in (np.array(model.masses), np.full(size, mass)):
        parts += [length * np.sqrt(mass / masses), np.sqrt(masses) * math.sqrt(kT)]
    return np.concatenate(parts)


def first_tangent(model: SystemModel) -> Array:
    """The tangent vector at time 0, whose length by `tangent_weights` is 1."""
    weights = tangent_weights(model)
    direction = _direction(len(weights)) * (weights > 0)
    return direction / np.linalg.norm(direction) / np.where(weights > 0, weights, 1)


def tangent_weights(model: SystemModel) -> Array:
    """The length of a tangent vector is the Euclidean length of its product with these."""
    weights = 1 / coordinate_scales(model)
    if not model.thermostats or (model.kind is Kind.COUPLED and cast(Coupled, model).oscillator.singular):
        # These have no length of their own: b only shifts the energy. The momenta grow at the same rate.
        count, size = model.degrees_of_freedom, len(model.thermostat_masses)
        weights *= np.repeat([0, 1, 0, 1], [count, count, size, size])
    # A common factor is free. With this one the first vector of a format 1 run, which is the unscaled
    # direction, has length 1 too, so its growth is still measured from where it began.
    return weights / math.hypot(*weights * _direction(len(weights)))


def _direction(count: int) -> Array:
    # Any direction with no symmetry turns into the most unstable one.
    direction = np.cos(np.arange(1, count + 1) ** 2)
    return direction / np.linalg.norm(direction)
