"""Steps that each last a share s = 1/w of dt, where the pace w(q, p) ≥ 1 says how fast the motion is."""

from collections.abc import Sequence

from mdlog.engines.smooth.compiler.derivatives import gradient, variations
from mdlog.engines.smooth.compiler.graph import Term
from mdlog.engines.smooth.dynamics.adaptive import AdaptiveDynamics
from mdlog.engines.smooth.dynamics.base import Substep
from mdlog.engines.smooth.slowing import narrowest_width
from mdlog.models.coupled import Coupled

# The weights in w² of the system's speed, of the force on it, of the speed of X - g, and of r0². They even
# out the errors of the steps, by trials on the quartic in both wells.
_SPEED_WEIGHT, _FORCE_WEIGHT, _PASSAGE_WEIGHT, _RADIUS_WEIGHT = 2.0, 0.4, 0.3, 0.4


class PacedDynamics(AdaptiveDynamics):
    """A step leaves no map pending. With a `step_share` below 1, s is held at that share."""

    paced = True

    def __init__(self, model: Coupled, driven: bool = False) -> None:
        super().__init__(model, driven)
        graph = self.graph
        self._bodies = list(zip(self.x + self.X, self.p + self.P, self.all_masses, strict=True))
        self._slowing = graph.input("slowing")
        self._core = self._core_square(self.variables)
        self._slopes = gradient(graph.total([self.potential, self.interaction]))
        self._system_pace, self._passage_pace = self._paces()
        # This is w².
        self._pace = self._system_pace + self._passage_pace / self._core
        # 1 in a whole step, and 0 in a partial one.
        self._whole = -graph.call("sign", -graph.input("step_share") + 1) + 1

    def _paces(self) -> tuple[Term, Term]:
        """w² is the first plus the second over ρ². Rates count against the system's thermal one."""
        graph, kT, count, width = self.graph, self.model.kT, len(self.x), narrowest_width(self.model)
        speed = 2 * _SPEED_WEIGHT / (count * kT) * self.kinetic(self.p, self.masses)
        squared_force = graph.total(graph.total(self._slopes[x]) ** 2 / mass for x, _, mass in self._bodies)
        force = _FORCE_WEIGHT / count * (width / kT) ** 2 * squared_force
        velocities = {x: self.variables[p] / mass for x, p, mass in self._bodies}
        passing = graph.total(rate**2 for rate in variations(graph, self.offsets(self.variables), velocities))
        passage = _PASSAGE_WEIGHT * width**2 / kT * passing + _RADIUS_WEIGHT * self._radius**2
        return graph.total([1.0, speed, force]), passage

    def _slowing_at(self, pace: Term) -> Term:
        """The s that goes with this w²."""
        graph, whole = self.graph, self._whole
        return whole / graph.call("sqrt", pace) + (-whole + 1) * graph.input("step_share")

    def _passing_names(self, substeps: Sequence[Substep]) -> tuple[str, ...]:
        """Those that the substeps give values to, and that are no part of the state."""
        named = (name for substep in substeps for name in substep.changes)
        kept = {*self.coordinates, *self.auxiliary, "squared_change"}
        return tuple(name for name in dict.fromkeys(named) if name not in kept)
