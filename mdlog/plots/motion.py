"""World lines: each body's position over a short stretch of time."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.plots import canvas
from mdlog.plots.kinds import BY_KIND
from mdlog.plots.options import one_replica, time_window
from mdlog.plots.overlay import Colour, Overlay, Style
from mdlog.plots.per_kind.base import WorldLineView
from mdlog.plots.replay import Replay
from mdlog.running.record import Record

# A thermostat's pure number is rescaled if it is further than this from the size of the positions.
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
    """Positions against time, with collisions and walls.

    Of many particles, it shows those nearest a piston or an oscillator. The motion is computed again, so it
    needs neither samples nor a log, and a late `start` takes as long to reach as it did in the run.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    start, duration : float, optional
        The absolute time at which the window begins, and its length. By default it opens the run, and holds
        a few dozen collisions.
    replica : int, default 0
        Which one of an ensemble.
    color, label : str, optional
        One colour and a name for all of this run's parts, to tell several runs on one Axes apart.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the run is of disks or spheres, or the window is outside it or too long.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> ax = run.plot.world_lines(duration=2000)
    """
    replica, style = one_replica(run, replica, "world lines show"), Style(color, label)
    if reason := BY_KIND[run.model.kind].no_world_lines:
        raise InputError(reason)
    if not run.duration:
        raise InputError("this run has not moved yet")
    begin, span, _ = time_window(run, start, duration)
    model, kind_plots, replay = run.model, BY_KIND[run.model.kind], Replay(run, replica, begin)
    view = kind_plots.world_line_view(model, run.starts[replica], replay, span, whole=duration is not None)
    span = view.span

    count = np.clip(_MOST_VALUES // max(model.degrees_of_freedom, 1), _FEWEST_TIMES, _MOST_TIMES)
    times = np.union1d(np.linspace(0, span, count), view.collision_times)
    positions, oscillator = _positions(replay, times, view)
    replay.warn_if_astray(span, float(np.ptp(np.hstack([positions, oscillator]))), "these world lines")

    overlay = Overlay(ax, style)
    ax, left = overlay.ax, overlay.time_axis(run.starts[0].time, begin, span)
    _draw_lines(overlay, left + times, positions, oscillator, run)
    if len(view.collision_times):
        entry = overlay.part("collision", canvas.INK)
        ax.plot(left + view.collision_times, view.collision_places, "o", markersize=2.4, mew=0, **entry)
    if walls := kind_plots.walls(model):
        _draw_walls(ax, left + times, np.add(walls, replay.wall_shifts(times)))
    overlay.limit_x(left, left + span)
    overlay.note(f"replica {replica} of {run.replicas:,}" * (run.replicas > 1))
    canvas.legend_above(ax)
    return ax


def _positions(replay: Replay, times: Array, view: WorldLineView) -> tuple[Array, Array]:
    """Of the particles and of the oscillator, each indexed [time, line]."""
    parts = [
        (rows["positions"][:, view.bodies], rows["oscillator_position"].reshape(len(rows), -1).copy())
        for rows in replay.samples(times)
        if len(rows)
    ]
    positions, oscillator = (np.concatenate(part) for part in zip(*parts, strict=True))
    return positions, oscillator[:, view.oscillators]


def _draw_lines(overlay: Overlay, times: Array, positions: Array, oscillator: Array, run: Record) -> None:
    ax, shown, total = overlay.ax, positions.shape[1], run.model.body_count
    label = BY_KIND[run.model.kind].body_noun + "s" * (shown > 1)
    ax.set_ylabel(f"position ({shown} of {total:,} {label})" if shown < total else "position")
    for place, line in enumerate(positions.T):
        colour = canvas.PARTICLE_COLOURS[place % len(canvas.PARTICLE_COLOURS)]
        ax.plot(times, line, linewidth=0.9, **overlay.part(None if place else label, colour))
    name, dashes = "oscillator", "--" if overlay.one_colour else "-"
    # The variable of a Nosé or Nosé-Hoover thermostat is a pure number, whatever the unit of length.
    sizes = np.abs(positions).max(initial=0), np.abs(oscillator).max(initial=0)
    if not any(each.in_space for each in run.model.thermostats) and min(sizes) > 0:
        decades = round(np.log10(sizes[0] / sizes[1]))
        if abs(decades) > _MOST_DECADES_APART:
            name, oscillator = f"oscillator × 1e{decades}", oscillator * 10.0**decades
    for place, line in enumerate(oscillator.T):
        ax.plot(times, line, dashes, linewidth=0.9, **overlay.part(None if place else name, canvas.ORANGE))


def _draw_walls(ax: Axes, times: Array, walls: Array) -> None:
    """Those of walls[time, side] that are in view, or nearly so."""
    low, high = ax.get_ylim()
    margin = (high - low) / 4
    for side, wall in zip((-1, 1), walls.T, strict=True):
        if wall.max() <= low - margin or wall.min() >= high + margin:
            continue
        if np.ptp(wall):
            ax.fill_between(times, wall, wall + side * margin / 10, color="0.7", linewidth=0)
        else:
            ax.axhspan(wall[0], wall[0] + side * margin / 10, color="0.7", linewidth=0)
