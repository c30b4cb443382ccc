"""A quick estimate of a log-oscillator's period."""

import math

from mdlog.models.oscillator import LogOscillator

# Keeps the exponential finite.
_MOST_HEIGHT = 600


def rough_period(oscillator: LogOscillator, energy: float) -> float:
    """Within a factor of 1.3 of the period, in either well."""
    strength = oscillator.dimensions * oscillator.kT
    height = energy / strength if oscillator.singular else max(energy / strength, 0)
    return (
        2
        * math.pi
        * oscillator.b
        * math.sqrt(oscillator.mass / strength)
        * math.exp(min(height, _MOST_HEIGHT))
    )
