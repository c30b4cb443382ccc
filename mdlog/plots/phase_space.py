"""One body's plane of position and momentum: at even times, or where the motion crosses a section."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from mdlog.analysis.bodies import body_code
from mdlog.arrays import Array, Rows
from mdlog.errors import InputError
from mdlog.models.box import OSCILLATOR
from mdlog.plots import canvas
from mdlog.plots.kinds import BY_KIND
from mdlog.plots.overlay import Colour, Overlay, Style
from mdlog.plots.replay import Replay
from mdlog.plots.thinning import MOST_POINTS, thinned
from mdlog.running.kT_schedule import kT_schedules
from mdlog.running.record import Record, kept_table, replica_number
from mdlog.storage.pieces import pieces

# A run with fewer samples than this is replayed, for so many steps or collisions at most.
_FEWEST_SAMPLES, _REPLAYED_STEPS, _REPLAYED_COLLISIONS = 100, 500_000, 20_000
_REPLAYED_VALUES = 10_000_000
_LOGARITHM = r"oscillator $\ln(|X| / b)$"
# Those of a deep well have many digits.
_LOGARITHM_TICKS = 4
# A section fixes a position that varies by less than this part of a step, or a momentum by this part of
# its thermal value.
_FIXED_POSITION, _FIXED_MOMENTUM = 1e-2, 1e-4
# In characters, in a note.
_LONGEST_FORMULA = 30
_REPLICA_COLOURS = np.array(colormaps["tab10"](range(10)))


def phase_portrait(
    run: Record,
    ax: Axes | None = None,
    *,
    body: int | str | None = None,
    replica: int | str = 0,
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """One body's momentum against its position, at even times.

    A run with hardly any samples has its beginning computed again.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    body : int or str, optional
        A particle's or coordinate's number from 0, "oscillator", or one of several as "oscillator0". By
        default a box's first oscillator, and otherwise the first body.
    replica : int or "all", default 0
        Which of an ensemble.
    color, label : str, optional
        One colour and a name for all of this run's parts, to tell several runs on one Axes apart.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the run has no such body or replica.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> ax = run.plot.phase_portrait(body=0)
    """
    model, style, number = run.model, Style(color, label), _replica_or_all(run, replica)
    kind_plots = BY_KIND[model.kind]
    code = body_code(
        kind_plots.default_body(model) if body is None else body, model.body_count, _oscillators(run)
    )
    index = _oscillators(run).index(code) if code < 0 else 0
    pick = partial(_plane, code=code, extra="oscillator_energy", index=index)
    if number is None:
        samples = kept_table(run, "samples")
        if not len(samples):
            raise InputError("this run has no samples, so only one replica at a time can be drawn")
        points = thinned(samples, pick, run.replicas)
        remarks = _shown(len(points), len(samples), "samples"), _pooled(min(len(points), run.replicas), run)
    elif len(samples := run.tables.get("samples", np.empty(0))[number :: run.replicas]) >= _FEWEST_SAMPLES:
        points = thinned(samples, pick)
        remarks = _one_replica(number, run), _shown(len(points), len(samples), "samples")
    else:
        span, replayed = _replayed(run, number)
        points = np.concatenate([pick(rows) for rows in replayed])
        # A replay counts its time from 0.
        points[:, -1] += run.starts[0].time
        part = f"the first {span:.3g} of a time of {run.duration:.3g}" * (span < run.duration)
        remarks = _one_replica(number, run), part
    x, p, energy, times = points.T
    labels = _labels(run, code)
    overlay = Overlay(ax, style)
    # A run that joins another takes the axis that is there.
    if code < 0 and (
        overlay.ax.get_xlabel() == _LOGARITHM
        if overlay.shared
        else kind_plots.needs_log_distances(model, index, x)
    ):
        kT = kT_schedules(model, run.protocol[: run.protocol_done])[index].at(times)
        logarithms = kind_plots.log_distances(model, index, x, p, energy, kT)
        if logarithms is not None:
            x, labels = logarithms, (_LOGARITHM, labels[1])
            overlay.ax.locator_params(axis="x", nbins=_LOGARITHM_TICKS)
    overlay.note(model.body_name(code) if code < OSCILLATOR else "", *remarks)
    _scatter(overlay, x, p, canvas.ORANGE if code < 0 else canvas.BLUE, labels)
    return overlay.ax


def poincare_section(
    run: Record,
    ax: Axes | None = None,
    *,
    body: int | str | None = None,
    replica: int | str = "all",
    color: Colour | None = None,
    label: str | None = None,
) -> Axes:
    """Where the motion crossed the run's section, coloured by replica. Chaos fills an area.

    Parameters
    ----------
    run : Run
    ax : matplotlib.axes.Axes, optional
        The one to draw into. By default a new figure is made.
    body : int or str, optional
        A coordinate's number from 0, or "oscillator". By default the first whose position and momentum both
        vary on the section.
    replica : int or "all", default "all"
        Which of an ensemble.
    color, label : str, optional
        One colour and a name for all of this run's parts, to tell several runs on one Axes apart.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the run has no section, or never crossed it.

    Examples
    --------
    >>> import mdlog
    >>> system, start = mdlog.System([1, 1], "x1^2 + x2^4"), mdlog.State([1, 0], [0, 1])
    >>> run = mdlog.Simulation(system, start, dt=0.01, section="x2").run(time=100)
    >>> ax = run.plot.poincare_section()
    """
    style, number, crossings = Style(color, label), _replica_or_all(run, replica), kept_table(run, "section")
    if number is not None and run.replicas > 1 and len(crossings):
        crossings = np.concatenate([piece[piece["replica"] == number] for piece in pieces(crossings)])
    if not len(crossings):
        whose = "this run" if number is None or run.replicas == 1 else f"replica {number}"
        raise InputError(f"{whose} never crossed its section")
    for choice in (0, 1, *_oscillators(run)) if body is None else (body,):
        if body is None and choice == run.model.body_count:
            continue
        code = body_code(choice, run.model.body_count, _oscillators(run))
        x, p, replicas, _ = thinned(crossings, partial(_plane, code=code, extra="replica"), run.replicas).T
        if _fills_a_plane(run, code, x, p):
            break
    overlay, colours = Overlay(ax, style), len(_REPLICA_COLOURS)
    formula = " ".join(str(run.settings.section).split())
    if len(formula) > _LONGEST_FORMULA:
        formula = formula[: _LONGEST_FORMULA - len("...")] + "..."
    overlay.note(f"where {formula} rises through 0")
    coloured = number is None and not overlay.one_colour
    overlay.note(
        _shown(len(x), len(crossings), "crossings"),
        _pooled(len(np.unique(replicas)), run) if number is None else _one_replica(number, run),
        f"colours repeat every {colours}" * (coloured and run.replicas > colours),
    )
    own = _REPLICA_COLOURS[replicas.astype(int) % colours] if coloured else canvas.BLUE
    _scatter(overlay, x, p, own, _labels(run, code))
    return overlay.ax


def _oscillators(run: Record) -> list[int]:
    """The codes of the bodies that go by a name."""
    return list(BY_KIND[run.model.kind].oscillator_codes(run.model))


def _replica_or_all(run: Record, replica: object) -> int | None:
    """None stands for all the replicas of an ensemble."""
    if not isinstance(replica, str):
        return replica_number(run, replica)
    if replica.lower() != "all":
        raise InputError(f"replica must be a number or 'all', not {replica!r}")
    return None if run.replicas > 1 else 0


def _one_replica(number: int, run: Record) -> str:
    return f"replica {number} of {run.replicas:,}" * (run.replicas > 1)


def _pooled(count: int, run: Record) -> str:
    return f"all {count:,} replicas" if count == run.replicas else f"{count:,} of {run.replicas:,} replicas"


def _shown(count: int, total: int, noun: str) -> str:
    return f"{count:,} of {total:,} {noun}" * (count < total)


def _fills_a_plane(run: Record, code: int, x: Array, p: Array) -> bool:
    """Each is judged on a scale of its own kind, so the answer is the same in any units."""
    model = run.model
    mass = model.thermostat_masses[0] if code == OSCILLATOR else model.masses[code]
    momentum = np.sqrt(mass * run.thermal_scale)
    step = momentum / mass * (run.settings.dt or 0)
    return bool(np.ptp(x) > _FIXED_POSITION * step and np.ptp(p) > _FIXED_MOMENTUM * momentum)


def _plane(rows: Rows, code: int, extra: str, index: int = 0) -> Array:
    """Position, momentum, a further column or zeros, and the time. `index` picks among the oscillators'."""

    def column(name: str, place: int) -> Array:
        # Of a disk's or a sphere's vector, the part along x.
        return rows[name][(slice(None), place, 0)[: rows[name].ndim]]

    names = ("oscillator_position", "oscillator_momentum") if code < 0 else ("positions", "momenta")
    x, p = (column(name, index if code < 0 else code) for name in names)
    present = extra in (rows.dtype.names or ()) and rows[extra].size
    return np.column_stack([x, p, column(extra, index) if present else np.zeros(len(rows)), rows["time"]])


def _replayed(run: Record, replica: int) -> tuple[float, Iterable[Rows]]:
    if not run.duration:
        raise InputError("this run has not moved yet")
    particles = max(run.model.momentum_masses.size if run.model.collides else run.model.body_count, 1)
    work = max(
        run.steps / _REPLAYED_STEPS, run.collision_count / max(_REPLAYED_COLLISIONS, 100 * particles), 1
    )
    times = np.linspace(
        0, run.duration / work, np.clip(_REPLAYED_VALUES // particles, _FEWEST_SAMPLES, MOST_POINTS)
    )
    return float(times[-1]), Replay(run, replica).samples(times)


def _labels(run: Record, code: int) -> tuple[str, str]:
    if code < 0:
        index = "_1" * len(run.model.shapes.oscillator_position) * (code == OSCILLATOR)
        return f"oscillator position $X{index}$", f"oscillator momentum $P{index}$"
    return BY_KIND[run.model.kind].plane_labels(run.model, code)


def _scatter(overlay: Overlay, x: Array, p: Array, colour: str | Array, labels: tuple[str, str]) -> None:
    ax, size = overlay.ax, float(np.clip(4000 / len(x), 0.4, 8))
    # As an image within a PDF or SVG, which would otherwise hold each point as an object.
    ax.scatter(x, p, s=size, linewidths=0, alpha=0.7, rasterized=True, **overlay.part(None, colour))
    ax.set(xlabel=labels[0], ylabel=labels[1])
    if overlay.name is not None:
        # The points themselves would be too small to see in a legend.
        ax.plot([], [], "o", markersize=4, mew=0, **overlay.main("", canvas.BLUE))
        canvas.legend_above(ax)
