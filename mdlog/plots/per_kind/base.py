"""What the plots have to know of a kind of model."""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mdlog.arrays import Array
from mdlog.models.model import Model
from mdlog.models.state import State
from mdlog.plots.replay import Replay

# The plots that suit any kind, by their names on the command line.
COMMON_PLOTS = (
    "world-lines",
    "energy-distribution",
    "speed-distribution",
    "momentum-distribution",
    "energy-history",
    "energy-error",
    "phase-portrait",
    "poincare-section",
)
# World lines show this many coordinates of a smooth system, and of a thermostat.
MOST_COORDINATES = 4

M = TypeVar("M", bound=Model)


class WorldLineView(NamedTuple):
    """Which bodies a plot of world lines shows, for how long, and when and where they collide."""

    bodies: NDArray[np.int32]
    span: float
    collision_times: Array = np.empty(0)
    collision_places: Array = np.empty(0)


class KindPlots(ABC, Generic[M]):
    """Which plots suit one kind of model, and their nouns and scales."""

    suited: tuple[str, ...] = COMMON_PLOTS
    # What a legend calls one body.
    body_noun: str
    # Whose phase portrait is drawn if none is asked for.
    default_body = 0

    @abstractmethod
    def plane_labels(self, model: M, body: int) -> tuple[str, str]:
        """Of the axes of a body's position and momentum."""

    @abstractmethod
    def world_line_view(
        self, model: M, start: State, replay: Replay, span: float, *, whole: bool
    ) -> WorldLineView:
        """Over the `whole` span, or as much of it as is readable."""

    def walls(self, model: M) -> tuple[float, ...]:
        """Where world lines show a wall on the left and on the right, if they do."""
        return ()

    def log_distances(self, model: M, x: Array, p: Array, energy: Array) -> Array | None:
        """ln(|X|/b) of the oscillator, if its phase portrait can have that axis."""
        return None

    def needs_log_distances(self, model: M, x: Array) -> bool:
        """Whether the oscillator's phase portrait would be a line on a linear axis."""
        return False
