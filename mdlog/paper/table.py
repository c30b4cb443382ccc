"""How far each run's distributions are from the laws that the paper compares them with."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mdlog.analysis.distributions import Distributions
from mdlog.api.run import Run
from mdlog.storage.output import whole_file
from mdlog.theory.closed_forms import MaxwellLaw
from mdlog.theory.law import SignedLaw


class Row(NamedTuple):
    """KS distances from Gibbs or Maxwell. Those over replicas are None where there is one trajectory."""

    figure: str
    case: str
    quantity: str
    # Along one trajectory: in Fig. 3, the one from the paper's own start.
    distance: float
    lowest: float | None
    median: float | None
    highest: float | None
    pooled: float | None
    # That of the exact law at this energy, which an endless ergodic run would have.
    bias: float
    energy_error: float


def orbit_row(orbits: Sequence[Run]) -> Row:
    """The worst of the orbits."""
    law, distances = SignedLaw(MaxwellLaw(orbits[0].thermal_scale)), []
    for run in orbits:
        below = law.cdf(np.sort(run.samples.oscillator_momentum))
        steps = np.arange(len(below) + 1) / len(below)
        distances.append(float(max((steps[1:] - below).max(), (below - steps[:-1]).max())))
    error = max(run.max_relative_error for run in orbits)
    return Row("1", f"{len(orbits)} orbits", "momentum", max(distances), None, None, None, None, 0.0, error)


def run_rows(figure: str, case: str, run: Run, seen: Distributions) -> list[Row]:
    rows = []
    for quantity, own in (("energy", seen.system_energy), ("speed", seen.speed)):
        assert own.gibbs is not None and own.exact is not None
        each = own.replica_distances(own.gibbs)
        scatter = [*np.quantile(each, [0, 0.5, 1]).tolist(), own.distance(own.gibbs)]
        lowest, median, highest, pooled = scatter if run.replicas > 1 else [None] * 4
        bias, error = own.exact.distance(own.gibbs), run.max_relative_error
        rows.append(Row(figure, case, quantity, float(each[0]), lowest, median, highest, pooled, bias, error))
    return rows


def as_text(rows: Sequence[Row]) -> str:
    template = "{:<7}{:<16}{:<9}" + "{:>9}" * 6 + "{:>14}"
    lines = [template.format(*(name.replace("_", " ") for name in Row._fields))]
    for row in rows:
        distances = ("-" if value is None else f"{value:.4f}" for value in row[3:-1])
        lines.append(template.format(*row[:3], *distances, f"{row.energy_error:.1e}"))
    return "\n".join(lines)


def write_csv(rows: Sequence[Row], path: Path, *, overwrite: bool) -> Path:
    with whole_file(path, overwrite=overwrite) as draft, draft.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([Row._fields, *rows])
    return path
