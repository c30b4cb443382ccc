"""Run the paper's box, ask whether the thermostat worked, and draw the energy's distribution."""

import mdlog
from mdlog.testing import assert_energy_conserved

box = mdlog.Box(length=1484, masses=[1, 1], oscillator=mdlog.LogOscillator(kT=15))
sim = mdlog.Simulation(box, box.draw_state(energy=75, seed=1))
run = sim.run(collisions=500_000, sample_interval=200, log=False)

assert_energy_conserved(run, tolerance=1e-11)
print(run.check())
run.plot.energy_distribution().figure.savefig("energy-distribution.png")
