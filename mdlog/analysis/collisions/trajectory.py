"""The particles' motion in a box of hard bodies, rebuilt from the start and the collision log."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdlog.analysis.bodies import box_of
from mdlog.arrays import Array, Rows
from mdlog.errors import InputError
from mdlog.export.columns import PARTNERS
from mdlog.models import checks
from mdlog.models.box import Box
from mdlog.models.state import State
from mdlog.running.options import flag
from mdlog.running.record import Record, kept_table, replica_number
from mdlog.running.sink import memory_limit
from mdlog.storage.pieces import PIECE_BYTES, pieces
from mdlog.wording import readable_size

# As a share of the mean wait between collisions. A row whose `time_low` is below this has happened by its
# `time`, so that a value from that column gives the momenta after the collision.
_NEGLIGIBLE_WAIT = 1e-6


class Trajectory(NamedTuple):
    """The particles' motion at chosen times, as a named tuple. `Run.trajectory` returns one.

    Attributes
    ----------
    time : ndarray
        The absolute times.
    positions : ndarray
        Indexed `[time, particle]`, and for disks and spheres `[time, particle, axis]`.
    momenta : ndarray
        Likewise.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(length=5, masses=[1], collisions="hard")
    >>> run = mdlog.Simulation(box, mdlog.State([0], [1])).run(time=12, sample_interval=1)
    >>> run.trajectory([1, 3]).momenta.tolist()
    [[1.0], [-1.0]]
    """

    time: Array
    positions: Array
    momenta: Array


class _Departures(NamedTuple):
    """The starts of straight flights. Vectors are indexed [flight, axis], on a line too."""

    particle: Rows
    # The number of the first of the wanted times by which the flight has begun.
    frame: Rows
    time: Array
    time_low: Array
    position: Array
    momentum: Array

    def take(self, places: NDArray[np.intp]) -> _Departures:
        return _Departures(*(column.take(places, axis=0) for column in self))


def rebuild_trajectory(
    record: Record, times: ArrayLike, *, replica: int = 0, unwrap: bool = False
) -> Trajectory:
    """See `Run.trajectory`. The log is read once, in pieces, and only up to the last of the times."""
    rows, box = kept_table(record, "collisions"), box_of(record)
    if not box.hard:
        raise InputError(
            'only with box.collisions = "hard" do particles fly straight from one row of the log to the '
            "next: for WCA, use the samples, with a shorter run.sample_interval"
        )
    replica, wanted = replica_number(record, replica), _checked_times(record, times)
    negligible = _NEGLIGIBLE_WAIT * record.duration * record.replicas / max(len(rows), 1)
    rebuild = _Rebuild(box, record.starts[replica], wanted.ravel(), negligible, unwrap=flag("unwrap", unwrap))
    for piece in pieces(rows):
        if rebuild.finished:
            break
        rebuild.add(piece[piece["replica"] == replica] if record.replicas > 1 else piece)
    rebuild.finish()
    shape = wanted.shape + box.shapes.positions
    return Trajectory(wanted, rebuild.positions.reshape(shape), rebuild.momenta.reshape(shape))


def _checked_times(record: Record, times: ArrayLike) -> Array:
    single = not np.iterable(times)
    wanted = np.array(checks.finite("times", times) if single else checks.finite_list("times", times), float)
    first, last = record.starts[0].time, record.time
    for time in wanted[(wanted < first) | (wanted > last)][:1].tolist():
        raise InputError(f"the log covers the times from {first!r} to {last!r}, which {time!r} is not among")
    size = 2 * wanted.nbytes * math.prod(record.model.shapes.positions)
    if size > memory_limit():
        raise InputError(
            f"the trajectory at {wanted.size:,} times would take {readable_size(size)}, where there is room "
            f"for {readable_size(memory_limit())}: ask for fewer times at once"
        )
    return wanted


class _Rebuild:
    """Keeps each particle's latest flight, and fills in the wanted times as the log passes them."""

    def __init__(self, box: Box, start: State, times: Array, negligible: float, *, unwrap: bool) -> None:
        self._box, self._negligible, self._unwrap = box, negligible, unwrap
        self._masses = np.array(box.masses)[:, None]
        self._periodic = np.flatnonzero(box.is_periodic).tolist()
        self._order = times.argsort(kind="stable")
        self._times, self._filled = times[self._order], 0
        count, shape = box.body_count, (box.body_count, box.dimensions)
        self.positions, self.momenta = np.empty((2, len(times), *shape))
        self._latest = _Departures(
            np.arange(count),
            np.zeros(count, np.intp),
            np.full(count, start.time),
            np.zeros(count),
            start.positions.reshape(shape),
            start.momenta.reshape(shape),
        )

    @property
    def finished(self) -> bool:
        return self._filled == len(self._times)

    def add(self, rows: Rows) -> None:
        """Take the next rows of one replica's log."""
        if not len(rows):
            return
        high, low = rows["time"], rows["time_low"]
        frames = self._times.searchsorted(np.where(low > self._negligible, np.nextafter(high, np.inf), high))
        flights = self._flights(rows, frames)
        # Later rows may still come before the time that follows the last of these.
        self._fill(flights, int(frames[-1]))
        self._latest = flights.take(flights.particle.searchsorted(self._latest.particle, "right") - 1)

    def finish(self) -> None:
        self._fill(self._latest, len(self._times))

    def _flights(self, rows: Rows, frames: NDArray[np.intp]) -> _Departures:
        """The latest flights and those that these rows begin, by particle and then by time."""

        def both(suffix: str) -> Rows:
            return np.stack([rows[side + suffix] for side in PARTNERS], axis=1).reshape(2 * len(rows), -1)

        partners = both("")[:, 0]
        entries = np.flatnonzero(partners >= 0)
        row = entries // 2
        times = (frames[row], rows["time"][row], rows["time_low"][row])
        begun = (partners[entries], *times, both("_position")[entries], both("_momentum_after")[entries])
        flights = _Departures(*map(np.concatenate, zip(self._latest, begun, strict=True)))
        flights = flights.take(flights.particle.argsort(kind="stable"))
        if self._unwrap:
            self._join_across_faces(flights)
        return flights

    def _join_across_faces(self, flights: _Departures) -> None:
        """Move each flight by whole box lengths, to begin where the particle's last one ended."""
        waits = np.diff(flights.time) + np.diff(flights.time_low)
        first = flights.particle.searchsorted(flights.particle)
        for axis in self._periodic:
            length, along = self._box.lengths[axis], flights.position[:, axis]
            travelled = flights.momentum[:-1, axis] / self._masses[flights.particle[:-1], 0] * waits
            crossings = np.rint((travelled - np.diff(along)) / length) * (np.diff(first) == 0)
            images = np.concatenate([[0], crossings.cumsum()])
            along += (images - images[first]) * length

    def _fill(self, flights: _Departures, stop: int) -> None:
        # One ascending number for a particle and a frame, so that one search finds every flight.
        base = len(self._times) + 1
        keys, particles = flights.particle * base + flights.frame, self._latest.particle
        at_once = max(PIECE_BYTES // max(self.positions[:1].nbytes, 1), 1)
        for first in range(self._filled, stop, at_once):
            frames = np.arange(first, min(first + at_once, stop))
            own = flights.take(keys.searchsorted(particles * base + frames[:, None], "right") - 1)
            flown = (self._times[frames, None] - own.time) - own.time_low
            positions = own.position + own.momentum / self._masses * flown[..., None]
            if not self._unwrap:
                self._wrap(positions)
            self.positions[self._order[frames]], self.momenta[self._order[frames]] = positions, own.momentum
        self._filled = stop

    def _wrap(self, positions: Array) -> None:
        for axis in self._periodic:
            low, length, along = self._box.lower_corner[axis], self._box.lengths[axis], positions[..., axis]
            along -= np.floor((along - low) / length) * length
            # Rounding can leave it just outside either face, which are the same place.
            along[(along < low) | (along >= low + length)] = low
