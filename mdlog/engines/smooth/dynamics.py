"""Each model's equations of motion, split into maps that can be applied exactly or symmetrically."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from mdlog.engines.smooth.compiler.derivatives import gradient
from mdlog.engines.smooth.compiler.graph import Graph, Term
from mdlog.engines.smooth.schemes import GENERAL, KICK_DRIFT, Scheme
from mdlog.models.coupled import Coupled
from mdlog.models.nose import Nose, NoseHoover
from mdlog.models.smooth import SmoothModel

# A force with no more parts than this is added to the momentum part by part, which shortens the wait for
# the slowest part. A longer one is summed first, which takes fewer operations.
_FEW_PARTS = 3


class Move(NamedTuple):
    """A map. An explicit one gives new values by name.

    An implicit one gives d(z) for the midpoint rule, z → z + 2d with d = d(z + d).
    """

    changes: dict[str, Term]
    implicit: bool = False


class Dynamics:
    """A stage is the outer map for "outer_time", and then the inner map for "inner_time"."""

    stage: list[Move]
    schemes: Mapping[int, Scheme] = GENERAL
    oscillator_energy: Term
    # What the conserved quantity has beyond the energies of system and oscillator.
    interaction: Term | float = 0.0

    def __init__(self, model: SmoothModel) -> None:
        graph = self.graph = Graph()
        self.masses, count, size = model.masses, len(model.masses), model.thermostat.size
        self.bounds = model.system.bounds
        self.x, self.p = _names("x", count), _names("p", count)
        self.X, self.P = _names("X", size), _names("P", size)
        self.coordinates = [*self.x, *self.p, *self.X, *self.P]
        self.variables = {name: graph.input(name) for name in self.coordinates}
        # The coordinates as users see them. Only Nosé's differ from those that are integrated.
        self.observed = dict(self.variables)
        self.outer, self.inner = graph.input("outer_time"), graph.input("inner_time")
        self.potential, *self.couplings = (graph.translate(tree, self.variables) for tree in model.formulas)

    def energies(self) -> list[Term]:
        """Of the system, of the oscillator, and the conserved total."""
        system = self.kinetic(self.p, self.masses) + self.potential
        total = self.graph.total([system, self.oscillator_energy, self.interaction])
        return [system, self.oscillator_energy, total]

    def kinetic(self, momenta: Sequence[str], masses: Iterable[float]) -> Term:
        pairs = zip(momenta, masses, strict=True)
        return self.graph.total(self.observed[name] ** 2 / (2 * mass) for name, mass in pairs)

    def kick(self, potential: Term, time: Term) -> Move:
        slopes, changes = gradient(potential), {}
        for position, momentum in zip(self.x + self.X, self.p + self.P, strict=True):
            if parts := slopes[position]:
                parts = parts if len(parts) <= _FEW_PARTS else [self.graph.total(parts)]
                kicks = (-time * part for part in parts)
                changes[momentum] = self.graph.total([self.variables[momentum], *kicks])
        return Move(changes)

    def drift(self, time: Term, oscillator_mass: float | None = None) -> Move:
        """Of the system, and of the oscillator too if its mass is given."""
        masses = self.masses + ((oscillator_mass,) * len(self.X) if oscillator_mass else ())
        bodies = zip(self.x + self.X, self.p + self.P, masses, strict=False)
        changes = {x: self.variables[x] + time * self.variables[p] / mass for x, p, mass in bodies}
        for x, p, (low, high) in zip(self.x, self.p, self.bounds, strict=True):
            if math.isfinite(low) or math.isfinite(high):
                changes[x], changes[p] = self._reflected(changes[x], self.variables[p], low, high)
        return Move(changes)

    def _reflected(self, position: Term, momentum: Term, low: float, high: float) -> tuple[Term, Term]:
        """The end of a free flight, mirrored in any wall that it has passed. That is the exact flow.

        A position within the walls, or exactly on one, keeps every bit, and so does its momentum.
        """
        graph = self.graph
        for wall, inward, inner in ((low, 1, "max"), (high, -1, "min")):
            if math.isfinite(wall):
                passed = graph.call("sign", graph.call("max", (position - wall) * -inward, graph.term(0)))
                position = graph.call(inner, position, -position + 2 * wall)
                momentum = momentum * (passed * -2 + 1)
        if math.isfinite(high - low):
            # A flight longer than the box may still be outside. This factor is then NaN, and otherwise 1.
            momentum = momentum * graph.call("sign", graph.call("sqrt", position - low) + 1)
        return position, momentum


class _CoupledDynamics(Dynamics):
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

    def _midpoint(self, hamiltonian: Term) -> Move:
        slopes, halves = gradient(hamiltonian), {}
        for x, p in zip(self.x + self.X, self.p + self.P, strict=True):
            halves[x] = self.inner / 2 * self.graph.total(slopes[p])
            halves[p] = -self.inner / 2 * self.graph.total(slopes[x])
        return Move({name: half for name, half in halves.items() if half.number}, implicit=True)


class _ChainDynamics(Dynamics):
    """dp/dt = F - p P₁/Q, dX_j/dt = P_j/Q, dP_j/dt = G_j - P_j P_(j+1)/Q.

    G₁ = Σ p²/m - n kT, and G_j = P_(j-1)²/Q - kT further along.
    """

    def __init__(self, model: NoseHoover) -> None:
        super().__init__(model)
        graph, values, time, mass = self.graph, self.variables, self.inner, model.mass
        heats = [len(self.x) * model.kT] + [model.kT] * (model.chain - 1)
        wells = (heat * values[name] for heat, name in zip(heats, self.X, strict=True))
        self.oscillator_energy = graph.total([self.kinetic(self.P, [mass] * model.chain), *wells])

        sources = [self.kinetic(self.p, self.masses), *(self.kinetic([name], [mass]) for name in self.P)]
        links = []
        for link, name in enumerate(self.P):
            push = time * (sources[link] - heats[link] / 2)
            following = self.P[link + 1 :]
            drag = graph.call("exp", -time / 4 * values[following[0]] / mass) if following else graph.term(1)
            links.append(Move({name: values[name] * drag**2 + push * drag}))
        friction = graph.call("exp", -time * values["P1"] / mass)
        middle = {name: values[name] * friction for name in self.p}
        middle |= {x: values[x] + time * values[p] / mass for x, p in zip(self.X, self.P, strict=True)}
        drift = self.drift(time / 2)
        self.stage = [self.kick(self.potential, self.outer), drift, *links[::-1], Move(middle), *links, drift]


class _NoseDynamics(Dynamics):
    """The flow of X (H - E) at H = E is that of Nosé's H in real time, dt = dτ/X, and is still symplectic.

    It splits into X U, X P²/2M, and the rest, each with an exact flow. See Bond, Leimkuhler and Laird,
    J. Comput. Phys. 151, 114 (1999), and Nosé, J. Phys. Soc. Jpn. 70, 75 (2001).
    """

    def __init__(self, model: Nose) -> None:
        super().__init__(model)
        graph, values, time = self.graph, self.variables, self.inner
        scale, momentum, strength = values["X1"], values["P1"], len(self.x) * model.kT
        self.observed |= {name: values[name] / scale for name in self.p}
        well = strength * graph.call("log", scale)
        self.oscillator_energy = self.kinetic(self.P, [model.mass]) + well

        rest = scale * graph.total([self.kinetic(self.p, self.masses), well, -graph.input("initial_energy")])
        middle = self.kick(rest, time).changes | self.drift(time / scale).changes
        # Under X P²/2M, both X P² and 1/P - t/2M are constant.
        growth = 1 + time / 2 * momentum / (2 * model.mass)
        stretch = Move({"X1": scale * growth**2, "P1": momentum / growth})
        self.stage = [self.kick(scale * self.potential, self.outer), stretch, Move(middle), stretch]


def dynamics_of(model: SmoothModel) -> Dynamics:
    if isinstance(model, Coupled):
        return _CoupledDynamics(model)
    return _ChainDynamics(model) if isinstance(model, NoseHoover) else _NoseDynamics(model)


def _names(letter: str, count: int) -> list[str]:
    return [f"{letter}{index + 1}" for index in range(count)]
