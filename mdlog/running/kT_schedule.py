"""Each thermostat's kT in the course of a protocol."""

from typing import NamedTuple

import numpy as np

from mdlog.arrays import Array
from mdlog.models.model import Model
from mdlog.models.protocol import Protocol


class KTSchedule(NamedTuple):
    """One thermostat's first kT, and the one after each of its steps."""

    step_times: Array
    values: Array

    def at(self, times: Array) -> Array:
        """In samples at these absolute times. One at the very time of a step is taken after it."""
        return self.values[self.step_times.searchsorted(times, "right")]


def kT_schedules(model: Model, steps: Protocol) -> list[KTSchedule]:
    """`model` is as it stands before the steps."""
    times: list[list[float]] = [[] for _ in model.thermostats]
    values = [[each.kT] for each in model.thermostats]
    for step in steps:
        if step.kT is not None:
            times[step.oscillator].append(step.time)
            values[step.oscillator].append(step.kT)
    return [KTSchedule(np.array(when), np.array(kT)) for when, kT in zip(times, values, strict=True)]
