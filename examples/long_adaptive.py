"""The energy error of adaptive steps in the singular well, decade by decade.

python examples/long_adaptive.py 1e6      # so many periods of the oscillator, which takes some minutes
"""

import statistics
import sys

import mdlog

periods = float(sys.argv[1]) if sys.argv[1:] else 1e3
quartic = mdlog.System([1], "x^4/4")
cases = {
    1: (["2*sin(2*x)"], mdlog.State([0.3], [0.7], -1, 0.8), 0.2),
    3: (
        ["2*sin(2*x)", "2*cos(3*x)", "2*sin(x + 1)"],
        mdlog.State([0.3], [0.7], [-1, -0.6, -0.6], [0.8, 0.3, -0.7]),
        0.16,
    ),
}

print("f   periods    time       error in kT: median in this decade, largest so far")
for dimensions, (g, start, dt) in cases.items():
    oscillator = mdlog.LogOscillator(kT=1, dimensions=dimensions, potential="singular")
    model = mdlog.Coupled(quartic, oscillator, g=g)
    # P1 rises through zero once in each period.
    simulation = mdlog.Simulation(model, start, integrator="adaptive", dt=dt, order=6, section="P1")
    counted, decade, errors = 0, 100, []
    while decade <= periods:
        run = simulation.run(decade / 10, sample_interval=decade / 1000)
        errors += abs(run.samples.total_energy - run.energy.initial).tolist()
        counted += len(run.section)
        if counted >= decade:
            median, largest = statistics.median(errors), run.energy.largest_error[0]
            print(
                f"{dimensions}   {counted:<10,} {simulation.time:<10.3g} {median:.1e}  {largest:.1e}",
                flush=True,
            )
            decade, errors = 10 * decade, []
