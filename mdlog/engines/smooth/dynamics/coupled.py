"""A system and a log-oscillator: their energies, and their fixed steps."""

from collections.abc import Mapping

from mdlog.engines.smooth.compiler.derivatives import gradient
from mdlog.engines.smooth.compiler.graph import Term
from mdlog.engines.smooth.dynamics.base import Dynamics, Substep
from mdlog.engines.smooth.schemes import KICK_DRIFT
from mdlog.models.coupled import Coupled


class CoupledModelDynamics(Dynamics):
    """The energies of a Coupled model, however it is stepped."""

    model: Coupled

    def __init__(self, model: Coupled, driven: bool = False) -> None:
        super().__init__(model, driven)
        graph, oscillator = self.graph, model.oscillator
        self.oscillator, self.all_masses = oscillator, model.masses + (oscillator.mass,) * len(self.P)
        if model.h is not None:
            self.interaction = self.couplings[0]
        self.squares = [offset**2 for offset in self.offsets(self.variables)]
        self.strength = oscillator.dimensions * self.kT / 2
        self.well = self.strength * graph.call(
            "log" if oscillator.singular else "log1p", graph.total(self.squares) / oscillator.b**2
        )
        self.oscillator_energy = self.kinetic(self.P, [oscillator.mass] * len(self.P)) + self.well

    def offsets(self, variables: Mapping[str, Term]) -> list[Term]:
        """Of X from the well's centre, with these terms in place of the coordinates."""
        places = [variables[name] for name in self.X]
        if self.model.h is not None:
            return places
        centres = [self.graph.translate(tree, variables) for tree in self.model.formulas[1:]]
        return [place - centre for place, centre in zip(places, centres, strict=True)]


class CoupledDynamics(CoupledModelDynamics):
    """Kicks and drifts. With g(x, p), the well is stepped between two drifts by the midpoint rule."""

    def __init__(self, model: Coupled, driven: bool = False) -> None:
        super().__init__(model, driven)
        graph, oscillator = self.graph, model.oscillator
        # The same well up to a constant, in the form whose force takes the fewest operations.
        core = 0.0 if oscillator.singular else oscillator.b**2
        well = self.strength * graph.call("log", graph.total([*self.squares, core]))

        if graph.inputs_of([well]).isdisjoint(self.p):
            potential = graph.total([self.potential, well, self.interaction])
            self.stage = [self.kick(potential, self.outer), self.drift(self.inner, oscillator.mass)]
            self.schemes = KICK_DRIFT
            if oscillator.singular:
                self.failure_advice = (
                    '. Fixed steps fail near the singularity: use run.integrator = "adaptive"'
                )
        else:
            drift = self.drift(self.inner / 2, oscillator.mass)
            self.stage = [self.kick(self.potential, self.outer), drift, self._midpoint(well), drift]

    def _midpoint(self, hamiltonian: Term) -> Substep:
        slopes, halves = gradient(hamiltonian), {}
        for x, p in zip(self.x + self.X, self.p + self.P, strict=True):
            halves[x] = self.inner / 2 * self.graph.total(slopes[p])
            halves[p] = -self.inner / 2 * self.graph.total(slopes[x])
        return Substep({name: half for name, half in halves.items() if half.number}, implicit=True)
