"""What a run produced, wherever it is kept. Analysis, plots and exports all read this."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array, Rows
from mdlog.engines.base import Energy, Histogram, Ledger
from mdlog.engines.settings import Settings
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.model import Model
from mdlog.models.protocol import NO_PROTOCOL, Protocol
from mdlog.models.state import State
from mdlog.running.tables import Table

# In kT. An energy below this is as good as zero, if it can be the difference of larger terms.
_NEGLIGIBLE_ENERGY = 1e-9
# In kT for each degree of freedom. An energy further below zero than this is that of a cold singular
# oscillator, whose depth says nothing of the motion's size.
_DEEP_ENERGY = 100


class RunEnergy(Energy):
    """Unpacks as the three of Energy, and has two more by name. All count from the simulation's start.

    `work` is what moving walls and steps of kT have put into each replica. `heat`, indexed [replica,
    oscillator], is the net energy that each has passed to the system.
    """

    work: Array
    heat: Array

    @classmethod
    def of(cls, energy: Energy, ledger: Ledger) -> RunEnergy:
        made = cls(*energy)
        made.work, made.heat = ledger.work, ledger.heat
        return made


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The tables may be memory maps far larger than memory: read them in pieces, or with a stride."""

    # As it stood when this run began.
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
    energy: RunEnergy
    # In this run, and in an ensemble for the replica that has had the fewest.
    collision_count: int
    steps: int
    finished: bool
    # Why the dynamics could not go on, with the time, if that is how the run ended.
    failure: str | None = None
    # The time that passed in this run, which `time` cannot resolve if the run began late enough.
    elapsed: float | None = None
    # The steps from this run's start on, and how many of them it has taken.
    protocol: Protocol = NO_PROTOCOL
    protocol_done: int = 0
    # When this run began, and where it stands. Left out, they are those of a run that nothing drove.
    ledgers: tuple[Ledger, Ledger] = None  # type: ignore[assignment]
    # Where it is stored, so that advice can name the place.
    directory: Path | None = None

    def __post_init__(self) -> None:
        ledgers = self.ledgers or undriven_ledgers(self.model, self.starts, self.starts, self.states)
        vars(self).update(energy=RunEnergy.of(self.energy, ledgers[1]), ledgers=ledgers)

    @property
    def replicas(self) -> int:
        """How many replicas it has: 1, unless it is an ensemble."""
        return len(self.starts)

    @property
    def kT(self) -> float | None:
        """The temperature that the run is judged and drawn at. None if it has no thermostat."""
        return self.model.kT

    @property
    def drawn_kT(self) -> float | None:
        """The kT at which its starts were drawn, where that is known.

        :meta private:
        """
        return None

    @cached_property
    def thermal_scale(self) -> float:
        """kT, or with no thermostat about the energy that each degree of freedom has to move with.

        :meta private:
        """
        return self.model.thermal_scale(self.starts)

    @property
    def time(self) -> float:
        """The absolute time at which it stands."""
        return self.states[0].time

    @property
    def duration(self) -> float:
        """The time that passed in this run."""
        return self.time - self.starts[0].time if self.elapsed is None else self.elapsed

    def model_at(self, time: float) -> Model:
        """The model with the walls and the kT that the protocol gives it at some time.

        Parameters
        ----------
        time : float
            An absolute time.

        Returns
        -------
        Model
            Of the same class as `model`.

        Examples
        --------
        >>> import mdlog
        >>> box, push = mdlog.Box(10, [1], collisions="hard"), mdlog.ramp(0, 6, right_wall=-3)
        >>> mdlog.Simulation(box, mdlog.State([0], [1]), protocol=push).run(time=6).model_at(4).length
        8.0
        """
        done = int(self.protocol.times.searchsorted(checks.finite("time", time), side="right"))
        return self.protocol.model_at(self.model, time, self.protocol_done if time == self.time else done)

    @property
    def driven_until(self) -> float:
        """When a wall last moved or a kT last changed in this run. -inf if nothing drove it."""
        return min(self.protocol.last_change(self.model, self.protocol_done), self.time)

    @property
    def pressure(self) -> float | None:
        """In a box, the mean pressure over this run and its replicas. None where that is not known."""
        integrals = self.ledgers[1].pressure_integral - self.ledgers[0].pressure_integral
        mean = float(integrals.mean()) / self.duration if self.duration > 0 else math.nan
        return None if math.isnan(mean) else mean

    @property
    def energy_scale(self) -> Array:
        """What each replica's energy error is relative to: `|E|` or the work, or kT where both are about 0.

        A deep singular well hides any error. There it is 100 kT a degree of freedom, or else the heat.
        """
        energy = self.energy
        deep = _DEEP_ENERGY * (self.model.degrees_of_freedom + 1) * self.thermal_scale
        depth = np.fmax(deep, np.abs(energy.heat).max(axis=1, initial=0)) if self.model.collides else math.inf
        size = np.where(
            energy.initial < -depth, depth, np.maximum(np.abs(energy.initial), np.abs(energy.work))
        )
        negligible = _NEGLIGIBLE_ENERGY * self.thermal_scale if self.model.has_negative_terms else 0
        return np.where(size > negligible, size, self.thermal_scale)

    @property
    def max_relative_error(self) -> float:
        """The largest error in the energy, less the work, of any replica, over its `energy_scale`."""
        return float(np.max(self.energy.largest_error / self.energy_scale))

    def series(self, column: str) -> NDArray[Any]:
        """One column of the samples, with the replicas apart.

        Parameters
        ----------
        column : str
            Such as "positions" or "system_energy".

        Returns
        -------
        ndarray
            A view, indexed `[time, replica, ...]`.

        Raises
        ------
        InputError
            If the run kept no samples, or they have no such column.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
        >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
        >>> run.series("positions").shape
        (13, 1, 1)
        """
        values = np.asarray(self.tables["samples"].view(Table)[column])
        return values.reshape(len(values) // self.replicas, self.replicas, *values.shape[1:])


def kept_table(record: Record, name: str) -> Rows:
    """One of the record's tables, or an error that says why it has none."""
    name = checks.choice("table", name, ("samples", "collisions", "section"))
    if name in record.tables:
        return record.tables[name]
    if name == "collisions" and not record.model.collides:
        raise InputError("this run has no collision log: only a box has collisions")
    raise InputError(
        {
            "samples": "this run kept no samples (see run.samples and run.sample_interval)",
            "collisions": "this run kept no collision log (see run.log)",
            "section": "this run has no Poincaré section (see run.section)",
        }[name]
    )


def replica_number(record: Record, replica: object) -> int:
    """As a user gave it. Raise InputError unless the record has that replica."""
    number = checks.count("replica", replica)
    if number >= record.replicas:
        raise InputError(f"there is no replica {number}: this run has {record.replicas}, numbered from 0")
    return number


def undriven_ledgers(
    model: Model, origins: Sequence[State], starts: Sequence[State], ends: Sequence[State]
) -> tuple[Ledger, Ledger]:
    """For a run that kept none. It had no protocol and one thermostat, so the heat is the gain in E_S."""
    count = len(origins)
    first = np.array([model.system_energy(state) for state in origins])

    def ledger(states: Sequence[State]) -> Ledger:
        heat = np.array([model.system_energy(state) for state in states]) - first
        return Ledger(np.zeros(count), heat[:, None][:, : len(model.thermostats)], np.full(count, np.nan))

    return ledger(starts), ledger(ends)
