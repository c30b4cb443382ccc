"""Whether the relations of Jarzynski and Crooks apply to a run, and what may spoil their estimates."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from mdlog.analysis.bodies import box_of
from mdlog.analysis.thermodynamics.particles import thermal_motion
from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.models import spheres
from mdlog.running.record import Record

# The chance with which each test of the starts may reject a true draw from Gibbs.
_FALSE_ALARM = 1e-6
# As a share of a compartment's mean free length: a singular oscillator that swings further takes up room.
_SMALL_REACH = 0.01
# The replicas whose oscillators are looked at.
_MOST_INSPECTED = 100
# Of the longest stroke: how nearly a reverse run must retrace the walls.
_RETRACED = 1e-6
_SAME_KT = 1e-9


def common_kT(record: Record, given: float | None) -> float | None:
    """That of the oscillators if they share one, or with none that of the draw."""
    own = {each.kT for each in record.model.thermostats}
    if not own:
        # A run from a config knows how it was drawn.
        return given or record.drawn_kT
    if given is not None and not all(math.isclose(given, kT, rel_tol=_SAME_KT) for kT in own):
        listed = " and ".join(f"{kT:g}" for kT in sorted(own))
        raise InputError(f"kT = {given:g} is for a run with no oscillator, and this one has kT = {listed}")
    return own.pop() if len(own) == 1 else None


def obstacle(record: Record, kT: float | None) -> str | None:
    """Why Jarzynski's equality does not hold for this run, if it does not."""
    thermostats = record.model.thermostats
    steps = record.protocol[: record.protocol_done]
    if any(step.kT is not None and step.kT != thermostats[step.oscillator].kT for step in steps):
        return "the protocol changes kT, and the equality holds at one temperature"
    if kT is None and thermostats:
        return "the oscillators have unequal kT, and the equality holds at one temperature"
    if kT is None:
        return "with no oscillator it needs the kT at which the starts were drawn: pass kT= (--kT)"
    return _unlike_gibbs(record, kT)


def _unlike_gibbs(record: Record, kT: float) -> str | None:
    """Under Gibbs, K/kT follows a gamma law of shape f/2, whatever the potential, and so do its sums."""
    box, count = box_of(record), record.replicas
    if not box.degrees_of_freedom:
        return "the box has no particles" + " that can share their energy" * bool(box.body_count)
    names = "positions", "momenta", "oscillator_position"
    starts = {name: np.array([getattr(start, name) for start in record.starts]) for name in names}
    momenta, freedom = thermal_motion(box, starts)
    shape = float(freedom.sum(axis=-1).mean()) / 2
    kinetic = np.sort(np.square(momenta).sum(axis=-1) @ (0.5 / np.array(box.masses)) / kT)
    below = special.gammainc(count * shape, kinetic.sum())
    distance = np.abs(special.gammainc(shape, kinetic) - (np.arange(count) + 0.5) / count).max() + 0.5 / count
    if min(2 * below, 2 * (1 - below), special.kolmogorov(distance * math.sqrt(count))) > _FALSE_ALARM:
        return None
    return (
        f"the starts are not drawn from Gibbs at kT = {kT:g}. Their kinetic energy is "
        f"{kinetic.mean():.3g} kT with a spread of {kinetic.std():.3g}, not {shape:.3g} and "
        f"{math.sqrt(shape):.3g}: draw each with initial.kT, or draw_state(kT=...)"
    )


def doubts(record: Record, kT: float) -> Iterator[str]:
    """What can bias Jarzynski's estimate without showing in the work."""
    box = box_of(record)
    if not all(each.singular for each in box.oscillators):
        yield "a truncated oscillator is a finite bath, so the equality holds only as far as it gives Gibbs"
    elif box.oscillators and _is_swollen(record):
        yield "an oscillator swings far enough to take up room, and ΔF includes that: start it deeper"


def _is_swollen(record: Record) -> bool:
    box = box_of(record)
    room = min(box.free_length, record.model_at(record.time).free_length) / (len(box.oscillators) + 1)
    if room <= 0:
        return True
    # The reach is b exp(E/kT).
    most = [each.kT * math.log(_SMALL_REACH * room / each.b) for each in box.oscillators]
    states = (*record.starts[:_MOST_INSPECTED], *record.states[:_MOST_INSPECTED])
    return bool(np.any(np.mean([np.atleast_1d(box.oscillator_energy(s)) for s in states], axis=0) > most))


def unseen_dissipation(record: Record, kT: float) -> float:
    """In kT: roughly what the reverse of this run's expansions would dissipate by its speed alone.

    Jarzynski's mean rests on the time reverses of the reverse run's typical paths, and it takes about
    exp(dissipation) replicas to meet one. A wall that outruns the particles does no work in any replica, so
    the work's scatter gives no hint of this. In reverse, it sweeps up the mass ρ d and gives it the speed 2u.
    """
    box = box_of(record)
    times, walls = _wall_path(record)
    retreats = np.maximum(np.diff(walls, axis=0) * [-1, 1], 0)
    rooms = box.free_length + np.diff(walls[1:], axis=1) - box.lengths[0]
    swept = math.fsum(box.masses) * retreats / np.maximum(rooms, retreats + np.finfo(float).tiny)
    return float(np.sum(2 * swept * np.square(retreats / np.diff(times)[:, None]))) / kT


def check_reverse(forward: Record, reverse: Record) -> None:
    """Raise InputError unless the second run takes the same box back along the path of the first."""
    one, other = box_of(forward), box_of(reverse)
    if not other.collides or _contents(forward) != _contents(reverse):
        raise InputError(
            "the reverse run must have the same particles, and oscillators of the same kT in the same places"
            + ", in a box of the same cross-section" * (one.dimensions > 1)
        )
    (times, walls), (back_times, back_walls) = _wall_path(forward), _wall_path(reverse)
    if len(times) == len(back_times) == 1:
        return
    back_times, back_walls = back_times[-1] - back_times[::-1], back_walls[::-1]
    # The two boxes may lie in different places.
    if one.oscillators:
        back_walls = back_walls + (one.oscillators[0].centre - other.oscillators[0].centre)
    else:
        back_walls = back_walls + (walls[0, 0] - back_walls[0, 0])
    knots = np.union1d(times, back_times)
    gap = max(
        np.abs(np.interp(knots, times, path) - np.interp(knots, back_times, back_path)).max()
        for path, back_path in zip(walls.T, back_walls.T, strict=True)
    )
    if gap > _RETRACED * np.ptp(walls, axis=0).max():
        first, last = np.diff(walls[[0, -1]], axis=1)[:, 0]
        raise InputError(
            f"the reverse run must take the same walls back along the same path, from a length of {last:.9g} "
            f"to {first:.9g} in a time of {times[-1]:.9g}, but it strays from that by {gap:.3g}"
        )


def _contents(record: Record) -> tuple[object, ...]:
    box = box_of(record)
    wells = [(each.kT, each.mass, each.potential, each.dimensions) for each in box.oscillators]
    start = record.starts[0]
    order = box.lineup(start) < 0 if box.dimensions == 1 else np.sort(spheres.compartments(box, start))
    across = box.lengths[1:], box.periodic
    return box.masses, box.collisions, box.sigma, box.hard or box.epsilon, wells, order.tolist(), across


def _wall_path(record: Record) -> tuple[Array, Array]:
    """The times since a wall first moved, until one last did, and both walls' places at those times."""
    times = np.unique([record.starts[0].time, *record.protocol.times[: record.protocol_done], record.time])
    walls = box_of(record).walls + record.protocol.wall_shifts(times)
    moves = np.flatnonzero(np.diff(walls, axis=0).any(axis=1))
    kept = slice(moves[0], moves[-1] + 2) if len(moves) else slice(1)
    return times[kept] - times[kept][0], walls[kept]
