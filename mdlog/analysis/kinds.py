"""What the analysis does for each kind of model."""

from typing import Any

from mdlog.analysis.per_kind.base import KindAnalysis
from mdlog.analysis.per_kind.coupled import CoupledAnalysis
from mdlog.analysis.per_kind.isolated import IsolatedAnalysis
from mdlog.analysis.per_kind.nose import NoseAnalysis, NoseHooverAnalysis
from mdlog.analysis.per_kind.rods import RodsAnalysis
from mdlog.analysis.per_kind.spheres import SpheresAnalysis
from mdlog.models.model import Kind

BY_KIND: dict[Kind, KindAnalysis[Any]] = {
    Kind.RODS: RodsAnalysis(),
    Kind.SPHERES: SpheresAnalysis(),
    Kind.COUPLED: CoupledAnalysis(),
    Kind.NOSE_HOOVER: NoseHooverAnalysis(),
    Kind.NOSE: NoseAnalysis(),
    Kind.ISOLATED: IsolatedAnalysis(),
}
