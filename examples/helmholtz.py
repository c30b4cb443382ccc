"""One particle has a temperature, and in a logarithmic well it does not depend on the energy.

Prints the thermodynamics of four wells, tests the heat theorem on each, and draws helmholtz.png.
"""

import math

import numpy as np
from matplotlib.figure import Figure

from mdlog.theory import Helmholtz

WELLS = {
    "box": Helmholtz(lambda x, length: 0 if abs(x) < length / 2 else math.inf),
    "quartic": Helmholtz(lambda x, k: k * x**4 / 4),
    "harmonic": Helmholtz(lambda x, k: k * x**2 / 2),
    "logarithmic": Helmholtz(lambda x, b: math.log(abs(x) / b)),
}
ENERGY, PARAMETER, STEP = 2.5, 1.0, 1e-4

print(f"{'well':12}{'T':>8}{'F':>8}{'C':>8}{'heat / T':>16}{'dS':>16}")
for name, well in WELLS.items():
    temperature, force = well.temperature(ENERGY, PARAMETER), well.force(ENERGY, PARAMETER)
    capacity = well.heat_capacity(ENERGY, PARAMETER)
    # Raise the energy and the parameter together, each by STEP.
    heat = STEP + force * STEP
    before, after = (well.entropy(ENERGY + half, PARAMETER + half) for half in (-STEP / 2, STEP / 2))
    print(f"{name:12}{temperature:8.3f}{force:8.3f}{capacity:8.3f}", end="")
    print(f"{heat / temperature:16.6e}{after - before:16.6e}")

figure = Figure(figsize=(3.4, 2.6), layout="constrained")
axes = figure.subplots()
energies = np.linspace(0.05, 3, 12)
for name, well in WELLS.items():
    axes.plot(energies, [well.temperature(energy, PARAMETER) for energy in energies], label=name)
axes.set(xlabel="energy $E$", ylabel="temperature $T$")
axes.legend(frameon=False)
figure.savefig("helmholtz.png", dpi=200)
