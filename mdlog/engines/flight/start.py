"""An oscillator's start, as its flight takes it."""

import math

from mdlog.models import box_oscillator
from mdlog.models.box_oscillator import OscillatorState

# Stands in for the infinite speed at the singular well's centre, 1e-197 of a period later.
_CROSSING_SPEED = 30.0
# A position below this may have lost digits to underflow. It is rebuilt, magnified to 2^-960 at least.
_SMALLEST_POSITION = 1e-290
_SMALLEST_EXPONENT = -960


def oscillator_start(own: OscillatorState) -> tuple[float, float, int]:
    """Its place, momentum and scale exponent. A place that has lost its digits is rebuilt from the energy."""
    oscillator, place, momentum = own.model, own.position - own.model.centre, own.momentum
    # Added to a centre, a small place keeps only some of its digits.
    rounded = oscillator.centre and own.stated_energy is not None
    if not oscillator.singular or (abs(place) > _SMALLEST_POSITION and not rounded):
        return place, momentum, 0
    if math.isinf(momentum):
        place = momentum = math.copysign(
            _CROSSING_SPEED * math.sqrt(oscillator.mass * oscillator.kT), momentum
        )
    well = box_oscillator.energy(*own) - momentum**2 / (2 * oscillator.mass)
    log_distance = math.log(oscillator.b) + well / oscillator.kT
    scale_exponent = max(math.ceil(_SMALLEST_EXPONENT - log_distance / math.log(2)), 0)
    distance = math.exp(log_distance + scale_exponent * math.log(2))
    return math.copysign(distance, place), momentum, scale_exponent
