"""The particles of a box in its samples, in one form for rods, disks and spheres."""

from typing import cast

import numpy as np

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.running.record import Record


def box_of(record: Record, quantity: str) -> Box:
    """Its model. Raise InputError unless that is a box with particles."""
    if not record.model.collides or not record.model.body_count:
        raise InputError(f"only a box with particles has {quantity}")
    return cast(Box, record.model)


def vectors(box: Box, values: Array) -> Array:
    """Positions or momenta of many states, as [state, particle, axis] on a line too."""
    return values.reshape(len(values), box.body_count, box.dimensions)


def drifting_axes(box: Box) -> Array:
    """1 for each axis along which the total momentum is kept, and 0 for the others."""
    return np.array(box.is_periodic, float) * (not box.ball)


def without_drift(box: Box, momenta: Array) -> Array:
    """[state, particle, axis] in the frame of the centre of mass, along the axes where that is inertial."""
    if not drifting_axes(box).any():
        return momenta
    shares = np.array(box.masses)[:, None] / np.sum(box.masses)
    return momenta - shares * (momenta.sum(axis=1, keepdims=True) * drifting_axes(box))


def freedoms(box: Box) -> Array:
    """Each particle's mean p²/m without the drift, over kT: an axis that drifts gives 1 - m/M, not 1."""
    return box.dimensions - drifting_axes(box).sum() * np.array(box.masses) / np.sum(box.masses)
