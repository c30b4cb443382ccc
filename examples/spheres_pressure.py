"""The pressure and the pair distribution of the hard-sphere fluid, against Carnahan and Starling's formula.

python examples/spheres_pressure.py --full     # 4000 spheres; this makes the manual's figure

The figure goes to spheres-pressure.png.
"""

import math
import sys

import numpy as np
from matplotlib.figure import Figure

import mdlog
from mdlog.testing import assert_energy_conserved

SPHERES, COLLISIONS_EACH = (4000, 1000) if "--full" in sys.argv else (256, 200)
PACKINGS = (0.05, 0.25, 0.45)
# The run is cut into parts, whose scatter gives the error. One more goes before them, to forget the start.
PARTS = 10


def carnahan_starling(eta):
    return (1 + eta + eta**2 - eta**3) / (1 - eta) ** 3


figure = Figure(figsize=(11, 3.4), layout="constrained")
picture, pressure, pairs = figure.subplots(1, 3)
for packing, colour in zip(PACKINGS, ("#009E73", "#D55E00", "#0072B2"), strict=True):
    side = (SPHERES * math.pi / 6 / packing) ** (1 / 3)
    box = mdlog.Box([side] * 3, particles=SPHERES, collisions="hard", periodic="xyz")
    energy = 1.5 * SPHERES
    simulation = mdlog.Simulation(box, box.draw_state(energy=energy, seed=1))
    time = simulation.run(collisions=SPHERES * COLLISIONS_EACH // PARTS, samples=False, log=False).duration
    parts = [simulation.run(time, sample_interval=time / 10, log=False) for _ in range(PARTS)]
    run = mdlog.join(parts)
    assert_energy_conserved(run)

    # Z = PV / nkT, and nkT is two thirds of the energy.
    values = [part.pressure * box.volume / (energy / 1.5) for part in parts]
    Z, error = np.mean(values), np.std(values, ddof=1) / math.sqrt(PARTS)
    formula = carnahan_starling(packing)
    contact = run.pair_distribution(r_max=1.5).contact
    print(
        f"packing {packing}: Z = {Z:.4f} ± {error:.4f}, {Z / formula - 1:+.2%} from {formula:.4f}; "
        f"g(σ) = {contact.value:.3f} ± {contact.error:.3f}, and (Z - 1)/4η = {(Z - 1) / 4 / packing:.3f}"
    )
    pressure.errorbar(packing, Z, error, fmt="o", color=colour, zorder=3)
    found = run.pair_distribution(r_max=4)
    pairs.plot([1, *found.r], [contact.value, *found.g], color=colour, label=f"η = {packing}")

run.plot.snapshot(picture)
eta = np.linspace(0, 0.48)
pressure.plot(eta, carnahan_starling(eta), color="0.4", label="Carnahan and Starling")
pressure.set(xlabel="packing η", ylabel="$Z = PV / nkT$", xlim=(0, 0.5), ylim=(0, None))
pairs.set(xlabel="distance $r / σ$", ylabel="pair distribution $g(r)$", xlim=(0, 4), ylim=(0, None))
for panel in (pressure, pairs):
    panel.legend(frameon=False)
figure.savefig("spheres-pressure.png", dpi=110)
