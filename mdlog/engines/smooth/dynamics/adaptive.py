"""A system and a log-oscillator, in steps that are even in a transformed time τ, with dt = s dτ.

s is 1 far from the well's centre, and falls in proportion to the distance r from it within the slowing
radius r0. A stage takes two shares of the step, a ("outer_time") and b ("inner_time"). It applies a map of
first order for a, and then its adjoint for b. The last part of the adjoint is left "pending", since it merges
with the first part of the next stage. A stage with a = b = 0 completes it.
"""

import math
from collections.abc import Mapping

from mdlog.arrays import Array
from mdlog.engines.smooth.compiler.derivatives import gradient
from mdlog.engines.smooth.compiler.graph import Term
from mdlog.engines.smooth.compiler.harmonics import share_harmonics
from mdlog.engines.smooth.dynamics.base import Equation, Substep
from mdlog.engines.smooth.dynamics.coupled import CoupledModelDynamics
from mdlog.engines.smooth.schemes import ADJOINT_PAIRS
from mdlog.engines.smooth.slowing import is_head_on, slowing_radius
from mdlog.errors import InputError
from mdlog.models.coupled import Coupled
from mdlog.models.state import State

# Halley's method cubes its error. So after a correction of this share of s, only rounding is left.
_LAST_CORRECTION = 1e-5


class AdaptiveDynamics(CoupledModelDynamics):
    """What all the adaptive schemes share. rows.pxd says what each of the `auxiliary` rows holds."""

    adaptive = True
    schemes = ADJOINT_PAIRS
    radius_share = 1.0
    auxiliary = ("step_share", "step_duration", "pending_share", "imbalance", "slowing_radius", "side")

    def __init__(self, model: Coupled, driven: bool = False) -> None:
        super().__init__(model, driven)
        graph = self.graph
        self.radius, self._radius = graph.input("slowing_radius"), self.radius_share * slowing_radius(model)
        self.first, self.second = (time * graph.input("step_share") for time in (self.outer, self.inner))
        self.pending, self.duration = graph.input("pending_share"), graph.input("step_duration")
        self.energy = graph.input("initial_energy")
        share_harmonics(graph, self.couplings)

    def integrated(self, state: State) -> Array:
        if self.oscillator.singular and not self.passes_centre and is_head_on(self.model, state):
            raise InputError(
                "this start keeps the oscillator on a line through the singular well's centre. Only "
                "oscillator.dimensions = 1 can pass through it: use that, or give it angular momentum"
            )
        return super().integrated(state)

    def _core_square(self, variables: dict[str, Term]) -> Term:
        """ρ² at these positions."""
        squares = [offset**2 for offset in self.offsets(variables)]
        share_harmonics(self.graph, squares)
        square = self.graph.total([*squares, 0.0 if self.oscillator.singular else self.oscillator.b**2])
        self.graph.poles.update(index for index, _ in square.factors)
        return square

    def auxiliary_values(self, state: State) -> dict[str, float]:
        return {"step_share": 1.0, "slowing_radius": self._radius, "side": 1.0}

    def at_equal_times(self, directions: Mapping[str, Term]) -> list[Term]:
        """At equal τ the neighbour is later by δt, so it is taken back along the flow for that long."""
        rates, delay = self._rates(), directions["step_duration"]
        return [directions[name] - rates[name] * delay for name in self.coordinates]

    def _rates(self) -> dict[str, Term]:
        """Hamilton's equations, by the chain rule where X is a function of x and of what is integrated."""
        total, slopes = self.graph.total, gradient(self.energies()[-1])
        rates = {x: total(slopes[p]) for x, p in zip(self.x, self.p, strict=True)}
        rates |= {p: -total(slopes[x]) for x, p in zip(self.x, self.p, strict=True)}
        for own, momentum in zip(self.X, self.P, strict=True):
            place = gradient(self.observed[own])
            carried = total(total(place[x]) * rates[x] for x in self.x)
            rates[own] = (total(slopes[momentum]) - carried) / total(place[own])
            rates[momentum] = -total(slopes[own]) / total(place[own])
            for x, p in zip(self.x, self.p, strict=True):
                rates[p] -= rates[momentum] * total(place[x])
        return rates


class PoincareDynamics(AdaptiveDynamics):
    """The flow of K = s(q) (H - E), with s² = ρ²/(ρ² + r0²) and ρ² = r² + b², or r² in the singular well.

    Where H = E, that is the flow of H slowed by s. K is a Hamiltonian too, and the maps are the symplectic
    Euler method and its adjoint. Only scalars are implicit in them: H after a kick, and the time of a drift.
    See Hairer, Appl. Numer. Math. 25, 219 (1997).
    """

    def __init__(self, model: Coupled, driven: bool = False) -> None:
        super().__init__(model, driven)
        self.temporaries = ("slowing", "arrival")
        self.stage = [self._kick(), self._arrival(), self._drift()]

    def _kick(self) -> Substep:
        """p → p - share (s ∇V + (H - E) ∇s): for the pending share with H before, and for a with H after."""
        graph, names, masses = self.graph, self.p + self.P, self.all_masses
        square = self._core_square(self.variables)
        smooth = graph.total([self.potential, self.interaction])
        slopes, pulls = gradient(smooth), gradient(square / 2)
        forces, normals = ([graph.total(each[name]) for name in self.x + self.X] for each in (slopes, pulls))
        # This is s/ρ². Divisions and roots are slow, and with it one of each serves for all that follows.
        ratio = graph.sealed(graph.call("sqrt", square * (square + self.radius**2)) ** -1)
        slowing = graph.sealed(square * ratio)
        # s times the gradient of the well, and the gradient of s, are these multiples of the normals, ∇ρ²/2.
        well_slope = 2 * self.strength * ratio
        slowing_slope = graph.sealed(slowing * graph.sealed(self.radius * ratio) ** 2)
        level = graph.total([smooth, self.well, -self.energy])

        def dot(left: list[Term], right: list[Term]) -> Term:
            return graph.total(a * b / mass for a, b, mass in zip(left, right, masses, strict=True))

        def kicked(momenta: list[Term], share: Term, along_normal: Term) -> list[Term]:
            time = graph.sealed(share * slowing)
            return [
                graph.total([p, -time * force, -along_normal * normal])
                for p, force, normal in zip(momenta, forces, normals, strict=True)
            ]

        before = [self.variables[name] for name in names]
        closing = graph.sealed(
            self.pending * (well_slope + slowing_slope * (dot(before, before) / 2 + level))
        )
        closed = kicked(before, self.pending, closing)
        partial = kicked(closed, self.first, graph.sealed(self.first * well_slope))
        # The rest of the kick is -push e times the normals, and e = H - E after it solves a quadratic:
        # e = constant - push e outward + (push e)² inertia / 2.
        push = graph.sealed(self.first * slowing_slope)
        outward, inertia = dot(normals, partial), dot(normals, normals)
        constant, linear = dot(partial, partial) / 2 + level, push * outward + 1
        root = graph.call("sqrt", linear**2 - 2 * push**2 * inertia * constant)
        rest = graph.sealed(2 * push * constant / (linear + root))
        changes = {name: p - rest * normal for name, p, normal in zip(names, partial, normals, strict=True)}
        # A first guess at s after the drift, from the rate at which it grows along it.
        growth = graph.sealed((self.first + self.second) * slowing_slope * (outward - rest * inertia))
        arrival = slowing * graph.total([1.0, growth, growth**2 / 2])
        imbalance = slowing * (dot(closed, closed) / 2 + level)
        return Substep(changes | {"slowing": slowing, "arrival": arrival, "imbalance": imbalance})

    def _flight_time(self) -> Term:
        """The drift lasts a time t = a s(q) + b s(q + t v). The second s is the "arrival"."""
        return self.first * self.graph.input("slowing") + self.second * self.graph.input("arrival")

    def _arrival(self) -> Substep:
        """The definition of s, multiplied out."""
        arrival = self.graph.input("arrival")
        moved = self.variables | self.drift(self._flight_time(), self.oscillator.mass).changes
        square = self._core_square(moved)
        residual = arrival**2 * (square + self.radius**2) - square
        return Substep({}, equation=Equation("arrival", residual, _LAST_CORRECTION * arrival))

    def _drift(self) -> Substep:
        flight = self._flight_time()
        clock = {"step_duration": self.duration + flight, "pending_share": self.second}
        return Substep(self.drift(flight, self.oscillator.mass).changes | clock)


class RegularisedDynamics(AdaptiveDynamics):
    """The singular well in one dimension, where every orbit passes Y = X - g = 0 with infinite momentum.

    Y = ±r0 ln(1 + exp(u)) is integrated through u, since X - g would cancel, and s = 1/(1 + exp(-u)). Then

        x' = s p/m      u' = ±(P/M - ∇g·p/m)/r0      p' = -s ∇U + (s/Y) kT ∇g      P' = -(s/Y) kT

    is regular, as s/Y tends to ±1/r0. Each of x, u and the momenta has an exact flow, and near the centre the
    whole splitting is exact. The stepper changes the sign once Y is below rounding.

    The maps are reversible, but symplectic only to their order. One that is exactly so keeps s (H - E) at a
    constant of the size of its error, so H - E would grow without bound on the way in.
    """

    passes_centre = True
    # A passage is exact at any step, and takes a number of steps in proportion to the slowing radius.
    radius_share = 0.5

    def __init__(self, model: Coupled, driven: bool = False) -> None:
        super().__init__(model, driven)
        graph, values, kT = self.graph, self.variables, self.kT
        side, depth = graph.input("side"), values["X1"]
        centre = self.couplings[0] if model.h is None else graph.term(0)
        slowing, distance = self._slowing_and_distance(depth)
        self.observed["X1"] = centre + side * distance
        self.oscillator_energy = self.kinetic(self.P, [model.oscillator.mass]) + self._well(distance)
        self.interaction = self._interaction(self.observed["X1"])

        parts = gradient(centre)
        slopes = {x: graph.total(parts[x]) for x in self.x if parts[x]}
        kept_slopes = {x: graph.input(f"slope_{x}") for x in slopes}
        self.temporaries = ("slowing", "offset", *(f"slope_{x}" for x in slopes))

        def sunk(share: Term, slopes: dict[str, Term], momenta: dict[str, Term]) -> Term:
            """u after its own flow."""
            bodies = zip(self.x, self.p, self.masses, strict=True)
            speeds = [-slopes[x] * momenta[p] / mass for x, p, mass in bodies if x in slopes]
            return depth + share * side / self.radius * graph.total(
                [momenta["P1"] / model.oscillator.mass, *speeds]
            )

        elapsed = {"step_duration": self.duration + self.first * slowing}
        drift = Substep(self.drift((self.pending + self.first) * slowing).changes | elapsed)
        inward = Substep({"X1": sunk(self.first, slopes, values)} | {f"slope_{x}": slopes[x] for x in slopes})
        measure = Substep({"slowing": slowing, "offset": side * distance})

        offset = graph.input("offset")
        time, pull = (self.first + self.second) * graph.input("slowing"), kT * offset**-1
        smooth = graph.total([self.potential, self._interaction(offset)])
        forces = gradient(smooth)
        for x in slopes:
            forces[x].append(-pull * kept_slopes[x])
        forces["offset"].append(pull)
        pairs = zip([*self.x, "offset"], self.p + self.P, strict=True)
        after = {p: values[p] - time * graph.total(forces[x]) for x, p in pairs}
        # With the product of the momenta before and after, the kinetic energy is right to second order.
        kinetic = [values[p] * after[p] / (2 * mass) for p, mass in zip(after, self.all_masses, strict=True)]
        imbalance = graph.total([*kinetic, smooth, self._well(graph.call("abs", offset)), -self.energy])
        rest = {
            "X1": sunk(self.second, kept_slopes, after),
            "pending_share": self.second,
            "imbalance": imbalance,
        }
        # The pending drift's time is counted now, so that a step's duration is its own.
        clock = Substep({"step_duration": self.duration + self.second * slowing})
        self.stage = [drift, inward, measure, Substep(after | rest), clock]

    def _slowing_and_distance(self, depth: Term) -> tuple[Term, Term]:
        """Written in exp(-|u|), which cannot overflow."""
        graph = self.graph
        tail, outside = graph.call("exp", -graph.call("abs", depth)), (graph.call("sign", depth) + 1) / 2
        distance = self.radius * (graph.call("max", depth, graph.term(0)) + graph.call("log1p", tail))
        return (outside + (-outside + 1) * tail) / (tail + 1), distance

    def _well(self, distance: Term) -> Term:
        return self.kT * self.graph.call("log", distance / self.oscillator.b)

    def _interaction(self, position: Term) -> Term | float:
        if self.model.h is None:
            return 0.0
        return self.graph.translate(self.model.formulas[1], self.variables | {"X1": position})

    def _offset(self, state: State) -> float:
        centre = self.model.coupling(state.positions)[0] if self.model.h is None else 0.0
        return float(state.oscillator_position - centre)

    def integrated(self, state: State) -> Array:
        coordinates, distance = super().integrated(state), abs(self._offset(state)) / self._radius
        coordinates[self.coordinates.index("X1")] = distance + math.log(-math.expm1(-distance))
        return coordinates

    def auxiliary_values(self, state: State) -> dict[str, float]:
        return super().auxiliary_values(state) | {"side": math.copysign(1, self._offset(state))}


def adaptive_dynamics(model: Coupled, driven: bool = False) -> AdaptiveDynamics:
    passes_centre = model.oscillator.singular and model.oscillator.dimensions == 1
    return (RegularisedDynamics if passes_centre else PoincareDynamics)(model, driven)
