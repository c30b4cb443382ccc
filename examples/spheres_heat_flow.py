"""A dilute gas of hard spheres conducts heat between two singular planes, as Enskog's theory says.

python examples/spheres_heat_flow.py --full     # this makes the manual's figure

The figure goes to spheres-heat-flow.png.
"""

import sys

from matplotlib.figure import Figure

import mdlog
from mdlog.testing import assert_energy_conserved

LENGTH, WIDTH, TIME = (60, 9, 8e4) if "--full" in sys.argv else (30, 6, 8e3)
# Spheres in each unit of volume, for a packing of 0.05.
DENSITY = 0.0955

# Each plane stands one diameter from its wall, and has no room for a sphere behind it.
hot = mdlog.LogOscillator(kT=2, potential="singular", centre=1 - LENGTH / 2)
cold = mdlog.LogOscillator(kT=1, potential="singular", centre=LENGTH / 2 - 1)
spheres = round(DENSITY * (LENGTH - 4) * WIDTH**2)
box = mdlog.Box(
    [LENGTH, WIDTH, WIDTH], particles=spheres, oscillator=[hot, cold], collisions="hard", periodic="yz"
)
start = box.draw_state(kT=1.5, oscillator_energy=-1e6, seed=1)
run = mdlog.Simulation(box, start).run(TIME, sample_interval=TIME / 10_000, log=False)
assert_energy_conserved(run)
print(box.description, f"{run.collision_count:,} collisions", run.heat_current(), "", sep="\n")
found = run.conductivity()
print(found)

figure = Figure(figsize=(11, 3.4), layout="constrained")
picture, ledger, profiles = figure.subplots(1, 3)
run.plot.snapshot(picture)
run.plot.heat(ledger)
run.plot.profiles(profiles, bins=LENGTH // 2)
profiles.axvspan(*found.bulk, color="0.93", zorder=0)
figure.savefig("spheres-heat-flow.png", dpi=110)
