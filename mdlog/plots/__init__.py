"""Plots of a run. Each takes the run and, if it is to go into a figure of yours, a Matplotlib Axes."""

# First, since it has to see Matplotlib imported.
from mdlog.plots import backend  # noqa: F401
from mdlog.plots.animations import animation
from mdlog.plots.collisions import collision_intervals, collision_rates, energy_exchange
from mdlog.plots.densities import energy_distribution, momentum_distribution, speed_distribution
from mdlog.plots.histories import energy_error, energy_history
from mdlog.plots.motion import world_lines
from mdlog.plots.phase_space import phase_portrait, poincare_section
from mdlog.plots.plotter import Plotter
from mdlog.plots.snapshots import snapshot
from mdlog.plots.thermodynamics import heat, pair_distribution, profiles, work

__all__ = [
    "Plotter",
    "animation",
    "collision_intervals",
    "collision_rates",
    "energy_distribution",
    "energy_error",
    "energy_exchange",
    "energy_history",
    "heat",
    "momentum_distribution",
    "pair_distribution",
    "phase_portrait",
    "poincare_section",
    "profiles",
    "snapshot",
    "speed_distribution",
    "work",
    "world_lines",
]
