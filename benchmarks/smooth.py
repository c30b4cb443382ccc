"""Method II beside a plain C loop, on the paper's quartic oscillator. smooth_heyoka.py has the other peer.

Compilation is outside every timing. mdlog is timed through `Simulation.run`, histograms included.
"""

import ctypes
import importlib.util
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

import mdlog
from benchmarks import smooth_heyoka
from benchmarks.harness import compile_peer, fastest, print_table

DT = 0.01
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


def run_mdlog(g: str, time: float, replicas: int = 1, threads: int = 1) -> Result:
    model = mdlog.Coupled(mdlog.System([1], "x^4/4"), mdlog.LogOscillator(kT=1), g=g)
    simulation = mdlog.Simulation(model, starts(replicas), dt=DT, threads=threads)

    def work() -> Any:
        energy = simulation.run(time, samples=False).energy
        return energy.largest_error / np.abs(energy.initial)

    return timed(work, time, replicas)


def build_c(g: str, folder: str) -> Callable[[float], Result]:
    coupling, slope = COUPLINGS[g]
    library = Path(folder, f"verlet{list(COUPLINGS).index(g)}.so")
    verlet = compile_peer("smooth_verlet.c", library, f"-DCOUPLING={coupling}", f"-DSLOPE={slope}").verlet
    verlet.restype, verlet.argtypes = ctypes.c_double, [ctypes.c_double] * 5 + [ctypes.c_longlong]
    return lambda time: timed(lambda: verlet(2, 1, -1, -1, DT, round(time / DT / 100)), time, 1)


def against_c(quick: bool) -> None:
    time, repeats = (200, 1) if quick else (5e4, 3)

    def row(g: str, folder: str) -> list[str]:
        contenders = partial(build_c(g, folder), time), partial(run_mdlog, g, time)
        c, one, many = fastest(repeats, *contenders, partial(run_mdlog, g, time / 4, REPLICAS))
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
        "C's time ÷ mdlog's",
        f"{REPLICAS} replicas, ns",
        "error",
        "C's time ÷ mdlog's",
    ]
    with tempfile.TemporaryDirectory() as folder:
        rows = (row(g, folder) for g in (["x", SINE] if quick else COUPLINGS))
        title = "Verlet at dt = 0.01, for each replica and step, beside plain C (above 1, mdlog is faster)"
        print_table(title, header, rows)


def two_threads(quick: bool) -> None:
    time, repeats = (200, 1) if quick else (5e4, 3)
    one, two = fastest(repeats, *(partial(run_mdlog, SINE, time, REPLICAS, threads) for threads in (1, 2)))
    rows = [["1", *one.cells(), "1"], ["2", *two.cells(), f"{one.cost / two.cost:.2f}"]]
    header = ["threads", "ns per replica and step", "error", "one thread's time ÷ this"]
    print_table(f"{REPLICAS} replicas of g = {SINE} on two threads", header, rows)


def main(quick: bool = False, *, full: bool = False) -> None:
    """`quick` only shows that everything runs. `full` compares with heyoka over the paper's whole length."""
    against_c(quick)
    two_threads(quick)
    if importlib.util.find_spec("heyoka"):
        smooth_heyoka.one_trajectory(quick, full)
        smooth_heyoka.singular_ensemble(quick)
