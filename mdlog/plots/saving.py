"""Draws several plots into files: one each, or all as the panels of one figure."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mdlog.errors import InputError, MdlogWarning
from mdlog.plots import canvas, images

Plots = Mapping[str, Callable[..., Axes]]
# What is drawn, such as a run, with its own options.
Subject = tuple[Any, Mapping[str, Any]]

_MOST_COLUMNS = 3
_OTHER_FORMATS = ("jpg", "jpeg", "eps", "ps", "tif", "tiff", "gif", "webp", "mp4")


def by_name(*plots: Callable[..., Axes]) -> Plots:
    """Under their names on the command line."""
    return {plot.__name__.replace("_", "-"): plot for plot in plots}


def options_of(plot: Callable[..., Axes]) -> set[str]:
    return set(inspect.getfullargspec(plot).kwonlyargs)


def is_picture(path: Path) -> bool:
    """Whether it names a file of any kind of picture, rather than a directory."""
    return path.suffix[1:].lower() in (*images.FORMATS, *_OTHER_FORMATS) and not path.is_dir()


def save(
    plots: Plots,
    suited: Iterable[str],
    subjects: Sequence[Subject],
    path: Path,
    names: Iterable[str] | None,
    *,
    format: str | None,
    dpi: float,
    overwrite: bool,
) -> list[Path]:
    """Write the named plots, or else the `suited` ones. Each has all the subjects on its one Axes."""
    suffix = path.suffix[1:].lower()
    together = suffix in images.FORMATS
    format, dpi = images.check_options(format or (suffix if together else "png"), dpi)
    if together and format != suffix:
        raise InputError(f"{path} does not end in .{format}")
    if is_picture(path) and not together:
        raise InputError(f"cannot write {path}: the formats are {', '.join(images.FORMATS)}")
    chosen = list(suited) if names is None else named(list(plots), names)
    taken = {name: options_of(plots[name]) for name in chosen}
    given = [key for _, options in subjects for key in options]
    for key in given:
        if not any(key in keys for keys in taken.values()):
            raise InputError(f"{key} is not an option of {', '.join(chosen)}")
    files = {name: path if together else path / f"{name}.{format}" for name in chosen}
    images.check_vacant(files.values(), overwrite=overwrite)

    def draw(name: str, ax: Axes) -> None:
        for subject, options in subjects:
            plots[name](subject, ax, **{key: options[key] for key in taken[name] & options.keys()})

    figures: dict[str, Figure] = {}
    failures: dict[str, str] = {}
    for name in chosen:
        figure, [ax] = canvas.new_figure()
        try:
            draw(name, ax)
            figures[name] = figure
        except InputError as error:
            failures[name] = str(error)
    # What was asked for is not passed over: a plot by its name, or an option that no plot drawn has taken.
    unmet = set(given).difference(*(taken[name] for name in figures))
    skipped: dict[str, list[str]] = {}
    for name, reason in failures.items():
        if names is not None or taken[name] & unmet:
            raise InputError(f"cannot draw {name}: {reason}")
        skipped.setdefault(reason, []).append(name)
    if not figures:
        raise InputError(f"there is nothing to draw: {'; '.join(skipped)}")
    for reason, passed in skipped.items():
        warnings.warn(f"no {', '.join(passed)}: {reason}", MdlogWarning, stacklevel=4)
    if together:
        return [images.write(_sheet(list(figures), draw), path, dpi=dpi, overwrite=overwrite)]
    return [images.write(figures[name], files[name], dpi=dpi, overwrite=overwrite) for name in figures]


def _sheet(names: list[str], draw: Callable[[str, Axes], None]) -> Figure:
    """Drawn afresh, since an Axes cannot move to another figure."""
    columns = 2 if len(names) == 4 else min(len(names), _MOST_COLUMNS)
    figure, panels = canvas.new_figure(-(-len(names) // columns), columns)
    for name, ax in zip(names, panels, strict=False):
        draw(name, ax)
    for ax in panels[len(names) :]:
        ax.remove()
    return figure


def named(plots: Sequence[str], names: Iterable[str]) -> list[str]:
    listed = names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    chosen = list(dict.fromkeys(str(name).lower().replace("_", "-") for name in listed))
    for name in chosen or [""]:
        if name not in plots:
            raise InputError(f"there is no plot called {name!r}: choose from {', '.join(plots)}")
    return chosen
