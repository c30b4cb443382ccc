"""World lines: each body's position over a short stretch of time."""

import warnings

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from mdlog.arrays import Array, Rows
from mdlog.errors import InputError, MdlogWarning
from mdlog.export.formats import replica_number
from mdlog.models.box import OSCILLATOR, Box
from mdlog.models.coupled import Coupled
from mdlog.plots import canvas
from mdlog.plots.options import time_window
from mdlog.plots.overlay import Colour, Overlay, Style
from mdlog.plots.replay import Replay
from mdlog.running.record import Record
from mdlog.theory.oscillator import FreeOscillator

_MOST_PARTICLES, _MOST_COORDINATES = 10, 4
# The default window: collisions for each body shown, periods of an undisturbed oscillator, or steps.
_COLLISIONS_EACH, _PERIODS, _STEPS = 6, 6, 3000
_MOST_COLLISIONS = 2000
_MOST_DECADES_APART = 3
# Every sample holds every particle, so a large box gets fewer.
_MOST_TIMES, _FEWEST_TIMES, _MOST_VALUES = 4000, 50, 10_000_000


def world_lines(
    run: Record,
    ax: Axes | None = None,
    *,
    start: float | None = None,
    duration: float | None = None,
    replica: int = 0,
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """Positions against time, with collisions marked. Of many particles, those nearest the oscillator.

    The motion is computed again, so it needs neither samples nor a log, and a late `start` takes as long to
    reach as it did in the run. By default the window opens the run and holds a few dozen collisions.
    """
    if isinstance(replica, str) and replica.lower() == "all":
        raise InputError("world lines show one replica at a time")
    replica, style = replica_number(run, replica), Style(color, label)
    if not run.duration:
        raise InputError("this run has not moved yet")
    begin, span, _ = time_window(run, start, duration)
    model, replay, collisions = run.model, Replay(run, replica, begin), None
    if isinstance(model, Box):
        particles = _nearest(model.lineup(run.starts[replica]))
        collisions, span = _collisions(model, replay, particles, span, whole=duration is not None)
        if duration is None and not len(collisions):
            span = min(span, _PERIODS * _period(model, model.oscillator_energy(run.starts[replica])))
    else:
        particles = np.arange(min(len(model.masses), _MOST_COORDINATES), dtype=np.int32)
        span = span if duration else min(span, _STEPS * (run.settings.dt or 0))

    count = np.clip(_MOST_VALUES // max(len(model.masses), 1), _FEWEST_TIMES, _MOST_TIMES)
    times = np.union1d(np.linspace(0, span, count), [] if collisions is None else _turns(collisions, span))
    positions, oscillator = _positions(replay, times, particles)
    if replay.strays(span, float(np.ptp(np.hstack([positions, oscillator])))):
        warnings.warn(
            "these world lines part from the run's samples, since it carried on an earlier run or was made "
            "by another build, and chaos magnifies rounding: choose a shorter duration",
            MdlogWarning,
            stacklevel=2,
        )

    overlay = Overlay(ax, style)
    ax, left = overlay.ax, overlay.time_axis(run.starts[0].time, begin, span)
    _draw_lines(overlay, left + times, positions, oscillator, run)
    if isinstance(model, Box) and collisions is not None:
        places = (collisions["left_position"] + collisions["right_position"]) / 2
        if len(places):
            turns = left + _turns(collisions, span)
            ax.plot(turns, places, "o", markersize=2.4, mew=0, **overlay.part("collision", canvas.INK))
        _draw_walls(ax, model)
    overlay.limit_x(left, left + span)
    overlay.note(f"replica {replica} of {run.replicas:,}" * (run.replicas > 1))
    canvas.legend_above(ax)
    return ax


def _nearest(lineup: NDArray[np.int32]) -> NDArray[np.int32]:
    """The particles next to the oscillator, from left to right."""
    particles, left = lineup[lineup >= 0], int(np.argmax(lineup == OSCILLATOR)) - 1
    first = max(min(left - _MOST_PARTICLES // 2, len(particles) - _MOST_PARTICLES), 0)
    return particles[first : first + _MOST_PARTICLES]


def _collisions(box: Box, replay: Replay, particles: Rows, span: float, *, whole: bool) -> tuple[Rows, float]:
    """Those of the bodies shown, and the window's length: the `whole` span, or as much as is readable."""
    bodies, found = np.append(particles, OSCILLATOR), []
    wanted = _MOST_COLLISIONS if whole else _COLLISIONS_EACH * len(bodies)
    count = 0
    for rows in replay.collisions(span, stride=_COLLISIONS_EACH * (len(box.masses) + 1) + 1):
        found.append(rows[np.isin(rows["left"], bodies) | np.isin(rows["right"], bodies)])
        count += len(found[-1])
        if count > wanted:
            break
    rows = np.concatenate(found)
    if count <= wanted:
        return rows, span
    enough = float(rows["time"][wanted - 1 : wanted + 1].mean())
    if whole:
        raise InputError(
            f"a duration of {span:g} holds too many collisions to draw: the most is {enough:.3g}"
        )
    return rows[:wanted], enough or span


def _turns(collisions: Rows, span: float) -> Array:
    """When the bodies turn round, which for soft ones is about midway through their encounter."""
    soft = "duration" in (collisions.dtype.names or ())
    delays = np.nan_to_num(collisions["duration"] / 2, posinf=0) if soft else 0
    return np.clip(collisions["time"] + delays, 0, span)


def _period(box: Box, energy: float) -> float:
    """Infinite for an oscillator that has no motion to show."""
    still = energy <= (-300 * box.kT if box.oscillator.singular else 0)
    return np.inf if still else FreeOscillator(box.oscillator).period(energy)


def _positions(replay: Replay, times: Array, particles: Rows) -> tuple[Array, Array]:
    """Of the particles and of the oscillator, each indexed [time, line]."""
    parts = [
        (rows["positions"][:, particles], rows["oscillator_position"].reshape(len(rows), -1).copy())
        for rows in replay.samples(times)
        if len(rows)
    ]
    positions, oscillator = (np.concatenate(part) for part in zip(*parts, strict=True))
    return positions, oscillator[:, :_MOST_COORDINATES]


def _draw_lines(overlay: Overlay, times: Array, positions: Array, oscillator: Array, run: Record) -> None:
    ax, shown, total = overlay.ax, positions.shape[1], len(run.model.masses)
    noun = "particle" if isinstance(run.model, Box) else "coordinate"
    label = noun + "s" * (shown > 1)
    ax.set_ylabel(f"position ({shown} of {total:,} {label})" if shown < total else "position")
    for place, line in enumerate(positions.T):
        colour = canvas.PARTICLE_COLOURS[place % len(canvas.PARTICLE_COLOURS)]
        ax.plot(times, line, linewidth=0.9, **overlay.part(None if place else label, colour))
    name, dashes = "oscillator", "--" if overlay.one_colour else "-"
    # The variable of a Nosé or Nosé-Hoover thermostat is a pure number, whatever the unit of length.
    sizes = np.abs(positions).max(initial=0), np.abs(oscillator).max()
    if not isinstance(run.model, Box | Coupled) and min(sizes) > 0:
        decades = round(np.log10(sizes[0] / sizes[1]))
        if abs(decades) > _MOST_DECADES_APART:
            name, oscillator = f"oscillator × 1e{decades}", oscillator * 10.0**decades
    for place, line in enumerate(oscillator.T):
        ax.plot(times, line, dashes, linewidth=0.9, **overlay.part(None if place else name, canvas.ORANGE))


def _draw_walls(ax: Axes, box: Box) -> None:
    """Those that are in view, or nearly so."""
    low, high = ax.get_ylim()
    margin = (high - low) / 4
    for side in (-1, 1):
        wall = side * box.length / 2
        if low - margin < wall < high + margin:
            ax.axhspan(wall, wall + side * margin / 10, color="0.7", linewidth=0)
