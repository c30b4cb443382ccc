"""Statistics of the collision log. Of a long log they take the end, since a stride could skip a pair."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from mdlog.analysis.collisions.filters import kind_codes
from mdlog.analysis.collisions.log import CollisionLog
from mdlog.arrays import Rows
from mdlog.errors import InputError
from mdlog.models.box import OSCILLATOR, WALL
from mdlog.models.box_parameters import FIRST_OF_SEVERAL, WALL_NAMES
from mdlog.plots import canvas
from mdlog.plots.kinds import BY_KIND
from mdlog.plots.options import BINS, Bins, checked_bins
from mdlog.plots.overlay import Colour, Overlay, Style
from mdlog.plots.units import unit_remark
from mdlog.running.record import Record

MOST_ROWS = 200_000
_MOST_BARS = 12
_NAMES = {OSCILLATOR: "osc.", WALL: "wall"}
# A collision is with a wall, or else with an oscillator, or else between particles.
_KINDS = {0: ("particles", canvas.BLUE), OSCILLATOR: ("oscillator", canvas.ORANGE), WALL: ("wall", "0.5")}
# What tells the kinds apart where all have one colour.
_MARKERS, _DASHES = dict(zip(_KINDS, "o^s", strict=True)), dict(zip(_KINDS, ("-", "--", ":"), strict=True))


def collision_rates(
    run: Record, ax: Axes | None = None, *, color: Colour | None = None, label: str | None = None
) -> Axes:
    """How often each pair of neighbours collides, from left to right in the box.

    For disks and spheres: how often two particles collide, and each oscillator and each wall is hit.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    color, label : str, optional
        One colour and a name for all of this run's parts, to tell several runs on one Axes apart.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the run has no logged collisions.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> ax = run.plot.collision_rates()
    """
    style, latest = Style(color, label), _latest(run)
    summary = latest.summary()
    if not summary.duration:
        raise InputError("all of this run's collisions fell on one instant, so they have no rate")
    overlay = Overlay(ax, style)
    if BY_KIND[run.model.kind].keeps_neighbours:
        _draw_pair_rates(overlay, summary.pairs)
    else:
        _draw_partner_rates(overlay, latest.array(), summary.duration * run.replicas)
    overlay.ax.set_ylabel("collisions per unit time")
    _say_how_many(overlay, run, "the mean of {:,} replicas")
    canvas.legend_above(overlay.ax)
    return overlay.ax


def _draw_partner_rates(overlay: Overlay, rows: Rows, duration: float) -> None:
    ax, kinds = overlay.ax, kind_codes(rows)
    partners = np.where(kinds == WALL, rows["wall"], np.minimum(rows["left"], rows["right"]).clip(max=0))
    for kind, (name, colour) in _KINDS.items():
        codes, counts = np.unique(np.abs(partners[kinds == kind]), return_counts=True)
        names = [WALL_NAMES[c] if kind == WALL else _short_name(-c) if kind else "pairs" for c in codes]
        if names:
            marker = _MARKERS[kind] if overlay.one_colour else "o"
            ax.plot(names, counts / duration, marker, ms=5, mew=0, **overlay.part(name, colour))
    # Pairs can outnumber the rest by far.
    ax.set(yscale="log", xlabel="partner")
    ax.margins(0.1, 0.15)


def _draw_pair_rates(overlay: Overlay, pairs: np.recarray) -> None:
    ax, places, kinds = overlay.ax, np.arange(len(pairs)), kind_codes(pairs)
    if len(pairs) <= _MOST_BARS and not overlay.one_colour:
        ax.bar(places, pairs.rate, color=[_KINDS[kind][1] for kind in kinds])
        names = [[_short_name(code) for code in pair] for pair in pairs[["left", "right"]].tolist()]
        ax.set_xticks(places, ["\n".join(pair) for pair in names])
        ax.set_xlabel("pair of neighbours")
    else:
        for kind, (name, colour) in _KINDS.items():
            own, size = kinds == kind, 5 if kind else float(np.clip(30 / len(pairs) ** 0.5, 1, 4))
            if own.any():
                marker = _MARKERS[kind] if overlay.one_colour else "o"
                ax.plot(places[own], pairs.rate[own], marker, ms=size, mew=0, **overlay.part(name, colour))
        # Another run's bars may have named the places, and this run's neighbours can be others.
        ax.xaxis.set(major_locator=MaxNLocator("auto", integer=True), major_formatter=ScalarFormatter())
        ax.set_xlabel("pair of neighbours, from the left")
        overlay.limit_y(0, 1.3 * pairs.rate.max())


def collision_intervals(
    run: Record,
    ax: Axes | None = None,
    *,
    bins: Bins = BINS,
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """The times from one collision of a pair to its next, for each kind of pair.

    For disks and spheres: those from a particle's collision to its next, by the kind of the latter.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    bins : int or list of float, default 50
        Their number, or their edges as positive times.
    color, label : str, optional
        One colour and a name for all of this run's parts, to tell several runs on one Axes apart.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the run has no log, or nothing collided twice.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> ax = run.plot.collision_intervals(bins=20)
    """
    style, bins, rows = Style(color, label), checked_bins(bins), _latest(run).array()
    if BY_KIND[run.model.kind].keeps_neighbours:
        # A body has one neighbour on its right, so the left partner names the pair.
        noun, places, owners = "pair", np.arange(len(rows)), rows["left"]
    else:
        partners = np.column_stack([rows["left"], rows["right"]])
        noun, places, owners = "particle", np.nonzero(partners >= 0)[0], partners[partners >= 0]
    replicas = rows["replica"][places] if run.replicas > 1 else np.zeros(len(places))
    order = np.lexsort((owners, replicas))
    same, places = (np.diff(owners[order]) == 0) & (np.diff(replicas[order]) == 0), places[order]
    waits = np.diff(rows["time"][places]) + np.diff(rows["time_low"][places])
    kept = same & (waits > 0)
    if not kept.any():
        raise InputError(f"no {noun} collided twice in this run")
    decades, kinds = np.log10(waits[kept]), kind_codes(rows)[places][1:][kept]
    if isinstance(bins, int):
        low, high = np.quantile(decades, [1e-3, 1 - 1e-3])
        edges = np.linspace(low - 0.5, high + 0.5, bins + 1)
    elif bins[0] > 0:
        edges = np.log10(bins)
    else:
        raise InputError(
            "the times between collisions have a logarithmic axis, so bin edges must be positive"
        )
    overlay = Overlay(ax, style)
    ax = overlay.ax
    for kind, (name, colour) in _KINDS.items():
        if count := np.count_nonzero(kinds == kind):
            shares = np.histogram(decades[kinds == kind], edges)[0] / (count * np.diff(edges))
            dashes = _DASHES[kind] if overlay.one_colour else "-"
            ax.stairs(shares, 10**edges, linewidth=1.1, linestyle=dashes, **overlay.part(name, colour))
    ax.set(xscale="log", xlabel=f"time between a {noun}'s collisions", ylabel="probability per decade")
    _say_how_many(overlay, run)
    canvas.legend_above(ax)
    return ax


def energy_exchange(
    run: Record,
    ax: Axes | None = None,
    *,
    bins: Bins | None = None,
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """The energy that an oscillator gives or takes in one collision. In equilibrium the two laws agree.

    Several oscillators are pooled. Of unequal kT, it is the hottest that is shown.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    bins : int or list of float, optional
        Their number, or their edges in units of kT. By default 5 to 50, to suit the number of collisions.
    color, label : str, optional
        One colour and a name for all of this run's parts, to tell several runs on one Axes apart.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the run has no log, or no oscillator met a particle in it.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> ax = run.plot.energy_exchange()
    """
    if not run.model.thermostats:
        raise InputError("this run has no oscillator to exchange energy with")
    style, rows = Style(color, label), _latest(run).array()
    last = run.model_at(run.time)
    codes = BY_KIND[last.kind].oscillator_codes(last)
    shown = [code for code, each in zip(codes, last.thermostats, strict=True) if each.kT == last.kT]
    on_left, on_right = np.isin(rows["left"], shown), np.isin(rows["right"], shown)
    passed = rows["energy_passed"] * np.where(on_left, 1, -1) / run.thermal_scale
    passed = passed[(on_left | on_right) & (kind_codes(rows) == OSCILLATOR)]
    if not passed.any():
        raise InputError("the oscillator exchanged no energy with a particle in this run's latest collisions")
    bins = int(np.clip(len(passed) ** 0.5 / 2, 5, BINS)) if bins is None else checked_bins(bins)
    edges = np.linspace(0, np.abs(passed).max(), bins + 1) if isinstance(bins, int) else bins
    given, taken = (np.histogram(own[own > 0], edges)[0] for own in (passed, -passed))
    if not given.any() and not taken.any():
        raise InputError(f"no exchange falls within these bins: the largest is {np.abs(passed).max():.3g} kT")
    overlay = Overlay(ax, style)
    ax = overlay.ax
    ax.stairs(given, edges, fill=True, **overlay.area("given by the oscillator"))
    ax.stairs(taken, edges, linewidth=1.1, **overlay.part("taken by it", canvas.ORANGE))
    ax.set_yscale("log")
    overlay.limit_x(edges[0], edges[-1])
    overlay.limit_y(0.5, 2 * max(given.max(), taken.max()))
    ax.set(xlabel=r"energy passed $|\Delta E| / kT$", ylabel="collisions")
    overlay.note(" and ".join(map(last.body_name, shown)) * (len(codes) > 1), unit_remark(run))
    _say_how_many(overlay, run)
    canvas.legend_above(ax)
    return ax


def _short_name(code: int) -> str:
    return f"o{FIRST_OF_SEVERAL - code}" if code <= FIRST_OF_SEVERAL else _NAMES.get(code, str(code))


def _latest(run: Record) -> CollisionLog:
    log = CollisionLog(run)
    if not len(log):
        raise InputError("this run has had no collisions")
    return log.select(tail=MOST_ROWS)


def _say_how_many(overlay: Overlay, run: Record, pooling: str = "{:,} replicas pooled") -> None:
    count = len(run.tables["collisions"])
    overlay.note(
        f"the last {MOST_ROWS:,} of {count:,} collisions" if count > MOST_ROWS else f"{count:,} logged",
        pooling.format(run.replicas) * (run.replicas > 1),
    )
