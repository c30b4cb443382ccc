"""`mdlog tune`, and then the run that it writes, for systems of many kinds."""

import time
from collections.abc import Iterator

import mdlog
from benchmarks.harness import print_table
from mdlog import System

_ROOM_TEMPERATURE, _ARGON_MASS = 4.14e-21, 6.63e-26
_QUICK_TOLERANCE = 0.1


def chain(count: int, bond: str) -> System:
    """Unit masses between fixed ends. `bond` is the energy of a stretch d."""
    first, inner, last = (bond.replace("d", stretch) for stretch in ("x[1]", "(x[i+1] - x[i])", "x[n]"))
    return System([1] * count, f"{first} + sum({inner}, i, 1, n - 1) + {last}", constants={"n": count})


def _lennard_jones(*distances: str) -> str:
    return " + ".join(f"4 * (({r})^-12 - ({r})^-6)" for r in distances)


# Each with its kT.
SYSTEMS = {
    "harmonic": (System([1], "x^2/2"), 1),
    "quartic": (System([1], "x^4/4"), 1),
    "double well": (System([1], "2 * (x^2 - 1)^2"), 1),
    "FPU-β chain of 16": (chain(16, "d^2/2 + d^4/4"), 1),
    "FPU-β chain of 64": (chain(64, "d^2/2 + d^4/4"), 1),
    "harmonic chain of 8": (chain(8, "d^2/2"), 1),
    "uncoupled modes": (System([1, 4, 0.5], "x1^2/2 + x2^2/2 + 4 * x3^2"), 2.5),
    "anharmonic well in 2D": (System([1, 1], "(x1^2 + x2^2)/2 + (x1^2 + x2^2)^2/4"), 0.3),
    "pendulum": (System([1], "-cos(x)", periods="2*pi"), 1),
    "Morse well": (System([1], "5 * (1 - exp(-x))^2", bounds=[-2, 6]), 1),
    "Lennard-Jones atoms": (System([1, 1, 1], _lennard_jones("x1", "x2 - x1", "x3 - x2", "4.6 - x3")), 0.5),
    "off-centre well in SI": (System([_ARGON_MASS], "10 * (x - 3e-9)^2"), _ROOM_TEMPERATURE),
}


def row(name: str, tolerance: float = 0.02, seed: int = 0) -> list[str]:
    system, kT = SYSTEMS[name]
    began = time.perf_counter()
    tuning = mdlog.tune(system, kT=kT, tolerance=tolerance, seed=seed)
    tuned, cpu = time.perf_counter(), time.process_time()
    run = mdlog.run_config(tuning.config)
    ran, cpu = time.perf_counter(), time.process_time() - cpu
    report = run.check(tolerance=tolerance)
    assert report.system_energy and report.system_energy.gibbs and report.system_temperature
    chosen = next(candidate for candidate in tuning.candidates if candidate.chosen)
    return [
        name,
        f"f = {chosen.dimensions}, {'adaptive' if chosen.adaptive else 'fixed'}, order {chosen.order}",
        f"{tuned - began:.0f}",
        f"{ran - tuned:.0f}",
        report.verdict,
        f"{report.system_energy.gibbs.value:.4f}",
        f"{report.system_temperature.value / kT:.4f}",
        f"{run.energy.largest_error.max() / kT:.1g}",
        f"{(report.effective_samples or 0) / cpu:,.0f}",
    ]


def main(quick: bool) -> None:
    rows: Iterator[list[str]] = iter([row("harmonic", _QUICK_TOLERANCE)]) if quick else map(row, SYSTEMS)
    header = ["system", "chosen", "tune, s", "run, s", "verdict", "KS of E_S", "T/kT", "energy error, kT"]
    print_table("Tuning, then one trajectory", [*header, "samples of E_S a CPU second"], rows)
