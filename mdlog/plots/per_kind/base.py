"""What the plots have to know of a kind of model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.standards import DRIVEN, GIBBS, standard_of
from mdlog.analysis.stretch import undriven_stretch
from mdlog.arrays import Array, Rows
from mdlog.models.box import OSCILLATOR
from mdlog.models.model import Model
from mdlog.models.state import State
from mdlog.plots.replay import Replay
from mdlog.running.record import Record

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
    # Which of the oscillators' positions.
    oscillators: slice | NDArray[np.int64] = slice(MOST_COORDINATES)


class KindPlots(ABC, Generic[M]):
    """Which plots suit one kind of model, and their nouns and scales."""

    suited: tuple[str, ...] = COMMON_PLOTS
    # What a legend calls one body.
    body_noun: str
    # Why it has no world lines, if so.
    no_world_lines = ""
    # Whether each body collides with the same two neighbours for ever.
    keeps_neighbours = False

    def unsuited(self, run: Record) -> set[str]:
        """Those of `suited` that nobody would look for in this run."""
        standard = standard_of(undriven_stretch(run))
        absent = set() if "section" in run.tables else {"poincare-section"}
        if standard is not GIBBS:
            absent.add("momentum-distribution")
        if standard is DRIVEN:
            absent |= {"energy-distribution", "speed-distribution"}
        return absent

    def default_body(self, model: M) -> int:
        """Whose phase portrait is drawn if none is asked for."""
        return 0

    def oscillator_codes(self, model: M) -> tuple[int, ...]:
        """Of the bodies that go by a name, in the order of the samples' columns."""
        return (OSCILLATOR,) if model.thermostats else ()

    def precise_errors(self, model: M, run: Record) -> Callable[[Rows], Array] | None:
        """E - E0 - work of samples[time, replica], if there is a better way than by the total energy."""
        return None

    @abstractmethod
    def plane_labels(self, model: M, body: int) -> tuple[str, str]:
        """Of the axes of a body's position and momentum."""

    def world_line_view(
        self, model: M, start: State, replay: Replay, span: float, *, whole: bool
    ) -> WorldLineView:
        """Over the `whole` span, or as much of it as is readable."""
        raise NotImplementedError(self.no_world_lines)

    def walls(self, model: M) -> tuple[float, ...]:
        """Where world lines show a wall on the left and on the right, if they do, before any has moved."""
        return ()

    def log_distances(
        self, model: M, index: int, x: Array, p: Array, energy: Array, kT: Array
    ) -> Array | None:
        """ln(|X|/b) of this oscillator, if its phase portrait can have that axis."""
        return None

    def needs_log_distances(self, model: M, index: int, x: Array) -> bool:
        """Whether this oscillator's phase portrait would be a line on a linear axis."""
        return False
