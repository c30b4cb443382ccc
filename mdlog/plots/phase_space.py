"""One body's plane of position and momentum: at even times, or where the motion crosses a section."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from mdlog.engines.base import Rows
from mdlog.errors import InputError
from mdlog.files.columns import kept_table
from mdlog.files.export import replica_number
from mdlog.models.box import OSCILLATOR, Box
from mdlog.plots import canvas
from mdlog.plots.replay import Replay
from mdlog.plots.thinning import MOST_POINTS, Array, thinned
from mdlog.simulation.record import Record

# A run with fewer samples than this is replayed, for so many steps or collisions at most.
_FEWEST_SAMPLES, _REPLAYED_STEPS, _REPLAYED_COLLISIONS = 100, 500_000, 20_000
_REPLAYED_VALUES = 10_000_000
# An oscillator whose largest |X| is so many times its median would be drawn as a line.
_WIDE_RANGE = 300


def phase_portrait(
    run: Record, ax: Axes | None = None, *, body: int | str | None = None, replica: int = 0
) -> Axes:
    """Momentum against position, at even times. `body` is a particle's number from 0, or "oscillator".

    By default it is the oscillator in a box, and otherwise the first coordinate. A run with hardly any
    samples has its beginning computed again.
    """
    model, replica = run.model, replica_number(run, replica)
    code = _body_code(run, body if body is not None else OSCILLATOR if isinstance(model, Box) else 0)
    samples = run.tables.get("samples", np.empty(0))[replica :: run.replicas]
    pick, remark = partial(_plane, code=code, extra="oscillator_energy"), ""
    if len(samples) >= _FEWEST_SAMPLES:
        points = thinned(samples, pick)
    else:
        span, replayed = _replayed(run, replica)
        points = np.concatenate([pick(rows) for rows in replayed])
        remark = f"the first {span:.3g} of a time of {run.duration:.3g}" if span < run.duration else ""
    x, p, energy = points.T
    labels = _labels(run, code)
    if code == OSCILLATOR and isinstance(model, Box) and _spans_decades(model, x):
        own, labels = model.oscillator, (r"oscillator position $\ln(|X| / b)$", labels[1])
        with np.errstate(divide="ignore"):
            # From the energy, which still holds what X has lost if it underflows.
            x = (energy - p**2 / (2 * own.mass)) / own.kT if own.singular else np.log(np.abs(x) / own.b)
    ax = canvas.axes_or_new(ax)
    _scatter(ax, x, p, canvas.ORANGE if code == OSCILLATOR else canvas.BLUE, labels)
    canvas.note(ax, remark)
    return ax


def poincare_section(run: Record, ax: Axes | None = None, *, body: int | str | None = None) -> Axes:
    """Where the motion crossed the run's section, with a colour for each replica. Chaos fills an area.

    `body` is a coordinate's number from 0, or "oscillator". By default it is the first whose position and
    momentum both vary on the section.
    """
    crossings = kept_table(run, "section")
    if not len(crossings):
        raise InputError("this run never crossed its section")
    for choice in (0, 1, OSCILLATOR) if body is None else (body,):
        if body is None and choice == len(run.model.masses):
            continue
        code = _body_code(run, choice)
        x, p, replicas = thinned(crossings, partial(_plane, code=code, extra="replica")).T
        if min(np.ptp(x), np.ptp(p)) > 1e-4 * max(np.ptp(x), np.ptp(p)):
            break
    ax = canvas.axes_or_new(ax)
    colours = [f"C{replica:.0f}" for replica in replicas] if run.replicas > 1 else canvas.BLUE
    _scatter(ax, x, p, colours, _labels(run, code))
    formula = " ".join(str(run.settings.section).split())
    canvas.note(ax, f"where {formula if len(formula) <= 30 else formula[:27] + '...'} rises through 0")
    return ax


def _body_code(run: Record, body: object) -> int:
    word, count = str(body).strip().lower(), len(run.model.masses)
    if word in ("oscillator", str(OSCILLATOR)):
        return OSCILLATOR
    if word.isdecimal() and len(word) < 10 and int(word) < count:
        return int(word)
    numbers = f"a number from 0 to {count - 1}, or " if count else ""
    raise InputError(f"body must be {numbers}'oscillator', not {body!r}")


def _plane(rows: Rows, code: int, extra: str) -> Array:
    """Position, momentum, and a further column or zeros. Of an oscillator's components, the first."""
    names = ("oscillator_position", "oscillator_momentum") if code == OSCILLATOR else ("positions", "momenta")
    x, p = (rows[name] if rows[name].ndim == 1 else rows[name][:, max(code, 0)] for name in names)
    return np.column_stack([x, p, rows[extra] if extra in (rows.dtype.names or ()) else np.zeros(len(rows))])


def _replayed(run: Record, replica: int) -> tuple[float, Iterable[Rows]]:
    if not run.duration:
        raise InputError("this run has not moved yet")
    particles = max(len(run.model.masses), 1)
    work = max(
        run.steps / _REPLAYED_STEPS, run.collision_count / max(_REPLAYED_COLLISIONS, 100 * particles), 1
    )
    times = np.linspace(
        0, run.duration / work, np.clip(_REPLAYED_VALUES // particles, _FEWEST_SAMPLES, MOST_POINTS)
    )
    return float(times[-1]), Replay(run, replica).samples(times)


def _spans_decades(box: Box, positions: Array) -> bool:
    typical, largest = np.median(np.abs(positions)), np.abs(positions).max()
    return bool(largest > _WIDE_RANGE * typical or (box.oscillator.singular and largest < 1e-100))


def _labels(run: Record, code: int) -> tuple[str, str]:
    if code == OSCILLATOR:
        index = "_1" * np.ndim(run.states[0].oscillator_position)
        return f"oscillator position $X{index}$", f"oscillator momentum $P{index}$"
    if isinstance(run.model, Box):
        return f"position of particle {code}", f"momentum of particle {code}"
    index = f"_{{{code + 1}}}" * (len(run.model.masses) > 1)
    return f"position $x{index}$", f"momentum $p{index}$"


def _scatter(ax: Axes, x: Array, p: Array, colour: str | list[str], labels: tuple[str, str]) -> None:
    # As an image within a PDF or SVG, which would otherwise hold each point as an object.
    size = float(np.clip(4000 / len(x), 0.4, 8))
    ax.scatter(x, p, s=size, c=colour, linewidths=0, alpha=0.7, rasterized=True)
    ax.set(xlabel=labels[0], ylabel=labels[1])
