"""Runs the paper's cases, and writes their figures and their table."""

from __future__ import annotations

import html
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from mdlog.analysis.distributions import distributions
from mdlog.api.run import Run
from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.paper import cases, figures, table
from mdlog.plots import images
from mdlog.running.options import flag

_FIGURES = ("fig1", "fig2", "fig3", "fig3-scatter")
_TABLE = "distances.csv"
_FEWEST_STEPS, _MOST_STEPS = 10_000, 10**13


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction:
    """What `reproduce` made. It prints as the table of distances.

    Attributes
    ----------
    rows : tuple
        That table: a named tuple for each figure, case and quantity, with its KS `distance` from theory.
    runs : dict
        The Runs of Figs. 2 and 3, under names such as "fig2-n1" and "fig3d".
    files : tuple of Path
        The figures and the table, as written.

    Examples
    --------
    >>> made = reproduce("paper", steps=10_000)  # doctest: +SKIP
    >>> made.runs["fig2-n1"].finished  # doctest: +SKIP
    True
    """

    rows: tuple[table.Row, ...]
    runs: Mapping[str, Run]
    files: tuple[Path, ...]

    def __repr__(self) -> str:
        return table.as_text(self.rows)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def reproduce(
    directory: str | os.PathLike[str] = "paper",
    *,
    full: bool = False,
    steps: int | None = None,
    format: str = "png",
    dpi: float = images.DPI,
    overwrite: bool = False,
    progress: bool = False,
) -> Reproduction:
    """Write the paper's figures, and a table of their distances from theory, into a directory.

    Parameters
    ----------
    directory : str or path, default "paper"
        The runs are kept there too, and a second call goes on with them.
    full : bool, default False
        Run for the paper's own 1.287e9 steps. The default is a fiftieth of that.
    steps : int, optional
        In place of `full`: the steps of panels a to c of Fig. 3. Panel d takes ten times as many.
    format : str, default "png"
        The figures' file format, such as "pdf" or "svg".
    dpi : float, default 200
        Their dots per inch.
    overwrite : bool, default False
        Replace the figures and the table, if they are there.
    progress : bool, default False
        Show progress, on standard error.

    Returns
    -------
    Reproduction

    Raises
    ------
    InputError
        If both `full` and `steps` are given, a value is out of range, or a file exists.

    Examples
    --------
    Even the shortest takes some seconds:

    >>> [file.name for file in reproduce("paper", steps=10_000).files]  # doctest: +SKIP
    ['fig1.png', 'fig2.png', 'fig3.png', 'fig3-scatter.png', 'distances.csv']
    """
    if flag("full", full) and steps is not None:
        raise InputError("give either full or steps, not both")
    usual = cases.PAPER_STEPS if full else cases.DEFAULT_STEPS
    steps = checks.count("steps", usual if steps is None else steps, _FEWEST_STEPS, _MOST_STEPS)
    directory, (format, dpi) = images.figure_path(directory), images.check_options(format, dpi)
    paths = [directory / f"{name}.{format}" for name in _FIGURES]
    images.check_vacant([*paths, directory / _TABLE], overwrite=overwrite)

    panels, everything = {}, [*cases.box_cases(steps), *cases.quartic_cases(steps)]
    for number, case in enumerate(everything, 1):
        if progress:
            print(f"run {number} of {len(everything)}: Fig. {case.figure}, {case.label}", file=sys.stderr)
        run = case.run(directory / "runs" / str(steps) / case.name, progress=progress)
        # The paper counts from the start.
        panels[case.name] = figures.Panel(case.figure, case.label, run, distributions(run, burn_in=False))

    orbits = cases.free_orbits()
    boxes, quartics = ([panel for panel in panels.values() if panel.figure[0] == number] for number in "23")
    rows = (table.orbit_row(orbits), *(row for panel in panels.values() for row in table.run_rows(*panel)))
    drawn = (
        figures.orbits(orbits),
        figures.method_one(boxes),
        figures.method_two(quartics),
        figures.scatter(quartics),
    )
    files = [
        images.write(figure, path, dpi=dpi, overwrite=overwrite)
        for figure, path in zip(drawn, paths, strict=True)
    ]
    files.append(table.write_csv(rows, directory / _TABLE, overwrite=overwrite))
    return Reproduction(rows, {name: panel.run for name, panel in panels.items()}, tuple(files))
