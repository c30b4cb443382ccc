"""A system by itself."""

from mdlog.engines.smooth.dynamics.base import Dynamics
from mdlog.engines.smooth.schemes import KICK_DRIFT
from mdlog.models.isolated import Isolated


class IsolatedDynamics(Dynamics):
    """Kicks and drifts. At order 2 this is velocity Verlet."""

    schemes = KICK_DRIFT

    def __init__(self, model: Isolated, driven: bool = False) -> None:
        super().__init__(model, driven)
        self.oscillator_energy = self.graph.term(0)
        self.stage = [self.kick(self.potential, self.outer), self.drift(self.inner)]
