"""The paper's three figures, and one more for the scatter that a single trajectory cannot show.

Laws are averaged over the same bins as the runs, since two of them are infinite at zero energy.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mdlog.analysis.distributions import Distribution, Distributions
from mdlog.api.run import Run
from mdlog.arrays import Array
from mdlog.plots import canvas
from mdlog.plots.replica_range import each_group
from mdlog.theory.closed_forms import MaxwellLaw
from mdlog.theory.law import Law, SignedLaw

_BINS = 50


class Panel(NamedTuple):
    """A finished run, with its place in the paper, such as "3a"."""

    figure: str
    label: str
    run: Run
    seen: Distributions


def orbits(runs: Sequence[Run]) -> Figure:
    figure, [phase, law] = canvas.new_figure(1, 2)
    edges = np.linspace(-4, 4, 33)
    for run in runs:
        momenta = run.samples.oscillator_momentum
        phase.plot(momenta, run.samples.oscillator_position, color=canvas.INK, linewidth=0.7)
        density = np.histogram(momenta, edges)[0] / (len(momenta) * np.diff(edges))
        law.plot(_middles(edges), density, "o", color=canvas.INK, markersize=2.5, mew=0)
    law.lines[0].set_label("every orbit")
    points = np.linspace(-4, 4, 200)
    law.plot(points, SignedLaw(MaxwellLaw(1)).pdf(points), "--", color=canvas.ORANGE, lw=1.1, label="Maxwell")
    phase.set(xlabel="momentum $P$", ylabel="position $X$", xlim=(-4, 4))
    law.set(xlabel="momentum $P$", ylabel="probability density", xlim=(-4, 4), ylim=(0, None))
    canvas.note(phase, "E = 1/2, 1, ..., 9/2, from the inside out")
    canvas.legend(law, loc="upper right")
    return figure


def method_one(panels: Sequence[Panel]) -> Figure:
    figure, axes = canvas.new_figure(1, 2)
    for ax, scale in zip(axes, ("linear", "log"), strict=True):
        for panel, marker, colour in zip(panels, "^o", (canvas.BLUE, canvas.ORANGE), strict=True):
            seen, kT = panel.seen.system_energy, panel.run.thermal_scale
            edges = np.linspace(0, panel.run.energy.initial[0], _BINS + 1)
            middles, density = _middles(edges) / kT, seen.density(edges) * kT
            ax.plot(
                middles, density, marker, color=canvas.INK, markersize=3, mew=0, zorder=3, label=panel.label
            )
            ax.plot(
                middles, _binned(seen.gibbs, edges) * kT, color=colour, lw=1.2, label=f"Gibbs, {panel.label}"
            )
            if scale == "log":
                ax.plot(middles, _binned(seen.exact, edges) * kT, "--", color="0.5", linewidth=0.8)
        ax.set(xlabel="system energy $E_S / kT$", ylabel="probability density", yscale=scale, xlim=(0, 5))
    axes[0].set_ylim(bottom=0)
    axes[1].lines[-1].set_label("exact law (approx.)")
    canvas.legend(axes[0], loc="upper right")
    canvas.legend(axes[1], loc="upper right", handles=axes[1].lines[-1:])
    return figure


def method_two(panels: Sequence[Panel]) -> Figure:
    figure, axes = canvas.new_figure(len(panels), 2, height=1.7)
    for panel, left, right in zip(panels, axes[::2], axes[1::2], strict=True):
        total = float(panel.run.energy.initial[0])
        _compare(left, panel.seen.system_energy, total, "Gibbs")
        _compare(right, panel.seen.speed, math.sqrt(2 * total), "Maxwell")
        left.set_ylabel("probability density")
        title = f"{panel.figure[-1]})  {panel.label},  {panel.run.steps:.4g} steps"
        left.set_title(title, loc="left", fontsize=9)
    axes[-2].set_xlabel(r"system energy $E_S / E_\mathrm{tot}$")
    axes[-1].set_xlabel(r"speed $v / v_\mathrm{max}$")
    for ax in axes[-2:]:
        canvas.legend(ax, loc="upper right")
    return figure


def scatter(panels: Sequence[Panel]) -> Figure:
    figure, axes = canvas.new_figure(1, 2)
    quantities = {"system_energy": "energy", "speed": "speed"}
    for ax, (name, label) in zip(axes, quantities.items(), strict=True):
        for place, panel in enumerate(panels):
            seen = getattr(panel.seen, name)
            own, *others = seen.replica_distances(seen.gibbs)
            abscissae = place + np.linspace(-0.2, 0.2, len(others))
            ax.plot(abscissae, others, "o", color=canvas.SKY, markersize=3, mew=0, label="nearby starts")
            ax.plot(place, own, "o", color=canvas.INK, markersize=4, mew=0, label="the paper's start")
            pooled = seen.distance(seen.gibbs)
            ax.plot([place - 0.3, place + 0.3], [pooled, pooled], color=canvas.ORANGE, label="all pooled")
            bias = seen.exact.distance(seen.gibbs)
            ax.plot([place - 0.3, place + 0.3], [bias, bias], "--", color="0.5", lw=0.8, label="exact law")
        ax.set_xticks(range(len(panels)), [panel.figure[-1] for panel in panels])
        ax.set(xlabel="panel of Fig. 3", ylabel=f"KS distance of the {label}", yscale="log", ylim=(2e-4, 1.5))
    figure.legend(handles=ax.lines[-4:], loc="outside upper center", ncols=4, frameon=False, fontsize=8)
    return figure


def _compare(ax: Axes, seen: Distribution, unit: float, law: str) -> None:
    edges = np.linspace(0, unit, _BINS + 1)
    middles, densities = (
        _middles(edges) / unit,
        np.array([own.density(edges) * unit for own in each_group(seen)]),
    )
    lowest, highest = densities.min(axis=0), densities.max(axis=0)
    ax.fill_between(
        middles, lowest, highest, color=canvas.PALE, lw=0, label=f"range of {len(densities)} replicas"
    )
    expected = _binned(seen.gibbs, edges) * unit
    ax.plot(middles, expected, color=canvas.ORANGE, linewidth=1.2, label=law)
    ax.plot(middles, densities[0], "o", color=canvas.INK, markersize=2.4, mew=0, label="the paper's start")
    ax.set(xlim=(0, 1), ylim=(0, 1.3 * max(expected.max(), densities[0].max())))


def _middles(edges: Array) -> Array:
    return (edges[:-1] + edges[1:]) / 2


def _binned(law: Law | None, edges: Array) -> Array:
    assert law is not None
    return np.diff(law.cdf(edges)) / np.diff(edges)
