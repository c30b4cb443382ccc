"""The thermostats that the paper compares itself with, on a harmonic oscillator.

Nosé's Hamiltonian and Nosé–Hoover follow the same orbit and miss the Gibbs law. A chain reaches it.
"""

import mdlog

system = mdlog.System(masses=[1], potential="x^2 / 2")
thermostats = {
    "Nosé": mdlog.Nose(system, kT=1),
    "Nosé–Hoover": mdlog.NoseHoover(system, kT=1),
    "chain of 3": mdlog.NoseHoover(system, kT=1, chain=3),
}

for name, model in thermostats.items():
    simulation = mdlog.Simulation(
        model, model.draw_state(energy=1, seed=1), dt=0.05, order=4, histogram_steps=10
    )
    run = simulation.run(5e4, samples=False)
    report = run.check()
    print(
        f"{name:12} {report.verdict:14} KS distance from Gibbs {report.system_energy.gibbs.value:.3f}, "
        f"conserved quantity kept to {run.max_relative_error:.0e}"
    )
