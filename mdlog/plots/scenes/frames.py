"""Where the bodies of a box are, at the times that a picture shows."""

from typing import NamedTuple

import numpy as np

from mdlog.analysis.bodies import box_of
from mdlog.analysis.collisions.trajectory import rebuild_trajectory
from mdlog.analysis.thermodynamics.particles import vectors
from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.plots.replay import Replay
from mdlog.plots.thinning import thinned
from mdlog.running.record import Record

# In diameters: an oscillator that keeps within this range is not seen to move.
_UNSEEN = 1e-3
# Fewer samples than this do not show that it does.
_FEWEST_SAMPLES = 50


class Frame(NamedTuple):
    """One moment of one replica."""

    # [particle, axis], on a line too.
    positions: Array
    kinetic_energies: Array
    # The x of each rod or plane, or the ball's centre.
    oscillators: Array
    # The left and the right one.
    walls: Array


def pictured_box(run: Record, picture: str) -> Box:
    if not run.model.collides:
        raise InputError(f"only a box has {picture}: draw the world-lines of a smooth model")
    return box_of(run)


def last_frame(run: Record, replica: int) -> Frame:
    state = run.states[replica]
    shifts = run.protocol.wall_shifts([run.time])
    return _frames(
        run, state.positions[None], state.momenta[None], np.array([state.oscillator_position]), shifts
    )[0]


def frames_at(run: Record, replica: int, begin: float, times: Array) -> list[Frame]:
    """At ascending times since `begin`, which counts from the run's start.

    They are read from the collision log if that tells all, and otherwise computed again.
    """
    box, absolute = box_of(run), np.minimum(run.starts[0].time + (begin + times), run.time)
    if box.hard and "collisions" in run.tables and _oscillators_stand(run, replica):
        _, positions, momenta = rebuild_trajectory(run, absolute, replica=replica)
        oscillators = np.tile(run.starts[replica].oscillator_position, (len(times), 1))
    else:
        replay = Replay(run, replica, begin)
        rows = np.concatenate([piece.copy() for piece in replay.samples(times)])
        replay.warn_if_astray(float(times[-1]), max(box.lengths), "these pictures")
        positions, momenta, oscillators = rows["positions"], rows["momenta"], rows["oscillator_position"]
    return _frames(run, positions, momenta, oscillators, run.protocol.wall_shifts(absolute))


def _oscillators_stand(run: Record, replica: int) -> bool:
    """Whether none is seen to move, as in deep singular wells. The log does not give their flight."""
    box, samples = box_of(run), run.tables.get("samples", np.empty(0))[replica :: run.replicas]
    if not box.oscillators:
        return True
    if len(samples) < _FEWEST_SAMPLES:
        return False
    places = thinned(samples, lambda rows: rows["oscillator_position"])
    return bool(np.abs(places - run.starts[replica].oscillator_position).max() < _UNSEEN * box.sigma)


def _frames(run: Record, positions: Array, momenta: Array, oscillators: Array, shifts: Array) -> list[Frame]:
    box = box_of(run)
    kinetic = np.square(vectors(box, momenta)).sum(axis=-1) / (2 * np.array(box.masses))
    oscillators = oscillators.reshape(len(shifts), -1)[:, : None if box.oscillators else 0]
    return list(map(Frame, vectors(box, positions), kinetic, oscillators, box.walls + shifts))
