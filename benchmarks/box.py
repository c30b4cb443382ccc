"""The event engine beside heyoka and a plain C loop, and its cost against energy, size, threads and the log.

mdlog is timed through `Simulation.run`. Building an integrator is outside every timing.
"""

import importlib.util
import math
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

import mdlog
from benchmarks.box_peers import c_verlet, heyoka_box
from benchmarks.harness import fastest, print_table

KINDS = ("hard", "wca")
HEYOKA_OPTIONS = ({}, {"fast_math": True}, {"fast_math": True, "slp_vectorize": True})


class Result(NamedTuple):
    microseconds: float
    error: float

    def cells(self) -> list[str]:
        return [f"{float(f'{self.microseconds:.3g}'):g}", f"{self.error:.0e}"]


def paper_box(collisions: str) -> tuple[mdlog.Box, mdlog.State]:
    box = mdlog.Box(1484, particles=2, collisions=collisions, oscillator=mdlog.LogOscillator(kT=15))
    return box, box.draw_state(75, seed=1)


def time_peer(runner: Callable[[int], float], collisions: int) -> Result:
    began = perf_counter()
    error = runner(collisions)
    return Result((perf_counter() - began) * 1e6 / collisions, error)


def time_mdlog(
    box: mdlog.Box, start: Any, collisions: int, stored: bool = False, log: bool = False, **settings: Any
) -> Result:
    simulation = mdlog.Simulation(box, start, **settings)
    with tempfile.TemporaryDirectory() as folder:
        began = perf_counter()
        run = simulation.run(
            collisions=collisions, samples=False, log=log, directory=folder if stored else None
        )
        spent = perf_counter() - began
    return Result(spent * 1e6 / (collisions * run.replicas), run.max_relative_error)


def against_peers(shrink: int, repeats: int) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for kind in KINDS:
            box, start = paper_box(kind)
            peers = {"mdlog": (partial(time_mdlog, box, start), 2_000_000 // shrink)}
            if importlib.util.find_spec("heyoka"):
                choices = HEYOKA_OPTIONS[: 1 if shrink > 1 else None]
                for name, tolerance in (("heyoka", 0.0), ("heyoka, tol = 1e-13", 1e-13)):
                    runners = [heyoka_box(box, start, tol=tolerance, **options) for options in choices]
                    trials = fastest(
                        repeats, *(partial(time_peer, each, 1000 // shrink + 1) for each in runners)
                    )
                    peers[name] = (partial(time_peer, runners[trials.index(min(trials))]), 10_000 // shrink)
            if kind == "wca":
                peers["C Verlet, dt = 1e-3"] = (
                    partial(time_peer, c_verlet(start, 1e-3, folder)),
                    1000 // shrink,
                )
                verlet = partial(time_mdlog, box, start, integrator="verlet", dt=1e-3)
                peers["mdlog's Verlet, dt = 1e-3"] = (verlet, max(250 // shrink, 1))
            results = fastest(repeats, *(partial(*peer) for peer in peers.values()))
            rows += [
                [
                    kind,
                    name,
                    f"{count:,}",
                    *result.cells(),
                    f"{result.microseconds / results[0].microseconds:.0f}",
                ]
                for (name, (_, count)), result in zip(peers.items(), results, strict=True)
            ]
    header = ["kind", "engine", "collisions timed", "µs each", "energy error", "mdlog is faster by"]
    print_table("The paper's box with two particles, on one core", header, rows)


def _gas(
    kind: str, potential: str, particles: int, energy: float, length: float
) -> tuple[mdlog.Box, mdlog.State]:
    masses = np.random.default_rng(1).uniform(0.5, 2, particles)
    oscillator = mdlog.LogOscillator(kT=1, potential=potential)
    box = mdlog.Box(length, masses, collisions=kind, oscillator=oscillator)
    return box, box.draw_state(energy, seed=1)


def _scaling(title: str, label: str, values: tuple[int, ...], cases: dict[str, Any], repeats: int) -> None:
    columns = [fastest(repeats, *(partial(case, value) for value in values)) for case in cases.values()]
    header = [label, *(cell for name in cases for cell in (f"{name}, µs", "error", "time ÷ the first row's"))]
    rows = [
        [f"{value:,}"]
        + [
            cell
            for column in columns
            for cell in (*column[row].cells(), f"{column[row][0] / column[0][0]:.2f}")
        ]
        for row, value in enumerate(values)
    ]
    print_table(title, header, rows)


def against_energy(shrink: int, repeats: int) -> None:
    def case(kind: str, count: int, energy: int) -> Result:
        return time_mdlog(*_gas(kind, "truncated", 2, energy, 10 * math.exp(energy)), count // shrink)

    cases = {"hard": partial(case, "hard", 500_000), "wca": partial(case, "wca", 100_000)}
    _scaling("Cost of a collision against energy, L = 10 exp(E/kT)", "E/kT", (5, 10, 20, 30), cases, repeats)


def against_size(shrink: int, repeats: int) -> None:
    def case(kind: str, potential: str, particles: int) -> Result:
        # The truncated well cannot hold many particles at kT, but a colder gas costs the same.
        return time_mdlog(*_gas(kind, potential, particles, 5, 1500 + 200 * particles), 400_000 // shrink)

    cases = {"hard, singular": partial(case, "hard", "singular"), "wca": partial(case, "wca", "truncated")}
    _scaling(
        "Cost of a collision against the number of particles", "n", (10, 100, 1000, 10_000), cases, repeats
    )


def _side_by_side(box: mdlog.Box, start: mdlog.State, collisions: int, threads: int) -> Result:
    """Two runs that share nothing: the most that a second thread can give on this machine."""
    with ThreadPoolExecutor(threads) as pool:
        began = perf_counter()
        runs = list(pool.map(lambda _: time_mdlog(box, start, collisions // 2), range(2)))
    return Result((perf_counter() - began) * 1e6 / collisions, runs[0].error)


def threads_and_log(shrink: int, repeats: int) -> None:
    threads, logs = [], []
    for kind, count in (("hard", 640_000 // shrink), ("wca", 128_000 // shrink)):
        box, start = paper_box(kind)
        starts = [box.draw_state(75, seed) for seed in range(64)]
        one, two, in_turn, at_once = fastest(
            2 * repeats,
            *(partial(time_mdlog, box, starts, count // len(starts), threads=each) for each in (1, 2)),
            *(partial(_side_by_side, box, start, count, each) for each in (1, 2)),
        )
        gains = [f"{slow[0] / fast[0]:.2f}" for slow, fast in ((one, two), (in_turn, at_once))]
        threads.append([kind, *one.cells(), *two.cells(), *gains])
        stored = (partial(time_mdlog, box, start, count, True, log) for log in (False, True))
        bare, full = fastest(2 * repeats, *stored)
        logs.append([kind, *bare.cells(), *full.cells(), f"{full.microseconds / bare.microseconds - 1:+.0%}"])
    header = [
        "one thread, µs",
        "error",
        "two threads, µs",
        "error",
        "two threads are faster by",
        "two lone runs, by",
    ]
    print_table("64 replicas of the paper's box", ["kind", *header], threads)
    header = ["kind", "no log, µs", "error", "full log, µs", "error", "extra time"]
    print_table("The paper's box, written to a run directory", header, logs)


def main(quick: bool = False) -> None:
    for table in (against_peers, against_energy, against_size, threads_and_log):
        table(*((500, 1) if quick else (1, 3)))
