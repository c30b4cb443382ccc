"""Samples as frames of atoms in three dimensions, which is all that molecular tools read."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array, Rows
from mdlog.models.box import Box
from mdlog.models.coupled import Coupled
from mdlog.models.model import Model
from mdlog.storage.pieces import pieces

ENERGIES = ("system_energy", "oscillator_energy", "total_energy")


@dataclass(frozen=True)
class Atoms:
    """Replica after replica: the particles on the x axis in their own order, and then the oscillator.

    An oscillator fills x, y and z, and past three dimensions goes on into further atoms. The variables of a
    Nosé thermostat are no place in space, so they are kept beside the energies instead.
    """

    model: Model
    # Indexed [frame, replica].
    samples: Rows
    replicas: range

    @property
    def oscillator_atoms(self) -> int:
        model = self.model
        return math.ceil(model.oscillator.dimensions / 3) if isinstance(model, Box | Coupled) else 0

    @property
    def observables(self) -> tuple[str, ...]:
        return (
            ENERGIES if self.oscillator_atoms else (*ENERGIES, "oscillator_position", "oscillator_momentum")
        )

    @property
    def masses(self) -> Array:
        model = self.model
        oscillator = (
            [model.oscillator.mass] * self.oscillator_atoms if isinstance(model, Box | Coupled) else []
        )
        return np.tile([*model.masses, *oscillator], len(self.replicas))

    @property
    def is_oscillator(self) -> NDArray[np.bool_]:
        return np.tile(
            np.repeat([False, True], [len(self.model.masses), self.oscillator_atoms]), len(self.replicas)
        )

    @property
    def replica_numbers(self) -> NDArray[np.int64]:
        return np.repeat(self.replicas, len(self.model.masses) + self.oscillator_atoms)

    def frames(self, size: int) -> Iterator[tuple[Rows, Array, Array]]:
        """In pieces of about `size` bytes: samples, and positions and momenta indexed [frame, atom, axis]."""
        for piece in pieces(self.samples, size=size):
            positions = self._vectors(piece["positions"], piece["oscillator_position"])
            yield piece, positions, self._vectors(piece["momenta"], piece["oscillator_momentum"])

    def _vectors(self, particles: Rows, oscillator: Rows) -> Array:
        frames, replicas, count = particles.shape
        vectors = np.zeros((frames, replicas, 3 * (count + self.oscillator_atoms)))
        vectors[..., : 3 * count : 3] = particles
        if self.oscillator_atoms:
            oscillator = oscillator.reshape(frames, replicas, -1)
            vectors[..., 3 * count : 3 * count + oscillator.shape[-1]] = oscillator
        return vectors.reshape(frames, -1, 3)
