"""How fast Method II draws independent samples of a quartic oscillator, against the choices in its coupling.

python examples/choosing_g.py 2e4      # the length of each run; this one makes the manual's figure

The figure goes to choosing-g.png.
"""

import math
import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np

import mdlog

length = float(sys.argv[1]) if sys.argv[1:] else 200
quartic = mdlog.System([1], "x^4/4")
# Most of these set-ups are poor on purpose.
warnings.simplefilter("ignore", mdlog.MdlogWarning)


def sampling_rate(dimensions, radius, wavenumber):
    """Independent values of E_S in 1000 units of time. NaN if the run is too short to measure that."""
    g = [f"2 * sin({wavenumber * (1 + 0.3 * math.sin(2 * k))} * x + {k})" for k in range(dimensions)]
    model = mdlog.Coupled(quartic, mdlog.LogOscillator(1, dimensions=dimensions, potential="singular"), g=g)
    # At this energy, a circular orbit has this radius while the system holds its mean energy of 3/4 kT.
    energy = dimensions * (math.log(radius) + 0.5) + 0.75
    dt = 0.12 * min(1, 2 / wavenumber)
    simulation = mdlog.Simulation(
        model, model.draw_state(energy, seed=1), integrator="adaptive", dt=dt, order=4, histogram_steps=10
    )
    report = simulation.run(length, samples=False).check(tolerance=0.1)
    # A trapped run decorrelates quickly, but samples another law.
    useful = report.verdict != "not canonical" and report.effective_samples > 20
    return 1000 * report.effective_samples / length if useful else math.nan


figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
radii, wavenumbers = np.geomspace(0.5, 32, 7), np.geomspace(0.25, 8, 6)
for dimensions in (1, 3, 6):
    by_radius = [sampling_rate(dimensions, radius, 2) for radius in radii]
    by_wavenumber = [sampling_rate(dimensions, 4, wavenumber) for wavenumber in wavenumbers]
    print(f"f = {dimensions}: by radius {np.round(by_radius, 1)}, by wavenumber {np.round(by_wavenumber, 1)}")
    left.plot(radii, by_radius, "o-", label=f"f = {dimensions}")
    right.plot(wavenumbers, by_wavenumber, "o-")
left.set(xscale="log", xlabel="radius of the oscillator's orbit (k = 2)", ylim=(0.5, 500), yscale="log")
left.set_ylabel("independent samples in a time of 1000")
right.set(xscale="log", xlabel="wavenumber k of g = 2 sin(kx + phase) (radius 4)")
for panel, ticks in ((left, radii), (right, wavenumbers)):
    panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    panel.set_xticks([], minor=True)
left.legend()
figure.savefig("choosing-g.png", dpi=150)
