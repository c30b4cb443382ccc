"""Profiles along a box, the pair distribution, the oscillators' heat, and the distribution of work."""

from __future__ import annotations

import math
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes

from mdlog.analysis.bodies import box_of
from mdlog.analysis.measured import scaled, with_error
from mdlog.analysis.thermodynamics import pairs
from mdlog.analysis.thermodynamics.heat import heat_current, sampled_heat
from mdlog.analysis.thermodynamics.profiles import BINS, profile
from mdlog.analysis.thermodynamics.work import work_statistics
from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.plots import canvas, options
from mdlog.plots.options import Bins, checked_bins
from mdlog.plots.overlay import Colour, Overlay, Style
from mdlog.running.record import Record, kept_table

_MOST_TIMES = 400
# More oscillators than this are not named in the legend.
_MOST_NAMED = 6
_HEADROOM = 1.15
_density_axes: WeakKeyDictionary[Axes, int] = WeakKeyDictionary()


def suited(run: Record) -> list[str]:
    """Which of these plots somebody would look for in this run."""
    driven, oscillators = run.driven_until > -math.inf, len(run.model.thermostats)
    wanted = {
        "profiles": run.model.collides
        and (driven or oscillators > 1 or bool(getattr(run.model, "planes", ()))),
        "heat": oscillators > 1 or (driven and oscillators),
        "work": driven and run.replicas > 1,
    }
    return [name for name, suits in wanted.items() if suits]


def profiles(
    run: Record,
    ax: Axes | None = None,
    *,
    axis: str = "x",
    bins: int = BINS,
    start: float | None = None,
    duration: float | None = None,
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """The temperature along an axis, with each oscillator's own, and the density on a second scale.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    axis : {"x", "y", "z"}, default "x"
    bins : int, default 20
        How many equal bins divide the box.
    start, duration : float, optional
        The absolute time at which the window begins, and its length. By default as for `Run.profile`.
    color, label : str, optional
        One colour and a name for all of this run's parts, to tell several runs on one Axes apart.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the run is not of a box, or has no samples in the window.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(length=40, masses=[1, 2] * 10, collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(kT=1, seed=1)).run(time=1000)
    >>> ax = run.plot.profiles(bins=5)
    """
    style, found = Style(color, label), profile(run, axis=axis, bins=bins, start=start, duration=duration)
    overlay = Overlay(ax, style)
    ax = overlay.ax
    bars: dict[str, Any] = {"markersize": 2.5, "linewidth": 0.8}
    ax.errorbar(
        found.x,
        found.temperature,
        found.temperature_error,
        fmt="o-",
        **bars,
        **overlay.main("kT", canvas.BLUE),
    )
    right, dots = _second_axes(ax), {"fmt": "s:", "markerfacecolor": "white", **bars}
    density = overlay.part("density", canvas.GREEN)
    right.errorbar(found.x, found.density, found.density_error, color=density["color"], **dots)
    # Its entry in the legend, which belongs to the first Axes.
    ax.errorbar([], [], [], **dots, **density)
    wells = getattr(run.model_at(found.end), "oscillators", ())
    if wells and found.axis == "x":
        places, kT = [each.centre for each in wells], [each.kT for each in wells]
        ax.plot(places, kT, "D", markersize=4, **overlay.part("oscillator", canvas.ORANGE))
    overlay.limit_x(found.edges[0], found.edges[-1])
    for axes in (ax, right):
        axes.set_ylim(0, _HEADROOM * axes.dataLim.y1 if axes.dataLim.y1 > 0 else None)
    ax.set(xlabel="mean " * found.moving + f"position ${found.axis}$", ylabel="temperature $kT$")
    overlay.note(
        f"t = {found.start:.4g} to {found.end:.4g}",
        "bins move with the walls" * found.moving,
        f"all {run.replicas:,} replicas" * (run.replicas > 1),
    )
    canvas.legend_above(ax)
    return ax


def _second_axes(ax: Axes) -> Axes:
    """For the density. Runs that share `ax` share this too."""
    for other in ax.get_shared_x_axes().get_siblings(ax):
        if id(other) == _density_axes.get(ax):
            return other
    right = ax.twinx()
    _density_axes[ax] = id(right)
    right.set_ylabel("density", fontsize=ax.yaxis.label.get_fontsize())
    right.tick_params(labelsize=ax.yaxis.get_major_ticks()[0].label1.get_fontsize())
    # Its power of ten goes outwards, clear of the legend.
    size = ax.yaxis.get_offset_text().get_fontsize()
    right.yaxis.get_offset_text().set(fontsize=size, horizontalalignment="left")
    right.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True)
    right.spines["top"].set_visible(ax.spines["top"].get_visible())
    return right


def pair_distribution(
    run: Record,
    ax: Axes | None = None,
    *,
    bins: int = pairs.BINS,
    r_max: float | None = None,
    start: float | None = None,
    duration: float | None = None,
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """g(r) within a band of one standard error, with its value at contact. See `Run.pair_distribution`.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    bins : int, default 60
        How many equal bins there are.
    r_max : float, optional
        The largest distance, in the box's unit of length. By default about four diameters.
    start, duration : float, optional
        The absolute time at which the window begins, and its length. By default as for `Run.profile`.
    color, label : str, optional
        One colour and a name for all of this run's parts, to tell several runs on one Axes apart.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the run is not of a box, has no samples, or has no two particles in one compartment.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(length=40, masses=[1, 2] * 10, collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(kT=1, seed=1)).run(time=1000)
    >>> ax = run.plot.pair_distribution(bins=10, start=900)
    """
    style = Style(color, label)
    found = pairs.pair_distribution(run, bins=bins, r_max=r_max, start=start, duration=duration)
    overlay, sigma = Overlay(ax, style), box_of(run).sigma
    ax, r = overlay.ax, found.r / sigma
    ax.axhline(1, color="0.7", linewidth=0.6, zorder=0)
    band: dict[str, Any] = overlay.area("") | {"label": None, "linewidth": 0}
    ax.fill_between(r, found.g - found.g_error, found.g + found.g_error, **band)
    ax.plot(r, found.g, ".-", linewidth=0.9, markersize=2.5, **overlay.main("run", canvas.BLUE))
    if found.contact is not None:
        entry = overlay.part(f"at contact: {with_error(found.contact)}", canvas.ORANGE)
        ax.plot(1, found.contact.value, "D", markersize=3.5, **entry)
    overlay.limit_x(0, found.edges[-1] / sigma)
    overlay.limit_y(0, _HEADROOM * ax.dataLim.y1)
    ax.set(xlabel=r"distance $r / \sigma$", ylabel="pair distribution $g(r)$")
    overlay.note(
        f"t = {found.start:.4g} to {found.end:.4g}", f"all {run.replicas:,} replicas" * (run.replicas > 1)
    )
    canvas.legend_above(ax)
    return ax


def heat(
    run: Record,
    ax: Axes | None = None,
    *,
    start: float | None = None,
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """The heat that each oscillator has passed to the particles. A steady flow gives straight lines.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    start : float, optional
        The absolute time from which the quoted current counts. By default as for `Run.heat_current`.
    color, label : str, optional
        One colour and a name for all of this run's parts, to tell several runs on one Axes apart.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the run has no oscillator, or fewer than two samples.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> ax = run.plot.heat()
    """
    style, found = Style(color, label), heat_current(run, start=start)
    count = len(kept_table(run, "samples")) // run.replicas
    if count < 2 or not run.sample_interval:
        raise InputError("this run has fewer than two samples: give it a shorter sample_interval")
    times = np.linspace(0, count - 1, min(count, _MOST_TIMES)).round().astype(np.int64)
    passed = sampled_heat(run, times).sum(axis=0) / run.replicas
    overlay, origin = Overlay(ax, style), run.starts[0].time
    ax = overlay.ax
    elapsed = run.tables["samples"]["time"][0] - origin + times * run.sample_interval
    x = overlay.time_axis(origin, 0, run.duration) + elapsed
    colours = (canvas.ORANGE, canvas.BLUE, *canvas.SERIES_COLOURS[2:])
    for index, values in enumerate(passed.T):
        name = f"oscillator {index}" if len(found.kT) <= _MOST_NAMED else None
        dashes = ("-", "--", ":", "-.")[index % 4] if overlay.one_colour else "-"
        ax.plot(x, values, dashes, linewidth=1, **overlay.part(name, colours[index % len(colours)]))
    ax.set_ylabel("heat into the particles")
    overlay.note(
        "" if found.current is None else f"current {with_error(found.current)}",
        "not steady" * (found.steady is False),
        f"mean of {run.replicas:,} replicas" * (run.replicas > 1),
    )
    canvas.legend_above(ax)
    return ax


def work(
    run: Record,
    ax: Axes | None = None,
    *,
    reverse: Record | None = None,
    kT: float | None = None,
    bins: Bins = options.BINS,
    log: bool = False,
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """The distribution of work over the replicas, with its mean and the free energy.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    reverse : Run, optional
        A run of the reverse protocol. By Crooks' relation, the distribution of minus its work crosses this
        one at the free energy.
    kT : float, optional
        With no oscillator, the temperature at which the starts were drawn.
    bins : int or list of float, default 50
        Their number, or their edges in the units of the axis.
    log : bool, default False
        Whether the density's axis is logarithmic, which shows the tail.
    color, label : str, optional
        One colour and a name for all of this run's parts, to tell several runs on one Axes apart.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If nothing drove the run, or it has only one replica.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(length=21, masses=[1], collisions="hard")
    >>> starts = [box.draw_state(kT=1, seed=seed) for seed in range(200)]
    >>> sim = mdlog.Simulation(box, starts, protocol=mdlog.ramp(0, 100, right_wall=-5))
    >>> run = sim.run(time=100, samples=False)
    >>> ax = run.plot.work(kT=1, bins=20)
    """
    style, chosen = Style(color, label), checked_bins(bins)
    found = work_statistics(run, reverse, kT=kT, warn=False)
    unit = found.kT or 1
    works = [found.work / unit, *([] if found.reverse is None else [-found.reverse.work / unit])]
    edges = np.histogram_bin_edges(np.concatenate(works), chosen)
    overlay = Overlay(ax, style)
    ax = overlay.ax
    ax.stairs(_density(works[0], edges), edges, fill=True, **overlay.area("W", main=True))
    for values in works[1:]:
        ax.stairs(_density(values, edges), edges, linewidth=1, **overlay.part("-W in reverse", canvas.GREEN))
    ax.axvline(found.mean.value / unit, linewidth=0.8, linestyle="--", **overlay.part("mean", canvas.BLUE))
    if estimate := found.bennett or found.free_energy:
        change = scaled(estimate, 1 / unit)
        ax.axvline(change.value, linewidth=1, **overlay.part("ΔF", canvas.ORANGE))
        overlay.note(f"{'Bennett' if found.bennett else 'Jarzynski'}: ΔF/kT = {with_error(change)}")
    if log:
        ax.set_yscale("log")
    ax.set(xlabel="work $W / kT$" if found.kT else "work $W$", ylabel="probability density")
    doubt = "ΔF is in doubt" if estimate else "no ΔF"
    overlay.note(f"{run.replicas:,} replicas", f"{doubt}: see mdlog measure" * bool(found.warnings))
    canvas.legend_above(ax, columns=4)
    return ax


def _density(values: Array, edges: Array) -> Array:
    return np.histogram(values, edges)[0] / len(values) / np.diff(edges)
