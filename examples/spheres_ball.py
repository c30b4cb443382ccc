"""One to eight spheres and a ball: how far their velocities are from Maxwell's law, against the exact law.

python examples/spheres_ball.py --full     # this makes the manual's figure

The figure goes to spheres-ball.png.
"""

import sys
import warnings

import numpy as np
from matplotlib.figure import Figure

import mdlog
from mdlog.testing import assert_energy_conserved
from mdlog.theory import exact_laws, gibbs_laws

FULL = "--full" in sys.argv
# Each run lasts this time over its number of spheres.
COUNTS, ENERGIES, TIME = (range(1, 9), (4, 8, 12), 2e5) if FULL else ((2, 8), (4, 8), 1e4)
# Most of these baths are meant to be too small.
warnings.simplefilter("ignore", mdlog.MdlogWarning)

ball = mdlog.LogOscillator(kT=1, dimensions=3)
figure = Figure(figsize=(11, 3.4), layout="constrained")
picture, speeds, distances = figure.subplots(1, 3)
print("   E  n   from Maxwell   exact law's   from the exact law")
for energy, colour in zip(ENERGIES, ("#D55E00", "#0072B2", "#009E73"), strict=False):
    seen, expected = [], []
    for count in COUNTS:
        # With no walls to confine the ball, the law is exact.
        box = mdlog.Box([4, 4, 4], particles=count, oscillator=ball, collisions="hard", periodic="xyz")
        start = box.draw_state(energy=energy, seed=1)
        run = mdlog.Simulation(box, start).run(TIME / count, sample_interval=1, log=False)
        assert_energy_conserved(run)
        maxwell, exact = gibbs_laws(box).speed, exact_laws(box, energy).speed

        # The Kolmogorov-Smirnov distance is the largest gap between two cumulative distributions.
        values = np.sort(np.abs(run.samples.momenta), axis=None)
        shares = (np.arange(len(values)) + 0.5) / len(values)
        from_maxwell, from_exact = (np.abs(law.cdf(values) - shares).max() for law in (maxwell, exact))
        seen.append(from_maxwell)
        expected.append(exact.distance(maxwell))
        print(f"{energy:4} {count:2} {from_maxwell:14.4f} {expected[-1]:13.4f} {from_exact:20.4f}")
        if (energy, count) == (8, 8):
            run.plot.snapshot(picture)
            run.plot.speed_distribution(speeds)
    distances.plot(COUNTS, expected, color=colour, linewidth=1)
    distances.plot(COUNTS, seen, "o", color=colour, label=f"E = {energy} kT")

distances.set(xlabel="spheres $n$", ylabel="KS distance from Maxwell", ylim=(0, None))
distances.legend(frameon=False)
figure.savefig("spheres-ball.png", dpi=110)
