"""The Nosé–Hoover chain, and Nosé's Hamiltonian in real time."""

from dataclasses import replace

from mdlog.arrays import Array
from mdlog.engines.smooth.dynamics.base import Dynamics, Substep
from mdlog.models.nose import Nose, NoseHoover
from mdlog.models.state import State


class NoseHooverDynamics(Dynamics):
    """dp/dt = F - p P₁/Q, dX_j/dt = P_j/Q, dP_j/dt = G_j - P_j P_(j+1)/Q.

    G₁ = Σ p²/m - n kT, and G_j = P_(j-1)²/Q - kT further along.
    """

    energy_drifts = True

    def __init__(self, model: NoseHoover, driven: bool = False) -> None:
        super().__init__(model, driven)
        graph, values, time, mass = self.graph, self.variables, self.inner, model.mass
        heats = [len(self.x) * self.kT] + [self.kT] * (model.chain - 1)
        wells = (heat * values[name] for heat, name in zip(heats, self.X, strict=True))
        self.oscillator_energy = graph.total([self.kinetic(self.P, [mass] * model.chain), *wells])

        sources = [self.kinetic(self.p, self.masses), *(self.kinetic([name], [mass]) for name in self.P)]
        links = []
        for link, name in enumerate(self.P):
            push = time * (sources[link] - heats[link] / 2)
            following = self.P[link + 1 :]
            drag = graph.call("exp", -time / 4 * values[following[0]] / mass) if following else graph.term(1)
            links.append(Substep({name: values[name] * drag**2 + push * drag}))
        friction = graph.call("exp", -time * values["P1"] / mass)
        middle = {name: values[name] * friction for name in self.p}
        middle |= {x: values[x] + time * values[p] / mass for x, p in zip(self.X, self.P, strict=True)}
        drift = self.drift(time / 2)
        self.stage = [
            self.kick(self.potential, self.outer),
            drift,
            *links[::-1],
            Substep(middle),
            *links,
            drift,
        ]


class NoseDynamics(Dynamics):
    """The flow of X (H - E) at H = E is that of Nosé's H in real time, dt = dτ/X, and is still symplectic.

    It splits into X U, X P²/2M, and the rest, each with an exact flow. See Bond, Leimkuhler and Laird,
    J. Comput. Phys. 151, 114 (1999), and Nosé, J. Phys. Soc. Jpn. 70, 75 (2001).
    """

    def __init__(self, model: Nose, driven: bool = False) -> None:
        super().__init__(model, driven)
        graph, values, time = self.graph, self.variables, self.inner
        scale, momentum, strength = values["X1"], values["P1"], len(self.x) * self.kT
        self.observed |= {name: values[name] / scale for name in self.p}
        well = strength * graph.call("log", scale)
        self.oscillator_energy = self.kinetic(self.P, [model.mass]) + well

        rest = scale * graph.total([self.kinetic(self.p, self.masses), well, -graph.input("initial_energy")])
        middle = self.kick(rest, time).changes | self.drift(time / scale).changes
        # Under X P²/2M, both X P² and 1/P - t/2M are constant.
        growth = 1 + time / 2 * momentum / (2 * model.mass)
        stretch = Substep({"X1": scale * growth**2, "P1": momentum / growth})
        self.stage = [self.kick(scale * self.potential, self.outer), stretch, Substep(middle), stretch]

    def integrated(self, state: State) -> Array:
        """The momenta that are integrated are the virtual ones, X p."""
        return super().integrated(replace(state, momenta=state.momenta * state.oscillator_position))
