"""Warnings, before a run, that its set-up cannot give Gibbs. NumPy only, and quick."""

import math

import numpy as np

from mdlog.models.box import Box
from mdlog.models.smooth import Coupled, System
from mdlog.models.state import State
from mdlog.theory.bath import Bath
from mdlog.theory.quadrature import Array

# The KS distance below which a run counts as canonical, unless the user chooses another.
TOLERANCE = 0.02

_CELLS = 32
_MOST_SURVEYED = 64
_DESCENTS = 12


def setup_warnings(model: object, state: State) -> list[str]:
    """Sentences on why even an endless, ergodic run from this start would not be canonical."""
    with np.errstate(all="ignore"):
        if isinstance(model, Box) and model.masses:
            return _box_warnings(model, state)
        if isinstance(model, Coupled) and not model.oscillator.singular:
            return _smooth_warnings(model, state)
    return []


def lacks_room(box: Box, state: State) -> bool:
    """Whether the box, more than the truncation, keeps the exact law from Gibbs."""
    count, energy = len(box.masses), box.energy(state) / box.kT
    inside, free = (
        bath.bias(energy, count, cells=_CELLS) for bath in (_bath(box, state), Bath(box.oscillator))
    )
    return box.oscillator.singular or free < inside / 2


def _bath(box: Box, state: State) -> Bath:
    return Bath.in_box(box, int(np.count_nonzero(state.positions < state.oscillator_position)))


def _box_warnings(box: Box, state: State) -> list[str]:
    count, energy, bath = len(box.masses), box.energy(state) / box.kT, _bath(box, state)
    if not box.hard and (bath.floor >= energy > 0):
        return [
            "this set-up cannot give Gibbs: the box is so crowded that the particles press on each other, "
            "and the oscillator has no room to move. Use a longer box."
        ]
    bias = bath.bias(energy, count, cells=_CELLS)
    if not bias > TOLERANCE:
        return []
    if not lacks_room(box, state):
        cause = (
            f"E = {energy:.3g} kT is too little for {count} particle{'s' * (count > 1)} in the truncated well"
        )
    else:
        cause = f"at E = {energy:.3g} kT the walls and the particles leave the oscillator too little room"
    return [
        f"this set-up cannot give Gibbs: {cause}, so the system's energy stays a KS distance of {bias:.2g} "
        f"from it however long the run. `mdlog plan {count}` gives an energy and a length that can."
    ]


def _smooth_warnings(model: Coupled, state: State) -> list[str]:
    if len(model.masses) > _MOST_SURVEYED:
        return []
    lowest, thermal = _survey(model.system, model.kT, state.positions)
    spare = model.energy(state) / model.kT - lowest
    if not math.isfinite(spare + thermal):
        return []
    # The system is taken as so many quadratic degrees of freedom, which is exact for powers of x.
    bias = Bath(model.oscillator).bias(spare, len(model.masses) + 2 * thermal, cells=_CELLS)
    if not bias > TOLERANCE:
        return []
    return [
        f"this set-up cannot give Gibbs: the energy is {max(spare, 0):.3g} kT above the potential's minimum, "
        f"too little for the truncated well, so the system's energy stays a KS distance of about {bias:.2g} "
        "from it however long the run. Start with more energy."
    ]


def _survey(system: System, kT: float, start: Array) -> tuple[float, float]:
    """The least U/kT, and the thermal mean of U/kT above it, from lines along each axis through the minimum.

    The sum over the lines is exact for a separable or a harmonic U. It is NaN if U does not confine.
    """

    def potential(positions: Array) -> Array:
        values = np.broadcast_to(system.potential_energy(positions), positions.shape[:-1]) / kT
        return np.where(np.isnan(values), np.inf, values)

    sizes = np.logspace(-8, 8, 129) * (np.abs(start).max() or 1)
    shifts, axes = np.concatenate([-sizes[::-1], [0], sizes]), np.eye(len(start))
    best = earlier = min(start, np.zeros(len(start)), key=lambda point: float(potential(point)))
    for _ in range(_DESCENTS):
        lines = potential(best + shifts[:, None, None] * axes)
        if lines.min() > potential(best) - 1e-3:
            break
        # Every axis's best shift at once, scaled, and with a part of the last move to speed along a valley.
        step = shifts[lines.argmin(axis=0)]
        scales = np.linspace(0, 1, 9)
        trials = best + scales[:, None, None] * step + scales[:, None] * (best - earlier)
        trials = np.concatenate([trials.reshape(-1, len(start)), best + step * axes])
        earlier, best = best, trials[potential(trials).argmin()]
    heights = np.minimum(lines - lines.min(axis=0), 700)
    if heights[[0, -1]].min() < 30:
        return math.nan, math.nan
    weights = np.gradient(shifts)[:, None] * np.exp(-heights)
    return float(potential(best)), float(np.sum((weights * heights).sum(axis=0) / weights.sum(axis=0)))
