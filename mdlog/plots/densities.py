"""What a run visited, beside the canonical law and the exact law at its energy."""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes

from mdlog.analysis.distributions import Distribution, Distributions, distributions
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.plots import canvas
from mdlog.plots.thinning import Array
from mdlog.simulation.record import Record

_MOST_BINS = 10_000
# An exact law within this KS distance of the canonical one would only hide it.
_SAME_LAW = 5e-4
# The share of the counts left out of view on each side: with a linear axis, and with a logarithmic one.
_TAILS = {False: 1e-3, True: 1e-5}
# Counting reads every sample, so the three plots share one count.
_counted: WeakKeyDictionary[Record, Distributions] = WeakKeyDictionary()


def energy_distribution(run: Record, ax: Axes | None = None, *, bins: int = 50, log: bool = False) -> Axes:
    """The time distribution of the system's energy, against Gibbs's law. `log` shows the tail."""
    seen = _seen(run)
    kinetic = seen.system_energy.label != "system energy"
    label = "kinetic energy $K / kT$" if kinetic else "system energy $E_S / kT$"
    return _draw(seen, seen.system_energy, ax, run.model.kT, label, "Gibbs", bins, log)


def speed_distribution(run: Record, ax: Axes | None = None, *, bins: int = 50, log: bool = False) -> Axes:
    """The time distribution of the system's speeds, scaled so that all masses share one Maxwell law."""
    seen, label = _seen(run), r"speed $|p| / \sqrt{m\,kT}$"
    return _draw(seen, seen.speed, ax, math.sqrt(run.model.kT), label, "Maxwell", bins, log)


def momentum_distribution(run: Record, ax: Axes | None = None, *, bins: int = 50, log: bool = False) -> Axes:
    """The time distribution of the oscillator's momentum, against Maxwell's law."""
    seen, label = _seen(run), r"oscillator momentum $P / \sqrt{M\,kT}$"
    return _draw(seen, seen.oscillator_momentum, ax, math.sqrt(run.model.kT), label, "Maxwell", bins, log)


def each_replica(seen: Distribution) -> list[Distribution]:
    """The distribution of each replica, or of each pooled group where there are many."""
    histogram = seen.histogram
    return [
        replace(seen, histogram=replace(histogram, counts=counts[None]))
        for counts in histogram.counts
        if counts.any()
    ]


def _seen(run: Record) -> Distributions:
    if run not in _counted:
        _counted[run] = distributions(run)
    return _counted[run]


def _draw(
    whole: Distributions,
    seen: Distribution,
    ax: Axes | None,
    unit: float,
    label: str,
    law: str,
    bins: int,
    log: bool,
) -> Axes:
    bins, tail = checks.count("bins", bins, 1, _MOST_BINS), _TAILS[bool(log)]
    if not seen.histogram.counts.any():
        raise InputError(f"this run has no finite value of the {seen.label}")
    low, high = seen.span(tail)
    view = (low, high)
    if seen.gibbs is not None:
        least, most = seen.gibbs.quantile([tail, 1 - tail])
        view = (min(low, least), max(high, most))
        # Bins begin where the law does, if that is near, since a density can be infinite there.
        if 0 < low - seen.gibbs.support[0] < (high - low) / bins:
            low = seen.gibbs.support[0]
            view = (low, view[1])
    # A run that keeps to a sliver of the view gets fewer bins, wide enough to be seen.
    width = max(high - low, (view[1] - view[0]) / 3) / bins
    edges = low + width * np.arange(math.ceil((high - low) / width - 1e-9) + 1)
    view = (view[0], max(view[1], edges[-1]))
    density = seen.density(edges) * unit

    ax = canvas.axes_or_new(ax)
    replicas = each_replica(seen)
    ax.stairs(density, edges / unit, fill=True, color=canvas.PALE, label="run")
    if len(replicas) > 1:
        _draw_scatter(ax, edges / unit, np.array([each.density(edges) * unit for each in replicas]))
    points, top = np.linspace(*view, 500)[1:], density.max()
    curves = [(law, seen.gibbs, canvas.ORANGE, "-")]
    if seen.exact and seen.gibbs and seen.exact.distance(seen.gibbs) > _SAME_LAW:
        curves.append(("exact law" + " (approx.)" * whole.approximate, seen.exact, canvas.INK, "--"))
    for name, theory, colour, style in curves:
        if theory is not None:
            entry = f"{name}, KS {seen.distance(theory):.3f}"
            ax.plot(points / unit, theory.pdf(points) * unit, style, color=colour, linewidth=1.1, label=entry)
            top = max(top, np.diff(theory.cdf(np.arange(*view, width))).max(initial=0) / width * unit)
    if log:
        ax.set(yscale="log", ylim=(density[density > 0].min() / 2, top * 30))
    else:
        # With room for the legend above the peak.
        ax.set_ylim(0, top * (1.1 if density.argmax() == 0 and density[0] > 1.5 * density.mean() else 1.5))
    ax.set(xlim=np.divide(view, unit), xlabel=label, ylabel="probability density")
    canvas.legend(ax, loc="upper right", labelspacing=0.3, borderaxespad=0)
    return ax


def _draw_scatter(ax: Axes, edges: Array, densities: Array) -> None:
    middles, lowest, highest = (edges[:-1] + edges[1:]) / 2, densities.min(axis=0), densities.max(axis=0)
    ax.vlines(middles, lowest, highest, color=canvas.BLUE, linewidth=0.6, label="range over replicas")
