"""What a run shows of each quantity that the verdict rests on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdlog.analysis.distributions import Distribution
from mdlog.analysis.observables import Observable
from mdlog.analysis.verdict.uncertainty import Distance, Sampled, SampledTemperatures

# Effective samples that each replica needs before its error bars are trusted.
TRUSTED_SIZE = 50


class Comparison(NamedTuple):
    """One quantity's distances from its canonical and its exact law, and theirs from each other."""

    quantity: str
    gibbs: Distance | None
    exact: Distance | None
    bias: float | None


@dataclass(frozen=True)
class Evidence:
    """One quantity's comparison, and how far it can be trusted."""

    observable: Observable
    comparison: Comparison
    # Whether each replica has covered the region that it visits, so that the error bars hold.
    converged: bool
    # The independent draws in one replica that would be as precise.
    size: float
    # How far the replicas lie from each other: an estimate, and a lower bound.
    disagreement: tuple[float, float] = (0.0, 0.0)
    # How far the upper bound may pass the tolerance. Infinite if it can only tell against a run.
    leeway: float = 0.0
    # The part of the upper bound that is the law's own error, which no length of run removes.
    law_error: float = 0.0
    frozen: bool = False
    # What follows the quantity's name in a sentence.
    remark: str = ""

    @property
    def of_whole_system(self) -> bool:
        return self.observable in (Observable.ENERGY, Observable.SPEED)

    @property
    def low(self) -> float:
        return self.comparison.gibbs.low if self.comparison.gibbs else 0.0

    @property
    def high(self) -> float:
        return self.comparison.gibbs.high if self.comparison.gibbs else 0.0


def distribution_evidence(
    observable: Observable, distribution: Distribution, sampled: Sampled, replicas: int, peers: int = 1
) -> Evidence:
    """`peers` quantities of this observable are judged together."""
    gibbs, exact = distribution.gibbs, distribution.exact
    comparison = Comparison(
        distribution.label,
        sampled.distance(gibbs, peers) if gibbs else None,
        sampled.distance(exact, peers) if exact else None,
        exact.distance(gibbs) if gibbs and exact else None,
    )
    return Evidence(
        observable,
        comparison,
        converged=sampled.frozen or sampled.own_size >= TRUSTED_SIZE,
        size=sampled.effective_size / replicas,
        disagreement=sampled.disagreement(peers),
        law_error=gibbs.error if gibbs else 0.0,
        frozen=sampled.frozen,
    )


def temperature_evidence(
    sampled: SampledTemperatures, names: Callable[[int], str], kT: float
) -> list[Evidence]:
    """Of the few degrees of freedom that decide: the surest to be off, the least sure, the slowest."""
    values, lows, highs = sampled.distances()
    converged, disagreement = sampled.own_sizes >= TRUSTED_SIZE, sampled.disagreement()
    deciding = (np.argmax(lows * converged), np.argmax(highs), np.argmin(sampled.own_sizes))
    return [
        Evidence(
            Observable.TEMPERATURE,
            Comparison(
                f"temperature of {names(index)}",
                Distance(float(values[index]), float(lows[index]), float(highs[index])),
                None,
                None,
            ),
            converged=bool(converged[index]),
            size=float(sampled.own_sizes[index]),
            disagreement=disagreement,
            remark=f", at {sampled.values[index] / kT:.3g} kT,",
        )
        for index in dict.fromkeys(map(int, deciding))
    ]
