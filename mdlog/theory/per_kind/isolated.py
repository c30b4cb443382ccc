"""The theory of a system with no thermostat."""

from collections.abc import Hashable, Sequence

from mdlog.models.isolated import Isolated
from mdlog.models.state import State, positions_of
from mdlog.theory.law import MicrocanonicalLaws
from mdlog.theory.per_kind.base import KindTheory, Start


class IsolatedTheory(KindTheory[Isolated]):
    """It has no kT, and so no laws but those of its shell."""

    def microcanonical_laws(self, model: Isolated, starts: Sequence[State]) -> MicrocanonicalLaws:
        from mdlog.theory.microcanonical import sampled_laws

        return sampled_laws(model, starts)

    def region_key(self, model: Isolated, start: Start) -> Hashable:
        return model.partition.key(positions_of(start))
