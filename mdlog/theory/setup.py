"""Warnings, before a run, that its set-up cannot give Gibbs. NumPy only, and quick."""

import math

import numpy as np

from mdlog.models.box import OSCILLATOR, WALL, Box
from mdlog.models.coupled import Coupled
from mdlog.models.state import State
from mdlog.theory.bath import Bath
from mdlog.theory.survey import Survey, survey

# The KS distance below which a run counts as canonical, unless the user chooses another.
TOLERANCE = 0.02
# A plan's bias takes this share of the tolerance, and leaves the rest to a run's noise.
BIAS_SHARE = 0.25
# The laws are good to a tenth of this or better.
FINEST_ACCURACY = 1e-4

_CELLS = 32
_MOST_SURVEYED = 64
# In a box, the oscillator's mass over its neighbour's. At these a run takes some 100 times the collisions.
_LIGHTEST, _HEAVIEST = 1 / 30, 300
# In a smooth model, how many times slower or faster than the system the oscillator may move.
_SLOWEST, _FASTEST = 30, 3
# In kT. The paper's oscillator keeps time with its system this far below its usual energy.
_MATCHED_DEPTH = 4
# A command names at most this many masses.
_MOST_NAMED_MASSES = 8


def setup_warnings(model: object, state: State) -> list[str]:
    """Sentences on why a run from this start will not be canonical, at any length or any practical one."""
    with np.errstate(all="ignore"):
        if isinstance(model, Box) and model.masses:
            return _box_warnings(model, state) + _box_mass_warnings(model, state)
        if isinstance(model, Coupled):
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


def _box_mass_warnings(box: Box, state: State) -> list[str]:
    lineup = box.lineup(state)
    place = int(np.argmax(lineup == OSCILLATOR))
    mass = box.oscillator.mass
    neighbours = [box.masses[body] for body in lineup[[place - 1, place + 1]] if body != WALL]
    if any(_LIGHTEST <= mass / neighbour <= _HEAVIEST for neighbour in neighbours):
        return []
    nearest = min(neighbours, key=lambda neighbour: abs(math.log(mass / neighbour)))
    return [
        f"the oscillator's mass is {mass / nearest:.3g} times its neighbour's, so their collisions pass "
        f"hardly any heat, and no practical run will be canonical. Set oscillator.mass = {nearest:.6g}."
    ]


def _smooth_warnings(model: Coupled, state: State) -> list[str]:
    if len(model.masses) > _MOST_SURVEYED:
        return []
    # A coupling h can make the total lower than the system's own energy.
    energy = model.energy(state)
    found = survey(model.system, model.kT, state.positions, max(energy, model.system_energy(state)))
    if found is None:
        return []
    spare = energy / model.kT - found.lowest
    return _smooth_energy_warnings(model, found, spare) + _smooth_mass_warnings(model, found, spare)


def _smooth_energy_warnings(model: Coupled, found: Survey, spare: float) -> list[str]:
    if model.oscillator.singular:
        return []
    # U is taken as a constant and so many quadratic terms, with its own mean and variance. That is exact for
    # powers of x, where the two are equal.
    degrees = len(model.masses) + 2 * found.variance
    bias = Bath(model.oscillator).bias(spare - (found.mean - found.variance), degrees, cells=_CELLS)
    if not bias > TOLERANCE:
        return []
    return [
        f"this set-up cannot give Gibbs: the energy is {max(spare, 0):.3g} kT above the potential's minimum, "
        f"too little for the truncated well, so the system's energy stays a KS distance of about {bias:.2g} "
        "from it however long the run. Start with more energy."
    ]


def _smooth_mass_warnings(model: Coupled, found: Survey, spare: float) -> list[str]:
    """X need not have the units of x, nor M those of m. What can be compared is their times of motion."""
    oscillator, count = model.oscillator, len(model.masses)
    f = oscillator.dimensions

    def crossing_time(well: float) -> float:
        """The time in which the oscillator crosses the distance at which its well is so many kT high."""
        height = well / f if oscillator.singular else max(well / f, 0)
        return oscillator.b * float(np.exp(height)) * math.sqrt(oscillator.mass / (f * oscillator.kT))

    usual = spare - found.mean - (count + f) / 2
    # A collective mode can be about `count` times slower than any one coordinate.
    slower = crossing_time(usual if oscillator.singular else 0) / (count * found.long_times.max())
    faster = found.short_times.min() / crossing_time(usual)
    if not (slower > _SLOWEST or faster > _FASTEST):
        return []
    system_time = math.sqrt(found.short_times.min()) * math.sqrt(found.long_times.max())
    fitting = oscillator.mass * np.square(system_time / np.float64(crossing_time(usual - _MATCHED_DEPTH)))
    if not 0 < fitting < math.inf:
        return []
    pace = f"{slower:.2g} times slower" if slower > _SLOWEST else f"{faster:.2g} times faster"
    return [
        f"the oscillator's mass makes it some {pace} than the system, so the two will exchange hardly any "
        f"heat. Try oscillator.mass = {fitting:.1g}."
    ]
