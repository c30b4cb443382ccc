"""How the cost of a box grows with the number of replicas, and that of its start with the particles."""

from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any

import numpy as np

import mdlog
from benchmarks.box import KINDS, paper_box
from benchmarks.harness import fastest, print_table

# About 160 collisions of the paper's box.
RUN_TIME = 10_000
LONE_RUNS = 100
# Each box's collisions, well, and length for one particle.
GASES = {
    "hard": ("hard", "singular", 10),
    "WCA": ("wca", "truncated", 10),
    "crowded WCA": ("wca", "truncated", 1.2),
}
FIRST_COLLISIONS = 1000
AGAINST_FIRST = "time ÷ the smallest size's (above 1, slower)"
AGAINST_LONE = "time ÷ a lone run's (below 1, faster)"


def _timed(task: Callable[[], Any]) -> tuple[float, Any]:
    began = process_time()
    result = task()
    return process_time() - began, result


def _ensemble(box: mdlog.Box, replicas: int) -> tuple[float, float, float]:
    """Seconds for each replica: in all, to draw and set it up, and to run it."""
    set_up, simulation = _timed(
        lambda: mdlog.Simulation(box, [box.draw_state(75, seed) for seed in range(replicas)], threads=1)
    )
    run, _ = _timed(lambda: simulation.run(RUN_TIME, sample_interval=RUN_TIME / 5, log=False).states)
    return (set_up + run) / replicas, set_up / replicas, run / replicas


def _lone_runs(box: mdlog.Box, count: int) -> tuple[float]:
    def run(seed: int) -> None:
        mdlog.Simulation(box, box.draw_state(75, seed)).run(RUN_TIME, sample_interval=RUN_TIME / 5, log=False)

    return (sum(_timed(partial(run, seed))[0] for seed in range(count)) / count,)


def against_replicas(sizes: tuple[int, ...]) -> None:
    rows = []
    for kind, name in zip(KINDS, ("hard", "WCA"), strict=True):
        box, _ = paper_box(kind)
        ensembles = (partial(_ensemble, box, size) for size in sizes)
        (lone,), *results = fastest(1, partial(_lone_runs, box, min(LONE_RUNS, sizes[-1])), *ensembles)
        for size, (total, set_up, run) in zip(sizes, results, strict=True):
            ratios = (f"{total / baseline:.2f}" for baseline in (results[0][0], lone))
            rows.append([name, f"{size:,}", f"{set_up * 1e3:.2f}", f"{run * 1e3:.2f}", *ratios])
    header = ["kind", "replicas", "set-up, ms", "run, ms", AGAINST_FIRST, AGAINST_LONE]
    print_table("The paper's box: cost of one replica against their number", header, rows)


def _start(kind: str, potential: str, spacing: float, count: int) -> tuple[float, float, float]:
    """Seconds for each particle: in all, to draw the start, and to check it, set up and run a little."""
    oscillator = mdlog.LogOscillator(kT=count / 100, potential=potential)
    box = mdlog.Box(spacing * (count + 2), particles=count, collisions=kind, oscillator=oscillator)
    # The truncated well limits the energy to 300 kT, so kT grows with n and the gas stays the same.
    draw, start = _timed(lambda: box.draw_state(count / 20, seed=1, left=count // 2))
    run, _ = _timed(lambda: mdlog.Simulation(box, start).run(collisions=FIRST_COLLISIONS, samples=False))
    return (draw + run) / count, draw / count, run / count


def _ideal_gas(count: int) -> tuple[float]:
    """The least that a start needs: sorted uniform positions, and normal momenta."""
    random = np.random.default_rng(1)
    return (_timed(lambda: (np.sort(random.random(count)), random.standard_normal(count)))[0] / count,)


def against_particles(sizes: tuple[int, ...]) -> None:
    rows = []
    for name, gas in GASES.items():
        cases = [partial(_start, *gas, size) for size in sizes] + [
            partial(_ideal_gas, size) for size in sizes
        ]
        results = fastest(1, *cases)
        for size, (total, draw, run), (ideal,) in zip(sizes, results, results[len(sizes) :], strict=False):
            ratios = f"{total / results[0][0]:.2f}", f"{draw / ideal:.0f}"
            rows.append([name, f"{size:,}", f"{draw * 1e6:.2f}", f"{run * 1e6:.2f}", *ratios])
    header = [
        "box",
        "n",
        "draw, µs",
        "first run, µs",
        AGAINST_FIRST,
        "drawing is slower than an ideal gas's by",
    ]
    print_table("Cost of a start, for one particle, against their number", header, rows)


def main(quick: bool = False) -> None:
    against_replicas((4, 16) if quick else (200, 2000, 20_000, 65_536))
    against_particles((100, 300) if quick else (2000, 20_000, 200_000, 1_000_000))
