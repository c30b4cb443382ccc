"""One singular plane warms a cold gas of hard spheres to its own temperature, on one trajectory.

python examples/spheres_warming.py --full     # 10,000 spheres; this makes the manual's figure

The figure goes to spheres-warming.png.
"""

import math
import sys

from matplotlib.figure import Figure

import mdlog
from mdlog.testing import assert_energy_conserved

SPHERES = 10_000 if "--full" in sys.argv else 200
PACKING = 0.05

side = (SPHERES * math.pi / 6 / PACKING) ** (1 / 3)
plane = mdlog.LogOscillator(kT=1, potential="singular", centre=-side / 2)
box = mdlog.Box([side + 2, side, side], particles=SPHERES, oscillator=plane, collisions="hard", periodic="yz")
simulation = mdlog.Simulation(box, box.draw_state(energy=-1e6, cold=True, seed=1))
# Heat has to cross the box, so the time that this takes grows with its length.
warming = simulation.run(60 * side, sample_interval=side, log=False)
settled = simulation.run(140 * side, sample_interval=side, log=False)
assert_energy_conserved(settled)

found = settled.profile(bins=1, start=warming.time)
print(box.description)
print(f"after a time of {warming.time:.0f} and {warming.collision_count:,} collisions, ", end="")
print(f"T = {found.temperature[0]:.4f} ± {found.temperature_error[0]:.4f} ", end="")
print(f"over the next {settled.duration:.0f} and {settled.collision_count:,}")

figure = Figure(figsize=(11, 3.4), layout="constrained")
picture, history, profiles = figure.subplots(1, 3)
warming.plot.snapshot(picture, time=10 * side)
for run in (warming, settled):
    history.plot(run.samples.time, run.samples.system_energy / (box.degrees_of_freedom / 2), color="#0072B2")
history.axhline(plane.kT, color="#D55E00", linewidth=1, label="the plane's kT")
history.set(xlabel="time $t$", ylabel="temperature of the gas", ylim=(0, 1.2))
history.legend(frameon=False, loc="lower right")
for time in (5 * side, 10 * side, 20 * side, 50 * side):
    along = warming.profile(bins=12, start=time - side / 2, duration=side)
    profiles.plot(along.x, along.temperature, ".-", label=f"t = {time:.0f}")
profiles.set(xlabel="position $x$", ylabel="temperature $kT$", ylim=(0, 1.4))
profiles.legend(frameon=False, ncols=2, loc="upper right")
figure.savefig("spheres-warming.png", dpi=110)
