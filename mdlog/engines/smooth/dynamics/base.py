"""What the equations of motion of all smooth models share: their variables, kicks and drifts."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mdlog.arrays import Array
from mdlog.engines.smooth.compiler.derivatives import gradient
from mdlog.engines.smooth.compiler.graph import Graph, Term
from mdlog.engines.smooth.schemes import GENERAL, Scheme
from mdlog.models.smooth import SystemModel
from mdlog.models.state import State

# A force with no more parts than this is added to the momentum part by part, which shortens the wait for
# the slowest part. A longer one is summed first, which takes fewer operations.
_FEW_PARTS = 3


class Equation(NamedTuple):
    """The `unknown` is corrected by Halley's method, until a correction is no larger than `precision`."""

    unknown: str
    residual: Term
    precision: Term


class Substep(NamedTuple):
    """A map. An explicit one gives new values by name.

    An implicit one gives d(z) for the midpoint rule, z → z + 2d with d = d(z + d). Or it solves an equation.
    Where a step has several nodes, the new values may be `summed` over those, or multiplied by a `matrix`.
    """

    changes: dict[str, Term]
    implicit: bool = False
    equation: Equation | None = None
    summed: bool = False
    matrix: Array | None = None
    # False if it holds none of the user's formulas, and cannot run out of range.
    checked: bool = True


class Iteration(NamedTuple):
    """Substeps that improve the `unknowns`: so many times, or until their "squared_change" is rounding."""

    substeps: list[Substep]
    unknowns: list[str]
    rounds: int | None = None


class Dynamics:
    """A stage is the outer map for "outer_time", and then the inner map for "inner_time"."""

    stage: Sequence[Substep | Iteration]
    # What a step does in place of its first stage, if anything, and after its last.
    opening: Sequence[Substep] = ()
    closing: Sequence[Substep] = ()
    schemes: Mapping[int, Scheme] = GENERAL
    oscillator_energy: Term
    # What the conserved quantity has beyond the energies of system and oscillator.
    interaction: Term | float = 0.0
    # Whether the conserved quantity may drift without harm, so that only its sudden changes are faults.
    energy_drifts = False
    # What ends the message when a run fails.
    failure_advice = ""
    adaptive = passes_centre = paced = False
    # Names beside the coordinates: of the rows that follow them, and of values that last for one stage.
    auxiliary: tuple[str, ...] = ()
    temporaries: tuple[str, ...] = ()
    # The points of a step that are evaluated side by side, and the inputs that have a constant for each.
    nodes = 1
    node_values: Mapping[str, Array] = {}
    # The natural sizes of an iteration's unknowns that are no coordinates.
    other_scales: Mapping[str, float] = {}

    def __init__(self, model: SystemModel, driven: bool = False) -> None:
        """If `driven`, kT is an input. Otherwise it is a number, which folds into the others."""
        graph = self.graph = Graph()
        self.driven = driven
        self.kT: Term | float = graph.input("kT") if driven else model.kT or 0.0
        self.masses, count, size = model.masses, model.degrees_of_freedom, len(model.thermostat_masses)
        self.model = model
        self.bounds = model.system.bounds
        self.x, self.p = _names("x", count), _names("p", count)
        self.X, self.P = _names("X", size), _names("P", size)
        self.coordinates = [*self.x, *self.p, *self.X, *self.P]
        self.variables = {name: graph.input(name) for name in self.coordinates}
        # The coordinates as users see them. Only Nosé's differ from those that are integrated.
        self.observed = dict(self.variables)
        self.outer, self.inner = graph.input("outer_time"), graph.input("inner_time")
        self.potential, *self.couplings = (graph.translate(tree, self.variables) for tree in model.formulas)

    def substeps(self) -> list[Substep]:
        """All of them in order, with those of the iterations."""
        nested = (part.substeps if isinstance(part, Iteration) else [part] for part in self.stage)
        return [*self.opening, *(substep for substeps in nested for substep in substeps), *self.closing]

    def integrated(self, state: State) -> Array:
        """The values of `coordinates` in this state."""
        return np.concatenate([state.positions, state.momenta, *self.model.thermostat_coordinates(state)])

    def auxiliary_values(self, state: State) -> dict[str, float]:
        """Those of the `auxiliary` rows that do not start at 0."""
        return {}

    def at_equal_times(self, directions: Mapping[str, Term]) -> list[Term]:
        """The tangent vector, as the difference of two trajectories at one real time."""
        return [directions[name] for name in self.coordinates]

    def energies(self) -> list[Term]:
        """Of the system, of the oscillator, and the conserved total."""
        system = self.kinetic(self.p, self.masses) + self.potential
        total = self.graph.total([system, self.oscillator_energy, self.interaction])
        return [system, self.oscillator_energy, total]

    def kinetic(self, momenta: Sequence[str], masses: Iterable[float]) -> Term:
        pairs = zip(momenta, masses, strict=True)
        return self.graph.total(self.observed[name] ** 2 / (2 * mass) for name, mass in pairs)

    def kick(self, potential: Term, time: Term) -> Substep:
        slopes, changes = gradient(potential), {}
        for position, momentum in zip(self.x + self.X, self.p + self.P, strict=True):
            if parts := slopes[position]:
                parts = parts if len(parts) <= _FEW_PARTS else [self.graph.total(parts)]
                kicks = (-time * part for part in parts)
                changes[momentum] = self.graph.total([self.variables[momentum], *kicks])
        return Substep(changes)

    def drift(self, time: Term, oscillator_mass: float | None = None) -> Substep:
        """Of the system, and of the oscillator too if its mass is given."""
        masses = self.masses + ((oscillator_mass,) * len(self.X) if oscillator_mass else ())
        bodies = zip(self.x + self.X, self.p + self.P, masses, strict=False)
        changes = {x: self.variables[x] + time * self.variables[p] / mass for x, p, mass in bodies}
        for x, p, (low, high) in zip(self.x, self.p, self.bounds, strict=True):
            if math.isfinite(low) or math.isfinite(high):
                changes[x], changes[p] = self._reflected(changes[x], self.variables[p], low, high)
        return Substep(changes)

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


def _names(letter: str, count: int) -> list[str]:
    return [f"{letter}{index + 1}" for index in range(count)]
