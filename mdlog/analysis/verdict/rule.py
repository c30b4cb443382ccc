"""The rule that turns the evidence into a verdict, and names the cause."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from mdlog.analysis.observables import Observable
from mdlog.analysis.per_kind.base import TRUNCATION_BIAS
from mdlog.analysis.standards import GIBBS, Standard
from mdlog.analysis.verdict.evidence import TRUSTED_SIZE, Evidence
from mdlog.wording import listed

CANONICAL, NOT_CANONICAL, INCONCLUSIVE = GIBBS.name, GIBBS.missed, "inconclusive"

# Effective samples that each replica needs before the run shows that a single trajectory, and not merely the
# pool of starts, covers the law.
_CONVINCING_SIZE = 100
# Of N independent draws, the upper bound on a true distance of 0 comes to about this over √N: 0.87 is the
# mean of Kolmogorov's law, and the rest is 2.45 standard errors of at most 1/2.
_TYPICAL_BOUND = 2.1
# An estimate of the length that is needed is widened by this much, so that one more try is usually enough.
_LENGTH_MARGIN = 1.5
_LEAST_LENGTHENING = 2


class Fault(Enum):
    """Why a run does not pass. The value is a report's cause, but a bias or a missing law is named."""

    POOR_ERGODICITY = "poor ergodicity"
    TOO_SHORT = "too short a run"
    NO_LAW = "no law"
    BIAS = "bias"


class Finding(NamedTuple):
    """A verdict, what is at fault, and a sentence without its full stop."""

    verdict: str
    fault: Fault | None
    reason: str
    # The one that told against the run.
    observable: Observable | None = None
    # For too short a run: about how many times as long it has to be.
    lengthening: float | None = None


class Circumstances(NamedTuple):
    """What the rule has to know of the model and the run."""

    replicas: int = 1
    # The run's length, over that in which the thermostat has acted many times.
    maturity: float = 1.0
    # What makes the exact law differ from Gibbs.
    bias_cause: str = TRUNCATION_BIAS
    # A cause other than poor ergodicity for missing the exact law.
    other_suspect: str | None = None
    standard: Standard = GIBBS

    def cause(self, fault: Fault | None) -> str | None:
        """A fault in the few fixed words of a report."""
        if fault is None:
            return None
        if fault is Fault.NO_LAW:
            return f"no {self.standard.energy_law}"
        return self.bias_cause if fault is Fault.BIAS else fault.value


def judge(evidence: Sequence[Evidence], tolerance: float, circumstances: Circumstances) -> Finding:
    standard, whole = circumstances.standard, [entry for entry in evidence if entry.of_whole_system]
    bias = max(entry.comparison.bias or 0 for entry in whole)
    if circumstances.maturity >= 1 and all(entry.converged for entry in whole):
        trusted = [entry for entry in evidence if entry.converged]
        if failure := _failure(trusted, bias, tolerance, circumstances):
            return failure

    binding = [entry for entry in evidence if entry.leeway < 1]
    doubt = _doubt(binding, tolerance, circumstances)
    lawless = any(entry.comparison.judged is None for entry in whole)
    # A thermostat's speeds have a law in any case, which a longer run could still be found to miss.
    if lawless and not (doubt and standard.thermostatted):
        return Finding(
            INCONCLUSIVE, Fault.NO_LAW, f"There is no {standard.energy_law} of the energy to compare with"
        )
    widest = max(binding, key=lambda entry: entry.high - entry.leeway)
    if not doubt and widest.high - widest.leeway < tolerance:
        judged = listed(
            [each.value for each in Observable if any(entry.observable is each for entry in binding)]
        )
        high = max(entry.high for entry in binding)
        return Finding(standard.name, None, f"The {judged} are within {high:.2g} of {standard.laws}")

    doubt = doubt or (
        f"the distance of the {widest.comparison.quantity} lies between {widest.low:.2g} and "
        f"{widest.high:.2g}, and the tolerance is {tolerance:g}"
    )
    if bias > tolerance:
        cause = circumstances.bias_cause
        reason = (
            f"Too short a run to tell ({doubt}), but {cause} will keep it {bias:.2g} from Gibbs at any length"
        )
        return Finding(INCONCLUSIVE, Fault.BIAS, reason)
    lengthening = _lengthening(binding, tolerance, circumstances)
    return Finding(INCONCLUSIVE, Fault.TOO_SHORT, f"Too short a run: {doubt}", widest.observable, lengthening)


def _failure(
    evidence: Sequence[Evidence], bias: float, tolerance: float, circumstances: Circumstances
) -> Finding | None:
    whole = [entry for entry in evidence if entry.of_whole_system]
    if (worst := max(whole, key=lambda entry: entry.low)).low > tolerance:
        frozen = any(entry.frozen for entry in whole if entry.observable is Observable.ENERGY)
        return _whole_failure(worst, frozen, tolerance, circumstances)
    # A single coordinate has no exact law of its own. The bias moves it less than it moves the energy.
    if (worst := max(evidence, key=lambda entry: entry.low)).low > tolerance + bias:
        return Finding(
            circumstances.standard.missed,
            Fault.POOR_ERGODICITY,
            _missed(_where(worst, circumstances.standard), circumstances),
            worst.observable,
        )
    if (worst := max(evidence, key=lambda entry: entry.disagreement[1])).disagreement[1] > tolerance:
        apart = f"the laws of their {worst.observable.value} lie {worst.disagreement[0]:.2g} apart"
        reason = f"Poor ergodicity: each replica keeps to its own region, and {apart}"
        return Finding(circumstances.standard.missed, Fault.POOR_ERGODICITY, reason, worst.observable)
    return None


def _whole_failure(worst: Evidence, frozen: bool, tolerance: float, circumstances: Circumstances) -> Finding:
    _, gibbs, exact, bias = worst.comparison
    where, bias, cause = _where(worst, circumstances.standard), bias or 0, circumstances.bias_cause
    # The bias is to blame if the run follows the exact law, or as nearly as an approximate one allows.
    allowed = max(tolerance, bias / 2) if circumstances.other_suspect else tolerance
    if gibbs and exact and exact.low <= allowed and exact.value < gibbs.value and bias > tolerance / 2:
        reason = f"{cause.capitalize()}: {where}, and the exact law of this set-up is {bias:.2g} from it"
        return Finding(circumstances.standard.missed, Fault.BIAS, reason, worst.observable)
    if frozen:
        where = (
            "the system's energy never changes" if gibbs else f"{where}, and the kinetic energy never changes"
        )
    elif exact and bias:
        where += f" and {exact.value:.2g} from the exact one"
    also = f"; {cause} alone would leave {bias:.2g}" if bias > tolerance else ""
    return Finding(
        circumstances.standard.missed,
        Fault.POOR_ERGODICITY,
        _missed(where + also, circumstances),
        worst.observable,
    )


def _where(entry: Evidence, standard: Standard) -> str:
    quantity, judged = entry.comparison.quantity, entry.comparison.judged
    assert judged
    return f"the {quantity}{entry.remark} is {judged.value:.2g} from its {standard.name} law"


def _missed(where: str, circumstances: Circumstances) -> str:
    other = f", or {circumstances.other_suspect}" if circumstances.other_suspect else ""
    return f"Poor ergodicity{other}: {where}"


def _doubt(evidence: Sequence[Evidence], tolerance: float, circumstances: Circumstances) -> str | None:
    """Why the bounds cannot be believed yet, if they cannot."""
    whose = "each replica has" if circumstances.replicas > 1 else "it has"
    size = min(entry.size for entry in evidence if entry.of_whole_system)
    if size < _CONVINCING_SIZE:
        return f"{whose} about {size:.0f} independent samples" if size >= 1.5 else f"{whose} hardly moved"
    if circumstances.maturity < 1:
        return (
            "the thermostat has had little time to act"
            if circumstances.standard.thermostatted
            else "it has had little time to mix"
        )
    if unconverged := [entry for entry in evidence if not entry.converged]:
        return f"the {unconverged[0].comparison.quantity} has not settled"
    if (apart := max(entry.disagreement[0] for entry in evidence)) > tolerance:
        return f"the replicas' laws still lie {apart:.2g} apart"
    return None


def _lengthening(evidence: Sequence[Evidence], tolerance: float, circumstances: Circumstances) -> float:
    """Errors fall as the root of the length, if the run is on its way to the exact law."""
    factors = [1 / max(circumstances.maturity, 1e-12)]
    for entry in evidence:
        floor = entry.comparison.bias or 0
        # A bias right at the tolerance could never be told from it.
        room = max(tolerance + entry.leeway - floor - entry.law_error, tolerance / 10)
        noise = max(entry.high - floor - entry.law_error, 0)
        if entry.observable is not Observable.TEMPERATURE and entry.comparison.judged:
            noise = max(noise, _TYPICAL_BOUND / (entry.size * circumstances.replicas) ** 0.5)
        wanted = _CONVINCING_SIZE if entry.of_whole_system else TRUSTED_SIZE
        factors += [(noise / room) ** 2, wanted / entry.size, (entry.disagreement[0] / tolerance) ** 2]
    return max(_LENGTH_MARGIN * max(factors), _LEAST_LENGTHENING)
