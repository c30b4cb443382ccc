"""Energies against time."""

import numpy as np
from matplotlib.axes import Axes

from mdlog.errors import InputError
from mdlog.plots import canvas
from mdlog.plots.thinning import envelope
from mdlog.simulation.record import Record
from mdlog.theory.ensembles import gibbs_laws


def energy_error(run: Record, ax: Axes | None = None) -> Axes:
    """The relative error of the conserved energy: the largest in each span of time, over all replicas."""
    errors = envelope(
        run, "total_energy", lambda total: np.abs(total - run.energy.initial) / run.energy_scale
    )
    ax = canvas.axes_or_new(ax)
    times = canvas.time_axis(ax, run.starts[0].time, run.duration) + errors.elapsed
    ax.plot(times, errors.highest, color=canvas.BLUE, linewidth=0.8, label="in the samples")
    largest = run.max_relative_error
    ax.axhline(largest, color=canvas.INK, linewidth=0.8, linestyle="--", label=f"largest met: {largest:.1e}")
    if errors.highest.any():
        ax.set_yscale("log", nonpositive="mask")
        ax.set_ylim(errors.highest[errors.highest > 0].min() / 4, max(largest, errors.highest.max()) * 4)
    ax.set_ylabel("relative energy error")
    canvas.legend_above(ax)
    return ax


def energy_history(run: Record, ax: Axes | None = None) -> Axes:
    """The system's energy against time, which shows it settle from a cold start, or stick."""
    if not run.model.masses:
        raise InputError("the box has no particles, so there is no system energy")
    kT = run.model.kT
    energies = envelope(run, "system_energy", lambda energy: energy / kT)
    ax = canvas.axes_or_new(ax)
    times = canvas.time_axis(ax, run.starts[0].time, run.duration) + energies.elapsed
    pooled = bool(np.any(energies.lowest < energies.highest))
    if pooled:
        ax.fill_between(
            times, energies.lowest, energies.highest, color=canvas.PALE, linewidth=0, label="range"
        )
    ax.plot(times, energies.mean, color=canvas.BLUE, linewidth=0.8, label="mean" if pooled else "run")
    try:
        expected = gibbs_laws(run.model).system_energy.mean / kT
    except InputError:
        # A potential that does not confine has no Gibbs law.
        pass
    else:
        ax.axhline(expected, color=canvas.ORANGE, linewidth=1, label="Gibbs mean")
    ax.set_ylabel("system energy $E_S / kT$")
    canvas.legend_above(ax)
    return ax
