"""The analysis of a system coupled smoothly to a log-oscillator."""

import shlex

from mdlog.analysis.observables import Observable
from mdlog.analysis.per_kind.base import JudgedStretch
from mdlog.analysis.per_kind.smooth import SmoothAnalysis
from mdlog.analysis.periods import rough_period
from mdlog.analysis.stretch import shell_energies
from mdlog.models.coupled import Coupled
from mdlog.models.state import State
from mdlog.running.record import Record

# Of the oscillator, before a run can be found wanting.
_MATURE_PERIODS = 20


class CoupledAnalysis(SmoothAnalysis[Coupled]):
    """The exact law holds for a coupling g, and for a coupling h as far as that is weak."""

    def exact_law_is_approximate(self, model: Coupled, start: State) -> bool:
        return model.h is not None

    def maturity(self, model: Coupled, record: Record, stretch: JudgedStretch) -> float:
        spare = float(shell_energies(record).mean()) - stretch.mean_system_energy
        by_periods = stretch.duration / (_MATURE_PERIODS * rough_period(model.oscillator, spare))
        return min(super().maturity(model, record, stretch), by_periods)

    def other_suspect(self, model: Coupled) -> str | None:
        return None if model.h is None else "a coupling h that is not weak"

    def bias_remedy(self, model: Coupled, tolerance: float) -> str:
        return "Raise the energy, or use the singular well."

    def thermostat_remedy(self, model: Coupled) -> str:
        if model.h is not None:
            return (
                "Use a coupling g in place of h: a weak h passes little heat, a strong one changes the law."
            )
        return "Another g and oscillator may mix better."

    def ergodicity_remedy(self, model: Coupled, record: Record, observable: Observable | None) -> str:
        directory = record.directory
        command = (
            f"mdlog tune {shlex.quote(str(directory))} -o tuned.toml" if directory else "mdlog.tune(run)"
        )
        cause = super().ergodicity_remedy(model, record, observable)
        return f"{cause} `{command}` looks for a set-up that works."
