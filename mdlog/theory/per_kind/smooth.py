"""The theory that all smooth models share."""

from collections.abc import Hashable
from typing import TypeVar

from mdlog.models.smooth import SmoothModel
from mdlog.models.state import positions_of
from mdlog.theory.law import Law
from mdlog.theory.per_kind.base import KindTheory, Start

M = TypeVar("M", bound=SmoothModel)


class SmoothTheory(KindTheory[M]):
    """The laws come from the user's potential. It is all that Nosé's thermostats need."""

    def gibbs_energy(self, model: M, start: Start | None) -> Law:
        from mdlog.theory import smooth_laws

        return smooth_laws.gibbs_energy(smooth_laws.region_of(model, start), model.kT)

    def position_laws(self, model: M, start: Start | None) -> tuple[Law, ...]:
        from mdlog.theory import smooth_laws

        return smooth_laws.volumes_of(smooth_laws.region_of(model, start), model.kT).positions

    def region_key(self, model: M, start: Start) -> Hashable:
        return model.partition.key(positions_of(start))
