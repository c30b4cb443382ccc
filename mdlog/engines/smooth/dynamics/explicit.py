"""Explicit adaptive steps: the kicks and drifts of a fixed step, for a time that is chosen before each.

That time is dt/w, with the pace w taken where Taylor's series puts the middle of the step. So the rule reads
almost the same backwards, and the energy drifts a hundred times less than with the pace at the start. Nothing
is implicit, and nothing is exactly symplectic or reversible.
"""

from mdlog.engines.smooth.compiler.derivatives import gradient
from mdlog.engines.smooth.compiler.graph import Term
from mdlog.engines.smooth.dynamics.base import Substep
from mdlog.engines.smooth.dynamics.paced import PacedDynamics
from mdlog.engines.smooth.schemes import KICK_DRIFT, Scheme
from mdlog.models.coupled import Coupled

# The middle may be foreseen within a steep wall, which the true path never enters. So w² there counts for at
# most this many times that at the start.
_MOST_PACE_RISE = 16.0


class ExplicitDynamics(PacedDynamics):
    """A stage is a drift and a kick. The opening has the first kick alone, and dt as its outer time."""

    schemes = {order: Scheme((1.0, *drifts, 0.0), kicks) for order, (kicks, drifts) in KICK_DRIFT.items()}

    def __init__(self, model: Coupled, driven: bool = False) -> None:
        super().__init__(model, driven)
        graph = self.graph
        well = self.strength * graph.call("log", self._core)
        potential = graph.total([self.potential, self.interaction, well])
        self._drift_time, self._kick_time = (
            graph.sealed(time * self._slowing) for time in (self.outer, self.inner)
        )
        self.opening = self._opening(potential)
        kick = self.kick(potential, self._kick_time).changes
        self.stage = [
            self.drift(self._drift_time, self.oscillator.mass),
            Substep(kick | {"core": self._core}),
        ]
        self.closing = [Substep({"imbalance": self._final_energy() - self.energy})]
        self.temporaries = self._passing_names(self.opening)

    def _opening(self, potential: Term) -> list[Substep]:
        """Fly to the middle and measure the pace. Then go back, and begin the step."""
        graph, named, slopes = self.graph, self.graph.input, gradient(potential)
        start = {f"start_{name}": value for name, value in self.variables.items()}
        half_kick, first_kick = {}, {"step_duration": self.duration + self._drift_time}
        for x, p, _ in self._bodies:
            start[f"force_{x}"] = -graph.total(slopes[x])
            half_kick[p] = self.variables[p] + named("half") / 2 * named(f"force_{x}")
            first_kick[x] = named(f"start_{x}")
            first_kick[p] = named(f"start_{p}") + self._kick_time * named(f"force_{x}")
        pace = graph.call("min", named("pace"), _MOST_PACE_RISE * named("start_pace"))
        return [
            Substep(start | {"start_pace": self._pace}),
            Substep({"half": self.outer / 2 * self._slowing_at(named("start_pace"))}, checked=False),
            Substep(half_kick),
            self.drift(named("half"), self.oscillator.mass),
            Substep(half_kick),
            Substep({"pace": self._pace}),
            Substep({"slowing": self._slowing_at(pace)}, checked=False),
            Substep(first_kick),
        ]

    def _final_energy(self) -> Term:
        """With the ρ² of the last kick, which saves evaluating g again."""
        well = self.strength * self.graph.call("log", self.graph.input("core") / self.oscillator.b**2)
        kinetic = self.kinetic(self.p + self.P, self.all_masses)
        return self.graph.total([kinetic, self.potential, self.interaction, well])
