"""The oscillator as a heat bath of finite size. Energies are in units of kT, and lengths in units of b.

Let D(W) dW be the volume of positions at which the well's energy is W. Together with m momenta, whose
density of states is K^(m/2-1), the oscillator's position has the density of states

    G_m(E) = ∫ D(W) (E - W)^(m/2-1) dW.

On the energy shell, the law of any part of the whole is its own density of states times the G of the rest.
In a box, D includes the volume (room_l + X)^n_l (room_r - X)^n_r that is left to the rods.
"""

import math
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.oscillator import LogOscillator
from mdlog.theory.law import Law, TabulatedLaw, gamma_reach
from mdlog.theory.quadrature import log_integral

# Cells in the table of a law that is only good for a warning, and has to be quick.
QUICK_CELLS = 32
# In kT. An orbit this far below the size of the gaps beside it is a millionth of them, and feels none.
_UNCONFINED_DEPTH = 14
_CACHED_BIASES = 64


@dataclass(frozen=True)
class FiniteBath:
    """A log-oscillator, free or hemmed in by rods, with which a system shares a fixed energy."""

    oscillator: LogOscillator
    # The number of rods on the left and on the right, and the free length there while X = 0.
    rods: tuple[int, int] = (0, 0)
    room: tuple[float, float] = (math.inf, math.inf)

    @classmethod
    def in_box(cls, box: Box, left: int) -> "FiniteBath":
        """For a box with one oscillator, which has so many rods on its left."""
        spacing = box.sigma if box.hard else _effective_diameter(box)
        half = box.length / 2 - (box.wall_distance if box.hard else spacing)
        right, b, offset = box.body_count - left, box.oscillator.b, box.oscillator.centre - box.centre
        room = (half + offset - left * spacing) / b, (half - offset - right * spacing) / b
        return cls(box.oscillator, (left, right), room)

    def is_ideal(self, energy: float, degrees: float = 0) -> bool:
        """Whether it is singular and so deep that it gives Gibbs. Far deeper, the integrals lose digits.

        So many `degrees` of freedom practically always hold a part of the energy.
        """
        energy -= max(degrees - gamma_reach(degrees / 2), 0)
        gap = min(room / (count + 1) for room, count in zip(self.room, self.rods, strict=True))
        return self.oscillator.singular and gap > 0 and energy < math.log(gap) - _UNCONFINED_DEPTH

    def _well(self, distance: float) -> float:
        return float(self.oscillator.well(max(distance, 0) * self.oscillator.b)) / self.oscillator.kT

    def _distance(self, well: Array) -> Array:
        """|X| at this energy of the well."""
        f = self.oscillator.dimensions
        return np.exp(well / f) * np.sqrt(self._share(well))

    def _share(self, well: Array) -> Array:
        """r² = exp(2W/f) in the singular well, and that times this share in the truncated one."""
        own = self.oscillator
        return np.ones_like(well) if own.singular else -np.expm1(-2 * well / own.dimensions)

    @property
    def _travel(self) -> tuple[float, float]:
        """How far it can move to the left and to the right."""
        return self.room

    def _sides(self) -> list[tuple[int, float, float]]:
        """The sign of X, and the least and greatest W, for each side on which the oscillator can be."""
        left, right = self._travel
        spans = [(1, -left, right)] if math.isinf(left) else [(1, -left, right), (-1, -right, left)]
        return [(sign, self._well(near), self._well(far)) for sign, near, far in spans if far > max(near, 0)]

    @property
    def floor(self) -> float:
        """The least energy that the oscillator can have. It is +inf if the rods do not fit."""
        return min((low for _, low, _ in self._sides()), default=math.inf)

    def _log_volume(self, well: Array, sign: int) -> Array:
        """ln D(W) = ln(r^(f-1) dr/dW), up to a constant."""
        volume = well + (self.oscillator.dimensions / 2 - 1) * np.log(self._share(well))
        if any(self.rods):
            position, size = sign * self._distance(well), sum(self.room)
            for count, free in zip(
                self.rods, (self.room[0] + position, self.room[1] - position), strict=True
            ):
                if count:
                    volume = volume + count * np.log(free / size)
        return volume

    def log_states(self, energy: Array, momenta: int) -> Array:
        """ln G_m(energy) for m = `momenta`, up to a constant. G_0 is D itself."""

        def integrand(well: Array, sign: int) -> Array:
            return self._log_volume(well, sign) + (momenta / 2 - 1) * np.log(energy[..., None] - well)

        total = np.full(energy.shape, -np.inf)
        for sign, low, high in self._sides():
            if momenta:
                start = np.maximum(low, energy - self.most_kinetic(energy, momenta))
                part = log_integral(partial(integrand, sign=sign), start, np.minimum(energy, high))
            else:
                part = np.where((low < energy) & (energy < high), self._log_volume(energy, sign), -np.inf)
            total = np.logaddexp(total, part)
        return total

    def most_kinetic(self, energy: Array | float, momenta: float) -> Array:
        """A bound that the kinetic energy practically never exceeds, finite in the singular well too."""
        # Walls and rods keep the oscillator below about this height, and the rest has to be kinetic.
        ceiling = max(high for _, _, high in self._sides()) - 2 * math.log(1 + sum(self.rods))
        return np.minimum(energy - self.floor, np.maximum(energy - ceiling, 0) + gamma_reach(momenta / 2 + 1))

    def energy_law(self, energy: float, degrees: float, *, cells: int = 512) -> Law:
        """The law of the energy of so many quadratic terms, which share `energy` with the bath."""
        f = self.oscillator.dimensions
        return TabulatedLaw(
            lambda own: (degrees / 2 - 1) * np.log(own) + self.log_states(energy - own, f),
            (0.0, energy - self.floor),
            search=(0.0, float(self.most_kinetic(energy, degrees + f))),
            unit=self.oscillator.kT,
            cells=cells,
        )

    def speed_law(self, energy: float, momenta: int) -> Law:
        """The law of |p|/sqrt(m) for any one of the `momenta` momenta, the oscillator's included."""
        return TabulatedLaw(
            lambda speed: self.log_states(energy - speed**2 / 2, momenta - 1),
            (0.0, math.sqrt(2 * (energy - self.floor))),
            search=(0.0, math.sqrt(2 * self.most_kinetic(energy, momenta))),
            unit=math.sqrt(self.oscillator.kT),
        )

    def bias(self, energy: float, degrees: float, *, cells: int = 512) -> float:
        """The KS distance of `energy_law` from the Gibbs law."""
        return _bias(self, energy, degrees, cells)

    def is_confined(self, energy: float, degrees: float) -> bool:
        """Whether the box, more than the truncation, keeps that law from Gibbs."""
        if self.oscillator.singular:
            return True
        baths = self, FiniteBath(self.oscillator)
        inside, free = (bath.bias(energy, degrees, cells=QUICK_CELLS) for bath in baths)
        return free < inside / 2


@lru_cache(_CACHED_BIASES)
def _bias(bath: FiniteBath, energy: float, degrees: float, cells: int) -> float:
    """Kept, since the warnings of every run ask for it, and a loop of runs asks for the same."""
    if bath.is_ideal(energy, degrees):
        return 0.0
    gibbs = TabulatedLaw(
        lambda own: (degrees / 2 - 1) * np.log(own) - own,
        (0.0, gamma_reach(degrees / 2)),
        unit=bath.oscillator.kT,
    )
    # With no energy to share, the system is at rest.
    return bath.energy_law(energy, degrees, cells=cells).distance(gibbs) if energy > bath.floor else 1.0


def check_energy(energy: float, floor: float, kT: float) -> None:
    """Raise InputError unless the energy is above the least that the model can have. Both are in kT."""
    if floor == math.inf:
        raise InputError("the box is too crowded for its particles to be taken as hard rods")
    if energy <= floor:
        raise InputError(f"energy = {energy * kT:g} is too low: the model holds at least {floor * kT:g}")


def _effective_diameter(box: Box) -> float:
    """The rod that excludes as much length as the WCA pair does: ∫ (1 - exp(-V/kT)) dr (Barker-Henderson)."""
    distances = (np.arange(1024) + 0.5) / 1024 * box.contact_distance
    energies = box.pair_potential(distances) / box.oscillator.kT
    return box.contact_distance * float(np.mean(-np.expm1(-energies)))
