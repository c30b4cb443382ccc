"""Samples as frames of atoms in three dimensions, which is all that molecular tools read."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array, Rows
from mdlog.export.kinds import BY_KIND
from mdlog.models.model import Model
from mdlog.storage.pieces import pieces

ENERGIES = ("system_energy", "oscillator_energy", "total_energy")
AXES = 3


@dataclass(frozen=True)
class Atoms:
    """Replica after replica: the particles on the x axis in their own order, and then the oscillators.

    An oscillator fills x, y and z, and past three dimensions goes on into further atoms. The variables of a
    Nosé thermostat are no place in space, so they are kept beside the energies instead.
    """

    model: Model
    kT: float | None
    # Indexed [frame, replica].
    samples: Rows
    replicas: range

    @property
    def parameters(self) -> dict[str, float]:
        return BY_KIND[self.model.kind].parameters(self.model)

    @property
    def _atoms_by_thermostat(self) -> list[int]:
        return [math.ceil(each.size / AXES) if each.in_space else 0 for each in self.model.thermostats]

    @property
    def oscillator_atoms(self) -> int:
        return sum(self._atoms_by_thermostat)

    @property
    def observables(self) -> tuple[str, ...]:
        if not self.model.thermostats:
            return tuple(name for name in ENERGIES if name != "oscillator_energy")
        in_space = all(each.in_space for each in self.model.thermostats)
        return ENERGIES if in_space else (*ENERGIES, "oscillator_position", "oscillator_momentum")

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
        vectors = np.zeros((*leading, count + self.oscillator_atoms, AXES))
        vectors[..., :count, :dimensions] = particles.reshape(*leading, count, dimensions)
        flat, oscillators = vectors.reshape(*leading, -1), oscillators.reshape(*leading, -1)
        source, target = 0, AXES * count
        for thermostat, atoms in zip(self.model.thermostats, self._atoms_by_thermostat, strict=True):
            if atoms:
                flat[..., target : target + thermostat.size] = oscillators[
                    ..., source : source + thermostat.size
                ]
            source, target = source + thermostat.size, target + AXES * atoms
        return vectors.reshape(len(vectors), -1, AXES)
