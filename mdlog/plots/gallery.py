"""Draws several plots of a run into files."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mdlog.errors import InputError, MdlogWarning
from mdlog.models.box import Box
from mdlog.plots import canvas, collisions, densities, histories, images, motion, phase_space
from mdlog.simulation.record import Record

PLOTS: dict[str, Callable[..., Axes]] = {
    plot.__name__.replace("_", "-"): plot
    for plot in (
        motion.world_lines,
        densities.energy_distribution,
        densities.speed_distribution,
        densities.momentum_distribution,
        histories.energy_history,
        histories.energy_error,
        phase_space.phase_portrait,
        phase_space.poincare_section,
        collisions.collision_rates,
        collisions.collision_intervals,
        collisions.energy_exchange,
    )
}
_MOST_COLUMNS = 3


def save(
    run: Record,
    path: Path,
    names: Iterable[str] | None,
    options: Mapping[str, Any],
    *,
    format: str | None,
    dpi: float,
    overwrite: bool,
) -> list[Path]:
    suffix = path.suffix[1:].lower()
    together = suffix in images.FORMATS
    format, dpi = images.check_options(format or (suffix if together else "png"), dpi)
    if together and format != suffix:
        raise InputError(f"{path} does not end in .{format}")
    if suffix in ("jpg", "jpeg", "eps", "ps", "tif", "tiff", "gif", "webp") and not path.is_dir():
        raise InputError(f"cannot write {path}: the formats are {', '.join(images.FORMATS)}")
    chosen = _suited(run) if names is None else _named(names)
    own_options = _share_out(options, chosen)
    files = {name: path if together else path / f"{name}.{format}" for name in chosen}
    images.check_vacant(files.values(), overwrite=overwrite)

    figures = {}
    skipped: dict[str, list[str]] = {}
    for name in chosen:
        figure, [ax] = canvas.new_figure()
        try:
            PLOTS[name](run, ax, **own_options[name])
            figures[name] = figure
        except InputError as error:
            # What was asked for, by name or by an option, is not passed over.
            if names is not None or own_options[name]:
                raise InputError(f"cannot draw {name}: {error}") from None
            skipped.setdefault(str(error), []).append(name)
    if not figures:
        raise InputError(f"there is nothing to draw: {'; '.join(skipped)}")
    for reason, passed in skipped.items():
        warnings.warn(f"no {', '.join(passed)}: {reason}", MdlogWarning, stacklevel=3)
    if not together:
        return [
            images.write(figure, files[name], dpi=dpi, overwrite=overwrite)
            for name, figure in figures.items()
        ]
    return [
        images.write(
            _sheet(run, {name: own_options[name] for name in figures}), path, dpi=dpi, overwrite=overwrite
        )
    ]


def _sheet(run: Record, plots: Mapping[str, Mapping[str, Any]]) -> Figure:
    """Drawn afresh, since an Axes cannot move to another figure."""
    columns = 2 if len(plots) == 4 else min(len(plots), _MOST_COLUMNS)
    figure, panels = canvas.new_figure(-(-len(plots) // columns), columns)
    for (name, options), ax in zip(plots.items(), panels, strict=False):
        PLOTS[name](run, ax, **options)
    for ax in panels[len(plots) :]:
        ax.remove()
    return figure


def _suited(run: Record) -> list[str]:
    """Without those that nobody would look for in this kind of run."""
    absent: list[Callable[..., Axes]] = [] if "section" in run.tables else [phase_space.poincare_section]
    if not isinstance(run.model, Box):
        absent += [collisions.collision_rates, collisions.collision_intervals, collisions.energy_exchange]
    return [name for name, plot in PLOTS.items() if plot not in absent]


def _named(names: Iterable[str]) -> list[str]:
    listed = names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    chosen = list(dict.fromkeys(str(name).lower().replace("_", "-") for name in listed))
    for name in chosen or [""]:
        if name not in PLOTS:
            raise InputError(f"there is no plot called {name!r}: choose from {', '.join(PLOTS)}")
    return chosen


def _share_out(options: Mapping[str, Any], names: list[str]) -> dict[str, dict[str, Any]]:
    """Each plot gets the options that it takes."""
    taken = {name: inspect.getfullargspec(PLOTS[name]).kwonlyargs for name in names}
    for key in options:
        if not any(key in keys for keys in taken.values()):
            raise InputError(f"{key} is not an option of {', '.join(names)}")
    return {name: {key: options[key] for key in keys if key in options} for name, keys in taken.items()}
