"""The rule that turns measured distances into a verdict, and names the cause."""

from collections.abc import Sequence
from typing import NamedTuple

from mdlog.analysis.distributions import Distribution
from mdlog.analysis.uncertainty import Distance, Sampled

CANONICAL, NOT_CANONICAL, INCONCLUSIVE = "canonical", "not canonical", "inconclusive"

# Effective samples that each replica needs before its error bars are trusted, and before the run shows that
# a single trajectory, and not merely the pool of starts, covers the law.
_TRUSTED_SIZE = 50
_CONVINCING_SIZE = 100


class Comparison(NamedTuple):
    """One quantity's distances from its canonical and its exact law, and theirs from each other."""

    quantity: str
    gibbs: Distance | None
    exact: Distance | None
    bias: float | None


class Finding(NamedTuple):
    verdict: str
    cause: str | None
    reason: str


class Setting(NamedTuple):
    """What the rule has to know of the model and the run."""

    # Whether the run has lasted long enough for the thermostat to act many times.
    mature: bool = True
    # What makes the exact law differ from Gibbs, and the cure.
    bias_cause: str = "truncation bias"
    bias_cure: str = "raise the energy"
    # A cause other than poor ergodicity for missing the exact law.
    other_suspect: str | None = None


def compare(distribution: Distribution, sampled: Sampled) -> Comparison:
    gibbs, exact = distribution.gibbs, distribution.exact
    return Comparison(
        distribution.label,
        sampled.distance(gibbs) if gibbs else None,
        sampled.distance(exact) if exact else None,
        exact.distance(gibbs) if gibbs and exact else None,
    )


def judge(
    sampled: Sequence[Sampled],
    comparisons: Sequence[Comparison],
    replicas: int,
    tolerance: float,
    setting: Setting,
) -> Finding:
    distances = [entry.gibbs for entry in comparisons if entry.gibbs]
    size = min(series.effective_size for series in sampled) / replicas
    apart, surely_apart = (
        max(column) for column in zip(*(series.disagreement() for series in sampled), strict=True)
    )
    settled = setting.mature and all(series.frozen or series.own_size >= _TRUSTED_SIZE for series in sampled)
    bias = max(entry.bias or 0 for entry in comparisons)

    if settled and max(distance.low for distance in distances) > tolerance:
        return _failure(comparisons, sampled[0].frozen, tolerance, setting)
    if settled and surely_apart > tolerance:
        return Finding(
            NOT_CANONICAL,
            "poor ergodicity",
            f"Poor ergodicity: each replica keeps to its own region, and their laws lie {apart:.2g} apart.",
        )
    if not settled or size < _CONVINCING_SIZE:
        whose = "each replica has" if replicas > 1 else "it has"
        lack = f"{whose} about {size:.0f} independent samples" if size >= 1.5 else f"{whose} hardly moved"
        detail = lack if size < _CONVINCING_SIZE else "the thermostat has had little time to act"
    elif apart > tolerance:
        detail = f"the replicas' laws still lie {apart:.2g} apart"
    elif len(distances) < len(comparisons):
        return Finding(INCONCLUSIVE, "no Gibbs law", "There is no Gibbs law of the energy to compare with.")
    elif (high := max(distance.high for distance in distances)) < tolerance:
        return Finding(
            CANONICAL, None, f"The energy and speed laws are within {high:.2g} of Gibbs and Maxwell."
        )
    else:
        low = max(distance.low for distance in distances)
        detail = f"the distance lies between {low:.2g} and {high:.2g}, and the tolerance is {tolerance:g}"
        if sampled[0].effective_size > sampled[0].count / 2:
            detail += "; its samples are nearly independent, so more frequent ones would help too"
    if bias > tolerance:
        return Finding(
            INCONCLUSIVE,
            setting.bias_cause,
            f"Too short a run to tell ({detail}), but {setting.bias_cause} will keep it {bias:.2g} from "
            f"Gibbs at any length: {setting.bias_cure}.",
        )
    return Finding(INCONCLUSIVE, "too short a run", f"Too short a run: {detail}.")


def _failure(comparisons: Sequence[Comparison], frozen: bool, tolerance: float, setting: Setting) -> Finding:
    worst = max(comparisons, key=lambda entry: entry.gibbs.low if entry.gibbs else -1)
    assert worst.gibbs
    seen, bias = worst.gibbs.value, worst.bias or 0
    where = f"the {worst.quantity} is {seen:.2g} from its canonical law"
    # The bias is to blame if the run follows the exact law, or as nearly as an approximate one allows.
    allowed = max(tolerance, bias / 2) if setting.other_suspect else tolerance
    if worst.exact and worst.exact.low <= allowed and worst.exact.value < seen and bias > tolerance / 2:
        return Finding(
            NOT_CANONICAL,
            setting.bias_cause,
            f"{setting.bias_cause.capitalize()}: {where}, and the exact law of this set-up is {bias:.2g} "
            f"from it, so {setting.bias_cure}.",
        )
    if frozen:
        where = "the system's energy never changes"
    elif worst.exact and bias:
        where += f" and {worst.exact.value:.2g} from the exact one"
    other = f", or {setting.other_suspect}" if setting.other_suspect else ""
    also = f"; {setting.bias_cause} alone would leave {bias:.2g}" if bias > tolerance else ""
    return Finding(NOT_CANONICAL, "poor ergodicity", f"Poor ergodicity{other}: {where}{also}.")
