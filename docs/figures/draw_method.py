"""Draws the figures of docs/method.md, beside this file, from real runs."""

import math
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mdlog import Box, LogOscillator, MdlogWarning, Simulation, State
from mdlog.arrays import Array

OSCILLATOR = LogOscillator(kT=1)
LONE = Box(100, [], collisions="hard", oscillator=OSCILLATOR)
POINTER = {"arrowstyle": "->", "color": "0.3"}


def shell_draw(figure: Figure) -> None:
    box, energy = Box(24, particles=3, collisions="hard", oscillator=OSCILLATOR), 2.0
    reach = math.sqrt(math.expm1(2 * energy))
    X = np.linspace(-reach, reach, 401)
    well = np.log1p(X**2) / 2
    # With n = 3 the weight is K, times the cube of the length that is left free on the right.
    weight = (energy - well) * (box.length / 2 - X - 3.5 * box.sigma) ** 3
    left, right = figure.subplots(1, 2)
    left.plot(X, well, "k")
    left.axhline(energy, color="k", linestyle=":")
    left.fill_between(X, well, energy, alpha=0.25)
    left.text(0, 1.5, "kinetic energy K", ha="center")
    left.set(xlabel="oscillator's position X", ylabel="energy / kT", title="What the well leaves of E = 2 kT")
    drawn = [box.draw_state(energy, seed).oscillator_position for seed in range(5000)]
    right.hist(drawn, 30, density=True, alpha=0.5, label="5,000 draws")
    right.plot(X, weight / np.trapezoid(weight, X), "k", label="K × (free length)³")
    right.set(xlabel="oscillator's position X", ylabel="density", title="Three hard rods on its right")
    right.legend(frameon=False)


def contact_search(figure: Figure) -> None:
    samples = Simulation(LONE, State([], [], 0.0, 1.4)).run(56, sample_interval=0.02).samples
    time, X = samples.time, samples.oscillator_position
    neighbour = 7.6 - 0.13 * time
    gap = neighbour - X
    minima = np.flatnonzero((gap[1:-1] < gap[:-2]) & (gap[1:-1] < gap[2:])) + 1
    contact = np.argmax(gap < 0)
    paths, gaps = figure.subplots(1, 2)
    paths.plot(time, X, label="oscillator")
    paths.plot(time, neighbour, label="neighbour")
    paths.plot(time[contact], X[contact], "k*", markersize=11)
    paths.set(xlabel="time", ylabel="position", title="The two paths, if they did not collide")
    paths.legend(frameon=False)
    gaps.axhline(0, color="0.6")
    gaps.plot(time, gap, "C2")
    gaps.plot(time[minima], gap[minima], "o--", color="0.3", label="one minimum a period")
    gaps.plot(time[contact], 0, "k*", markersize=11, label="the contact")
    gaps.set(xlabel="time", ylabel="gap", title="The gap between them", ylim=(None, 13))
    gaps.legend(frameon=False)


def _distances(axes: Axes, second: float, title: str) -> tuple[float, float]:
    """Plot a run, and return when its first encounter begins and ends."""
    box = Box(40, particles=2, oscillator=OSCILLATOR)
    run = Simulation(box, State([4.3, second], [0, 0], 3.0, 3.0)).run(0.36, sample_interval=0.002)
    line = np.column_stack([run.samples.oscillator_position, run.samples.positions])
    axes.plot(run.samples.time, np.diff(line), label=["oscillator to particle 0", "particle 0 to particle 1"])
    axes.axhline(box.contact_distance, color="k", linestyle=":", label="range of the force")
    for row in run.collisions:
        axes.axvspan(row.time, row.time + row.duration, color=f"C{row.right}", alpha=0.15)
    axes.set(xlabel="time", ylabel="distance / σ", title=title, xlim=(0, 0.36), ylim=(0.9, 1.9))
    first = run.collisions[0]
    return first.time, first.time + first.duration


def encounter_stages(figure: Figure) -> None:
    alone, crowded = figure.subplots(1, 2)
    times = _distances(alone, 6.15, "An isolated pair: two events")
    for time, name in zip(times, ("collision", "parting"), strict=True):
        alone.annotate(name, (time, 2 ** (1 / 6)), (time, 1.4), ha="center", arrowprops=POINTER)
    _distances(crowded, 5.48, "A third body comes in: a cluster")
    crowded.legend(frameon=False, loc="upper right")


def _free_positions(momentum: float, time: float) -> Array:
    run = Simulation(LONE, State([], [], 0.0, momentum)).run(time, sample_interval=time / 23.7)
    return np.asarray(run.samples.oscillator_position)


def lost_phase(figure: Figure) -> None:
    momentum = 1.4
    reach = math.sqrt(math.expm1(momentum**2))
    # dt/dθ, averaged around the circle.
    u = momentum * np.sin((np.arange(100) + 0.5) * math.pi / 200)
    period = 2 * math.pi * np.mean(u * np.exp(u**2) / np.sqrt(np.expm1(u**2)))
    counts = np.geomspace(1, 1e18, 37)
    twins = (momentum, math.nextafter(momentum, 2))
    apart = [np.ptp([_free_positions(each, n * period) for each in twins], axis=0).max() for n in counts]
    axes = figure.subplots()
    axes.loglog(counts, np.array(apart) / reach, "o-", markersize=3)
    for count, label in ((2**26, "lost digits are filled in"), (2**40, "all digits are replaced")):
        axes.axvline(count, color="0.6", linestyle=":")
        axes.text(count * 1.5, 1e-14, label)
    axes.set(xlabel="periods flown", ylabel="difference in X / reach")
    axes.set_title("Two free oscillators whose momenta differ in the last bit")


if __name__ == "__main__":
    # These boxes are too small to give Gibbs, and need not.
    warnings.simplefilter("ignore", MdlogWarning)
    for draw in (shell_draw, contact_search, encounter_stages, lost_phase):
        figure = Figure(figsize=(9, 3.2), layout="constrained")
        draw(figure)
        figure.savefig(Path(__file__).with_name(draw.__name__.replace("_", "-") + ".png"), dpi=90)
