"""What theory does for each kind of model."""

from typing import Any

from mdlog.models.model import Kind
from mdlog.theory.per_kind.base import KindTheory
from mdlog.theory.per_kind.coupled import CoupledTheory
from mdlog.theory.per_kind.isolated import IsolatedTheory
from mdlog.theory.per_kind.rods import RodsTheory
from mdlog.theory.per_kind.smooth import SmoothTheory
from mdlog.theory.per_kind.spheres import SpheresTheory

BY_KIND: dict[Kind, KindTheory[Any]] = {
    Kind.RODS: RodsTheory(),
    Kind.SPHERES: SpheresTheory(),
    Kind.COUPLED: CoupledTheory(),
    Kind.NOSE_HOOVER: SmoothTheory(),
    Kind.NOSE: SmoothTheory(),
    Kind.ISOLATED: IsolatedTheory(),
}
