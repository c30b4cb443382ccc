"""What the plots do for each kind of model."""

from typing import Any

from mdlog.models.model import Kind
from mdlog.plots.per_kind.base import KindPlots
from mdlog.plots.per_kind.rods import RodsPlots
from mdlog.plots.per_kind.smooth import SmoothPlots
from mdlog.plots.per_kind.spheres import SpheresPlots

BY_KIND: dict[Kind, KindPlots[Any]] = {
    Kind.RODS: RodsPlots(),
    Kind.SPHERES: SpheresPlots(),
    Kind.COUPLED: SmoothPlots(),
    Kind.NOSE_HOOVER: SmoothPlots(),
    Kind.NOSE: SmoothPlots(),
    Kind.ISOLATED: SmoothPlots(),
}
