"""Energies against time."""

import numpy as np
from matplotlib.axes import Axes

from mdlog.analysis.distributions import regions
from mdlog.arrays import Array
from mdlog.errors import InputError
from mdlog.plots import canvas
from mdlog.plots.options import Window, time_window
from mdlog.plots.overlay import Colour, Overlay, Style
from mdlog.plots.thinning import Envelope, envelope
from mdlog.running.record import Record
from mdlog.theory.ensembles import gibbs_laws

# Each needs an integration of its own.
_MOST_REGIONS = 8


def energy_error(
    run: Record,
    ax: Axes | None = None,
    *,
    start: float | None = None,
    duration: float | None = None,
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """The relative error of the conserved energy: the largest in each span of time, over all replicas."""
    style, window = Style(color, label), time_window(run, start, duration)
    initial, scale = run.energy.initial, run.energy_scale
    errors = envelope(run, "total_energy", lambda total: np.abs(total - initial) / scale, window)
    overlay = Overlay(ax, style)
    ax, times = overlay.ax, _times(overlay, run, errors, window)
    ax.plot(times, errors.highest, linewidth=0.8, **overlay.main("in the samples", canvas.BLUE))
    largest = run.max_relative_error
    name = f"largest {'met' if window.whole else 'in the whole run'}: {largest:.1e}"
    ax.axhline(largest, linewidth=0.8, linestyle="--", **overlay.part(name, canvas.INK))
    if errors.highest.any():
        ax.set_yscale("log", nonpositive="mask")
        overlay.limit_y(errors.highest[errors.highest > 0].min() / 4, max(largest, errors.highest.max()) * 4)
    ax.set_ylabel("relative energy error")
    overlay.note(f"the largest of {run.replicas:,} replicas" * (run.replicas > 1), _thinning(errors))
    canvas.legend_above(ax)
    return ax


def energy_history(
    run: Record,
    ax: Axes | None = None,
    *,
    start: float | None = None,
    duration: float | None = None,
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """The system's energy against time, which shows it settle from a cold start, or stick.

    With no thermostat it shows the kinetic energy, since the whole never changes.
    """
    if not run.model.body_count:
        raise InputError("the box has no particles, so there is no system energy")
    style, window, kT = Style(color, label), time_window(run, start, duration), run.kT
    if kT is None:
        halves = 0.5 / run.model.momentum_masses
        energies = envelope(run, "momenta", lambda momenta: np.square(momenta) @ halves, window)
    else:
        energies = envelope(run, "system_energy", lambda energy: energy / kT, window)
    overlay = Overlay(ax, style)
    ax, times = overlay.ax, _times(overlay, run, energies, window)
    pooled = bool(np.any(energies.lowest < energies.highest))
    ax.plot(times, energies.mean, linewidth=0.8, **overlay.main("mean" if pooled else "run", canvas.BLUE))
    if pooled:
        ax.fill_between(times, energies.lowest, energies.highest, linewidth=0, **overlay.area("range"))
    if kT is not None and (expected := _gibbs_mean(run)) is not None:
        dashes = "--" if overlay.one_colour else "-"
        ax.axhline(expected / kT, linewidth=1, linestyle=dashes, **overlay.part("Gibbs mean", canvas.ORANGE))
    ax.set_ylabel("kinetic energy $K$" if kT is None else "system energy $E_S / kT$")
    overlay.note(f"all {run.replicas:,} replicas" * (run.replicas > 1), _thinning(energies))
    canvas.legend_above(ax)
    return ax


def _gibbs_mean(run: Record) -> float | None:
    """Over the replicas, each in the region that its start can reach. None if there is no Gibbs law."""
    starts, weights = regions(run)
    if len(starts) > _MOST_REGIONS:
        return None
    try:
        means = [gibbs_laws(run.model, start).system_energy.mean for start in starts]
    except InputError:
        return None
    return float(np.average(means, weights=weights))


def _times(overlay: Overlay, run: Record, values: Envelope, window: Window) -> Array:
    """Set the time axis up, and return where on it the values lie."""
    left = overlay.time_axis(run.starts[0].time, window.begin, window.span)
    if not window.whole or (overlay.shared and not overlay.ax.get_autoscalex_on()):
        overlay.limit_x(left, left + window.span)
    return left + (values.elapsed - window.begin)


def _thinning(values: Envelope) -> str:
    return f"of one sample time in {values.stride:,}" * (values.stride > 1)
