"""Help for writing regression tests of your own set-ups."""

import numpy as np

from mdlog.models import checks
from mdlog.running.record import Record
from mdlog.theory.tolerance import TOLERANCE

__all__ = ["assert_canonical", "assert_energy_conserved"]


def assert_canonical(run: Record, *, tolerance: float = TOLERANCE) -> None:
    """Assert that a run's verdict is "canonical".

    Parameters
    ----------
    run : Run
    tolerance : float, default 0.02
        The largest Kolmogorov-Smirnov distance that passes, as for `Run.check`.

    Raises
    ------
    AssertionError
        With the whole report. An inconclusive run does not pass, and nor does one that failed or that has no
        thermostat.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(length=1484, masses=[1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> sim = mdlog.Simulation(box, box.draw_state(energy=75, seed=1))
    >>> assert_canonical(sim.run(collisions=100_000, log=False), tolerance=0.1)
    """
    __tracebackhide__ = True
    from mdlog.analysis.verdict.check import check

    _assert_ran(run)
    if not (report := check(run, tolerance=tolerance)):
        raise AssertionError(str(report))


def assert_energy_conserved(run: Record, *, tolerance: float = 1e-9) -> None:
    """Assert that every replica of a run kept its energy, less the work.

    It takes the largest error that the engine or any sample saw. So as not to rest on the engine's word, it
    also evaluates the model's own Hamiltonian at the run's first and last states.

    Parameters
    ----------
    run : Run
    tolerance : float, default 1e-9
        The largest error that passes, relative to `run.energy_scale`, which is usually the energy. The
        default suits a box; fixed steps need a looser one.

    Raises
    ------
    AssertionError
        With the error reached. A run that failed, or in which no time passed, does not pass.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> assert_energy_conserved(run, tolerance=1e-12)
    """
    __tracebackhide__ = True
    tolerance = checks.positive("tolerance", tolerance)
    _assert_ran(run)

    first, last = run.model, run.model_at(run.time)
    before, after = (ledger.work for ledger in run.ledgers)
    recomputed = [
        abs(last.energy(end) - first.energy(start) - work)
        - first.energy_rounding(start)
        - last.energy_rounding(end)
        for start, end, work in zip(run.starts, run.states, after - before, strict=True)
    ]
    errors = np.maximum(run.energy.largest_error, recomputed) / run.energy_scale
    # A NaN counts as the largest, and fails the comparison.
    worst = int(np.argmax(errors))
    if not errors[worst] <= tolerance:
        replica = f" in replica {worst}" if run.replicas > 1 else ""
        raise AssertionError(
            f"energy was not conserved{replica}: the relative error reached {errors[worst]:.3g}, above the "
            f"tolerance of {tolerance:g} (initial energy {float(run.energy.initial[worst])!r})"
        )


def _assert_ran(run: object) -> None:
    __tracebackhide__ = True
    if not isinstance(run, Record):
        raise TypeError(f"expected a Run, such as Simulation.run returns, not {type(run).__name__}")
    if run.failure:
        raise AssertionError(f"the run {run.failure}")
    if not run.duration > 0:
        raise AssertionError("no time passed in this run, so it shows nothing")
