"""Runs the paper's cases, and writes their figures and their table."""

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
    """What `reproduce` made. It prints as the table of distances."""

    rows: tuple[table.Row, ...]
    # Those of Figs. 2 and 3, under names such as "fig2-n1" and "fig3d".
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
    """Write the paper's figures and a table of their distances from theory into a directory.

    Panels a to c of Fig. 3 take `steps` steps, and panel d ten times as many. With `full` that is the paper's
    1.287e9, and by default a fiftieth of it. The runs are kept in the directory, and a second call goes on
    with them, so `overwrite` concerns only the figures and the table.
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
