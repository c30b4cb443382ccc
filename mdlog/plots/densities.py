"""What a run visited, beside the canonical law and the exact law at its energy.

Of a driven run, they show what follows the driving, if anything does.
"""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes

from mdlog.analysis.distributions import Distribution, Distributions, distributions
from mdlog.analysis.kinds import BY_KIND
from mdlog.analysis.standards import DRIVEN, GIBBS, STEADY, standard_of
from mdlog.analysis.stretch import undriven_stretch
from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.plots import canvas
from mdlog.plots.options import BINS, Bins, checked_bins
from mdlog.plots.overlay import Colour, Overlay, Style
from mdlog.plots.replica_range import replica_range
from mdlog.plots.units import unit_remark
from mdlog.running.record import Record

# A replica that sticks has all its weight in one bin. The view grows by no more than this to show it.
_MOST_HEADROOM = 3
# An exact law within this KS distance of the canonical one would only hide it.
_SAME_LAW = 5e-4
# The share of the counts left out of view on each side: with a linear axis, and with a logarithmic one.
_TAILS = {False: 1e-3, True: 1e-5}
# The share of one replica's counts that a tail may hold, so that none is wholly out of view.
_REPLICA_TAIL = 0.25
# Counting reads every sample, so the three plots share one count.
_counted: WeakKeyDictionary[Record, Distributions] = WeakKeyDictionary()


def energy_distribution(
    run: Record,
    ax: Axes | None = None,
    *,
    bins: Bins = BINS,
    log: bool = False,
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """The time distribution of the system's energy, against Gibbs's law and the exact one.

    With no thermostat it shows the kinetic energy against its microcanonical law.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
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
        If the run is of a box, and has no samples or no oscillator.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> ax = run.plot.energy_distribution(bins=20, log=True)
    """
    kinetic = _seen(run).kinetic
    if kinetic and not BY_KIND[run.model.kind].judges_energy(run.model):
        raise InputError("a box with no oscillator keeps its energy: draw its speed-distribution instead")
    axis = "kinetic energy $K / kT$" if kinetic else "system energy $E_S / kT$"
    return _draw(
        run, "system_energy", ax, axis if run.kT else "kinetic energy $K$", bins, log, Style(color, label)
    )


def speed_distribution(
    run: Record,
    ax: Axes | None = None,
    *,
    bins: Bins = BINS,
    log: bool = False,
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """The time distribution of the system's speeds, scaled so that all masses share one Maxwell law.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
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
        If the run is of a box, and has no samples.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> ax = run.plot.speed_distribution(bins=20)
    """
    axis = r"speed $|p| / \sqrt{m\,kT}$" if run.kT else r"speed $|p| / \sqrt{m}$"
    return _draw(run, "speed", ax, axis, bins, log, Style(color, label))


def momentum_distribution(
    run: Record,
    ax: Axes | None = None,
    *,
    bins: Bins = BINS,
    log: bool = False,
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """The time distribution of the oscillator's momentum, against Maxwell's law.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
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
        If the run has no thermostat or more than one kT, or is of a box and has no samples.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> ax = run.plot.momentum_distribution(bins=20)
    """
    if not run.model.thermostats:
        raise InputError("this run has no thermostat, so there is no oscillator's momentum")
    if standard_of(undriven_stretch(run)) is not GIBBS and unit_remark(run):
        raise InputError("this run has more than one kT, so its oscillators' momenta have no common law")
    axis = r"oscillator momentum $P / \sqrt{M\,kT}$"
    return _draw(run, "oscillator_momentum", ax, axis, bins, log, Style(color, label))


def _seen(run: Record) -> Distributions:
    if run not in _counted:
        _counted[run] = distributions(undriven_stretch(run))
    return _counted[run]


def _draw(
    run: Record, quantity: str, ax: Axes | None, axis: str, bins: Bins, log: bool, style: Style
) -> Axes:
    bins, whole, since = checked_bins(bins), _seen(run), run.driven_until
    run = undriven_stretch(run)
    seen: Distribution = getattr(whole, quantity)
    kT = run.kT or 1.0
    law, unit = ("Gibbs", kT) if quantity == "system_energy" else ("Maxwell", math.sqrt(kT))
    if not seen.histogram.counts.any():
        raise InputError(f"this run has no finite value of the {seen.label}")
    if isinstance(bins, int):
        edges, view = _even_edges(seen, bins, min(_TAILS[bool(log)], _REPLICA_TAIL / run.replicas))
    else:
        edges, view = bins * unit, (bins[0] * unit, bins[-1] * unit)
    density = seen.density(edges) * unit
    if not density.any():
        low, high = np.divide(seen.span(), unit)
        raise InputError(
            f"nothing falls within these bins: on this axis the run lies from {low:.3g} to {high:.3g}"
        )

    overlay = Overlay(ax, style)
    ax, top = overlay.ax, density.max()
    overlay.note(_stretch_remark(run, since), unit_remark(run))
    ax.stairs(density, edges / unit, fill=True, **overlay.area("run", main=True))
    points = np.linspace(*view, 500)[1:]
    steps = np.arange(*view, edges[1] - edges[0]) if isinstance(bins, int) else edges
    curves = [("microcanonical" if whole.shell else law, seen.target, canvas.ORANGE, "-")]
    if seen.exact and seen.gibbs and seen.exact.distance(seen.gibbs) > _SAME_LAW:
        curves.append(("exact law" + " (approx.)" * whole.approximate, seen.exact, canvas.INK, "--"))
    for name, theory, colour, dashes in curves:
        if theory is not None:
            entry = overlay.part(f"{name}, KS {seen.distance(theory):.3f}", colour)
            binned = np.diff(theory.cdf(steps)) / np.diff(steps)
            # A shell's law is sampled, so its density is noisy on any finer scale than the bins.
            x, y = ((steps[:-1] + steps[1:]) / 2, binned) if whole.shell else (points, theory.pdf(points))
            ax.plot(x / unit, y * unit, dashes, linewidth=1.1, **entry)
            top = max(top, binned.max(initial=0) * unit)
    if run.replicas > 1:
        lowest, highest, name = replica_range(run, whole, quantity, edges)
        middles, tallest = (edges[:-1] + edges[1:]) / (2 * unit), highest.max() * unit
        entry = overlay.part(name, canvas.BLUE)
        ax.vlines(middles, lowest * unit, highest * unit, linewidth=0.6, alpha=0.6, zorder=1.5, **entry)
        top = max(top, tallest if log else min(tallest, _MOST_HEADROOM * top))
        overlay.note(f"{run.replicas:,} replicas pooled", f"bars reach {tallest:.3g}" * bool(tallest > top))
    # Bars, or several runs, leave no corner free for the legend.
    crowded = run.replicas > 1 or overlay.shared
    if log:
        ax.set_yscale("log")
        overlay.limit_y(density[density > 0].min() / 2, top * (2 if crowded else 30))
    else:
        falling = density.argmax() == 0 and density[0] > 1.5 * density.mean()
        overlay.limit_y(0, top * (1.1 if crowded or falling else 1.5))
    overlay.limit_x(view[0] / unit, view[1] / unit)
    if overlay.shared and ax.get_xlabel() not in ("", axis):
        overlay.note(f"along x is the {seen.label}")
    else:
        ax.set(xlabel=axis, ylabel="probability density")
    if crowded:
        canvas.legend_above(ax)
    else:
        canvas.legend(ax, loc="upper right", labelspacing=0.3, borderaxespad=0)
    return ax


def _stretch_remark(stretch: Record, since: float) -> str:
    standard = standard_of(stretch)
    if standard is DRIVEN:
        return "driven, so no law holds"
    remarks = [f"from t = {since:.6g}, when the driving ends"] * (since > -math.inf)
    return "; ".join(remarks + ["heat flows, so no law holds"] * (standard is STEADY))


def _even_edges(seen: Distribution, bins: int, tail: float) -> tuple[Array, tuple[float, float]]:
    """Edges over what the run visited, and a view that holds its law as well."""
    low, high = seen.span(tail)
    view = (low, high)
    if seen.target is not None:
        least, most = seen.target.quantile([tail, 1 - tail])
        view = (min(low, least), max(high, most))
        # Bins begin where the law does, if that is near, since a density can be infinite there.
        if 0 < low - seen.target.support[0] < (high - low) / bins:
            low = seen.target.support[0]
            view = (low, view[1])
    # A run that keeps to a sliver of the view gets fewer bins, wide enough to be seen.
    width = max(high - low, (view[1] - view[0]) / 3) / bins
    edges = low + width * np.arange(math.ceil((high - low) / width - 1e-9) + 1)
    return edges, (view[0], max(view[1], edges[-1]))
