"""The analysis of a system under Nosé's or the Nosé–Hoover thermostat."""

from mdlog.analysis.per_kind.smooth import SmoothAnalysis
from mdlog.models.nose import Nose, NoseHoover

_USE_A_CHAIN = 'Use a Nosé–Hoover chain: nose_hoover.chain = 3, with form = "hoover".'


class NoseAnalysis(SmoothAnalysis[Nose]):
    """Nosé's thermostat has no bias, but is seldom ergodic for a small system."""

    def thermostat_remedy(self, model: Nose) -> str:
        return _USE_A_CHAIN


class NoseHooverAnalysis(SmoothAnalysis[NoseHoover]):
    """One link moves as Nosé's thermostat does. A longer chain fails for other reasons."""

    def thermostat_remedy(self, model: NoseHoover) -> str:
        if model.chain == 1:
            return _USE_A_CHAIN
        if model.degrees_of_freedom > 1:
            return (
                "A chain scales all momenta alike, so it cannot share energy among modes that do not "
                "exchange it: couple them by an anharmonic term in system.potential."
            )
        return "Set nose_hoover.mass near kT/ω², where ω is the system's angular frequency."
