"""Samples as frames of atoms in three dimensions, which is all that molecular tools read."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array, Rows
from mdlog.export.columns import ENERGIES, LEDGER
from mdlog.export.kinds import BY_KIND, DIMENSIONS, Cell
from mdlog.models.model import Model
from mdlog.models.protocol import Protocol
from mdlog.running.kT_schedule import KTSchedule, kT_schedules
from mdlog.storage.pieces import pieces


@dataclass(frozen=True)
class Atoms:
    """Replica after replica: the particles in their own order, and then the oscillators.

    An oscillator fills x, y and z, and past three dimensions goes on into further atoms. A plane, and
    the variables of a Nosé thermostat, are no point in space, so they are kept beside the energies instead.
    """

    model: Model
    protocol: Protocol
    # Indexed [frame, replica].
    samples: Rows
    replicas: range

    @property
    def parameters(self) -> dict[str, Any]:
        """As they were when the run began."""
        return BY_KIND[self.model.kind].parameters(self.model)

    @property
    def kT(self) -> float | list[float] | None:
        """When the run began. With several thermostats, that of each."""
        each = [thermostat.kT for thermostat in self.model.thermostats]
        return each if each[1:] else self.model.kT

    @cached_property
    def _moves_walls(self) -> bool:
        return any(step.moves_walls for step in self.protocol)

    @cached_property
    def _kT_schedules(self) -> list[KTSchedule]:
        return kT_schedules(self.model, self.protocol)

    def driven(self, times: Array) -> dict[str, Array]:
        """The parameters that the protocol changes, in frames of these times. All replicas share them."""
        values = {}
        if self._moves_walls:
            values = BY_KIND[self.model.kind].with_walls_moved(self.model, self.protocol.wall_shifts(times))
        if any(len(schedule.step_times) for schedule in self._kT_schedules):
            each = [schedule.at(times) for schedule in self._kT_schedules]
            values["kT"] = np.column_stack(each) if each[1:] else each[0]
        return values

    def cell(self, times: Array) -> Cell | None:
        """In frames of these times, if the model has one. All replicas share it."""
        return BY_KIND[self.model.kind].cell(self.model, self.protocol.wall_shifts(times))

    @property
    def _atoms_by_thermostat(self) -> list[int]:
        points = BY_KIND[self.model.kind].has_point_oscillators(self.model)
        return [
            math.ceil(each.size / DIMENSIONS) * (points and each.in_space) for each in self.model.thermostats
        ]

    @property
    def oscillator_atoms(self) -> int:
        return sum(self._atoms_by_thermostat)

    @property
    def observables(self) -> tuple[str, ...]:
        names = [*ENERGIES, *LEDGER]
        if not all(self._atoms_by_thermostat):
            names += ["oscillator_position", "oscillator_momentum"]
        if not self.model.thermostats:
            names.remove("oscillator_energy")
        dtype = self.samples.dtype
        return tuple(name for name in names if name in (dtype.names or ()) and dtype[name].itemsize)

    @property
    def masses(self) -> Array:
        oscillators = np.repeat([each.mass for each in self.model.thermostats], self._atoms_by_thermostat)
        return np.tile([*self.model.masses, *oscillators], len(self.replicas))

    @property
    def is_oscillator(self) -> NDArray[np.bool_]:
        return np.tile(
            np.repeat([False, True], [self.model.body_count, self.oscillator_atoms]), len(self.replicas)
        )

    @property
    def replica_numbers(self) -> NDArray[np.int64]:
        return np.repeat(self.replicas, self.model.body_count + self.oscillator_atoms)

    def frames(self, size: int) -> Iterator[tuple[Rows, Array, Array]]:
        """In pieces of about `size` bytes: samples, and positions and momenta indexed [frame, atom, axis]."""
        for piece in pieces(self.samples, size=size):
            positions = self._vectors(piece["positions"], piece["oscillator_position"])
            yield piece, positions, self._vectors(piece["momenta"], piece["oscillator_momentum"])

    def _vectors(self, particles: Rows, oscillators: Rows) -> Array:
        leading, count = particles.shape[:2], self.model.body_count
        dimensions = math.prod(self.model.shapes.positions[1:])
        vectors = np.zeros((*leading, count + self.oscillator_atoms, DIMENSIONS))
        vectors[..., :count, :dimensions] = particles.reshape(*leading, count, dimensions)
        flat, oscillators = vectors.reshape(*leading, -1), oscillators.reshape(*leading, -1)
        source, target = 0, DIMENSIONS * count
        for thermostat, atoms in zip(self.model.thermostats, self._atoms_by_thermostat, strict=True):
            if atoms:
                flat[..., target : target + thermostat.size] = oscillators[
                    ..., source : source + thermostat.size
                ]
            source, target = source + thermostat.size, target + DIMENSIONS * atoms
        return vectors.reshape(len(vectors), -1, DIMENSIONS)
