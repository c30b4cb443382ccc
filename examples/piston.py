"""A piston on four hard rods: Tonks' pressure, adiabatic and isothermal work, Jarzynski and Crooks.

python examples/piston.py 10000      # the number of replicas; this one makes the manual's figure

Each result is printed beside its exact value. The figure goes to piston.png.
"""

import math
import sys

import numpy as np
from matplotlib.figure import Figure

import mdlog
from mdlog.testing import assert_energy_conserved

REPLICAS = int(sys.argv[1]) if sys.argv[1:] else 400
MASSES = [0.6, 1.5, 0.9, 1.2]
COUNT = len(MASSES)
# The rods' free length goes from ROOM to ROOM - STROKE, at kT = 1.
ROOM, STROKE = 24, 12
FREE_ENERGY = COUNT * math.log(ROOM / (ROOM - STROKE))

bare = mdlog.Box(ROOM + COUNT, MASSES, collisions="hard")
# Half of the oscillator's own length counts against the rods' room.
wall = mdlog.LogOscillator(kT=1, potential="singular", centre=-13.5)
bathed = mdlog.Box(30, MASSES, oscillator=wall, collisions="hard")


def push(box, starts, distance, time, samples=1):
    simulation = mdlog.Simulation(box, starts, protocol=mdlog.ramp(0, time, right_wall=distance))
    run = simulation.run(time, sample_interval=time / samples, log=False)
    assert_energy_conserved(run)
    return run


def gibbs(box, count, first_seed):
    return [box.draw_state(kT=1, seed=first_seed + each, oscillator_energy=-1e6) for each in range(count)]


start = bare.draw_state(energy=2, seed=1)
pressure = mdlog.Simulation(bare, start).run(1e6, samples=False, log=False).pressure
print(f"Tonks' pressure   {pressure:.5f}, against 2E/ℓ = {2 * 2 / ROOM:.5f}")

adiabatic = push(bare, start, -STROKE, 1e5, samples=12)
gain = adiabatic.samples.system_energy[-1] / 2
print(f"adiabatic E1/E0   {gain:.4f}, against (ℓ0/ℓ1)² = {(ROOM / (ROOM - STROKE)) ** 2:.4f}")

isothermal = push(bathed, gibbs(bathed, 1, 1), -STROKE, 2e6, samples=12)
print(f"isothermal work   {isothermal.energy.work[0]:.3f}, against n kT ln(ℓ0/ℓ1) = {FREE_ENERGY:.3f}")

figure = Figure(figsize=(11, 3.6), layout="constrained")
slow, *panels = figure.subplots(1, 3)
rooms, points = np.linspace(ROOM, ROOM - STROKE), np.linspace(ROOM, ROOM - STROKE, 13)
slow.plot(rooms, 2 * ((ROOM / rooms) ** 2 - 1), "0.6", rooms, COUNT * np.log(ROOM / rooms), "0.6")
slow.plot(points, adiabatic.samples.work, "s", markersize=4, label="no oscillator")
slow.plot(points, isothermal.samples.work, "o", markersize=4, label="singular oscillator")
slow.set(xlabel="free length ℓ", ylabel="work $W / kT$")
slow.legend(frameon=False, title="very slow piston; lines are exact")

for index, (axes, time) in enumerate(zip(panels, (240, 24), strict=True)):
    forward = push(bathed, gibbs(bathed, REPLICAS, 2 * index * REPLICAS), -STROKE, time)
    narrow = forward.model_at(time)
    reverse = push(narrow, gibbs(narrow, REPLICAS, (2 * index + 1) * REPLICAS), STROKE, time)
    print(f"\nAt a speed of {STROKE / time:g}, against ΔF = {FREE_ENERGY:.3f}:")
    print(forward.work_statistics(reverse, warn=False))
    forward.plot.work(axes, reverse=reverse, bins=np.linspace(0, 16 if index else 8, 41))
    axes.text(0.95, 0.9, f"speed {STROKE / time:g}", ha="right", transform=axes.transAxes)
figure.savefig("piston.png", dpi=130)
