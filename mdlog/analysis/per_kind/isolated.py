"""The analysis of a system with no thermostat."""

from mdlog.analysis.observables import Observable
from mdlog.analysis.per_kind.smooth import SmoothAnalysis
from mdlog.models.isolated import Isolated
from mdlog.running.record import Record


class IsolatedAnalysis(SmoothAnalysis[Isolated]):
    """Only the system's own motion can spread it over its shell."""

    def ergodicity_remedy(self, model: Isolated, record: Record, observable: Observable | None) -> str:
        if model.degrees_of_freedom > 1:
            return self.thermostat_remedy(model)
        return (
            "One coordinate covers its whole orbit, so either the replicas are on different orbits, or the "
            "counts keep time with the period: try another run.histogram_steps."
        )

    def thermostat_remedy(self, model: Isolated) -> str:
        return (
            "The motion keeps to a part of its shell, as it does if it is regular or conserves more than its "
            "energy. More energy, or anharmonic terms that couple the coordinates, may make it chaotic."
        )
