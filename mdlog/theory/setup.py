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
# A plan's bias takes this share of the tolerance, and leaves the rest to a run's noise.
BIAS_SHARE = 0.25
# The laws are good to a tenth of this or better.
FINEST_ACCURACY = 1e-4

_CELLS = 32
_MOST_SURVEYED = 64
_DESCENTS = 12
# A command names at most this many masses.
_MOST_NAMED_MASSES = 8


def setup_warnings(model: object, state: State) -> list[str]:
    """Sentences on why even an endless, ergodic run from this start would not be canonical."""
    with np.errstate(all="ignore"):
        if isinstance(model, Box) and model.masses:
            return _box_warnings(model, state)
        if isinstance(model, Coupled) and not model.oscillator.singular:
            return _smooth_warnings(model, state)
    return []


def plan_command(box: Box, tolerance: float = TOLERANCE) -> str:
    """The `mdlog plan` command for this box's particles, in its own scales.

    >>> from mdlog import LogOscillator
    >>> plan_command(Box(1484, [1, 2, 1, 2], oscillator=LogOscillator(kT=15), collisions="hard"))
    'mdlog plan 4 --kT 15 --masses 1 2 --collisions hard'
    """
    oscillator = box.oscillator
    scales = {
        "kT": [box.kT],
        "b": [oscillator.b],
        "sigma": [box.sigma],
        "epsilon": [1.0 if box.hard else box.epsilon],
        "masses": _mass_pattern(box.masses),
        "oscillator-mass": [oscillator.mass],
    }
    words = ["mdlog plan", str(len(box.masses) or 1)]
    for flag, values in scales.items():
        if values != [1]:
            words += [f"--{flag}", *(f"{value:.12g}" for value in values)]
    if box.hard:
        words.append("--collisions hard")
    if oscillator.singular:
        words.append("--potential singular")
    if tolerance < TOLERANCE:
        accuracy = max(BIAS_SHARE * tolerance, FINEST_ACCURACY)
        words.append(f"--accuracy {accuracy:.3g} --tolerance {max(tolerance, 2 * accuracy):g}")
    return " ".join(words)


def _mass_pattern(masses: tuple[float, ...]) -> list[float]:
    """A few masses that give these when repeated in turn, or else that are spread as these are."""
    for period in range(1, _MOST_NAMED_MASSES + 1):
        if masses[period:] == masses[:-period]:
            return list(masses[:period]) or [1.0]
    shares = (np.arange(_MOST_NAMED_MASSES) + 0.5) / _MOST_NAMED_MASSES
    return [float(f"{mass:.3g}") for mass in np.quantile(masses, shares, method="nearest")]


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
        f"from it however long the run. `{plan_command(box)}` gives a set-up that can."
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
