"""What a smooth run counts as it goes, and where the bins lie."""

import math

import numpy as np

from mdlog.arrays import Array
from mdlog.engines.base import Histogram, Snapshot
from mdlog.engines.smooth.block_histograms import BlockHistograms, Quantity
from mdlog.engines.smooth.minimum import Minimum
from mdlog.engines.smooth.pool import StepperPool
from mdlog.engines.smooth.segment import StepperSetup
from mdlog.engines.smooth.tally import Binning
from mdlog.engines.threads import parallel_for
from mdlog.models.smooth import SystemModel

_MOST_GROUPS = 16
# Bins in one block: the fewest and most of one histogram, and what all its groups may have together.
_POOLED_BINS, _POSITION_BINS = (256, 1024, 4096), (14, 62, 8192)
# Maxwell's law has 6e-7 of its weight beyond this many standard deviations.
_REACH = 5
# Operations to count one value.
_COUNT_COST = 15


class Histograms:
    """Of E_S and the pooled momenta, and of each coordinate's own position and speed.

    The counted rows are E_S, the momenta, the oscillator's momenta, and the positions. With no thermostat E_S
    never changes, and its kinetic part takes its place.
    """

    def __init__(self, model: SystemModel, setup: StepperSetup, minimum: Minimum, kT: float) -> None:
        self._kinetic_masses = () if model.thermostats else model.masses
        self._groups = groups = min(setup.replicas, _MOST_GROUPS)
        bounds = setup.replicas * np.arange(groups + 1, dtype=np.int64) // groups
        bins, position_bins = _bins(groups, *_POOLED_BINS), _bins(groups * setup.particles, *_POSITION_BINS)
        self._pooled = BlockHistograms(
            "pooled", _pooled(model, setup, minimum.energy, kT, bins), bins, bounds
        )
        self._by_coordinate = [
            BlockHistograms(
                "positions", _positions(model, setup, minimum, position_bins), position_bins, bounds
            ),
            # One bin, since only their moments are wanted.
            BlockHistograms("speeds", _speeds(model), 0, bounds),
        ]
        self._sets = [self._pooled, *self._by_coordinate]

    def add(self, counted: Array, pool: StepperPool) -> None:
        if not len(counted):
            return
        if self._kinetic_masses:
            # Term by term, so that the rounding is the same however a run is cut into slices.
            counted[:, 0] = sum(
                counted[:, row] ** 2 / (2 * mass) for row, mass in enumerate(self._kinetic_masses, 1)
            )
        jobs = [each.extend(counted) for each in self._sets]
        threads = pool.threads_for(_COUNT_COST * counted.size)
        parallel_for(lambda span: [job(*span) for job in jobs], pool.split(self._groups), threads)

    def results(self) -> dict[str, Histogram]:
        return {name: histogram for each in self._sets for name, histogram in each.results().items()}

    def snapshot(self) -> Snapshot:
        return {name: array for each in self._sets for name, array in each.snapshot().items()}

    def shapes(self, ticks: int) -> dict[str, tuple[int, ...]]:
        return {name: shape for each in self._sets for name, shape in each.shapes(ticks).items()}

    def completed(self, snapshot: Snapshot, ticks: int) -> Snapshot:
        """The snapshot, with empty histograms of each coordinate if it is from before they were kept."""
        for each in self._by_coordinate:
            if snapshot.keys().isdisjoint(each.shapes(ticks)):
                snapshot = snapshot | each.empty_snapshot(ticks)
        return snapshot

    def restore(self, snapshot: Snapshot, ticks: int) -> None:
        for each in self._sets:
            each.restore(snapshot, ticks)


def _bins(histograms: int, fewest: int, most: int, together: int) -> int:
    return min(max(together // histograms, fewest), most) // 2 * 2


def _pooled(
    model: SystemModel, setup: StepperSetup, lowest_energy: float, kT: float, bins: int
) -> list[Quantity]:
    count, size = setup.particles, setup.dimensions
    weights = (np.append(model.momentum_masses, model.thermostat_masses) ** -0.5).tolist()
    # E_S is at most of Gamma law with shape 3n/2, which a linear potential gives.
    energy_span = (1.5 * count + 6 * math.sqrt(count) + 8) * kT
    speed = _REACH * math.sqrt(kT)
    own, thermostats = range(1, 1 + count), range(1 + count, 1 + count + size)
    name, lowest = ("system_energy", lowest_energy) if size else ("kinetic_energy", 0.0)
    system = [
        # Even in √(E - lowest), where its density is finite.
        Quantity(name, [0], [1], Binning.ROOT, lowest, bins / math.sqrt(energy_span)),
        Quantity("speed", own, weights[:count], Binning.MAGNITUDE, 0, bins / speed),
    ]
    momentum = Quantity(
        "oscillator_momentum", thermostats, weights[count:], Binning.LINEAR, -speed, bins / (2 * speed)
    )
    return [*system, momentum] if size else system


def _positions(model: SystemModel, setup: StepperSetup, minimum: Minimum, bins: int) -> list[Quantity]:
    # Coordinates that move together, as in a chain, range up to √n times as far as one does by itself.
    widths = minimum.widths * setup.particles**0.25
    first_row = 1 + setup.particles + setup.dimensions
    return [
        Quantity(
            f"position{index + 1}",
            [first_row + index],
            [1],
            *(
                (Binning.PERIODIC, -period / 2, bins / period)
                if period
                else (Binning.UNBOUNDED, minimum.point[index], 1 / widths[index])
            ),
        )
        for index, period in enumerate(model.system.periods)
    ]


def _speeds(model: SystemModel) -> list[Quantity]:
    return [
        Quantity(f"speed{number}", [number], [mass**-0.5], Binning.MAGNITUDE, 0, 1)
        for number, mass in enumerate(model.masses, 1)
    ]
