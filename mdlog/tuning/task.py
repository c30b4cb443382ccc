"""`tune`, from its arguments to its result."""

from __future__ import annotations

import time
import warnings

from mdlog.config.config import Config
from mdlog.config.starts import Draw
from mdlog.engines.settings import Settings
from mdlog.errors import MdlogWarning
from mdlog.models import checks
from mdlog.models.state import State
from mdlog.progress import stage, stages_shown
from mdlog.theory.tolerance import TOLERANCE
from mdlog.tuning.pilot import REPLICAS, Pilot
from mdlog.tuning.problem import Problem, Source, problem_of
from mdlog.tuning.result import Candidate, Tuning
from mdlog.tuning.rounding import rounded
from mdlog.tuning.scales import scales_of
from mdlog.tuning.search import Search

BUDGET = 120.0
# Rows of samples that the tuned run keeps.
_SAMPLES = 10_000


def tune(
    source: Source,
    *,
    kT: float | None = None,
    tolerance: float = TOLERANCE,
    seed: int = 0,
    budget: float = BUDGET,
    progress: bool = False,
) -> Tuning:
    """Find a Method II set-up whose run, on one trajectory, is canonical.

    Parameters
    ----------
    source : System, Run, dict, str or path
        A system, a run, a config or a run directory. Only its system, its kT and the region of its start
        are kept.
    kT : float, optional
        The temperature, which is an energy. A System needs it, and it overrules another source's own.
    tolerance : float, default 0.02
        The KS distance of the verdict for which the run is sized.
    seed : int, default 0
        Sets the starts of the pilot runs and of the tuned one.
    budget : float, default 120
        The seconds after which tuning stops, at about the latest. The run may take five times as long.
    progress : bool, default False
        Show progress, on standard error.

    Returns
    -------
    Tuning
        With the `config` to run, and the `candidates` that were tried.

    Raises
    ------
    InputError
        If the source is a box, or the system has no Gibbs law.
    TuningError
        If no set-up works.

    Examples
    --------
    This takes ten seconds or so:

    >>> import mdlog
    >>> tuning = mdlog.tune(mdlog.System([1], "x^4/4"), kT=1, tolerance=0.05)  # doctest: +SKIP
    >>> mdlog.run_config(tuning.config).check(tolerance=0.05).verdict  # doctest: +SKIP
    'canonical'
    """
    began = time.monotonic()
    tolerance, budget = checks.ks_tolerance(tolerance), checks.positive("budget", budget)
    seed, problem = checks.random_seed("seed", seed), problem_of(source, kT)
    with stages_shown(progress), stage("tuning"), warnings.catch_warnings():
        # A pilot that earns one is dropped.
        warnings.simplefilter("ignore", MdlogWarning)
        with stage("working out the laws"):
            scales = scales_of(problem)
        search = Search(scales, tolerance, seed, budget, began)
        winner = search.best()
        config = _config(problem, winner, rounded(search.run_length(winner), 2), seed)
    candidates = tuple(
        _candidate(pilot, search.rate(pilot), chosen=pilot is winner) for pilot in search.ranked()
    )
    seconds = search.run_seconds(winner)
    return Tuning(config, candidates, tolerance, seconds, _notes(problem, winner, config, seconds))


def _config(problem: Problem, winner: Pilot, length: float, seed: int) -> Config:
    model, design = winner.model, winner.design
    initial: State | Draw = Draw(winner.energy, seed)
    # A config's draw knows only the default region.
    if model.region(problem.positions) != model.region():
        initial = model.draw_state(winner.energy, seed, near=problem.positions)
    settings = Settings(
        design.integrator, winner.step_for(length), design.order, histogram_steps=winner.histogram_steps
    )
    return Config(model, initial, settings=settings, time=length, sample_interval=rounded(length / _SAMPLES))


def _candidate(pilot: Pilot, rate: float, *, chosen: bool) -> Candidate:
    return Candidate(
        rate, pilot.samples, **vars(pilot.design), dt=pilot.dt, chosen=chosen, failure=pilot.failure
    )


def _notes(problem: Problem, winner: Pilot, config: Config, seconds: float) -> tuple[str, ...]:
    outcome = "was canonical" if winner.report else "was on its way to canonical when its time was up"
    notes = [
        f"A rehearsal of the chosen set-up, {REPLICAS} replicas for a time of {winner.length:.2g} each, "
        f"{outcome}.",
        f"The run has another start and a time of {config.time:g}. It should take about "
        f"{rounded(seconds, 1):g} s.",
    ]
    if problem.replaced:
        notes.append(f"Replaced or left out: {', '.join(problem.replaced)}.")
    if isinstance(config.initial, State):
        notes.append("The start is in the same region as the one given.")
    return tuple(notes)
