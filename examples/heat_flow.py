"""Twenty unequal rods between two log-oscillators: when they keep a flow of heat, and when they do not.

python examples/heat_flow.py 2.5e6     # the length of each run; this one makes the manual's figure

The figure goes to heat-flow.png.
"""

import sys
import warnings

import numpy as np
from matplotlib.figure import Figure

import mdlog
from mdlog.testing import assert_energy_conserved

TIME = float(sys.argv[1]) if sys.argv[1:] else 5e4
# Two of these set-ups are meant to fail.
warnings.simplefilter("ignore", mdlog.MdlogWarning)


def conduct(kT, energies, time, well="singular", length=42):
    pair = [
        mdlog.LogOscillator(each, potential=well, centre=x) for each, x in zip(kT, (-20, 20), strict=True)
    ]
    box = mdlog.Box(length, [1, 2.5] * 10, oscillator=pair, collisions="hard")
    start = box.draw_state(kT=np.mean(kT), seed=1, oscillator_energy=energies)
    run = mdlog.Simulation(box, start).run(time, sample_interval=max(time / 5e4, 10), log=False)
    assert_energy_conserved(run)
    return run


runs = {
    "singular, from -1e6": conduct((2, 1), [-1e6, -1e6], TIME),
    "singular, from -500": conduct((2, 1), [-500, -500], min(TIME, 3e5)),
    # With room behind each well, so that the walls are not to blame.
    "truncated": conduct((2, 1), [4, 1], min(TIME, 3e5), "truncated", length=200),
    "equal kT": conduct((1, 1), [-1e6, -1e6], min(TIME, 3e5)),
}
for name, run in runs.items():
    print(f"{name}:\n{run.heat_current()}\n")

figure = Figure(figsize=(11, 3.6), layout="constrained")
ledger, profiles, comparison = figure.subplots(1, 3)
steady = runs["singular, from -1e6"]
steady.plot.heat(ledger)
steady.plot.profiles(profiles, bins=14)
for name, run in list(runs.items())[:3]:
    comparison.plot(run.samples.time[1:], run.samples.heat[1:, 0], linewidth=1, label=name)
comparison.set_xscale("log")
comparison.set_yscale("symlog", linthresh=10, linscale=0.5)
comparison.set(ylim=(-20, None), xlabel="time $t$", ylabel="heat from the hot oscillator")
comparison.legend(frameon=False)
figure.savefig("heat-flow.png", dpi=130)
