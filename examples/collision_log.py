"""Look into a run's collisions: filter them, add them up, and save some as CSV."""

import mdlog

box = mdlog.Box(length=1484, masses=[1, 2.5], oscillator=mdlog.LogOscillator(kT=15))
start = box.draw_state(energy=75, seed=1, left=1)
run = mdlog.Simulation(box, start).run(time=2e7)

print("The oscillator's first collisions with particle 1:")
print(run.log.select(body="oscillator").select(body=1, head=5), end="\n\n")

summary = run.log.summary()
print(summary, end="\n\n")

# The one particle on each side is close to an ideal gas, whose pressure is kT over its length.
print(f"An ideal gas at kT would press with {box.kT / (box.length / 2):.6g}")
print(f"The particles' energy changed by    {box.system_energy(run.state) - box.system_energy(start):.6g}")

run.log.select(kind="wall", tail=1000).to_csv("wall-collisions.csv", overwrite=True)
