"""Hard disks and spheres: beside two other programs, and from 100 particles to a million."""

import importlib.util
import math
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np

import mdlog
from benchmarks.footprint import measure
from benchmarks.harness import fastest, print_table

# By packing: the cost of a collision of 4000 spheres in the best variant of Smallenburg's C code, over
# that of `_rods` in mdlog 0.1.0. Those are the microseconds that each took in one run. They must be
# measured again if the cost of those rods changes.
_SMALLENBURG_IN_RODS = {0.05: 4.2 / 0.37, 0.25: 3.1 / 0.37, 0.45: 2.3 / 0.37}
_COUNT = 4000


def gas(count: int, packing: float, dimensions: int = 3, periodic: str = "xyz") -> mdlog.Simulation:
    side = (count * math.pi / (2 * dimensions) / packing) ** (1 / dimensions)
    box = mdlog.Box([side] * dimensions, particles=count, collisions="hard", periodic=periodic)
    return mdlog.Simulation(box, box.draw_state(energy=box.degrees_of_freedom / 2, seed=1))


def _rods() -> mdlog.Simulation:
    masses = np.random.default_rng(1).uniform(0.5, 2, _COUNT)
    well = mdlog.LogOscillator(kT=1, potential="singular")
    box = mdlog.Box(10 * _COUNT, masses, oscillator=well, collisions="hard")
    return mdlog.Simulation(box, box.draw_state(energy=5, seed=1, left=_COUNT // 2))


def cost(simulation: mdlog.Simulation, collisions: int) -> tuple[float, float]:
    """Microseconds for each collision, and the energy error."""
    began = process_time()
    run = simulation.run(collisions=collisions, samples=False, log=False)
    return (process_time() - began) / collisions * 1e6, run.max_relative_error


def _bulk_rows(quick: bool) -> Iterator[list[str]]:
    gases = [gas(_COUNT, packing) for packing in _SMALLENBURG_IN_RODS]
    collisions, repeats = (1000, 1) if quick else (500_000, 10)
    (rods, _), *found = fastest(repeats, *(partial(cost, each, collisions) for each in (_rods(), *gases)))
    for (packing, peer), (time, error) in zip(_SMALLENBURG_IN_RODS.items(), found, strict=True):
        ratios = (f"{each:.1f}" for each in (time / rods, peer))
        yield [f"{packing}", f"{time:.2f}", f"{error:.0e}", *ratios, f"{peer * rods / time:.2f}"]


def _billiards_cost(simulation: mdlog.Simulation, collisions: int) -> tuple[float, float]:
    """From the same start, for the time in which about so many collisions happen."""
    import billiards

    box, start = simulation.model, simulation.state
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * box.length / 2
    table = billiards.Billiard([billiards.InfiniteWall(corners[k - 1], corners[k]) for k in range(4)])
    for position, velocity in zip(start.positions, start.momenta, strict=True):
        table.add_ball(position, velocity, radius=box.sigma / 2)
    began = process_time()
    count = len(table.evolve(collisions / box.collision_rate(start)))
    spent = process_time() - began
    return spent / count * 1e6, abs(np.square(table.balls_velocity).sum() / 2 / box.energy(start) - 1)


def _disk_rows(quick: bool) -> Iterator[list[str]]:
    for count in (10,) if quick else (10, 100, 400):
        disks = gas(count, 0.25, dimensions=2, periodic="")
        contenders = (
            partial(cost, disks, 1000 if quick else 500_000),
            partial(_billiards_cost, disks, 20_000 // count),
        )
        (own, own_error), (peer, peer_error) = fastest(1 if quick else 2, *contenders)
        yield [
            f"{count}",
            f"{own:.2f}",
            f"{own_error:.0e}",
            f"{peer:,.0f}",
            f"{peer_error:.0e}",
            f"{peer / own:,.0f}",
        ]


def time_one_size(count: int, collisions: int, path: str) -> None:
    """For a process of its own, whose peak memory is then that of this size."""
    began = process_time()
    simulation = gas(count, 0.25)
    setup = process_time() - began
    np.save(path, [setup, *cost(simulation, collisions)])


def _size_rows(quick: bool) -> Iterator[list[str]]:
    first = None
    with tempfile.TemporaryDirectory() as folder:
        for count in (100,) if quick else (100, 1000, 10_000, 100_000, 1_000_000):
            path = str(Path(folder) / "found.npy")
            call = f"time_one_size({count}, {1000 if quick else max(10**6, 2 * count)}, {path!r})"
            root = str(Path(__file__).parents[1])
            _, memory = measure(root, "-c", f"from benchmarks.spheres import time_one_size; {call}")
            setup, time, error = np.load(path)
            first = first or time
            yield [
                f"{count:,}",
                f"{setup:.2f}",
                f"{time:.2f}",
                f"{time / first:.1f}",
                f"{memory:,.0f}",
                f"{error:.0e}",
            ]


def main(quick: bool = False) -> None:
    # First, since a child's peak memory counts that of the process that starts it.
    print_table(
        "Periodic spheres at a packing of 0.25, against their number",
        [
            "n",
            "drawing and set-up, s",
            "µs a collision",
            "time ÷ the smallest size's (above 1, slower)",
            "peak MB",
            "error",
        ],
        _size_rows(quick),
    )
    print_table(
        "4000 periodic spheres, beside the stand-in for Smallenburg's C code",
        [
            "packing",
            "µs a collision",
            "error",
            "mdlog, in rod collisions",
            "the C code, in rod collisions",
            "mdlog is faster by",
        ],
        _bulk_rows(quick),
    )
    if importlib.util.find_spec("billiards"):
        print_table(
            "Disks between walls at a packing of 0.25, beside billiards",
            [
                "n",
                "mdlog, µs a collision",
                "error",
                "billiards, µs a collision",
                "error",
                "mdlog is faster by",
            ],
            _disk_rows(quick),
        )
