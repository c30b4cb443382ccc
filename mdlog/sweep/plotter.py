"""The plots as methods of one sweep's table."""

from __future__ import annotations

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
    """The plots of one sweep. This is `table.plot`, which fills in each plot's `table`.

    Each draws into the Axes that it is given, or a new one, and returns that.

    Examples
    --------
    With the directory from the example of `sweep`:

    >>> import mdlog
    >>> plot = mdlog.sweep.open_sweep("scan").plot  # doctest: +SKIP
    >>> distances = plot.energy_distance(), plot.speed_distance()  # doctest: +SKIP
    >>> others = plot.temperature(x="initial.energy"), plot.verdicts()  # doctest: +SKIP
    >>> files = plot.save("scan.png")  # doctest: +SKIP
    """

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
        """Write plots to files.

        Parameters
        ----------
        path, format, dpi, overwrite
            As for `run.plot.save`.
        names : str or list of str, optional
            Such as "temperature". By default, all four.
        **options
            `x` and `where`, for each plot.

        Returns
        -------
        list of Path
            The files that were written.

        Raises
        ------
        InputError
            If a plot that was named cannot be drawn, or a file exists.
        """
        subjects, place = [(self._subject, options)], images.figure_path(path)
        return saving.save(PLOTS, PLOTS, subjects, place, names, format=format, dpi=dpi, overwrite=overwrite)

    def __repr__(self) -> str:
        return f"<plots of a sweep: {', '.join(plot.__name__ for plot in PLOTS.values())}, and save>"
