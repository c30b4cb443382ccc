"""One oscillator in a box: its energy, which may outlast its position's digits, and where it may start."""

import math

from mdlog.errors import InputError
from mdlog.models import limits
from mdlog.models.oscillator import LogOscillator

# In kT, in the singular well. Further down, the rounding of the energy leaves no size for the orbit.
_DEEPEST_ENERGY = -1e17
# The share of its terms by which two ways to compute the oscillator's energy may differ.
_ENERGY_ROUNDING = 1e-14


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
