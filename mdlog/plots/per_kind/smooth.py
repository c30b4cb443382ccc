"""The plots of a smooth model."""

import numpy as np

from mdlog.models.smooth import SystemModel
from mdlog.models.state import State
from mdlog.plots.per_kind.base import MOST_COORDINATES, KindPlots, WorldLineView
from mdlog.plots.replay import Replay

# In the default window of world lines.
_STEPS = 3000


class SmoothPlots(KindPlots[SystemModel]):
    """Its bodies are the coordinates of its formulas, under any thermostat or none."""

    body_noun = "coordinate"

    def plane_labels(self, model: SystemModel, body: int) -> tuple[str, str]:
        index = f"_{{{body + 1}}}" * (model.body_count > 1)
        return f"position $x{index}$", f"momentum $p{index}$"

    def world_line_view(
        self, model: SystemModel, start: State, replay: Replay, span: float, *, whole: bool
    ) -> WorldLineView:
        coordinates = np.arange(min(model.body_count, MOST_COORDINATES), dtype=np.int32)
        return WorldLineView(coordinates, span if whole else min(span, _STEPS * replay.dt))
