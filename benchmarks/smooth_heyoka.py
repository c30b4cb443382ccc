"""Method II beside heyoka, a Taylor integrator with adaptive steps, at equal error of the energy.

Each contender takes the same starts through the same time, in bursts that take turns, on one thread. The cost
is processor time. Compilation is left out. mdlog is timed through `Simulation.run`, with its histograms.
"""

import copy
import math
from collections.abc import Callable, Sequence
from time import process_time
from typing import Any, NamedTuple

import numpy as np

import mdlog
from benchmarks.harness import print_table

PAPER_TIME = 1.287e7
PAPER_START = mdlog.State([2], [1], -1, -1)
QUARTIC = mdlog.System([1], "x^4/4")
# In time for all the replicas. This is long enough that the few milliseconds which a call costs do not count.
BURST = 1e5
# heyoka's energy is looked at this far apart in time, which is less often than mdlog's.
LOOK_INTERVAL = 100
# Of heyoka's compiler. The fastest in a short trial are used.
OPTIONS: list[dict[str, bool]] = [
    {},
    {"fast_math": True},
    {"fast_math": True, "force_avx512": True},
    {"fast_math": True, "force_avx512": True, "slp_vectorize": True},
]


class Problem(NamedTuple):
    """A model, and for heyoka its equations and its energy, both in x, p, X and P."""

    model: mdlog.Coupled
    equations: Callable[[], list[Any]]
    energy: Callable[..., Any]


class Steps(NamedTuple):
    """How mdlog is run."""

    integrator: str
    order: int
    dt: float

    def __str__(self) -> str:
        kind = "fixed" if self.integrator == "splitting" else self.integrator
        return f"mdlog, {kind}, order {self.order}, dt = {self.dt:g}"

    @property
    def symplectic(self) -> bool:
        return self.integrator != "adaptive-explicit"


class Result(NamedTuple):
    """Microseconds for one replica to cover a unit of time, and the relative error of the energy."""

    cost: float
    error: float


def paper_equations() -> list[Any]:
    import heyoka

    x, p, X, P = heyoka.make_vars("x", "p", "X", "P")
    square = x**2
    potential = 0.25 * square**2
    offset = heyoka.sin(potential) - X
    pull = offset / (1.0 + offset**2)
    return [(x, p), (p, -(square * x) * (1.0 + pull * heyoka.cos(potential))), (X, P), (P, pull)]


def paper_energy(x: Any, p: Any, X: Any, P: Any) -> Any:
    return (p**2 + P**2) / 2 + x**4 / 4 + np.log1p((np.sin(x**4 / 4) - X) ** 2) / 2


def singular_equations() -> list[Any]:
    import heyoka
    from heyoka import cos, sin

    x, p, *rest = heyoka.make_vars("x", "p", "X1", "X2", "X3", "P1", "P2", "P3")
    X, P = rest[:3], rest[3:]
    offsets = [2 * sin(2 * x) - X[0], 2 * cos(3 * x) - X[1], 2 * sin(x + 1) - X[2]]
    weight = 3 / heyoka.sum([offset**2 for offset in offsets])
    pulls, slopes = [weight * offset for offset in offsets], [4 * cos(2 * x), -6 * sin(3 * x), 2 * cos(x + 1)]
    force = -heyoka.sum([x**2 * x, *(pull * slope for pull, slope in zip(pulls, slopes, strict=True))])
    return [(x, p), (p, force), *zip(X + P, P + pulls, strict=True)]


def singular_energy(x: Any, p: Any, X1: Any, X2: Any, X3: Any, *P: Any) -> Any:
    square = (2 * np.sin(2 * x) - X1) ** 2 + (2 * np.cos(3 * x) - X2) ** 2 + (2 * np.sin(x + 1) - X3) ** 2
    return sum(each**2 for each in (p, *P)) / 2 + x**4 / 4 + 1.5 * np.log(square)


PAPER = Problem(
    mdlog.Coupled(QUARTIC, mdlog.LogOscillator(kT=1), g="sin(x^4/4)"), paper_equations, paper_energy
)
SINGULAR = Problem(
    mdlog.Coupled(
        QUARTIC,
        mdlog.LogOscillator(kT=1, dimensions=3, potential="singular"),
        g=["2*sin(2*x)", "2*cos(3*x)", "2*sin(x + 1)"],
    ),
    singular_equations,
    singular_energy,
)

# It goes on for a further time, and returns the largest relative error so far of each of its replicas.
Runner = Callable[[float], Any]


def mdlog_runner(problem: Problem, starts: Sequence[mdlog.State], steps: Steps) -> Runner:
    simulation = mdlog.Simulation(problem.model, starts, threads=1, **steps._asdict())

    def advance(time: float) -> Any:
        energy = simulation.run(time, samples=False).energy
        return energy.largest_error / np.abs(energy.initial)

    return advance


def heyoka_runners(
    problem: Problem, starts: Sequence[mdlog.State], tolerance: float, batch: int, options: dict[str, bool]
) -> list[Runner]:
    """One for each batch of the starts."""
    import heyoka

    fields = ("positions", "momenta", "oscillator_position", "oscillator_momentum")
    states = np.transpose([np.hstack([getattr(start, field) for field in fields]) for start in starts])
    make, shape = (heyoka.taylor_adaptive, ()) if batch == 1 else (heyoka.taylor_adaptive_batch, (batch,))
    compiled = make(problem.equations(), np.ones((len(states), *shape)), tol=tolerance, **options)

    def runner(state: Any) -> Runner:
        integrator, initial, largest = copy.copy(compiled), problem.energy(*state), np.zeros(batch)
        integrator.state[:] = state.reshape(-1, *shape)

        def advance(time: float) -> Any:
            grid = np.linspace(integrator.time, integrator.time + time, math.ceil(time / LOOK_INTERVAL) + 1)
            energy = problem.energy(*np.moveaxis(integrator.propagate_grid(grid)[-1], 1, 0))
            return np.maximum(largest, np.abs(energy / initial - 1).max(axis=0), out=largest)

        return advance

    return [runner(state) for state in np.split(states, len(starts) // batch, axis=1)]


def race(
    contenders: Sequence[Sequence[Runner]], time: float, bursts: int, pooled: Callable[[Any], Any]
) -> list[Result]:
    """`pooled` makes one error of those of a contender's replicas."""
    seconds, errors = [0.0] * len(contenders), [list[float]() for _ in contenders]
    for burst in range(bursts):
        # A contender's runners are spread evenly through the round.
        turns = [
            ((rank + 0.5) / len(runners), place, rank)
            for place, runners in enumerate(contenders)
            for rank in range(len(runners))
        ]
        for _, place, rank in sorted(turns):
            began = process_time()
            found = contenders[place][rank](time / bursts)
            seconds[place] += process_time() - began
            if burst == bursts - 1:
                errors[place].extend(found)
    return [
        Result(spent * 1e6 / (time * len(each)), float(pooled(each)))
        for spent, each in zip(seconds, errors, strict=True)
    ]


def best_setup(
    problem: Problem, start: mdlog.State, batches: Sequence[int], quick: bool
) -> tuple[int, dict[str, bool]]:
    """The size of batch and the options with which heyoka is fastest."""
    setups = [(batch, options) for batch in batches for options in OPTIONS][: 1 if quick else None]
    contenders = [
        heyoka_runners(problem, [start] * batch, 1e-12, batch, options) for batch, options in setups
    ]
    results = race(contenders, 20 if quick else 2e4 if max(batches) == 1 else 1e3, 2, np.max)
    return setups[results.index(min(results))]


def speed_at_equal_error(ours: Result, theirs: Sequence[Result]) -> str:
    """heyoka's cost over mdlog's. Between two of heyoka's runs, its cost is taken as linear in ln error."""
    # A run that is both slower and less accurate than another says nothing of what heyoka can do.
    best = [run for run in theirs if not any(o.cost < run.cost and o.error < run.error for o in theirs)]
    errors, costs = np.transpose(sorted((math.log(run.error), run.cost) for run in best))
    error = math.log(ours.error)
    bound = "at least " if error < errors[0] else "at most " if error > errors[-1] else ""
    return f"{bound}{np.interp(error, errors, costs) / ours.cost:.2f}"


def compare(
    title: str,
    problem: Problem,
    starts: Sequence[mdlog.State],
    time: float,
    schemes: Sequence[Steps],
    tolerances: Sequence[float],
    *,
    together: bool,
    quick: bool,
) -> None:
    """The starts run `together` as an ensemble, of which the median error counts, or each alone."""
    batch, options = best_setup(problem, starts[0], (4, 8, 16) if together else (1,), quick)
    groups = [starts] if together else [[start] for start in starts]
    contenders = [[mdlog_runner(problem, group, steps) for group in groups] for steps in schemes]
    contenders += [heyoka_runners(problem, starts, tolerance, batch, options) for tolerance in tolerances]
    bursts = math.ceil(time * len(groups[0]) / BURST)
    results = race(contenders, time, bursts, np.median if together else np.max)
    ours, theirs = results[: len(schemes)], results[len(schemes) :]

    peer = f"heyoka, batch of {batch}" if together else "heyoka"
    names = [*map(str, schemes), *(f"{peer}, tol = {tolerance:g}" for tolerance in tolerances)]
    ratios = [speed_at_equal_error(result, theirs) for result in ours] + [""] * len(theirs)
    header = [
        "integrator",
        "symplectic",
        f"µs for each {'replica and ' * together}unit of time",
        "largest error" + ", of the median replica" * together,
        "heyoka's time at that error ÷ mdlog's (above 1, mdlog is faster)",
    ]
    marks = ["yes" if steps.symplectic else "no" for steps in schemes] + ["no"] * len(theirs)
    rows = zip(names, marks, results, ratios, strict=True)
    cells = ([name, mark, f"{cost:.3g}", f"{error:.1e}", ratio] for name, mark, (cost, error), ratio in rows)
    print_table(title, header, cells, note=f"heyoka's options: {', '.join(options) or 'the defaults'}.")


def one_trajectory(quick: bool, full: bool) -> None:
    """Short of the paper's length, many starts stand in for the hot and cold spells of its one trajectory."""
    schemes = [Steps("adaptive", 16, 0.8), Steps("adaptive", 16, 0.6)]
    if full:
        time, starts, schemes, tolerances = (
            PAPER_TIME,
            [PAPER_START],
            [Steps("adaptive", 16, 0.6)],
            [1e-12, 1e-15],
        )
        what = "the paper's start"
    else:
        energy = PAPER.model.energy(PAPER_START)
        starts = [PAPER_START, *(PAPER.model.draw_state(energy, seed) for seed in range(1 if quick else 7))]
        time, tolerances = 200 if quick else 1e5, [1e-6, 1e-9, 1e-12, 1e-15]
        schemes += [Steps("splitting", 4, 0.025)]
        what = f"{len(starts)} starts, each alone"
    title = f"One trajectory of the paper's Method II, at equal error: {what}, to t = {time:g}"
    compare(title, PAPER, starts, time, schemes, tolerances, together=False, quick=quick)


def singular_ensemble(quick: bool) -> None:
    """A second, longer run lets the drift of explicit steps count against them."""
    time, replicas = (20, 4) if quick else (4e3, 64)
    starts = [SINGULAR.model.draw_state(4, seed) for seed in range(replicas)]
    explicit = [Steps("adaptive-explicit", 6, dt) for dt in (0.5, 0.3, 0.2, 0.1)]
    symplectic = [Steps("adaptive", 4, 0.28), Steps("adaptive", 6, 0.2), Steps("adaptive", 16, 0.45)]
    tolerances = [1e-4, 1e-6, 1e-9, 1e-12, 1e-15]
    for name, length, schemes, their_tolerances in (
        ("Singular Method II (`method-two-singular`)", time, explicit + symplectic, tolerances),
        ("The singular ensemble, ten times as long", 10 * time, explicit[:3], tolerances[:3]),
    )[: 1 if quick else None]:
        title = f"{name}, at equal error: {replicas} replicas, to t = {length:g}"
        compare(title, SINGULAR, starts, length, schemes, their_tolerances, together=True, quick=quick)
