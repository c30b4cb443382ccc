"""What a run produced, wherever it is kept. Analysis, plots and exports all read this."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array, Rows
from mdlog.engines.base import Energy, Histogram
from mdlog.engines.settings import Settings
from mdlog.models.model import Model
from mdlog.models.state import State
from mdlog.running.tables import Table

# In kT. An energy below this is as good as zero, if it can be the difference of larger terms.
_NEGLIGIBLE_ENERGY = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The tables may be memory maps far larger than memory: read them in pieces, or with a stride."""

    model: Model
    settings: Settings
    # One for each replica: where this run began, and where it stands.
    starts: tuple[State, ...]
    states: tuple[State, ...]
    # "samples", "collisions" and "section", as far as they were kept.
    tables: Mapping[str, Rows]
    sample_interval: float | None
    histograms: Mapping[str, Histogram]
    lyapunov: Array | None
    energy: Energy
    # In this run, and in an ensemble for the replica that has had the fewest.
    collision_count: int
    steps: int
    finished: bool
    # Why the dynamics could not go on, with the time, if that is how the run ended.
    failure: str | None = None
    # The time that passed in this run, which `time` cannot resolve if the run began late enough.
    elapsed: float | None = None

    @property
    def replicas(self) -> int:
        return len(self.starts)

    @property
    def kT(self) -> float | None:
        """The temperature that the run is judged and drawn at. None if it has no thermostat."""
        return self.model.kT

    @cached_property
    def thermal_scale(self) -> float:
        """kT, or with no thermostat about the energy that each degree of freedom has to move with."""
        return self.model.thermal_scale(self.starts)

    @property
    def time(self) -> float:
        return self.states[0].time

    @property
    def duration(self) -> float:
        return self.time - self.starts[0].time if self.elapsed is None else self.elapsed

    @property
    def energy_scale(self) -> Array:
        """What each replica's energy error is relative to: |E|, or kT where E is as good as zero."""
        size = np.abs(self.energy.initial)
        negligible = _NEGLIGIBLE_ENERGY * self.thermal_scale if self.model.has_negative_terms else 0
        return np.where(size > negligible, size, self.thermal_scale)

    @property
    def max_relative_error(self) -> float:
        return float(np.max(self.energy.largest_error / self.energy_scale))

    def series(self, column: str) -> NDArray[Any]:
        """A view of one column of the samples, indexed [time, replica, ...]."""
        values = np.asarray(self.tables["samples"].view(Table)[column])
        return values.reshape(len(values) // self.replicas, self.replicas, *values.shape[1:])
