"""Energies against time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from mdlog.analysis.distributions import MOST_REGIONS, regions
from mdlog.analysis.stretch import undriven_stretch
from mdlog.arrays import Array, Rows
from mdlog.errors import InputError
from mdlog.plots import canvas
from mdlog.plots.kinds import BY_KIND
from mdlog.plots.options import Window, time_window
from mdlog.plots.overlay import Colour, Overlay, Style
from mdlog.plots.thinning import Envelope, envelope
from mdlog.plots.units import unit_remark
from mdlog.running.record import Record, kept_table
from mdlog.theory.ensembles import gibbs_laws

# The total energy of a deep well rounds more coarsely than this, as a share of the energy that moves.
_UNREMARKED_ROUNDING = 1e-15


def energy_error(
    run: Record,
    ax: Axes | None = None,
    *,
    start: float | None = None,
    duration: float | None = None,
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """The relative error E - E0 - work: the largest in each span of time, over all replicas.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    start, duration : float, optional
        The absolute time at which the window begins, and its length. By default, the whole run.
    color, label : str, optional
        One colour and a name for all of this run's parts, to tell several runs on one Axes apart.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the run has no samples in the window.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> ax = run.plot.energy_error()
    """
    style, window = Style(color, label), time_window(run, start, duration)
    (error_of, remark), scale = _errors(run), run.energy_scale
    errors = envelope(run, lambda rows: np.abs(error_of(rows)) / scale, window)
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
    overlay.note(remark, f"the largest of {run.replicas:,} replicas" * (run.replicas > 1), _thinning(errors))
    canvas.legend_above(ax)
    return ax


def _errors(run: Record) -> tuple[Callable[[Rows], Array], str]:
    """E - E0 - work of samples[time, replica], and a remark on it."""
    sampled = "work" in (kept_table(run, "samples").dtype.names or ())
    driven, initial = run.driven_until > -np.inf, run.energy.initial
    if driven and not sampled:
        raise InputError("the samples lack the work, since the protocol was scheduled while the run went on")
    remarks = ["of E - E0 - work"] if driven or run.energy.work.any() else []
    if precise := BY_KIND[run.model.kind].precise_errors(run.model, run):
        return precise, "".join(remarks)
    if (rounding := np.max(np.spacing(np.abs(initial)) / run.energy_scale)) > _UNREMARKED_ROUNDING:
        remarks.append(f"samples round at {rounding:.0e}")

    def errors(rows: Rows) -> Array:
        return rows["total_energy"] - initial - (rows["work"] if sampled else run.energy.work)

    return errors, "; ".join(remarks)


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

    With no thermostat it shows the kinetic energy, since only work can change the whole.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    start, duration : float, optional
        The absolute time at which the window begins, and its length. By default, the whole run.
    color, label : str, optional
        One colour and a name for all of this run's parts, to tell several runs on one Axes apart.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the run has no particles, or no samples in the window.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> ax = run.plot.energy_history(duration=5000)
    """
    if not run.model.body_count:
        raise InputError("the box has no particles, so there is no system energy")
    style, window, kT = Style(color, label), time_window(run, start, duration), run.kT
    if kT is None:
        halves = 0.5 / run.model.momentum_masses
        energies = envelope(run, lambda rows: np.tensordot(rows["momenta"] ** 2, halves, halves.ndim), window)
    else:
        energies = envelope(run, lambda rows: rows["system_energy"] / kT, window)
    overlay = Overlay(ax, style)
    ax, times = overlay.ax, _times(overlay, run, energies, window)
    pooled = bool(np.any(energies.lowest < energies.highest))
    ax.plot(times, energies.mean, linewidth=0.8, **overlay.main("mean" if pooled else "run", canvas.BLUE))
    if pooled:
        ax.fill_between(times, energies.lowest, energies.highest, linewidth=0, **overlay.area("range"))
    if kT is not None:
        _draw_gibbs_mean(overlay, run, kT, times, run.starts[0].time + energies.elapsed)
    ax.set_ylabel("kinetic energy $K$" if kT is None else "system energy $E_S / kT$")
    overlay.note(unit_remark(run), f"all {run.replicas:,} replicas" * (run.replicas > 1), _thinning(energies))
    canvas.legend_above(ax)
    return ax


def _draw_gibbs_mean(overlay: Overlay, run: Record, unit: float, places: Array, times: Array) -> None:
    """Where nothing drives the run any more. These absolute times lie at these places on the axis."""
    stretch, undriven = undriven_stretch(run), places[times > run.driven_until]
    if not len(undriven) or (expected := _gibbs_mean(stretch)) is None:
        return
    dashes = "--" if overlay.one_colour else "-"
    style = {"linewidth": 1, "linestyle": dashes, **overlay.part("Gibbs mean", canvas.ORANGE)}
    if stretch is run:
        overlay.ax.axhline(expected / unit, **style)
    else:
        overlay.ax.plot(undriven[[0, -1]], [expected / unit] * 2, **style)


def _gibbs_mean(run: Record) -> float | None:
    """Over the replicas, each in the region that its start can reach. None if there is no Gibbs law."""
    starts, weights = regions(run)
    if len(starts) > MOST_REGIONS or run.driven_until > -np.inf:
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
