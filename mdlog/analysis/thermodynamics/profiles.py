"""Temperature and density along a box.

The bins divide the distance between the walls evenly at each moment, so they stretch with a piston. A bin's
temperature is the mean of m (v - u)² over the particles found in it, where u is their mean flow. Between
walls at rest there is no flow, and u is taken as zero.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.thermodynamics.averages import averages, replica_groups, settled_samples, with_error
from mdlog.analysis.thermodynamics.result import Result
from mdlog.analysis.verdict.uncertainty import Measured
from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.export.columns import kept_table
from mdlog.models import checks
from mdlog.models.box import Box
from mdlog.running.record import Record
from mdlog.storage.pieces import pieces

BINS = 20
_MOST_BINS, _BATCHES = 1000, 32
# A bin in which fewer particles were found has no temperature.
_FEWEST_VISITS = 10
# As a share of the box's length.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Profile(Result):
    """Means between the times `start` and `end`, with their standard errors, for each bin along x.

    The temperature is NaN in a bin that is all but empty, and so is an error where too little is known.
    """

    start: float
    end: float
    replicas: int
    # Whether the walls moved in this time. If so, the `edges` are at their mean places.
    moving: bool
    edges: Array
    # As kT.
    temperature: Array
    temperature_error: Array
    # Particles for each unit of length, without the oscillators.
    density: Array
    density_error: Array

    @property
    def x(self) -> Array:
        """The middle of each bin."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    def _lines(self) -> Iterator[tuple[str, str]]:
        yield "time", f"{self.start:.6g} to {self.end:.6g}" + ", bins moving with the walls" * self.moving
        yield "x", f"{'kT':24} density"
        # A middle at 0 would show its rounding.
        middles = np.where(np.abs(self.x) > _ROUNDING * np.ptp(self.edges), self.x, 0)
        columns = middles, self.temperature, self.temperature_error, self.density, self.density_error
        for x, kT, kT_error, density, density_error in zip(*columns, strict=True):
            shown = "-" if math.isnan(kT) else with_error(Measured(kT, kT_error))
            yield f"{x:.6g}", f"{shown:24} {with_error(Measured(density, density_error))}"


class _Sums(NamedTuple):
    """Over the particles found, as [group, batch, bin].

    Masses are in units of the mean mass, energies in the run's thermal scale, and lengths in the first box's.
    """

    visits: Array
    density: Array
    mass: Array
    momentum: Array
    twice_kinetic: Array


def profile(
    record: Record, *, bins: int = BINS, start: float | None = None, duration: float | None = None
) -> Profile:
    """From the absolute time `start` on, for a `duration` or to the end.

    By default a transient of a tenth is left out, and so is a protocol that ends well before the run does.
    """
    if not record.model.collides or not record.model.body_count:
        raise InputError("only a box with particles has profiles")
    bins = checks.count("bins", bins, 1, _MOST_BINS)
    kept_table(record, "samples")
    times = settled_samples(record, start, duration)
    if not times:
        raise InputError("this run has no sample in that time: give it a shorter sample_interval")
    sums, sizes, walls, moving = _gather(record, times, bins)
    visits, density = averages(sums.visits, sizes), averages(sums.density, sizes)
    counts = sums.visits.sum(axis=(0, 1))
    seen = counts >= _FEWEST_VISITS
    squares = sums.twice_kinetic
    if moving:
        flow = sums.momentum.sum(axis=(0, 1)) / np.where(seen, sums.mass.sum(axis=(0, 1)), 1)
        squares = squares - 2 * flow * sums.momentum + flow**2 * sums.mass
    # A measured flow takes one degree of freedom.
    temperature = squares.sum(axis=(0, 1)) / np.where(seen, counts - moving, 1)
    # To first order, the ratio a/b errs by the error of a - (a/b) b, over b.
    errors = averages(squares - temperature * sums.visits, sizes).errors / np.where(seen, visits.values, 1)
    kT, length = np.where(seen, record.thermal_scale, np.nan), cast(Box, record.model).length
    begin, end = record.series("time")[[times[0], times[-1]], 0].tolist()
    return Profile(
        start=begin,
        end=end,
        replicas=record.replicas,
        moving=moving,
        edges=np.linspace(walls[0], walls[1], bins + 1),
        temperature=temperature * kT,
        temperature_error=errors * kT,
        density=density.values / length,
        density_error=density.errors / length,
    )


def _gather(record: Record, times: range, bins: int) -> tuple[_Sums, NDArray[np.int64], Array, bool]:
    """The sums, the samples in each [group, batch], the walls' mean places, and whether they moved."""
    box, replicas = cast(Box, record.model), record.replicas
    groups, batches = replica_groups(replicas), min(len(times), _BATCHES)
    sizes = np.zeros((groups[-1] + 1, batches), np.int64)
    sums = _Sums(*np.zeros((len(_Sums._fields), *sizes.shape, bins)))
    mean_mass = float(np.mean(box.masses))
    masses, unit = np.array(box.masses) / mean_mass, math.sqrt(mean_mass * record.thermal_scale)
    samples, done = record.tables["samples"], 0
    first_shifts = record.protocol.wall_shifts(samples["time"][times.start * replicas])
    shift_sum, moving = np.zeros(2), False
    for rows in pieces(samples, times.start * replicas, times.stop * replicas):
        time, replica = np.divmod(np.arange(done, done + len(rows)), replicas)
        done += len(rows)
        slots = groups[replica] * batches + time * batches // len(times)
        sizes += np.bincount(slots, minlength=sizes.size).reshape(sizes.shape)
        shifts = record.protocol.wall_shifts(rows["time"])
        shift_sum, moving = shift_sum + shifts.sum(axis=0), moving or bool(np.any(shifts != first_shifts))
        left, right = (box.walls + shifts).T[..., None]
        per_length = bins / (right - left)
        places = np.clip(((rows["positions"] - left) * per_length).astype(np.int64), 0, bins - 1)
        cells, momenta = (slots[:, None] * bins + places).ravel(), rows["momenta"] / unit
        values = _Sums(np.ones(1), per_length * box.length, masses, momenta, momenta**2 / masses)
        for total, value in zip(sums, values, strict=True):
            weights = np.broadcast_to(value, places.shape).ravel()
            total += np.bincount(cells, weights, total.size).reshape(total.shape)
    return sums, sizes, box.walls + shift_sum / done, moving
