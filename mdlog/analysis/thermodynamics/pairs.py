"""The pair distribution g(r): the pairs found at a distance, over those that an ideal gas would have there.

That gas has as many particles, placed uniformly and independently wherever a centre can be: clear of the
walls, and between the same planes. So a thin gas has g = 1 in any box, however few its particles are.
Particles that a plane, or an oscillator on a line, keeps apart are not counted as a pair.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from mdlog.analysis.bodies import box_of
from mdlog.analysis.measured import Measured, with_error
from mdlog.analysis.thermodynamics.averages import SampleBatches, averages
from mdlog.analysis.thermodynamics.ideal_pairs import ideal_pairs
from mdlog.analysis.thermodynamics.particles import box_with_particles, compartments, dividers, vectors
from mdlog.analysis.thermodynamics.result import Result
from mdlog.arrays import Array, Rows
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.box import Box
from mdlog.running.record import Record

BINS = 60
_MOST_BINS = 1000
# The default r_max, in diameters or in mean spacings, whichever is more.
_DIAMETERS, _SPACINGS = 4, 2
# Samples are thinned until about so many pairs are counted. A particle costs as much as several pairs.
_PAIRS_COUNTED, _PAIRS_A_PARTICLE = 5e6, 10
# But so many samples are kept for the error bars, however large each is.
_FEWEST_SAMPLES = 8
_MOST_PAIRS_A_SAMPLE = 1e8
# The value at its near end of the parabola that has given means over three equal bins.
_TO_CONTACT = np.array([11, -7, 2]) / 6
# Together those bins span this share of the mean gap between neighbours, or of σ if that is less.
_CONTACT_SPAN = 0.5
# In diameters: the room of a particle that has none, and the ideal share of a bin that no pair can reach.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class PairDistribution(Result):
    """The pair distribution g(r), in bins of distance. `Run.pair_distribution` returns one.

    It is NaN at a distance that the box has no room for, and so is an error where too little is known.

    Attributes
    ----------
    start : float
        The absolute time from which it was measured.
    end : float
        The time until which it was.
    replicas : int
        Over how many it is the mean.
    stride : int
        One sample time in so many was read.
    edges : ndarray
        The distances at the bins' ends. Hard particles come no nearer than σ, so their bins begin there.
    g : ndarray
        A pure number for each bin.
    g_error : ndarray
        Its standard error.
    contact : Measured or None
        The limit of g at r = σ, for hard particles.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(length=40, masses=[1, 2] * 10, collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(kT=1, seed=1)).run(time=1000)
    >>> run.pair_distribution(bins=3, r_max=4, start=900).edges.tolist()
    [1.0, 2.0, 3.0, 4.0]
    """

    start: float
    end: float
    replicas: int
    stride: int
    edges: Array
    g: Array
    g_error: Array
    contact: Measured | None

    @property
    def r(self) -> Array:
        """The middle of each bin."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    def _lines(self) -> Iterator[tuple[str, str]]:
        thinned = f", one sample time in {self.stride:,}" * (self.stride > 1)
        yield "time", f"{self.start:.6g} to {self.end:.6g}{thinned}"
        if self.contact is not None:
            yield "at contact", with_error(self.contact)
        yield "r", "g"
        for r, g, error in zip(self.r, self.g, self.g_error, strict=True):
            yield f"{r:.6g}", "-" if math.isnan(g) else with_error(Measured(g, error))


def pair_distribution(
    record: Record,
    *,
    bins: int = BINS,
    r_max: float | None = None,
    start: float | None = None,
    duration: float | None = None,
) -> PairDistribution:
    """Up to the distance `r_max`, over the same stretch of time as a profile."""
    box = box_with_particles(record, "a pair distribution")
    bins, reach = checks.count("bins", bins, 1, _MOST_BINS), _reach(box, r_max)
    neighbours = (box.body_count - 1) * min(box.packing * (2 * reach) ** box.dimensions / box.body_count, 1)
    work = box.body_count * (neighbours / 2 + _PAIRS_A_PARTICLE)
    if work > _MOST_PAIRS_A_SAMPLE:
        raise InputError(f"each sample has about {work:.0e} pairs within that distance: give a smaller r_max")
    batches = SampleBatches(record, start, duration, most=max(_PAIRS_COUNTED / work, _FEWEST_SAMPLES))
    # From here on, lengths are in diameters.
    edges = np.linspace(1 if box.hard else 0, reach, bins + 1)
    near = 1 + np.linspace(0, _CONTACT_SPAN * min(_gap(record, batches), 1), len(_TO_CONTACT) + 1)
    radii = np.union1d(edges, near)
    found, ideal = _pairs_within(record, batches, radii)

    def ratios(between: Array) -> Array:
        places = radii.searchsorted(between)
        expected = np.diff(ideal[places]) / batches.sizes.sum()
        possible = np.diff(ideal[places]) > _NEGLIGIBLE * ideal[places[1:]]
        return np.diff(found[..., places]) / np.where(possible, expected, np.nan)

    totals = np.concatenate([ratios(edges), ratios(near) @ _TO_CONTACT[:, None]], axis=-1)
    means = averages(np.nan_to_num(totals), batches.sizes)
    known = np.where(np.isnan(totals[0, 0]), np.nan, 1)
    return PairDistribution(
        start=batches.start,
        end=batches.end,
        replicas=record.replicas,
        stride=batches.stride,
        edges=edges * box.sigma,
        g=(means.values * known)[:-1],
        g_error=(means.errors * known)[:-1],
        contact=means.measured()[-1] if box.hard and known[-1] == 1 else None,
    )


def _reach(box: Box, r_max: float | None) -> float:
    """In diameters."""
    if r_max is None:
        spacing = (box.volume / box.body_count) ** (1 / box.dimensions) / box.sigma
        return min(max(_DIAMETERS, _SPACINGS * spacing), max(max(box.lengths) / box.sigma / 2, 2))
    if checks.moderate("r_max", r_max) <= box.sigma:
        raise InputError(f"r_max = {r_max:g} must be more than the diameter, sigma = {box.sigma:g}")
    return r_max / box.sigma


def _gap(record: Record, batches: SampleBatches) -> float:
    """Roughly that between neighbours, in diameters: by how much they could grow before they jam."""
    box = box_of(record)
    shifts = record.protocol.wall_shifts([batches.start, batches.end])
    shortest = box.lengths[0] + np.diff(shifts).min()
    return float((shortest / (box.lengths[0] - box.free_length)) ** (1 / box.dimensions) - 1)


def _pairs_within(record: Record, batches: SampleBatches, radii: Array) -> tuple[Array, Array]:
    """Those found, as [group, batch, radius], and all those of the ideal gas."""
    box = box_of(record)
    found = np.zeros((batches.sizes.size, len(radii)))
    rooms, pairs = [], []
    for rows, slots in batches:
        positions = vectors(box, rows["positions"])
        places, room = _rooms(record, rows, positions[..., 0])
        counts = np.bincount(places.ravel(), minlength=room.size)
        rooms.append(room.ravel()[counts > 1])
        pairs.append((counts * (counts - 1) / 2)[counts > 1])
        for slot in np.unique(slots):
            found[slot] += _count(box, positions[slots == slot], places[slots == slot], radii)
    if not sum(map(len, pairs)):
        raise InputError("a pair distribution needs two particles with no oscillator between them")
    axes = list(zip(box.lengths, box.is_periodic, strict=True))[1:]
    across = [length / box.sigma - (not periodic) for length, periodic in axes]
    ideal = ideal_pairs(radii, np.concatenate(rooms), np.concatenate(pairs), across, box.is_periodic)
    return found.reshape(*batches.sizes.shape, -1), ideal


def _rooms(record: Record, rows: Rows, x: Array) -> tuple[NDArray[np.int64], Array]:
    """The room along x in each [sample, compartment], after each [sample, particle]'s flat index in that."""
    box = box_of(record)
    between = dividers(box, rows["oscillator_position"])
    # How near a centre comes to a wall, less the σ that it keeps from a divider. Soft walls stand for a body.
    nearer = box.sigma * (1 if box.is_periodic[0] else 0.5 if box.hard else 0)
    left, right = (box.walls + record.protocol.wall_shifts(rows["time"])).T
    rooms = np.diff(np.column_stack([left - nearer, between, right + nearer])) / box.sigma - 2
    places = np.arange(len(rows))[:, None] * rooms.shape[1] + compartments(x, between)
    return places, np.maximum(rooms, _NEGLIGIBLE)


def _count(box: Box, positions: Array, places: NDArray[np.int64], radii: Array) -> Array:
    """The pairs within each radius. One tree serves all compartments, set apart along a further axis."""
    points = np.column_stack(
        [positions.reshape(-1, box.dimensions) / box.sigma, 2 * radii[-1] * places.ravel()]
    )
    points -= points.min(axis=0)
    periods = None
    if box.periodic:
        # The tree wraps every axis or none. A period that is this long brings no pair into range.
        lengths = np.append(box.lengths, 0) / box.sigma
        periods = np.where([*box.is_periodic, False], lengths, points.max(axis=0) + 2 * radii[-1])
        points %= periods
    tree = KDTree(points, boxsize=periods)
    # Each pair is met twice, and each point meets itself.
    return (tree.count_neighbors(tree, radii, cumulative=False).cumsum() - len(points)) / 2
