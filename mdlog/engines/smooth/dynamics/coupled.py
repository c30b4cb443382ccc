"""A system and a log-oscillator, in fixed steps."""

from mdlog.engines.smooth.compiler.derivatives import gradient
from mdlog.engines.smooth.compiler.graph import Term
from mdlog.engines.smooth.dynamics.base import Dynamics, Substep
from mdlog.engines.smooth.schemes import KICK_DRIFT
from mdlog.models.coupled import Coupled


class CoupledDynamics(Dynamics):
    """Kicks and drifts. With g(x, p), the well is stepped between two drifts by the midpoint rule."""

    def __init__(self, model: Coupled) -> None:
        super().__init__(model)
        graph, oscillator = self.graph, model.oscillator
        offsets = [self.variables[name] for name in self.X]
        if model.h is None:
            offsets = [offset - centre for offset, centre in zip(offsets, self.couplings, strict=True)]
        else:
            self.interaction = self.couplings[0]
        squares, strength = [offset**2 for offset in offsets], oscillator.dimensions * oscillator.kT / 2
        well = strength * graph.call(
            "log" if oscillator.singular else "log1p", graph.total(squares) / oscillator.b**2
        )
        self.oscillator_energy = self.kinetic(self.P, [oscillator.mass] * len(self.P)) + well
        # The same well up to a constant, in the form whose force takes the fewest operations.
        core = 0.0 if oscillator.singular else oscillator.b**2
        well = strength * graph.call("log", graph.total([*squares, core]))

        if graph.inputs_of([well]).isdisjoint(self.p):
            potential = graph.total([self.potential, well, self.interaction])
            self.stage = [self.kick(potential, self.outer), self.drift(self.inner, oscillator.mass)]
            self.schemes = KICK_DRIFT
        else:
            drift = self.drift(self.inner / 2, oscillator.mass)
            self.stage = [self.kick(self.potential, self.outer), drift, self._midpoint(well), drift]

    def _midpoint(self, hamiltonian: Term) -> Substep:
        slopes, halves = gradient(hamiltonian), {}
        for x, p in zip(self.x + self.X, self.p + self.P, strict=True):
            halves[x] = self.inner / 2 * self.graph.total(slopes[p])
            halves[p] = -self.inner / 2 * self.graph.total(slopes[x])
        return Substep({name: half for name, half in halves.items() if half.number}, implicit=True)
