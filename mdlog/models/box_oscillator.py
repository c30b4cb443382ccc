"""Oscillators along x: their energies, which may outlast their positions' digits, and their starts."""

import math
from typing import NamedTuple

import numpy as np

from mdlog.errors import InputError
from mdlog.models import limits
from mdlog.models.box_parameters import BoxParameters
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State

# In kT, in the singular well. Further down, the rounding of the energy leaves no size for the orbit.
_DEEPEST_ENERGY = -1e17
# The share of its terms by which two ways to compute the oscillator's energy may differ.
_ENERGY_ROUNDING = 1e-14
# The roundings that go into the energy of an oscillator far down its well.
_DEPTH_ULPS = 4


class OscillatorState(NamedTuple):
    """One oscillator of a box, and its part of a State."""

    model: LogOscillator
    position: float
    momentum: float
    stated_energy: float | None


def oscillator_states(box: BoxParameters, state: State) -> list[OscillatorState]:
    columns = (state.oscillator_position, state.oscillator_momentum, state.oscillator_energy)
    count = len(box.oscillators)
    lists = (each.tolist() if isinstance(each, np.ndarray) else [each] * count for each in columns)
    return [OscillatorState(*entries) for entries in zip(box.oscillators, *lists, strict=False)]


def oscillator_energies(box: BoxParameters, state: State) -> list[float]:
    """Each oscillator's kinetic energy plus that of its well."""
    return [energy(*each) for each in oscillator_states(box, state)]


def depth_rounding(box: BoxParameters, state: State) -> float:
    """How far rounding can put the energy of oscillators that are far down their wells."""
    return _DEPTH_ULPS * math.ulp(sum(max(-each, 0) for each in oscillator_energies(box, state)))


def check_shapes(box: BoxParameters, state: State) -> None:
    count = len(box.oscillators)
    for name in ("oscillator_position", "oscillator_momentum", "oscillator_energy"):
        value = getattr(state, name)
        if count == 1 and isinstance(value, np.ndarray):
            raise InputError(
                "an oscillator with dimensions = 1 has single numbers for its position and momentum"
            )
        # A lone 0, which is the default, stands for any number of them.
        if np.size(value) != count and (np.ndim(value) or value):
            raise InputError(f"initial.{name} must hold one number for each of {count} oscillators")


def energy(oscillator: LogOscillator, position: float, momentum: float, stated: float | None) -> float:
    """Its kinetic energy plus that of its well.

    The `stated` energy may come from another box, or from before a change. So it only chooses among the
    energies that the position and momentum allow, once they are rounded.
    """
    distance = abs(position - oscillator.centre)
    kinetic = momentum * momentum / (2 * oscillator.mass)
    computed = kinetic + oscillator.well_at(distance)
    if stated is None or not oscillator.singular:
        return computed
    if math.isinf(momentum):
        return stated
    # Either X or X/b may have underflowed, or X may have been rounded off in being added to the centre.
    underflow = 2 * max(math.ulp(0) * max(oscillator.b, 1), math.ulp(oscillator.centre))
    least = kinetic + oscillator.well_at(max(distance - underflow, 0))
    most = kinetic + oscillator.well_at(distance + underflow)
    slack = _ENERGY_ROUNDING * (abs(most) + kinetic + oscillator.kT * (1 + abs(math.log(oscillator.b))))
    if least - slack <= stated <= most + slack:
        return stated
    return computed if distance else most


def check_start(oscillator: LogOscillator, position: float, momentum: float, stated: float | None) -> None:
    """Raise InputError unless a run can start with the oscillator so."""
    kinetic = momentum * momentum / (2 * oscillator.mass)
    if math.isinf(momentum) and (not oscillator.singular or position != oscillator.centre):
        raise InputError("the oscillator's momentum can be infinite only at the singular well's centre")
    at_centre = position == oscillator.centre and math.isfinite(momentum)
    # A position that has underflowed comes with an energy far below zero, whatever box it is from.
    if oscillator.singular and at_centre and (stated is None or stated >= 0):
        raise InputError("the singular well is infinitely deep at its centre: start the oscillator elsewhere")
    check_energy(oscillator, "the oscillator's energy", energy(oscillator, position, momentum, stated))
    if oscillator.singular and limits.MAX_SINGULAR_KINETIC_ENERGY * oscillator.kT < kinetic < math.inf:
        raise InputError(
            f"the oscillator's kinetic energy is {kinetic / oscillator.kT:g} kT, past the singular well's "
            f"limit of {limits.MAX_SINGULAR_KINETIC_ENERGY:g} kT"
        )


def check_energy(oscillator: LogOscillator, name: str, energy: float) -> None:
    """Raise InputError unless doubles can hold an orbit of this energy."""
    if energy > limits.MAX_OSCILLATOR_ENERGY * oscillator.kT:
        raise InputError(
            f"{name} is {energy / oscillator.kT:g} kT, past the limit of {limits.MAX_OSCILLATOR_ENERGY:g} kT"
        )
    if energy < _DEEPEST_ENERGY * oscillator.kT:
        raise InputError(f"{name} is {energy / oscillator.kT:g} kT, past the limit of {_DEEPEST_ENERGY:g} kT")
