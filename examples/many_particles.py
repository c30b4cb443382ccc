"""How many particles can one oscillator thermostat, and at what cost? See docs/many-particles.md.

python examples/many_particles.py --full     # this makes the manual's figure

Heats n hard rods from a cold start in three wells, prints how far their energy is from Gibbs's law, and
draws many-particles.png.
"""

import argparse
import math
import warnings

import numpy as np
from matplotlib.figure import Figure

import mdlog
from mdlog.theory import exact_laws, gibbs_laws

# The well, and the total energy in kT.
SETUPS = {
    "truncated, 5 kT (the paper)": ("truncated", 5),
    "truncated, 25 kT": ("truncated", 25),
    "singular, 5 kT": ("singular", 5),
}
# The particles, the well, the energy, the kind of collision, how many of them, and whether to start cold.
LONG_RUNS = [
    (100, "singular", 5, "hard", 4e8, True),
    (20, "truncated", 25, "hard", 2e7, True),
    (20, "truncated", 25, "wca", 1e7, True),
    (2000, "singular", 5, "hard", 2e7, False),
]


def make_box(count, well, energy, collisions="hard"):
    """Equal rods would only swap their velocities, so the masses are spread over a factor of four."""
    masses = np.random.default_rng(1).uniform(0.5, 2, count)
    oscillator = mdlog.LogOscillator(kT=1, potential=well)
    length = 10 * max(math.exp(energy), count)
    return mdlog.Box(length, masses, oscillator=oscillator, collisions=collisions)


def simulate(box, energy, *, seed=1, cold=True):
    return mdlog.Simulation(box, box.draw_state(energy, seed, left=len(box.masses) // 2, cold=cold))


def exact_energy_law(box, energy):
    return exact_laws(box, energy, left=len(box.masses) // 2).system_energy


def exact_distance(box, energy):
    return exact_energy_law(box, energy).distance(gibbs_laws(box).system_energy)


def collisions_to_warm(simulation, target):
    """The collisions until the particles first hold the energy `target`."""
    while True:
        before, energy = simulation.collisions, simulation.model.system_energy(simulation.state)
        log = simulation.run(collisions=min(1000 + before, 100_000), samples=False).collisions
        sign = (log.left == mdlog.OSCILLATOR).astype(int) - (log.right == mdlog.OSCILLATOR)
        warm = np.flatnonzero(energy + np.cumsum(sign * log.energy_passed) >= target)
        if len(warm):
            return before + int(warm[0]) + 1


def measure(box, energy, *, effort, seeds):
    """The distance from Gibbs along one trajectory, and the costs of a fresh E_S and of warming up."""
    # An independent value of E_S takes some n² collisions.
    collisions = effort * max(len(box.masses), 20) ** 2
    report = simulate(box, energy).run(collisions=collisions, log=False).check()
    # The mean KS distance of N independent draws from their own law is sqrt(π/2) ln 2 / sqrt(N).
    noise = math.sqrt(math.pi / 2) * math.log(2) / math.sqrt(report.effective_samples)
    target = 0.9 * exact_energy_law(box, energy).mean
    costs = [collisions_to_warm(simulate(box, energy, seed=seed), target) for seed in range(1, seeds + 1)]
    energy_law, fresh = report.system_energy, collisions / report.effective_samples
    return energy_law.gibbs.value, energy_law.bias, noise, fresh, float(np.median(costs))


def scan(counts, *, effort, seeds, between=()):
    """`between` are further counts at which to draw the exact law."""
    figure = Figure(figsize=(7, 3), layout="constrained")
    left, right = figure.subplots(1, 2)
    print(f"{'set-up':28}{'n':>5}{'from Gibbs':>12}{'exact':>9}{'noise':>9}{'fresh E_S':>12}{'warm-up':>10}")
    for (name, (well, energy)), marker in zip(SETUPS.items(), "os^", strict=True):
        results = []
        for count in counts:
            results.append(measure(make_box(count, well, energy), energy, effort=effort, seeds=seeds))
            print("{:28}{:5}{:12.4f}{:9.4f}{:9.4f}{:12,.0f}{:10,.0f}".format(name, count, *results[-1]))
        distances, biases, noises, fresh, warm_up = np.transpose(results)
        [points] = left.loglog(counts, distances, marker, markersize=5)
        exact = [(count, exact_distance(make_box(count, well, energy), energy)) for count in between]
        exact = sorted([*exact, *zip(counts, biases, strict=True)])
        left.plot(*np.transpose(exact), color=points.get_color(), linewidth=1)
        right.loglog(counts, warm_up, marker + "-", markersize=5, linewidth=1, label=name)
    right.plot(counts, fresh, "k--", linewidth=1, label="singular: each fresh $E_S$")
    left.fill_between(counts, noises, color="0.9", zorder=0, label="noise")
    left.plot([], [], color="0.3", linewidth=1, label="exact")
    left.set(ylabel="KS distance of $E_S$ from Gibbs", ylim=(3e-4, 1.5))
    right.set(ylabel="collisions to warm up")
    for axes in (left, right):
        axes.set_xticks(counts, map(str, counts))
        axes.set_xticks([], minor=True)
        axes.set_xlabel("particles $n$")
        axes.legend(frameon=False, fontsize=8, loc="upper left")
    figure.savefig("many-particles.png", dpi=130)


def long_runs():
    for count, well, energy, kind, collisions, cold in LONG_RUNS:
        box = make_box(count, well, energy, kind)
        # As many samples as fit in about 80 MB, which is more than mdlog would take unasked.
        time = collisions / box.collision_rate(box.draw_state(energy, 1, left=count // 2))
        interval = time / min(5e6 / count, 1e5)
        run = simulate(box, energy, cold=cold).run(collisions=collisions, sample_interval=interval, log=False)
        print(f"=== n = {count}, {well} well, {energy} kT, {kind}, {'cold' if cold else 'warm'} start")
        print(f"{run}\n\n{run.check()}\n", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--full", action="store_true", help="up to 128 particles, with less noise")
    size.add_argument("--long", action="store_true", help="four long runs, of 20 to 2000 particles, instead")
    arguments = parser.parse_args()
    # Some of these set-ups are meant to fail.
    warnings.filterwarnings("ignore", ".*cannot give Gibbs", mdlog.MdlogWarning)
    if arguments.long:
        long_runs()
    elif arguments.full:
        scan(
            [2, 4, 8, 16, 32, 64, 128], effort=4000, seeds=15, between=[6, 10, 12, 20, 24, 28, 36, 42, 50, 80]
        )
    else:
        scan([2, 8, 32], effort=100, seeds=3)
