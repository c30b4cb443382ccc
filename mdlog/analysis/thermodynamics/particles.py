"""The particles of a box in its samples, in one form for rods, disks and spheres."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.bodies import box_of
from mdlog.arrays import Array, Rows
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.running.record import Record
from mdlog.theory.kept_momenta import drift_momenta, kept_axes


def box_with_particles(record: Record, quantity: str) -> Box:
    """Its model. Raise InputError unless that is a box with particles."""
    if not record.model.collides or not record.model.body_count:
        raise InputError(f"only a box with particles has {quantity}")
    return box_of(record)


def vectors(box: Box, values: Array) -> Array:
    """Positions or momenta of many states, as [state, particle, axis] on a line too."""
    return values.reshape(len(values), box.body_count, box.dimensions)


def dividers(box: Box, oscillator_positions: Array) -> Array:
    """[state, oscillator]: the x of those that no particle can pass, from left to right."""
    places = oscillator_positions.reshape(len(oscillator_positions), -1)
    return np.sort(places[:, : 0 if box.ball else len(box.oscillators)])


def compartments(x: Array, dividers: Array) -> NDArray[np.intp]:
    """[state, particle]: how many dividers lie to its left."""
    return sum((x > divider[:, None] for divider in dividers.T), np.zeros(x.shape, np.intp))


def thermal_motion(box: Box, states: Mapping[str, Array] | Rows) -> tuple[Array, Array]:
    """The momenta without any conserved drift, and each particle's mean p²/m in those, over kT.

    An axis along which a compartment of mass M drifts gives a particle 1 - m/M degrees of freedom, not 1.
    """
    momenta, masses, axes = vectors(box, states["momenta"]), np.array(box.masses), len(kept_axes(box))
    if not axes:
        return momenta, np.full(len(masses), float(box.dimensions))
    x = vectors(box, states["positions"])[..., 0]
    places = compartments(x, dividers(box, states["oscillator_position"]))
    totals = np.column_stack([(places == place) @ masses for place in range(len(box.planes) + 1)])
    shares = masses / np.take_along_axis(totals, places, axis=1)
    return momenta - drift_momenta(box, momenta, places), box.dimensions - axes * shares
