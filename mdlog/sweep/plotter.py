"""The plots as methods of one sweep's table."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mdlog.plots import images, saving
from mdlog.plots.plotter import BoundPlots, as_method
from mdlog.sweep import plots
from mdlog.sweep.rows import SweepRows

PLOTS = saving.by_name(plots.energy_distance, plots.speed_distance, plots.temperature, plots.verdicts)


class SweepPlotter(BoundPlots[SweepRows]):
    """This is `table.plot`. Each plot draws into the Axes given, or a new one, and returns that."""

    energy_distance = as_method(plots.energy_distance)
    speed_distance = as_method(plots.speed_distance)
    temperature = as_method(plots.temperature)
    verdicts = as_method(plots.verdicts)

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
        """Write the named plots, or all, as `run.plot.save` does, and return the files' paths."""
        subjects, place = [(self._subject, options)], images.figure_path(path)
        return saving.save(PLOTS, PLOTS, subjects, place, names, format=format, dpi=dpi, overwrite=overwrite)

    def __repr__(self) -> str:
        return f"<plots of a sweep: {', '.join(plot.__name__ for plot in PLOTS.values())}, and save>"
