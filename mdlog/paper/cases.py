"""The runs behind the paper's figures: its stated parameters, and our choices where it states none."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mdlog.api.run import Run
from mdlog.api.simulation import Simulation
from mdlog.api.stored import open_run, resume
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.coupled import Coupled
from mdlog.models.model import Model
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State
from mdlog.models.system import System
from mdlog.storage import run_directory
from mdlog.theory.oscillator import FreeOscillator

PAPER_STEPS = 1_287_000_000
DEFAULT_STEPS = PAPER_STEPS // 50
# One trajectory leaves the vector lanes idle, so these cost about twice as much as one does.
REPLICAS = 16
JITTER = 1e-6
SEED = 1

_ORBIT_SAMPLES = 20_001
_DT = 0.01
# Each panel's g, and its length beside that of panel a. The paper says only that d is "longer".
_PANELS = {"a": ("x", 1), "b": ("x^4/4", 1), "c": ("sin(x^4/4)", 1), "d": ("sin(x^4/4)", 10)}
# The paper gives no length for Fig. 2. It grows with that of Fig. 3, until the noise is out of sight.
_BOX_TIME_PER_STEP, _LONGEST_BOX_TIME = 1.5, 2e8
_BOX_OUTPUT = {"sample_interval": 500.0, "log": False}
# Fig. 2, in units of σ and ε.
_BOX_LENGTH, _BOX_KT, _BOX_ENERGY = 1484, 15, 75
# Each step waits for the last, so a second thread would only halve the lanes in use.
_QUARTIC_SETTINGS = {"dt": _DT, "histogram_steps": 100, "threads": 1}


@dataclass(frozen=True, eq=False)
class Case:
    """One run. In Fig. 3 its first replica has the paper's own start."""

    name: str
    figure: str
    label: str
    model: Model
    starts: tuple[State, ...]
    time: float
    # Further arguments of Simulation, and of its `run`.
    settings: dict[str, Any]
    output: dict[str, Any]

    def run(self, directory: Path, *, progress: bool) -> Run:
        """Run into `directory`, or go on with what an earlier call left there."""
        if run_directory.holds_results(directory):
            stored = open_run(directory)
            if stored.model != self.model or stored.replicas != len(self.starts) or stored.time > self.time:
                raise InputError(f"{directory} holds some other run: remove it, or choose another directory")
            return resume(directory, progress=progress)
        simulation = Simulation(self.model, self.starts, **self.settings)
        return simulation.run(self.time, directory=directory, progress=progress, **self.output)


def free_orbits() -> list[Run]:
    """Fig. 1: one period in the singular well at E = 1/2, 1, ..., 9/2, with M = kT = b = 1."""
    oscillator = LogOscillator(kT=1, potential="singular")
    # The walls are out of reach.
    box, runs = Box(_BOX_LENGTH, particles=0, oscillator=oscillator, collisions="hard"), []
    for energy in (half / 2 for half in range(1, 10)):
        period = FreeOscillator(oscillator).period(energy)
        # An odd count keeps the samples off X = 0, where P is infinite.
        interval = period / _ORBIT_SAMPLES
        runs.append(Simulation(box, State([], [], math.exp(energy), 0)).run(period, sample_interval=interval))
    return runs


def box_cases(steps: int) -> list[Case]:
    """Fig. 2: kT = 15 ε, E = 5 kT, L = 1484 σ and b = σ, from a random point of the energy shell."""
    time = min(_BOX_TIME_PER_STEP * steps, _LONGEST_BOX_TIME)
    boxes = {
        count: Box(_BOX_LENGTH, particles=count, oscillator=LogOscillator(kT=_BOX_KT)) for count in (1, 2)
    }
    return [
        Case(
            f"fig2-n{count}",
            "2",
            f"n = {count}",
            box,
            (box.draw_state(_BOX_ENERGY, SEED),),
            time,
            {},
            _BOX_OUTPUT,
        )
        for count, box in boxes.items()
    ]


def quartic_cases(steps: int) -> list[Case]:
    """Fig. 3: the quartic oscillator with kT = b = M = m = k = 1, from (x, X, p, P) = (2, -1, 1, -1)."""
    start = State([2], [1], -1, -1)
    starts = (start, *start.replicate(REPLICAS - 1, jitter=JITTER, seed=SEED))
    system, oscillator = System([1], "x^4/4"), LogOscillator(kT=1)
    return [
        Case(
            f"fig3{panel}",
            f"3{panel}",
            f"g = {g}",
            Coupled(system, oscillator, g=g),
            starts,
            length * steps / (1 / _DT),
            _QUARTIC_SETTINGS,
            {"samples": False},
        )
        for panel, (g, length) in _PANELS.items()
    ]
