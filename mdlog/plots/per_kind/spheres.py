"""The plots of disks and spheres in a box."""

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.models import spheres
from mdlog.models.box import Box
from mdlog.models.state import State
from mdlog.plots.per_kind.base import COMMON_PLOTS
from mdlog.plots.per_kind.box import COLLISION_PLOTS, BoxPlots
from mdlog.running.record import Record


class SpheresPlots(BoxPlots):
    """A snapshot takes the place of world lines, and a phase portrait is that along x."""

    suited = (
        "snapshot",
        "pair-distribution",
        *(name for name in COMMON_PLOTS if name not in ("world-lines", "phase-portrait")),
        *COLLISION_PLOTS,
    )
    no_world_lines = "only bodies on a line have world lines: draw a snapshot or an animation instead"

    def unsuited(self, run: Record) -> set[str]:
        absent = super().unsuited(run)
        if "collisions" not in run.tables:
            absent.update(COLLISION_PLOTS)
        if run.model.body_count < 2:
            absent.add("pair-distribution")
        return absent

    def touches_walls(self, model: Box, start: State) -> NDArray[np.bool_]:
        """A plane can slip past no particle, but a ball can."""
        particles = np.isin([0, len(model.planes)], spheres.compartments(model, start))
        return np.column_stack([particles, ~particles | bool(model.ball)])

    def plane_labels(self, model: Box, body: int) -> tuple[str, str]:
        return f"position $x$ of {model.body_name(body)}", f"momentum $p_x$ of {model.body_name(body)}"

    def needs_log_distances(self, model: Box, index: int, x: Array) -> bool:
        return not model.ball and super().needs_log_distances(model, index, x)
