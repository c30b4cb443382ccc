"""Method II beside a plain C loop and beside heyoka, on the paper's quartic oscillator.

Compilation is outside every timing. mdlog is timed through `Simulation.run`, histograms included.
"""

import ctypes
import importlib.util
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

import mdlog
from benchmarks.harness import compile_peer, fastest, print_table

DT = 0.01
PAPER_TIME = 1.287e7
REPLICAS = 64
START = mdlog.State([2], [1], -1, -1)
SINE = "sin(x^4/4)"

# The formula for mdlog, and g and dg/dx in C.
COUPLINGS = {
    "x": ("x", "1"),
    "x^4/4": ("x*x*x*x/4", "x*x*x"),
    SINE: ("sin(x*x*x*x/4)", "x*x*x*cos(x*x*x*x/4)"),
    "cos(x)": ("cos(x)", "-sin(x)"),
    "x*exp(-x^2)": ("x*exp(-x*x)", "(1-2*x*x)*exp(-x*x)"),
    "log(1+x^2)": ("log(1+x*x)", "2*x/(1+x*x)"),
    "tanh(2*x)": ("tanh(2*x)", "2*(1-tanh(2*x)*tanh(2*x))"),
    "sqrt(1+x^2)": ("sqrt(1+x*x)", "x/sqrt(1+x*x)"),
    "(1+x^2)^0.7": ("pow(1+x*x,0.7)", "1.4*x*pow(1+x*x,0.7)/(1+x*x)"),
    "atan(x)": ("atan(x)", "1/(1+x*x)"),
}
# By the number of replicas: mdlog's orders and steps, and heyoka's tolerances.
SCHEMES = {
    1: ((2, 0.01), (4, 0.05), (4, 0.025), (6, 0.05), (6, 0.025)),
    32: ((2, 0.01), (4, 0.05), (6, 0.05)),
}
TOLERANCES = {1: (1e-6, 1e-9, 1e-12, 1e-15), 32: (1e-9, 1e-12)}


class Result(NamedTuple):
    # Nanoseconds for one replica to cover 0.01 of time, which is one of the paper's steps.
    cost: float
    # The largest relative energy error of a replica; of several replicas, the median one.
    error: float

    def cells(self) -> list[str]:
        return [f"{self.cost:.3g}", f"{self.error:.1e}"]


def timed(work: Callable[[], Any], time: float, replicas: int) -> Result:
    """`work` returns the energy errors."""
    began = perf_counter()
    errors = work()
    return Result((perf_counter() - began) * 1e9 * DT / (time * replicas), float(np.median(errors)))


def starts(replicas: int) -> list[mdlog.State]:
    return START.replicate(replicas, jitter=1e-6 if replicas > 1 else 0, seed=1)


def run_mdlog(
    g: str, time: float, replicas: int = 1, threads: int = 1, order: int = 2, dt: float = DT
) -> Result:
    model = mdlog.Coupled(mdlog.System([1], "x^4/4"), mdlog.LogOscillator(kT=1), g=g)
    simulation = mdlog.Simulation(model, starts(replicas), dt=dt, order=order, threads=threads)

    def work() -> Any:
        try:
            energy = simulation.run(time, samples=False).energy
        except mdlog.SimulationError:
            return np.nan
        return energy.largest_error / np.abs(energy.initial)

    return timed(work, time, replicas)


def build_c(g: str, folder: str) -> Callable[[float], Result]:
    coupling, slope = COUPLINGS[g]
    library = Path(folder, f"verlet{list(COUPLINGS).index(g)}.so")
    verlet = compile_peer("smooth_verlet.c", library, f"-DCOUPLING={coupling}", f"-DSLOPE={slope}").verlet
    verlet.restype, verlet.argtypes = ctypes.c_double, [ctypes.c_double] * 5 + [ctypes.c_longlong]
    return lambda time: timed(lambda: verlet(2, 1, -1, -1, DT, round(time / DT / 100)), time, 1)


def run_heyoka(time: float, tolerance: float, batch: int, options: dict[str, bool]) -> Result:
    """The energy is looked at on a grid of 2,000 times, far less often than mdlog's own is."""
    import heyoka

    x, p, X, P = heyoka.make_vars("x", "p", "X", "P")
    square = x * x
    potential = 0.25 * (square * square)
    offset = heyoka.sin(potential) - X
    pull = offset / (1.0 + offset * offset)
    equations = [(x, p), (p, -(square * x) * (1.0 + pull * heyoka.cos(potential))), (X, P), (P, pull)]
    state = np.array(
        [[*s.positions, *s.momenta, s.oscillator_position, s.oscillator_momentum] for s in starts(batch)]
    )
    grid = np.linspace(0, time, 2001)
    if batch == 1:
        integrator = heyoka.taylor_adaptive(equations, state[0], tol=tolerance, **options)
    else:
        integrator = heyoka.taylor_adaptive_batch(equations, state.T.copy(), tol=tolerance, **options)
        grid = np.repeat(grid[:, None], batch, axis=1)

    def work() -> Any:
        x, p, X, P = np.moveaxis(integrator.propagate_grid(grid)[-1], 1, 0)
        energy = (p**2 + P**2) / 2 + x**4 / 4 + np.log1p((np.sin(x**4 / 4) - X) ** 2) / 2
        return np.abs(energy / energy[0] - 1).max(axis=0)

    return timed(work, time, batch)


def best_heyoka_setup(batches: Iterable[int], time: float, quick: bool) -> tuple[int, dict[str, bool]]:
    """The batch size and compiler options that are fastest in a short trial."""
    tuned = {"fast_math": True, "slp_vectorize": True, "force_avx512": True}
    choices = [{}] if quick else [{}, {"fast_math": True}, {"force_avx512": True}, tuned]
    setups = [(batch, options) for batch in batches for options in choices]
    results = fastest(1 if quick else 3, *(partial(run_heyoka, time, 1e-9, *setup) for setup in setups))
    return setups[results.index(min(results))]


def against_c(quick: bool) -> None:
    time, repeats = (200, 1) if quick else (1e5, 5)

    def row(g: str, folder: str) -> list[str]:
        contenders = partial(build_c(g, folder), time), partial(run_mdlog, g, time)
        c, one, many = fastest(repeats, *contenders, partial(run_mdlog, g, time / 2, REPLICAS))
        return [
            f"`{g}`",
            *c.cells(),
            *one.cells(),
            f"{c.cost / one.cost:.2f}",
            *many.cells(),
            f"{c.cost / many.cost:.1f}",
        ]

    header = [
        "g",
        "C, ns",
        "error",
        "one trajectory, ns",
        "error",
        "× C",
        f"{REPLICAS} replicas, ns",
        "error",
        "× C",
    ]
    with tempfile.TemporaryDirectory() as folder:
        rows = (row(g, folder) for g in (["x", SINE] if quick else COUPLINGS))
        print_table("Verlet at dt = 0.01 on one thread, per replica and step, beside plain C", header, rows)


def two_threads(quick: bool) -> None:
    time, repeats = (200, 1) if quick else (1e5, 5)
    one, two = fastest(repeats, *(partial(run_mdlog, SINE, time, REPLICAS, threads) for threads in (1, 2)))
    rows = [["1", *one.cells(), "1"], ["2", *two.cells(), f"{one.cost / two.cost:.2f}"]]
    header = ["threads", "ns per replica and step", "error", "speed-up"]
    print_table(f"{REPLICAS} replicas of g = {SINE} on two threads", header, rows)


def against_heyoka(replicas: int, quick: bool, full: bool) -> None:
    time = 200 if quick else PAPER_TIME if full else 1e5
    batches = [1] if replicas == 1 else [4] if quick else [4, 8, 16]
    batch, options = best_heyoka_setup(batches, min(time, 1e4), quick)
    peer = f"heyoka, batch of {batch}" if batch > 1 else "heyoka"
    contenders = {
        f"mdlog, order {order}, dt = {dt:g}": partial(run_mdlog, SINE, time, replicas, 1, order, dt)
        for order, dt in SCHEMES[replicas]
    } | {
        f"{peer}, tol = {tolerance:g}": partial(run_heyoka, time, tolerance, batch, options)
        for tolerance in TOLERANCES[replicas]
    }
    results = sorted(zip(fastest(1 if quick or full else 3, *contenders.values()), contenders, strict=True))
    title = f"Time against energy error to t = {time:g}, {replicas} replica(s) on one thread"
    header = ["integrator", "ns per replica and 0.01 of time", "error"]
    print_table(title, header, ([name, *result.cells()] for result, name in results))
    print(f"\nheyoka's options: {', '.join(options) or 'the defaults'}.")


def main(quick: bool = False, *, full: bool = False) -> None:
    """`quick` only shows that everything runs. `full` compares with heyoka over the paper's whole length."""
    against_c(quick)
    two_threads(quick)
    for replicas in SCHEMES if importlib.util.find_spec("heyoka") else ():
        against_heyoka(replicas, quick, full)
