"""What a run produced, and the ways to look at it."""

import html
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mdlog.api.summary import summary_lines
from mdlog.engines.base import Rows
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.state import State
from mdlog.simulation.clock import decimal_sum
from mdlog.simulation.record import Record
from mdlog.simulation.trajectory import Checkpoint

if TYPE_CHECKING:
    import os

    import pandas

    from mdlog.analysis.check import Report
    from mdlog.analysis.collision_log import CollisionLog
    from mdlog.plots import Plotter


@dataclass(frozen=True, eq=False, repr=False)
class Run(Record):
    """The result of `Simulation.run`, `run_config`, `open_run` or `resume`. It prints as a short summary."""

    # Where it is stored, or None for a run kept in memory.
    directory: Path | None = None
    # Whether a process was still writing it when it was opened.
    live: bool = False

    @property
    def state(self) -> State:
        """Where the run stands. In an ensemble, that of the first replica: see `states`."""
        return self.states[0]

    @property
    def samples(self) -> np.recarray:
        """States and energies, evenly spaced in time."""
        return self._table("samples", "it was made with samples = false")

    @property
    def collisions(self) -> np.recarray:
        """The collision log, one row a collision, in order of time."""
        boxed = isinstance(self.model, Box)
        return self._table("collisions", "it was made with log = false" if boxed else "only a box has them")

    @property
    def section(self) -> np.recarray:
        """The states in which the Poincaré section was crossed."""
        return self._table("section", "it was made without a section expression")

    @property
    def log(self) -> "CollisionLog":
        """The collision log, with filters, a summary and CSV."""
        from mdlog.analysis.collision_log import CollisionLog

        return CollisionLog(self)

    @property
    def plot(self) -> "Plotter":
        """Plots of this run, such as `run.plot.energy_distribution()`."""
        from mdlog.plots import Plotter

        return Plotter(self)

    def check(self, *, tolerance: float = 0.02) -> "Report":
        """Judge whether the system was canonical, to within this Kolmogorov-Smirnov distance."""
        from mdlog.analysis.check import check

        return check(self, tolerance=tolerance)

    def export(
        self,
        path: "str | os.PathLike[str]",
        *,
        overwrite: bool = False,
        table: str = "samples",
        every: int = 1,
        replica: int | None = None,
    ) -> None:
        """Write the samples in the format that the extension names: .csv, .h5md or .extxyz.

        `every` keeps one sample time in that many, and `replica` one replica. A .csv can hold the `table`
        "collisions" or "section" instead.
        """
        from mdlog.files.export import export

        export(self, path, overwrite=overwrite, table=table, every=every, replica=replica)

    def to_pandas(self, table: str = "samples") -> "pandas.DataFrame":
        """One of the tables "samples", "collisions" and "section", as a DataFrame."""
        from mdlog.files.frames import to_pandas

        return to_pandas(self, table)

    def info(self) -> dict[str, Any]:
        """The facts of the run as plain values, as `mdlog info --json` prints them."""
        state = self.state.as_dict()
        state.pop("time", None)
        return {
            "time": self.time,
            "start_time": self.starts[0].time,
            "collisions": self.collision_count,
            "steps": self.steps,
            "finished": self.finished,
            "live": self.live,
            "failure": self.failure,
            "replicas": self.replicas,
            "sample_interval": self.sample_interval,
            "rows": {name: len(table) for name, table in self.tables.items()},
            "energy": {
                "initial": float(self.energy.initial[0]),
                "final": float(self.energy.current[0]),
                "max_relative_error": self.max_relative_error,
            },
            "lyapunov": None if self.lyapunov is None else [_known(each) for each in self.lyapunov.tolist()],
            "state": state,
        }

    def __repr__(self) -> str:
        return "\n".join(
            f"{label:<12}{text}" for label, text in summary_lines(self, self.directory, self.live)
        )

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def _table(self, name: str, why_absent: str) -> np.recarray:
        if name not in self.tables:
            raise InputError(f"this run has no {name}: {why_absent}")
        return self.tables[name].view(np.recarray)


def progress_fields(start: Checkpoint, end: Checkpoint, tables: dict[str, Rows]) -> dict[str, Any]:
    """The fields of a Run that say what happened between two checkpoints."""
    return {
        "starts": start.states,
        "states": end.states,
        "tables": tables,
        "histograms": end.histograms,
        "lyapunov": end.lyapunov,
        "energy": end.energy,
        "collision_count": end.mark.collisions - start.mark.collisions,
        "steps": end.mark.steps - start.mark.steps,
        "finished": end.mark.finished,
        "failure": end.mark.failure,
        "elapsed": decimal_sum(end.mark.elapsed, -start.mark.elapsed),
    }


def _known(number: float) -> float | None:
    return None if math.isnan(number) else number
