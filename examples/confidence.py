"""What a KS distance is, and how its bounds close in on a verdict as a run grows.

The figure goes to confidence.png.
"""

import warnings

import numpy as np
from matplotlib.figure import Figure

import mdlog
from mdlog.theory import gibbs_laws

KT, TOLERANCE = 15, 0.02
LENGTHS = [6_000, 25_000, 100_000, 400_000]
# Four rods are too many for this energy, which is the point.
warnings.filterwarnings("ignore", category=mdlog.MdlogWarning)

figure = Figure(figsize=(8, 3), layout="constrained")
left, right = figure.subplots(1, 2)
for rods, colour in ((2, "C0"), (4, "C1")):
    box = mdlog.Box(length=1484, particles=rods, collisions="hard", oscillator=mdlog.LogOscillator(kT=KT))
    start = box.draw_state(energy=5 * KT, seed=1)
    distances = []
    for length in LENGTHS:
        run = mdlog.Simulation(box, start).run(collisions=length, sample_interval=500, log=False)
        report = run.check(tolerance=TOLERANCE)
        distances.append(report.system_energy.gibbs)
        print(f"{rods} rods, {length:>9,} collisions: {report.verdict}")
    value, low, high = np.transpose(distances)
    right.plot(LENGTHS, value, "o-", color=colour, label=f"{rods} rods: finally {report.verdict}")
    right.fill_between(LENGTHS, low, high, color=colour, alpha=0.2, linewidth=0)
right.axhline(TOLERANCE, color="black", linestyle="--", label="tolerance")
right.set(xscale="log", xlabel="collisions", ylabel="KS distance, and its bounds", ylim=(0, 0.13))
right.legend(frameon=False)

energies = np.linspace(0, 7 * KT, 200)
seen = np.searchsorted(np.sort(run.samples.system_energy), energies) / len(run.samples)
gibbs = gibbs_laws(box).system_energy.cdf(energies)
widest = np.argmax(np.abs(seen - gibbs))
left.plot(energies / KT, seen, color="C1", label="the run of 4 rods")
left.plot(energies / KT, gibbs, color="grey", label="Gibbs")
left.vlines(energies[widest] / KT, gibbs[widest], seen[widest], "black", linewidth=3, label="KS distance")
left.set(xlabel="$E_S$ / kT", ylabel="share of the time below it")
left.legend(frameon=False)
figure.savefig("confidence.png", dpi=130)
