"""What the analysis has to know of a kind of model."""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.exhaustion import Exhaustion
from mdlog.analysis.observables import Observable
from mdlog.arrays import Array, Rows
from mdlog.errors import InputError
from mdlog.models.model import Model
from mdlog.models.state import State
from mdlog.running.record import Record
from mdlog.theory.law import MicrocanonicalLaws
from mdlog.theory.obstacles import Obstacle

TRUNCATION_BIAS = "truncation bias"

M = TypeVar("M", bound=Model)


class JudgedStretch(NamedTuple):
    """The part of a run that is counted."""

    burn_in: float
    duration: float
    mean_system_energy: float


class Pools(NamedTuple):
    """Sets of degrees of freedom that are alike, each of which has one temperature to be judged."""

    # For each column of the speeds, its pool, or -1 for none.
    members: NDArray[np.intp]
    names: list[str]


class KindAnalysis(ABC, Generic[M]):
    """What to count in a run of one kind of model, what to blame if it fails, and what to advise."""

    # Whether each coordinate's position and speed have histograms to be judged by. If not, only the
    # temperatures are judged, from the samples.
    has_coordinate_histograms = False

    def kinetic_stands_in(self, model: M) -> bool:
        """Whether only the kinetic part of E_S has a known law, and so is counted in its place."""
        return False

    def exact_law_is_approximate(self, model: M, start: State) -> bool:
        return False

    def judges_energy(self, model: M) -> bool:
        """False where the shell fixes the energy, or nearly, so that only the speeds can tell."""
        return True

    def shell_laws(self, model: M, record: Record) -> MicrocanonicalLaws:
        """For a model with no thermostat. Raise InputError if they are not known."""
        from mdlog.theory.ensembles import microcanonical_laws

        return microcanonical_laws(model, record.starts)

    def never_mixes(self, model: M, start: State) -> Obstacle | None:
        """Why no run of any length can cover its shell, if that is certain."""
        return None

    def exhaustions(self, model: M, record: Record) -> list[Exhaustion]:
        """The oscillators that no longer hold their kT, at the run's end, when it has this model."""
        return []

    def left_count(self, model: M, start: State) -> int:
        """The `left` of the exact laws for this start."""
        return 0

    def rest_frame(self, model: M, start: State) -> State:
        """The start without the drift of any conserved momenta, which is not judged."""
        return start

    def drift_energy(self, model: M, start: State) -> float:
        """The part of E_S that this drift holds."""
        return 0.0

    def sampled_energies(self, model: M, rows: Rows) -> Array:
        """E_S without the drift, for each row."""
        return rows["system_energy"]

    def sampled_speeds(self, model: M, rows: Rows) -> Array:
        """|p|/sqrt(m) without the drift, indexed [row, component]."""
        speeds = np.abs(rows["momenta"]) / np.sqrt(model.momentum_masses)
        return speeds.reshape(len(rows), model.degrees_of_freedom)

    def pools(self, model: M, start: State) -> Pools | None:
        """None if each degree of freedom is judged by itself."""
        return None

    def notes(self, model: M, record: Record) -> list[str]:
        """What a reader has to know of how such a run is counted."""
        return []

    def relaxation_time(self, model: M, record: Record) -> float | None:
        """The autocorrelation time of E_S that theory expects, for a run too short to show its own."""
        return None

    def shortcut(self, model: M, record: Record, duration: float, tolerance: float) -> str | None:
        """A sentence on what so long a run costs, and on any set-up that needs much less."""
        return None

    def judged_positions(self, model: M, rows: Rows) -> Array:
        """The samples' positions[row, coordinate], as their laws take them."""
        return rows["positions"].reshape(len(rows), model.degrees_of_freedom)

    def degrees_name(self, model: M, first: int, last: int) -> str:
        """How a report names these successive degrees of freedom, which are judged as one."""
        return model.body_name(first)

    @abstractmethod
    def maturity(self, model: M, record: Record, stretch: JudgedStretch) -> float:
        """The run's length, over that in which the thermostat has acted many times."""

    def other_suspect(self, model: M) -> str | None:
        """A cause other than poor ergodicity for missing the exact law."""
        return None

    def bias_cause(self, model: M, start: State) -> str:
        """What makes the exact law differ from Gibbs."""
        return TRUNCATION_BIAS

    def bias_remedy(self, model: M, tolerance: float) -> str | None:
        """How to bring the exact law within the tolerance of Gibbs."""
        return None

    @abstractmethod
    def ergodicity_remedy(self, model: M, record: Record, observable: Observable | None) -> str:
        """`observable` is the one that told against the run."""

    def partner_order(self, model: M, start: State) -> NDArray[np.int32]:
        """The code of each partner in a collision log, once, in the order in which a summary lists them."""
        raise InputError(f"{model.kind.value} has no collisions")
