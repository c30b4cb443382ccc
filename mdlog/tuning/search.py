"""Which designs are tried, and how the best is rehearsed until its run can be relied on."""

import math
import threading
import time
from dataclasses import replace

from mdlog.engines.threads import available_threads, parallel_for
from mdlog.errors import MdlogError
from mdlog.models.oscillator import MAX_DIMENSIONS
from mdlog.progress import stage
from mdlog.tuning.design import Design
from mdlog.tuning.pilot import REPLICAS, Pilot
from mdlog.tuning.rounding import rounded
from mdlog.tuning.scales import Scales

# Strength, wavenumber and frequency, of a slow coupling, a gentle one and a strong one.
_SLOW, _GENTLE, _STRONG = (1.5, 0.7, 0.7), (1.5, 1.1, 1.1), (2.2, 1.5, 1.4)
_VARIED, _VARIATION = ("strength", "wavenumber", "frequency"), 1.6
# With fewer dimensions the oscillator is seldom ergodic.
_FEWEST_DIMENSIONS = 3
# In the singular well, fixed steps need an oscillator of many dimensions, which keeps away from the
# centre: so many more than the system has, if all follow waves.
_EXTRA_DIMENSIONS = 8
# If each coordinate has a linear g, the fewest coordinates and the fewest waves.
_LEAST_FOR_FIXED_STEPS, _LEAST_WAVES = 3, 4
# Beyond so many coordinates, few adaptive designs are worth their cost, and order 16 is slow to compile.
_SMALL_SYSTEM = 8
# Of a first pilot: its length in the system's time, and the most steps for that.
_PILOT_LENGTH, _MOST_PILOT_STEPS = 4000, 60_000
# One with fewer samples than this cannot be ranked, and is lengthened for up to this share of the budget.
_RANKED_SAMPLES, _PILOT_SHARE = 1000, 1 / 120
_FINALISTS = 4
# A rehearsal grows by at most this factor at a time, and by at least this one.
_MOST_GROWTH, _LEAST_GROWTH = 4, 1.3
# A rival displaces the pilot being rehearsed only if it is this much faster, since short pilots flatter.
_LEAD = 1.5
_MOST_RESTARTS = 6
# A pilot begins again with a shorter step if its energy error is this many times too large: at first, and in
# a rehearsal. Short of that, only the run's step is cut.
_FIRST_EXCESS, _REHEARSAL_EXCESS = 1.5, 4
# The upper bound on the distance of N samples from their own law is practically always below this over √N.
_BOUND_REACH = 3.1
# With fewer samples than this, a pilot says too little about a longer run.
_TELLING_SAMPLES = 2000
# A pilot's count of its samples is rough, so the run is given this many times those that it needs. It gets
# the second margin if even then it takes no longer than a rehearsal may.
_LENGTH_MARGIN, _CHEAP_LENGTH_MARGIN = 1.5, 3
# Shares of the budget: after which no new design is tried, that a rehearsal may take before the rest is
# extrapolated, and that it must take before it is given up.
_SEARCH_SHARE, _REHEARSAL_SHARE, _PATIENCE_SHARE = 0.4, 0.125, 1 / 60
# The tuned run may take this many budgets.
_LONGEST_RUN = 5


class TuningError(MdlogError):
    """No set-up was found whose run would end canonical. The message says why.

    Examples
    --------
    >>> issubclass(TuningError, MdlogError)
    True
    """


def first_designs(count: int) -> list[Design]:
    """For a system of `count` coordinates, the likeliest first."""

    def design(waves: int, guess: tuple[float, float, float], *, linear: bool, adaptive: bool) -> Design:
        followed = min(count, MAX_DIMENSIONS - waves) if linear else 0
        return Design(waves + followed, followed, *guess, adaptive=adaptive)

    designs = []
    if count >= _LEAST_FOR_FIXED_STEPS:
        waves = max(count // 8, _LEAST_WAVES)
        designs += [design(each, _GENTLE, linear=True, adaptive=False) for each in (waves, 2 * waves)]
        designs += [
            design(min(count + _EXTRA_DIMENSIONS, MAX_DIMENSIONS), _GENTLE, linear=False, adaptive=False)
        ]
    if count <= _SMALL_SYSTEM:
        for guess in (_GENTLE, _SLOW):
            fixed = design(max(count + 1, _FEWEST_DIMENSIONS), guess, linear=False, adaptive=False)
            designs += [replace(fixed, truncated=True)]
    designs += [design(max(count // 2, _FEWEST_DIMENSIONS), _GENTLE, linear=False, adaptive=True)]
    if count <= _SMALL_SYSTEM:
        designs += [design(max(count, _FEWEST_DIMENSIONS), _STRONG, linear=False, adaptive=True)]
        designs += [design(max(count, _FEWEST_DIMENSIONS - 1), _GENTLE, linear=True, adaptive=True)]
    return designs


def neighbours(design: Design, *, bounces: bool) -> list[Design]:
    """Bounces may set the step, and then a higher order is wasted."""
    changes = [{name: getattr(design, name) * _VARIATION**power} for name in _VARIED for power in (1, -1)]
    return [replace(design, **change) for change in [*changes, {"order": 2 if bounces else 6}]]


def wanted_samples(scales: Scales, tolerance: float) -> float:
    """Of the energy, for a verdict."""
    room = scales.energy_room(tolerance)
    if room < tolerance / 5:
        raise TuningError(
            f"the Gibbs law of this system's energy is known only to {scales.energy_law_error:.2g}, so no "
            f"run could be shown to be within {tolerance:g} of it. Raise the tolerance, or if barriers part "
            "its wells, set system.bounds round one"
        )
    return max((_BOUND_REACH / room) ** 2, _TELLING_SAMPLES)


class Search:
    """The pilots of one tuning, within a budget of seconds that began at `began` on the monotonic clock."""

    def __init__(self, scales: Scales, tolerance: float, seed: int, budget: float, began: float) -> None:
        self._scales, self._tolerance, self._seed = scales, tolerance, seed
        self._budget, self._began = budget, began
        self._wanted = wanted_samples(scales, tolerance)
        self._abandoned = threading.Event()
        self.pilots: list[Pilot] = []

    def _spent(self, share: float = 1) -> bool:
        return self._abandoned.is_set() or time.monotonic() - self._began > share * self._budget

    def rate(self, pilot: Pilot) -> float:
        """The pilot's, but at the step that its run would have."""
        return pilot.rate * pilot.step_for(self.run_length(pilot)) / pilot.dt if pilot.samples else 0.0

    def ranked(self) -> list[Pilot]:
        return sorted(self.pilots, key=lambda pilot: (bool(pilot.failure), -self.rate(pilot)))

    def run_length(self, pilot: Pilot) -> float:
        """Of the one trajectory that is to be judged."""
        rehearsed = REPLICAS * pilot.length
        needed = self._wanted / max(pilot.samples, 1)
        cheap = (
            _CHEAP_LENGTH_MARGIN * needed * REPLICAS * pilot.lone_seconds < _REHEARSAL_SHARE * self._budget
        )
        return rehearsed * max(needed * (_CHEAP_LENGTH_MARGIN if cheap else _LENGTH_MARGIN), 1)

    def run_seconds(self, pilot: Pilot) -> float:
        length = self.run_length(pilot)
        return length / pilot.step_for(length) * pilot.lone_seconds / (pilot.length / pilot.dt)

    def best(self) -> Pilot:
        """The winner, rehearsed. Raises TuningError if there is none."""
        bounces = self._scales.bounces
        designs = first_designs(len(self._scales.centre))
        # A linear g would push at the walls.
        self._try("pilot runs", [design for design in designs if not (bounces and design.linear)])
        if any(pilot.samples for pilot in self.pilots):
            self._try("pilot runs near the best", neighbours(self.ranked()[0].design, bounces=bounces))
        adaptive = [pilot.design for pilot in self.ranked() if pilot.design.adaptive and pilot.samples]
        # Its pilots are the dearest, so only one design gets one.
        if adaptive and len(self._scales.centre) <= _SMALL_SYSTEM and not self._scales.system.bounded:
            self._try("a pilot run at order 16", [replace(adaptive[0], order=16)])
        finalists = [pilot for pilot in self.ranked()[:_FINALISTS] if not pilot.failure]
        with stage("rehearsing the best"):
            winner = self._rehearse(finalists)
        if winner is None:
            raise TuningError(self._why_nothing_works(finalists))
        return winner

    def _try(self, name: str, designs: list[Design]) -> None:
        """Side by side."""
        done: dict[Design, Pilot] = {}

        def run_pilot(design: Design) -> None:
            if self._spent(_SEARCH_SHARE if self.pilots or done else 1):
                return
            try:
                pilot = Pilot(design, self._scales, self._seed, self._tolerance)
                pilot.find_step(self._spent)
                self._begin(pilot)
                if pilot.length and not pilot.failure and pilot.samples < _RANKED_SAMPLES:
                    self._lengthen(pilot, _RANKED_SAMPLES, _PILOT_SHARE)
            except BaseException:
                self._abandoned.set()
                raise
            done[design] = pilot
            shown.advance()

        with stage(name, len(designs)) as shown:
            parallel_for(run_pilot, designs, available_threads())
        self.pilots += [done[design] for design in designs if design in done]

    def _begin(self, pilot: Pilot) -> None:
        """A first stretch, at a step that keeps the energy over it."""
        for _ in range(_MOST_RESTARTS):
            if pilot.failure or self._spent():
                return
            pilot.extend(min(_PILOT_LENGTH * self._scales.time, _MOST_PILOT_STEPS * pilot.dt), self._spent)
            if pilot.length:
                excess = pilot.error_excess(self.run_length(pilot))
                if excess <= _FIRST_EXCESS or self._spent():
                    return
                pilot.cut_step(excess)
        pilot.failure = "its energy error is too large at every step tried"

    def _rehearse(self, finalists: list[Pilot]) -> Pilot | None:
        """Lengthen whichever is fastest so far, until one has shown enough."""
        pilot: Pilot | None = None
        while standing := [each for each in finalists if not each.failure]:
            fastest = max(standing, key=self.rate)
            if pilot is None or pilot.failure or self.rate(fastest) > _LEAD * self.rate(pilot):
                pilot = fastest
            if self._spent():
                return next((each for each in (pilot, *standing) if self._promising(each)), None)
            patient = pilot.seconds < _PATIENCE_SHARE * self._budget
            excess = pilot.error_excess(self.run_length(pilot))
            if not patient and self.run_seconds(pilot) > _LONGEST_RUN * self._budget:
                pilot.failure = "too slow"
            elif excess > _REHEARSAL_EXCESS:
                pilot.cut_step(excess)
                self._begin(pilot)
            elif self._convincing(pilot):
                return pilot
            else:
                self._lengthen(pilot, self._wanted, _REHEARSAL_SHARE)
        return None

    def _lengthen(self, pilot: Pilot, samples: float, share: float) -> None:
        """By one stretch, towards so many samples within this share of the budget."""
        growth = min(samples / max(pilot.samples, 1), share * self._budget / pilot.seconds, _MOST_GROWTH)
        pilot.extend((max(growth, _LEAST_GROWTH) - 1) * pilot.length, self._spent)
        if not pilot.length:
            self._begin(pilot)

    def _convincing(self, pilot: Pilot) -> bool:
        if pilot.report and pilot.samples >= self._wanted:
            return True
        return pilot.seconds > _REHEARSAL_SHARE * self._budget / _LEAST_GROWTH and self._promising(pilot)

    def _promising(self, pilot: Pilot) -> bool:
        """Whether nothing tells against a longer run, and there is enough to extrapolate from."""
        return (
            pilot.report is not None
            and pilot.report.cause in (None, "too short a run")
            and pilot.samples >= _TELLING_SAMPLES
            and pilot.error_excess(self.run_length(pilot)) <= _REHEARSAL_EXCESS
            and self.run_seconds(pilot) <= _LONGEST_RUN * self._budget
        )

    def _why_nothing_works(self, finalists: list[Pilot]) -> str:
        judged = [pilot for pilot in finalists if pilot.report is not None]
        if not judged and self.pilots and not self._spent():
            return f"no set-up works for this system: {self.pilots[0].failure}"
        if not judged or self._spent():
            return f"the budget of {self._budget:g} s ran out before any set-up was shown to work: raise it"
        best = max(judged, key=lambda pilot: pilot.samples)
        assert best.report is not None
        entries = (best.report.system_energy, best.report.temperature, best.report.position)
        distance, quantity = max((each.gibbs.value, each.quantity) for each in entries if each and each.gibbs)
        seconds = self.run_seconds(best)
        budget = 10 ** math.ceil(math.log10(seconds / _LONGEST_RUN))
        if quantity.startswith("position") and best.samples < (best.report.effective_samples or 0) / 10:
            cure = (
                "The energy mixes well, so a barrier holds the position, and no thermostat shortens the wait "
                "for a crossing. Raise kT, or set system.bounds round one well"
            )
        else:
            cure = f"A budget of {budget:g} s or a wider tolerance may do"
        return (
            f"none of {len(self.pilots)} set-ups would end canonical in a run of "
            f"{_LONGEST_RUN * self._budget:g} s. With the best, the {quantity} is {distance:.2g} from its "
            f"law after a time of {REPLICAS * best.length:.2g}, in steps of {best.dt:g}, and a verdict "
            f"would take {rounded(seconds, 1):,.0f} s or more. {cure}"
        )
