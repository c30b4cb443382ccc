"""A trial run of one design: it finds its step, and counts the independent samples that a second buys."""

import math
import time
from collections.abc import Callable

import numpy as np

from mdlog.analysis.verdict.check import POOR_RELATIVE_ERROR, POOR_THERMAL_ERROR
from mdlog.analysis.verdict.report import Report
from mdlog.analysis.verdict.uncertainty import Sampled
from mdlog.api.simulation import Simulation
from mdlog.errors import InputError, SimulationError
from mdlog.theory.setup_warnings import setup_warnings
from mdlog.tuning.design import Design, longest_safe_step, model_and_energy, typical_start
from mdlog.tuning.rounding import rounded
from mdlog.tuning.scales import Scales

# They share the lanes of a vector register, and so cost little more than one. At order 16 each fills it.
REPLICAS = 4
# A poor energy error is one that the verdict remarks on. Order 16 is held to this one instead, in √n kT:
# longer steps would be no faster, and may fail to converge.
_POOR_COLLOCATION_ERROR = 1e-8
# The shares of a poor error that a probe of the step may show, and that a whole run is expected to.
# The sum of many bounces is easier to foresee than the closest passage.
_PROBE_ERROR, _RUN_ERROR, _BOUNCING_RUN_ERROR = 0.01, 0.25, 0.5
# The largest error grows as this power of the length: through closer passages, and through bounces, which
# add up as a random walk. It is extrapolated by at most this factor of the length.
_ERROR_GROWTH, _BOUNCE_ERROR_GROWTH, _MOST_EXTRAPOLATION = 0.35, 0.5, 300
_PROBE_STEPS, _MOST_PROBES, _MOST_COLLOCATION_PROBES = 2000, 10, 3
# In the system's time: the first step for each order of the scheme, the longest first step, and the time
# between histogram counts.
_FIRST_STEP_PER_ORDER, _LONGEST_FIRST_STEP, _COUNT_INTERVAL = 0.08, 0.8, 2
# The factors by which a step that is too long is cut, at least and at most.
_MILDEST_CUT, _DEEPEST_CUT = 0.8, 0.3
# A run is looked at so often, to see if the time is up.
_LEGS = 6
# N independent samples are practically never further than this over √N from their law.
_KS_REACH = 2


class Pilot:
    """An ensemble of a few replicas that can be run further. Counts are of all the replicas together."""

    def __init__(self, design: Design, scales: Scales, seed: int, tolerance: float) -> None:
        self.design, self._scales, self._tolerance = design, scales, tolerance
        self.model, self.energy = model_and_energy(design, scales, tolerance)
        random = np.random.default_rng(seed)
        self._starts = [typical_start(self.model, self.energy, scales, random) for _ in range(REPLICAS)]
        spread = math.sqrt(self.model.degrees_of_freedom) * scales.kT
        self._poor_error = min(
            (_POOR_COLLOCATION_ERROR if design.collocation else POOR_THERMAL_ERROR) * spread,
            POOR_RELATIVE_ERROR * max(abs(self.energy), scales.kT),
        )
        first = min(_FIRST_STEP_PER_ORDER * design.order, _LONGEST_FIRST_STEP) * scales.time
        self.dt = rounded(min(first, longest_safe_step(design, self.model.oscillator, scales)), 2)
        # Why it is out of the running, if it is.
        self.failure: str | None = None
        self._forget()

    def _forget(self) -> None:
        self._simulation: Simulation | None = None
        self.report: Report | None = None
        # Of each replica, and the CPU time that it took.
        self.length = self.seconds = 0.0
        # Of the energy, or fewer if another quantity would hold up the verdict.
        self.samples = 0.0
        self.error = 0.0

    @property
    def lone_seconds(self) -> float:
        """The CPU time that one of the replicas would have taken alone."""
        return self.seconds / REPLICAS if self.design.collocation else self.seconds

    @property
    def histogram_steps(self) -> int:
        return max(round(_COUNT_INTERVAL * self._scales.time / self.dt), 1)

    @property
    def rate(self) -> float:
        """Independent samples of one trajectory, in a second of CPU time."""
        return self.samples / REPLICAS / self.lone_seconds if self.samples else 0.0

    def _new_simulation(self) -> Simulation:
        return Simulation(
            self.model,
            self._starts,
            integrator=self.design.integrator,
            dt=self.dt,
            order=self.design.order,
            histogram_steps=self.histogram_steps,
            threads=1,
        )

    def find_step(self, time_is_up: Callable[[], bool]) -> None:
        """Cut the step until a short run keeps its energy well."""
        if warnings := setup_warnings(self.model, self._starts[0]):
            self.failure = warnings[0].rstrip(".")
            return
        for _ in range(_MOST_COLLOCATION_PROBES if self.design.collocation else _MOST_PROBES):
            try:
                run = self._new_simulation().run(_PROBE_STEPS * self.dt, samples=False)
                excess = float(run.energy.largest_error.max()) / (_PROBE_ERROR * self._poor_error)
            except SimulationError:
                excess = math.inf
            except InputError:
                # Its second derivatives can pass the limit on the size of the formulas.
                if not self.design.collocation:
                    raise
                self.failure = "the formulas are too large for order 16"
                return
            if excess <= 1 or time_is_up():
                return
            self.cut_step(excess)
        self.failure = f"no step down to {self.dt:g} keeps the energy"

    def cut_step(self, excess: float) -> None:
        """Begin again, with a step whose energy error is smaller by this factor."""
        # The error of a bounce is of the first order.
        order = min(self.design.order, 2) if self._scales.bounces else self.design.order
        self.dt = rounded(self.dt * max(_MILDEST_CUT * excess ** (-1 / order), _DEEPEST_CUT), 2)
        self._forget()

    def error_excess(self, length: float) -> float:
        """The energy error that a run so long is expected to have, over what it may be."""
        power, share = (
            (_BOUNCE_ERROR_GROWTH, _BOUNCING_RUN_ERROR)
            if self._scales.bounces
            else (_ERROR_GROWTH, _RUN_ERROR)
        )
        growth = min(length / self.length, _MOST_EXTRAPOLATION) ** power
        return float(self.error * growth / (share * self._poor_error))

    def step_for(self, length: float) -> float:
        """For a run so long. A slightly shorter step changes no statistics, and so needs no new pilot."""
        order = 1 if self._scales.bounces else self.design.order
        return rounded(self.dt * max(self.error_excess(length), 1) ** (-1 / order), 2)

    def extend(self, length: float, time_is_up: Callable[[], bool]) -> None:
        """Run each replica so much further, and judge the whole. If it fails, cut the step instead."""
        simulation = self._simulation = self._simulation or self._new_simulation()
        try:
            for _ in range(_LEGS):
                began = time.thread_time()
                run = simulation.run(length / _LEGS, samples=False)
                self.seconds += time.thread_time() - began
                if time_is_up():
                    break
        except SimulationError:
            self.cut_step(math.inf)
            return
        self.length, self.error = simulation.time, float(run.energy.largest_error.max())
        self.report = report = run.check(tolerance=self._tolerance)
        positions = (run.histograms[f"position{index + 1}"] for index in range(self.model.body_count))
        fewest = min(Sampled(histogram, REPLICAS).effective_size for histogram in positions)
        # A position that is held to a wider bound than the energy needs fewer samples.
        room = self._scales.energy_room(self._tolerance)
        worth = (self._scales.position_room(self._tolerance) / room) ** 2
        samples = min(report.effective_samples or 0, fewest * worth, self._implied_samples(report))
        # The truncated well's bias leaves less to noise, so that each sample is worth less.
        bias = (report.system_energy and report.system_energy.bias) or 0
        self.samples = samples * max(1 - bias / room, 0) ** 2

    def _implied_samples(self, report: Report) -> float:
        """A regular orbit averages quickly, but to the wrong law. It counts as what its distance is worth."""
        errors = (self._scales.energy_law_error, 0, 0, self._scales.position_law_error)
        entries = (report.system_energy, report.speed, report.temperature, report.position)
        gaps = [
            entry.gibbs.value - (entry.bias or 0) - error
            for entry, error in zip(entries, errors, strict=True)
            if entry and entry.gibbs
        ]
        return (_KS_REACH / max(gaps)) ** 2 if gaps and max(gaps) > 0 else math.inf
