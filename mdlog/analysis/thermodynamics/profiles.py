"""Temperature and density along one axis of a box.

The bins divide the distance between the walls evenly at each moment, so they stretch with a piston. A bin's
temperature is the mean of m (v - u)² for each degree of freedom found in it, where u is the mean flow.
Between walls at rest there is no flow, and u is taken as zero. On a periodic axis it is the conserved drift.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdlog.analysis.bodies import box_of
from mdlog.analysis.measured import Measured, with_error
from mdlog.analysis.thermodynamics.averages import SampleBatches, averages
from mdlog.analysis.thermodynamics.particles import box_with_particles, thermal_motion, vectors
from mdlog.analysis.thermodynamics.result import Result
from mdlog.arrays import Array
from mdlog.models import checks
from mdlog.models.box_parameters import AXES
from mdlog.running.record import Record

BINS = 20
_MOST_BINS = 1000
# A bin in which fewer degrees of freedom were found has no temperature.
_FEWEST_FREEDOMS = 10
# As a share of the box's length.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Profile(Result):
    """The temperature and the density in each bin along an axis. `Run.profile` returns one.

    The temperature is NaN in a bin that is all but empty, and so is an error where too little is known.

    Attributes
    ----------
    start : float
        The absolute time from which it was measured.
    end : float
        The time until which it was.
    replicas : int
        Over how many it is the mean.
    axis : str
        "x", "y" or "z".
    moving : bool
        Whether the walls across that axis moved in this time.
    edges : ndarray
        The positions of the bins' ends, or their means if the walls moved.
    temperature : ndarray
        As kT.
    temperature_error : ndarray
        Its standard error.
    density : ndarray
        Particles for each unit of length, area or volume, without the oscillators.
    density_error : ndarray
        Its standard error.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(length=40, masses=[1, 2] * 10, collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(kT=1, seed=1)).run(time=1000)
    >>> round(float(run.profile(bins=4).density.mean()), 6)
    0.5
    """

    start: float
    end: float
    replicas: int
    moving: bool
    edges: Array
    temperature: Array
    temperature_error: Array
    density: Array
    density_error: Array
    axis: str

    @property
    def x(self) -> Array:
        """The middle of each bin, along whichever axis."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    def _lines(self) -> Iterator[tuple[str, str]]:
        yield "time", f"{self.start:.6g} to {self.end:.6g}" + ", bins moving with the walls" * self.moving
        yield self.axis, f"{'kT':24} density"
        # A middle at 0 would show its rounding.
        middles = np.where(np.abs(self.x) > _ROUNDING * np.ptp(self.edges), self.x, 0)
        columns = middles, self.temperature, self.temperature_error, self.density, self.density_error
        for x, kT, kT_error, density, density_error in zip(*columns, strict=True):
            shown = "-" if math.isnan(kT) else with_error(Measured(kT, kT_error))
            yield f"{x:.6g}", f"{shown:24} {with_error(Measured(density, density_error))}"


class _Sums(NamedTuple):
    """Over the particles found, as [group, batch, bin].

    Masses are in units of the mean mass, energies in the run's thermal scale, and volumes in the first box's.
    """

    # Degrees of freedom.
    freedom: Array
    density: Array
    mass: Array
    # Along x.
    momentum: Array
    twice_kinetic: Array


def profile(
    record: Record,
    *,
    axis: str = "x",
    bins: int = BINS,
    start: float | None = None,
    duration: float | None = None,
) -> Profile:
    """From the absolute time `start` on, for a `duration` or to the end.

    By default a transient of a tenth is left out, and so is a protocol that ends well before the run does.
    """
    box = box_with_particles(record, "profiles")
    axis = checks.choice("axis", axis, AXES[: box.dimensions])
    bins = checks.count("bins", bins, 1, _MOST_BINS)
    batches = SampleBatches(record, start, duration)
    sums, ends, moving = _gather(record, batches, AXES.index(axis), bins)
    freedom, density = averages(sums.freedom, batches.sizes), averages(sums.density, batches.sizes)
    counts = sums.freedom.sum(axis=(0, 1))
    seen = counts >= _FEWEST_FREEDOMS
    squares = sums.twice_kinetic
    if moving:
        flow = sums.momentum.sum(axis=(0, 1)) / np.where(seen, sums.mass.sum(axis=(0, 1)), 1)
        squares = squares - 2 * flow * sums.momentum + flow**2 * sums.mass
    # A measured flow takes one degree of freedom.
    temperature = squares.sum(axis=(0, 1)) / np.where(seen, counts - moving, 1)
    # To first order, the ratio a/b errs by the error of a - (a/b) b, over b.
    errors = averages(squares - temperature * sums.freedom, batches.sizes).errors
    kT = np.where(seen, record.thermal_scale, np.nan)
    return Profile(
        start=batches.start,
        end=batches.end,
        replicas=record.replicas,
        moving=moving and axis == "x",
        edges=np.linspace(ends[0], ends[1], bins + 1),
        temperature=temperature * kT,
        temperature_error=errors / np.where(seen, freedom.values, 1) * kT,
        density=density.values / box.volume,
        density_error=density.errors / box.volume,
        axis=axis,
    )


def _gather(record: Record, batches: SampleBatches, axis: int, bins: int) -> tuple[_Sums, Array, bool]:
    """The sums, the mean places of the axis's two ends, and whether the walls moved."""
    box = box_of(record)
    sums = _Sums(*np.zeros((len(_Sums._fields), *batches.sizes.shape, bins)))
    mean_mass = float(np.mean(box.masses))
    masses, unit = np.array(box.masses) / mean_mass, math.sqrt(mean_mass * record.thermal_scale)
    ends = box.walls if axis == 0 else (-box.lengths[axis] / 2, box.lengths[axis] / 2)
    first_shifts = record.protocol.wall_shifts(batches.start)
    shift_sum, moving = np.zeros(2), False
    for rows, slots in batches:
        shifts = record.protocol.wall_shifts(rows["time"])
        moving = moving or bool(np.any(shifts != first_shifts))
        crowding = bins * box.lengths[0] / np.diff(box.walls + shifts)
        shifts = shifts * (axis == 0)
        shift_sum += shifts.sum(axis=0)
        low, high = (ends + shifts).T[..., None]
        along = vectors(box, rows["positions"])[..., axis]
        places = np.clip(((along - low) * (bins / (high - low))).astype(np.int64), 0, bins - 1)
        cells = (slots[:, None] * bins + places).ravel()
        momenta, freedom = thermal_motion(box, rows)
        momenta = momenta / unit
        values = _Sums(freedom, crowding, masses, momenta[..., 0], np.square(momenta).sum(axis=-1) / masses)
        for total, value in zip(sums, values, strict=True):
            weights = np.broadcast_to(value, places.shape).ravel()
            total += np.bincount(cells, weights, total.size).reshape(total.shape)
    return sums, ends + shift_sum / batches.sizes.sum(), moving
