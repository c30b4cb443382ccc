"""The momenta that a box of disks or spheres conserves, and the motion that is left to be thermal.

Along a periodic axis nothing takes up momentum, unless there is a ball, whose well does. A plane passes none
sideways, so each compartment keeps its own. That drift holds a fixed energy, and costs one degree of freedom.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdlog.arrays import Array
from mdlog.models.box import Box
from mdlog.models.spheres import compartments, particle_positions
from mdlog.models.state import State


def kept_axes(box: Box) -> list[int]:
    return [] if box.ball else [axis for axis, periodic in enumerate(box.is_periodic) if periodic]


def occupancies(box: Box, state: State) -> NDArray[np.intp]:
    """How many particles each compartment holds, from left to right."""
    return np.bincount(compartments(box, state), minlength=len(box.planes) + 1)


def free_degrees(box: Box, counts: ArrayLike) -> int:
    """With so many particles in each compartment."""
    return box.body_count * box.dimensions - len(kept_axes(box)) * int(np.count_nonzero(counts))


def drift_momenta(box: Box, momenta: Array, places: NDArray[np.intp]) -> Array:
    """The part of momenta[..., particle, axis] that is drift. places[..., particle] are the compartments."""
    drift = np.zeros_like(momenta)
    for inside, shares in _mass_shares(box, places):
        for axis in kept_axes(box):
            drift[..., axis] += shares * np.sum(momenta[..., axis] * inside, axis=-1, keepdims=True)
    return drift


def thermal_speeds(box: Box, momenta: Array, places: NDArray[np.intp]) -> Array:
    """|p|/√m without the drift, scaled so that every component has the law of one free degree of freedom.

    About its compartment's centre of mass, a momentum has the variance m kT (1 - m/M). A lone particle has no
    such motion, and gets NaN.
    """
    speeds = np.abs(momenta - drift_momenta(box, momenta, places)) / np.sqrt(box.momentum_masses)
    rest = 1 - sum(shares for _, shares in _mass_shares(box, places)) + np.zeros(places.shape)
    speeds[..., kept_axes(box)] /= np.sqrt(np.where(rest > 0, rest, np.nan))[..., None]
    return speeds


def drift_energy(box: Box, state: State) -> float:
    """The part of the system's energy that can never change."""
    return float(np.sum(np.square(_drift(box, state)) / (2 * box.momentum_masses))) if kept_axes(box) else 0.0


def rest_frame(box: Box, state: State) -> State:
    """The state without its drift."""
    return replace(state, momenta=state.momenta - _drift(box, state)) if kept_axes(box) else state


def _drift(box: Box, state: State) -> Array:
    momenta = state.momenta.reshape(particle_positions(box, state).shape)
    return drift_momenta(box, momenta, compartments(box, state))


def _mass_shares(box: Box, places: NDArray[np.intp]) -> Iterator[tuple[NDArray[np.bool_], Array]]:
    """For each compartment that keeps a momentum: who is in it, and with what share of its mass."""
    masses = np.array(box.masses)
    for place in range(len(box.planes) + 1 if kept_axes(box) else 0):
        inside = places == place
        total = np.sum(masses * inside, axis=-1, keepdims=True)
        yield inside, masses * inside / np.where(total > 0, total, 1)
