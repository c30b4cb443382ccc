"""Independent samples of a quartic oscillator for each second of CPU time, by thermostat and coupling.

Each row is one trajectory. Compilation and the verdict are outside the timing.
"""

import warnings
from time import process_time
from typing import Any, NamedTuple

import mdlog
from benchmarks.harness import print_table

QUARTIC = mdlog.System([1], "x^4/4")
PAPER_START = mdlog.State([2], [1], -1, -1)
THREE = ["2*sin(2*x)", "2*cos(3*x)", "2*sin(x + 1)"]
PAPER_STEPS = {"dt": 0.01}
FIXED = {"dt": 0.04, "order": 4, "histogram_steps": 50}
ADAPTIVE = {"integrator": "adaptive", "dt": 0.14, "order": 4, "histogram_steps": 20}
ORDER_16 = {"integrator": "adaptive", "dt": 0.5, "order": 16, "histogram_steps": 6}


class Case(NamedTuple):
    """A thermostat on the quartic. The start is drawn if it is given as an energy."""

    label: str
    model: Any
    start: mdlog.State | float
    time: float
    settings: dict[str, Any]


def coupled(well: str, *g: str) -> mdlog.Coupled:
    return mdlog.Coupled(QUARTIC, mdlog.LogOscillator(kT=1, dimensions=len(g), potential=well), g=g)


CASES = [
    Case(
        "the paper's: truncated, g = sin(x⁴/4)",
        coupled("truncated", "sin(x^4/4)"),
        PAPER_START,
        8e6,
        PAPER_STEPS,
    ),
    Case("singular, f = 1, g = x", coupled("singular", "x"), 2, 5e4, ADAPTIVE),
    Case("singular, f = 1, g = sin(x⁴/4)", coupled("singular", "sin(x^4/4)"), 2, 1e5, ADAPTIVE),
    Case("singular, f = 1, g = 2 sin 2x", coupled("singular", "2*sin(2*x)"), 2, 1e5, ADAPTIVE),
    Case("truncated, f = 3", coupled("truncated", *THREE), 9, 1e6, FIXED),
    Case("singular, f = 3 (`method-two-singular`)", coupled("singular", *THREE), 4, 2e5, ORDER_16),
    Case(
        "Nosé–Hoover chain of 3",
        mdlog.NoseHoover(QUARTIC, kT=1, chain=3),
        1,
        5e5,
        {"dt": 0.1, "order": 4, "histogram_steps": 10},
    ),
]


def tuned() -> Case:
    config = mdlog.tune(QUARTIC, kT=1).config
    return Case(
        "chosen by `mdlog tune`", config.model, config.starts()[0], config.time, vars(config.settings)
    )


def main(quick: bool = False) -> None:
    warnings.simplefilter("ignore", mdlog.MdlogWarning)
    rows, baseline = [], None
    for label, model, start, time, settings in CASES if quick else [*CASES[:-1], tuned(), CASES[-1]]:
        state = start if isinstance(start, mdlog.State) else model.draw_state(start, seed=1)
        simulation = mdlog.Simulation(model, state, **settings)
        began = process_time()
        run = simulation.run(time / 1000 if quick else time, samples=False)
        seconds, report = process_time() - began, run.check()
        rate = report.effective_samples / seconds
        baseline = baseline or rate
        figures = (run.duration, report.effective_samples, rate, rate / baseline)
        distance = f"{report.system_energy.gibbs.value:.3f}"
        rows.append(
            [label, f"{figures[0]:.0e}", *(f"{each:,.0f}" for each in figures[1:]), distance, report.verdict]
        )
    header = (
        "thermostat",
        "time",
        "independent samples",
        "for each CPU second",
        "faster than the paper's by",
        "KS of E_S",
        "verdict",
    )
    print_table("Independent samples of the quartic oscillator", header, rows)
