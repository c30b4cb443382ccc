"""What theory has to know of a kind of model."""

from collections.abc import Hashable, Sequence
from typing import Generic, TypeVar

from numpy.typing import ArrayLike

from mdlog.errors import InputError
from mdlog.models.model import Model
from mdlog.models.state import State
from mdlog.theory.law import Law, Laws, MicrocanonicalLaws

# A State, or only its positions.
Start = State | ArrayLike

M = TypeVar("M", bound=Model)


class KindTheory(Generic[M]):
    """The laws, regions and set-up warnings of one kind of model."""

    def gibbs_energy(self, model: M, start: Start | None) -> Law:
        """The canonical law of the system's energy."""
        raise InputError(f"{model.kind.value} has no Gibbs law")

    def microcanonical_laws(self, model: M, starts: Sequence[State]) -> MicrocanonicalLaws:
        """For a model with no thermostat, on the shells of these starts."""
        raise InputError(f"the microcanonical laws are not known for {model.kind.value}")

    def exact_laws(self, model: M, energy: float, left: int, start: Start | None) -> Laws | None:
        """On the shell of this total energy, which is in kT. None if they are Gibbs's at any energy."""
        return None

    def most_left(self, model: M) -> int:
        """How many particles can be held on the left of an oscillator."""
        return 0

    def position_laws(self, model: M, start: Start | None) -> tuple[Law, ...]:
        """The canonical law of each coordinate."""
        raise InputError(f"the laws of positions are for smooth models, not for {model.kind.value}")

    def region_key(self, model: M, start: Start) -> Hashable:
        """Equal for two starts that no infinite barrier of a potential parts."""
        return ()

    def setup_warnings(self, model: M, state: State) -> list[str]:
        """Why a run from this start will not be canonical. NumPy only, and quick."""
        return []

    def driven_warnings(self, model: M, state: State) -> list[str]:
        """Those that hold for a run with a protocol, whose energy changes and which aims at no law."""
        return []
