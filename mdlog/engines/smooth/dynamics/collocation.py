"""Adaptive steps of order 16: Gauss collocation, with a length that depends on the whole step.

A step lasts s dt. With ⟨⟩ the mean over its nodes, s is set by s² ⟨w²⟩ = 1, where w is the pace. The step
makes the action ∫ p dq - s dt ⟨H - E⟩ stationary among polynomial paths. So it is symplectic, and it is
reversible because the nodes are symmetric.

Varying the path varies s too. What comes out is the usual Gauss step for the Hamiltonian H - κ w², with the
constant κ = ⟨H - E⟩ / 2⟨w²⟩. That is as small as the energy error, so w need not be resolved as finely as H.

The path, s and κ are found together, by rounds of an iteration. During it, the coordinates' names stand for
their values at the nodes. The first rounds are rough: they leave out κ, which saves almost half of the work.
"""

from mdlog.engines.smooth import gauss
from mdlog.engines.smooth.compiler.derivatives import gradient
from mdlog.engines.smooth.compiler.graph import Term
from mdlog.engines.smooth.dynamics.base import Iteration, Substep
from mdlog.engines.smooth.dynamics.paced import PacedDynamics
from mdlog.engines.smooth.schemes import Scheme
from mdlog.errors import InputError
from mdlog.models.coupled import Coupled

_ROUGH_ROUNDS = 5
# One round changes s by no more than this share.
_MOST_STRETCH = 0.5
# The error that is left by a round's change of s, and of κ, beside that left by an equal change of the path.
_STRETCH_ERROR, _KAPPA_ERROR = 0.02, 10.0


class CollocationDynamics(PacedDynamics):
    """A stage is a whole step."""

    schemes = {gauss.ORDER: Scheme((0.0, 0.0), (1.0,))}
    nodes = gauss.NODES
    node_values = {
        "node_place": gauss.PLACES,
        "node_weight": gauss.WEIGHTS,
        "node_lever": gauss.PLACES / gauss.WEIGHTS,
        "to_end": gauss.TO_END,
        "end_lever": gauss.TO_END / gauss.WEIGHTS,
    }
    failure_advice = ". Order 16 also needs forces that have no jumps"

    def __init__(self, model: Coupled, driven: bool = False) -> None:
        super().__init__(model, driven)
        _check_suits(model)
        graph = self.graph
        self._kappa = graph.input("kappa")
        self.other_scales = {"slowing": 1.0, "kappa": model.kT}

        unknowns = [*self.coordinates, "slowing"]
        self.stage = [
            *self._first_guess(),
            Iteration(self._rough_round(), unknowns, _ROUGH_ROUNDS),
            Substep(
                {"kappa": graph.input("imbalance") / (graph.input("mean_pace") + graph.input("start_pace"))}
            ),
            Iteration(self._exact_round(), [*unknowns, "kappa"]),
            *self._finish(),
        ]
        self.temporaries = self._passing_names(self.substeps())

    def _forces(self, kappa: Term | float = 0.0) -> dict[str, Term]:
        """Minus the slopes of H - κ w² by position, and those of κ w² by momentum."""
        graph, core = self.graph, self._core
        weight = graph.sealed(core**-1 * kappa)
        # The well and 1/ρ² both act along ∇ρ²/2.
        pull = graph.sealed(-2 * (self.strength + weight * self._passage_pace) / core)
        normals, system, passage = map(gradient, (core / 2, self._system_pace, self._passage_pace))
        return {
            name: graph.total(
                [
                    *(-part for part in self._slopes[name]),
                    graph.total(system[name]) * kappa,
                    graph.total(passage[name]) * weight,
                    graph.total(normals[name]) * pull,
                ]
            )
            for name in self.coordinates
        }

    def _first_guess(self) -> list[Substep]:
        """The pace and the forces stay as they are at the start."""
        graph, values, forces = self.graph, self.variables, self._forces()
        slowing = self._slowing_at(self._pace)
        time = graph.sealed(self.inner * slowing * graph.input("node_place"))
        guess = {f"start_{name}": values[name] for name in self.coordinates}
        for x, p, mass in self._bodies:
            guess[x] = values[x] + time / mass * (values[p] + time / 2 * forces[x])
            guess[p] = values[p] + time * forces[x]
        return [Substep(guess | {"slowing": slowing, "whole": self._whole, "start_pace": self._pace})]

    def _new_path(self, measured: dict[str, Term], *, exact: bool) -> list[Substep]:
        """Integrate the forces at the nodes to new momenta, and those to new positions.

        Also find the stretch of s, by Newton's method in a form that suits large misses too. The derivative
        of s² ⟨w²⟩ is s (⟨w²⟩ + w² at the end).
        """
        graph, named = self.graph, self.graph.input
        forces = self._forces(self._kappa if exact else 0.0)
        # The time that each node stands for.
        measured |= {"pace": self._pace, "interval": self.inner * self._slowing * named("node_weight")}
        kicks, momenta, drifts, positions = {}, {}, {}, {}
        for x, p, mass in self._bodies:
            measured |= {f"force_{x}": forces[x], f"slip_{x}": forces[p]}
            kicks[f"change_{p}"] = named("interval") * named(f"force_{x}")
            momenta[f"new_{p}"] = named(f"start_{p}") + named(f"sum_{p}")
            velocity = named(f"new_{p}") / mass - named(f"slip_{x}") * exact
            drifts[f"change_{x}"] = named("interval") * velocity
            positions[f"new_{x}"] = named(f"start_{x}") + named(f"sum_{x}")
        means = {
            "mean_pace": named("pace") * named("node_weight"),
            "end_pace": named("pace") * named("to_end"),
        }

        mean = named("mean_pace")
        product, slope = graph.sealed(self._slowing**2 * mean), mean + graph.call("abs", named("end_pace"))
        stretch = 2 * named("whole") * (-product + 1) * mean / (slope * product + slope)
        for limit, bound in (("max", -_MOST_STRETCH), ("min", _MOST_STRETCH)):
            stretch = graph.call(limit, stretch, graph.term(bound))
        return [
            Substep(measured),
            Substep(means, summed=True),
            *self._integrated(kicks, momenta),
            Substep({"stretch": stretch}, checked=False),
            *self._integrated(drifts, positions),
        ]

    def _integrated(self, changes: dict[str, Term], ends: dict[str, Term]) -> list[Substep]:
        sums = {name.replace("change", "sum"): self.graph.input(name) for name in changes}
        return [Substep(changes), Substep(sums, matrix=gauss.INTEGRALS), Substep(ends)]

    def _stretched(self, *, curved: bool) -> dict[str, Term]:
        """The new s, and the new path with its nodes moved along it to their new times."""
        named, stretch = self.graph.input, self.graph.input("stretch")
        lever = self.graph.sealed(stretch * named("node_lever"))
        path = {name: named(f"new_{name}") + lever * named(f"change_{name}") for name in self.coordinates}
        for x, p, mass in self._bodies if curved else ():
            bend = self.graph.sealed(lever**2 * named("interval") / 2)
            path[x] += bend * named(f"change_{p}") / mass
        return path | {"slowing": self._slowing + self._slowing * stretch}

    def _rough_round(self) -> list[Substep]:
        return [*self._new_path({}, exact=False), Substep(self._stretched(curved=True))]

    def _exact_round(self) -> list[Substep]:
        graph, named, values, kT = self.graph, self.graph.input, self.variables, self.model.kT
        # H - E on the new path, to first order.
        excess, changes = [named("excess")], []
        for x, p, mass in self._bodies:
            gain = named(f"new_{p}") - values[p]
            excess += [gain * values[p] / mass, -named(f"force_{x}") * (named(f"new_{x}") - values[x])]
            changes.append(gain**2 / (mass * kT))
        sums = {
            "mean_excess": named("node_weight") * graph.total(excess),
            "squared_change": named("node_weight") * graph.total(changes),
        }
        # H - κ w² keeps its value at the start, so ⟨H⟩ moves with κ at the rate ⟨w²⟩ - w² at the start.
        mean = named("mean_pace")
        miss = named("mean_excess") - 2 * mean * self._kappa
        errors = (_STRETCH_ERROR * named("stretch"), _KAPPA_ERROR / kT * miss)
        corrected = {
            "kappa": self._kappa + miss / (mean + named("start_pace")),
            "squared_change": graph.total([named("squared_change"), *(error**2 for error in errors)]),
        }
        return [
            *self._new_path({"excess": self.energies()[-1] - self.energy}, exact=True),
            Substep(sums, summed=True),
            Substep(self._stretched(curved=False) | corrected),
        ]

    def _finish(self) -> list[Substep]:
        """The end of the path, with the last stretch."""
        named = self.graph.input
        stretched = named("stretch") * named("end_lever") + 1
        sums = {f"sum_{name}": named(f"change_{name}") * stretched for name in self.coordinates}
        ends = {name: named(f"start_{name}") + named(f"sum_{name}") for name in self.coordinates}
        ends["step_duration"] = self.duration + self.inner * self._slowing
        # This is H - E at the end, from which the next step guesses its κ.
        ends["imbalance"] = self._kappa * (named("mean_pace") + named("end_pace"))
        return [Substep(sums, summed=True), Substep(ends)]


def _check_suits(model: Coupled) -> None:
    if model.system.bounded:
        raise InputError(
            "run.order = 16 cannot follow a bounce off system.bounds: use order 2, 4 or 6, or write a steep "
            "wall into system.potential"
        )
    if model.oscillator.singular and model.oscillator.dimensions == 1:
        raise InputError(
            "run.order = 16 cannot pass through the centre of the singular well, as every orbit does in one "
            "dimension: use order 6"
        )
