"""The plots as methods of one run."""

import functools
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Concatenate, ParamSpec

from matplotlib.axes import Axes

from mdlog.plots import collisions, densities, gallery, histories, images, motion, phase_space
from mdlog.simulation.record import Record

_Arguments = ParamSpec("_Arguments")


def _method(
    plot: Callable[Concatenate[Record, _Arguments], Axes],
) -> Callable[Concatenate["Plotter", _Arguments], Axes]:
    @functools.wraps(plot)
    def method(self: "Plotter", /, *arguments: _Arguments.args, **options: _Arguments.kwargs) -> Axes:
        return plot(self._run, *arguments, **options)

    return method


class Plotter:
    """This is `run.plot`. Each plot draws into the Axes that it is given, or a new one, and returns that."""

    def __init__(self, run: Record) -> None:
        self._run = run

    world_lines = _method(motion.world_lines)
    energy_distribution = _method(densities.energy_distribution)
    speed_distribution = _method(densities.speed_distribution)
    momentum_distribution = _method(densities.momentum_distribution)
    energy_history = _method(histories.energy_history)
    energy_error = _method(histories.energy_error)
    phase_portrait = _method(phase_space.phase_portrait)
    poincare_section = _method(phase_space.poincare_section)
    collision_rates = _method(collisions.collision_rates)
    collision_intervals = _method(collisions.collision_intervals)
    energy_exchange = _method(collisions.energy_exchange)

    def save(
        self,
        path: str | os.PathLike[str],
        names: str | Iterable[str] | None = None,
        *,
        format: str | None = None,
        dpi: float = images.DPI,
        overwrite: bool = False,
        **options: Any,
    ) -> list[Path]:
        """Write the named plots, or all that suit the run, and return the files' paths.

        A `path` that ends in .png, .pdf or .svg gets them as the panels of one figure. Any other is a
        directory, and gets one file each. Further options go to the plots that take them.
        """
        place = images.as_path(path)
        return gallery.save(self._run, place, names, options, format=format, dpi=dpi, overwrite=overwrite)

    def __repr__(self) -> str:
        return f"<plots of a run: {', '.join(plot.__name__ for plot in gallery.PLOTS.values())}, and save>"
