"""What a run shows of each quantity that the verdict rests on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.distributions import Distribution
from mdlog.analysis.observables import Observable
from mdlog.analysis.standards import GIBBS, Standard
from mdlog.analysis.verdict.uncertainty import Distance, Sampled, SampledTemperatures

# Effective samples that each replica needs before its error bars are trusted.
TRUSTED_SIZE = 50


class Comparison(NamedTuple):
    """One quantity's distances from its laws, as a named tuple. What does not apply is None.

    Attributes
    ----------
    quantity : str
        Its name.
    gibbs : Distance or None
        From its canonical law.
    exact : Distance or None
        From the exact law at the run's energy.
    bias : float or None
        The KS distance between those two laws, which no length of run removes.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> run = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=1000)
    >>> round(run.check().system_energy.bias, 3)
    0.007
    """

    quantity: str
    gibbs: Distance | None
    exact: Distance | None
    bias: float | None

    @property
    def judged(self) -> Distance | None:
        """The distance that the verdict rests on: from Gibbs, or with no thermostat from the exact law.

        :meta private:
        """
        return self.gibbs or self.exact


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
        return self.comparison.judged.low if self.comparison.judged else 0.0

    @property
    def high(self) -> float:
        return self.comparison.judged.high if self.comparison.judged else 0.0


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
        law_error=distribution.target.error if distribution.target else 0.0,
        frozen=sampled.frozen,
    )


def allowing_for_law(entry: Evidence, tolerance: float) -> Evidence:
    """A quantity is held to its law as computed, and to twice that law's error if this is the wider.

    In many dimensions the law comes from sampling. Adding its error to the upper bound of every coordinate
    would leave no run a way to pass.
    """
    comparison, judged, error = entry.comparison, entry.comparison.judged, entry.law_error
    assert judged
    bounds = Distance(judged.value, judged.low, judged.high if judged.high == 1 else judged.high - error)
    comparison = comparison._replace(gibbs=bounds) if comparison.gibbs else comparison._replace(exact=bounds)
    return replace(entry, comparison=comparison, law_error=0.0, leeway=max(2 * error - tolerance, 0))


def temperature_evidence(
    sampled: SampledTemperatures,
    names: Callable[[int], str],
    kT: float,
    standard: Standard = GIBBS,
    binding: NDArray[np.bool_] | None = None,
) -> list[Evidence]:
    """Of the few degrees of freedom that decide: the surest to be off, the least sure, the slowest.

    One that is not `binding` can only tell against the run.
    """
    values, lows, highs = sampled.distances()
    leeways = np.zeros(len(values)) if binding is None else np.where(binding, 0, np.inf)
    converged, disagreement = sampled.own_sizes >= TRUSTED_SIZE, sampled.disagreement()
    deciding = (
        np.argmax(lows * converged),
        np.argmax(highs - leeways),
        np.argmin(sampled.own_sizes + leeways),
    )
    unit = "kT" if standard.thermostatted else "of an equal share"

    def comparison(index: int) -> Comparison:
        distance = Distance(float(values[index]), float(lows[index]), float(highs[index]))
        gibbs, exact = (distance, None) if standard.thermostatted else (None, distance)
        return Comparison(f"temperature of {names(index)}", gibbs, exact, None)

    return [
        Evidence(
            Observable.TEMPERATURE,
            comparison(index),
            converged=bool(converged[index]),
            size=float(sampled.own_sizes[index]),
            disagreement=disagreement,
            leeway=float(leeways[index]),
            remark=f", at {sampled.values[index] / kT:.3g} {unit},",
        )
        for index in dict.fromkeys(map(int, deciding))
    ]
