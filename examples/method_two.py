"""Method II on the paper's quartic oscillator: how the choice of g decides whether it thermostats.

For each of the paper's couplings, 32 nearby starts give the largest Lyapunov exponent and the mean energy,
which is 3/4 kT in the canonical ensemble. Even a chaotic g needs a far longer run than this to get there.
The Poincaré sections go to method-two-sections.png.
"""

import matplotlib.pyplot as plt
import numpy as np

import mdlog

system = mdlog.System(masses=[1], potential="k * x^4 / 4", constants={"k": 1})
oscillator = mdlog.LogOscillator(kT=1)
start = mdlog.State(positions=[2], momenta=[1], oscillator_position=-1, oscillator_momentum=-1)

figure, panels = plt.subplots(1, 3, figsize=(10, 3.4), sharey=True, layout="constrained")
print(f"{'g':12}{'Lyapunov':>10}{'<E_S>/kT':>10}{'scatter':>10}{'energy error':>14}")
for g, panel in zip(["x", "x^4/4", "sin(x^4/4)"], panels, strict=True):
    model = mdlog.Coupled(system, oscillator, g=g)
    starts = start.replicate(32, jitter=1e-6, seed=1)
    run = mdlog.Simulation(model, starts, dt=0.01, lyapunov=True).run(3e4, sample_interval=10)
    means = run.series("system_energy").mean(axis=0)
    exponent = np.mean(run.lyapunov)
    print(f"{g:12}{exponent:10.4f}{means.mean():10.3f}{means.std():10.3f}{run.max_relative_error:14.1e}")

    # The oscillator's state whenever the system passes x = 0 from the left.
    section = mdlog.Simulation(model, start, dt=0.05, order=4, section="x").run(4e4, samples=False).section
    panel.plot(section.oscillator_position, section.oscillator_momentum, ".", markersize=1)
    panel.set(title=f"g = {g}", xlabel="X")
panels[0].set_ylabel("P")
figure.savefig("method-two-sections.png", dpi=150)
