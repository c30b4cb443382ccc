"""How the time between samples decides what they tell about one and the same trajectory.

The figure goes to sample-interval.png.
"""

from matplotlib.figure import Figure

import mdlog

INTERVALS = [40, 200, 1000, 5000]
DURATION, SHOWN = 5e6, 20_000

box = mdlog.Box(length=1484, masses=[1, 1], collisions="hard", oscillator=mdlog.LogOscillator(kT=15))
start = box.draw_state(energy=75, seed=1)
reports = []
for interval in INTERVALS:
    report = mdlog.Simulation(box, start).run(DURATION, sample_interval=interval, log=False).check()
    reports.append(report)
    print(f"{interval:6} apart: {report.samples:7,} samples, worth {report.effective_samples:5,.0f}")

figure = Figure(figsize=(8, 3), layout="constrained")
left, right = figure.subplots(1, 2)
for interval, style, colour in ((10, "-", "silver"), (200, ".", "C0"), (5000, "o", "C1")):
    samples = mdlog.Simulation(box, start).run(SHOWN, sample_interval=interval).samples
    label = "the motion" if style == "-" else f"every {interval}"
    left.plot(samples.time, samples.system_energy / box.kT, style, color=colour, label=label)
left.set(xlabel="time", ylabel="$E_S$ / kT", ylim=(0, 5.5))
left.legend(frameon=False, ncols=3, loc="upper center", handlelength=1, columnspacing=0.8)

right.loglog(INTERVALS, [report.samples for report in reports], "--", color="grey", label="samples stored")
right.loglog(INTERVALS, [report.effective_samples for report in reports], "o-", label="effective samples")
right.axvline(reports[0].autocorrelation_time, color="black", linestyle=":", label="autocorrelation time")
right.set(xlabel="sample interval")
right.legend(framealpha=1, edgecolor="none")
figure.savefig("sample-interval.png", dpi=130)
