"""The confidence of `check`, on series of known law. `pytest -s` prints the tables in docs/check.md."""

import math

import numpy as np
import pytest
from scipy import optimize, signal, special, stats

from mdlog.analysis.distributions import Distribution
from mdlog.analysis.observables import Observable
from mdlog.analysis.verdict.evidence import Comparison, Evidence, distribution_evidence, temperature_evidence
from mdlog.analysis.verdict.rule import Circumstances, judge
from mdlog.analysis.verdict.uncertainty import (
    Distance,
    Sampled,
    SampledTemperatures,
    maxwell_distance,
    mean_square,
)
from mdlog.engines.base import Histogram
from mdlog.theory.closed_forms import MaxwellLaw

TRIALS, LENGTH, BLOCKS, BINS, TOLERANCE = 200, 2**15, 64, 128, 0.05
TRUE_LAW = MaxwellLaw(1)
EDGES = np.append(TRUE_LAW.quantile(np.arange(BINS) / BINS), np.inf)


# Energy and speeds that leave the verdict to the single coordinates.
FLAWLESS = Evidence(
    Observable.ENERGY, Comparison("energy", Distance(0, 0, 0), None, None), converged=True, size=1e9
)


def temperature_at(distance):
    """The higher temperature whose Maxwell law is at this KS distance from the true one."""
    return optimize.brentq(lambda kT: MaxwellLaw(kT).distance(TRUE_LAW) - distance, 1, 100)


def law_at(distance):
    return MaxwellLaw(temperature_at(distance))


def relaxing(random, time, frequency=0.0):
    """A Gaussian series of unit variance and correlation exp(-t/time) cos(frequency t)."""
    memory = math.exp(-1 / time)
    kicks = random.standard_normal(2 * LENGTH).view(complex) if frequency else random.standard_normal(LENGTH)
    kicks[1:] *= math.sqrt(1 - memory**2)
    return signal.lfilter([1], [1, -memory * (np.exp(1j * frequency) if frequency else 1)], kicks).real


def sticky(random):
    """Independent values, each held for a time with a power-law tail, as in mixed phase spaces."""
    holds = np.ceil(6 * random.pareto(2.5, LENGTH // 2)).astype(int)
    return np.repeat(random.standard_normal(len(holds)), holds)[-LENGTH:]


SERIES = {
    "independent": lambda random: random.standard_normal(LENGTH),
    "memory of 10": lambda random: relaxing(random, 10),
    "memory of 200": lambda random: relaxing(random, 200),
    "memory of 3000": lambda random: relaxing(random, 3000),
    "ringing": lambda random: relaxing(random, 50, frequency=0.3),
    "fast and slow": lambda random: 0.8 * relaxing(random, 2) + 0.6 * relaxing(random, 500),
    "sticky": sticky,
}


def histogram_of(values):
    speeds = np.abs(values).reshape(1, BLOCKS, -1)
    cells = np.minimum(special.erf(speeds / math.sqrt(2)) * BINS, BINS - 1).astype(int)
    cells += BINS * np.arange(BLOCKS)[:, None]
    counts = np.bincount(cells.ravel(), minlength=BLOCKS * BINS).reshape(1, BLOCKS, BINS)
    return Histogram(EDGES, counts, speeds.sum(axis=2), np.square(speeds).sum(axis=2))


def evidence(kind, sampled, law, peers=1):
    return distribution_evidence(
        Observable[kind.upper()], Distribution(kind, None, law, None), sampled, 1, peers
    )


def verdict(sampled, law):
    return judge([evidence("speed", sampled, law)], TOLERANCE, Circumstances()).verdict


def least_coverage(kind):
    """The share of trials within two errors that a sound error bar falls short of once in a thousand."""
    coverage = special.erf(math.sqrt(2))
    if kind == "memory of 3000":
        # Its squares have half that memory, and so are worth LENGTH / 3000 independent ones. For so few, and
        # so skewed, even the textbook's standard error covers less.
        squares = np.random.default_rng(1).standard_normal((100_000, round(LENGTH / 3000))) ** 2
        coverage = np.mean(np.abs(squares.mean(axis=1) - 1) < 2 * stats.sem(squares, axis=1))
    return stats.binom.ppf(0.001, TRIALS, coverage) / TRIALS


@pytest.mark.parametrize("kind", SERIES)
def test_wrong_verdicts_are_rare_even_at_the_tolerance(kind):
    random, borderline, far = np.random.default_rng(11), law_at(TOLERANCE), law_at(3 * TOLERANCE)
    outcomes, sizes = [], []
    for _ in range(TRIALS):
        histogram = histogram_of(SERIES[kind](random))
        sampled, temperature = Sampled(histogram, 1), mean_square(histogram)
        at_tolerance, at_zero = verdict(sampled, borderline), verdict(sampled, TRUE_LAW)
        sizes.append(sampled.effective_size)
        outcomes.append(
            (
                at_tolerance == "canonical",
                at_tolerance == "not canonical",
                at_zero == "canonical",
                at_zero == "not canonical",
                verdict(sampled, far) == "not canonical",
                abs(temperature.value - 1) < 2 * temperature.error,
            )
        )
    rates = np.mean(outcomes, axis=0)
    print(f"\n| {kind} | {np.median(sizes):.0f} | {' | '.join(f'{rate:.1%}' for rate in rates)} |")
    passed, failed, rightly_passed, wrongly_failed, rightly_failed, covered = rates
    assert passed <= 0.02 and failed <= 0.02 and wrongly_failed <= 0.005
    assert covered >= least_coverage(kind)
    if kind in ("independent", "memory of 10"):
        assert rightly_passed >= 0.9 and rightly_failed >= 0.99


@pytest.mark.parametrize("time", [0.01, 5, 50])
def test_error_bars_have_the_size_that_theory_gives(time):
    # The square of a Gaussian series has the variance 2, and the square of its correlation.
    memory, random = math.exp(-2 / time), np.random.default_rng(12)
    expected = math.sqrt(2 * (1 + memory) / (1 - memory) / LENGTH)
    errors = [mean_square(histogram_of(relaxing(random, time))).error for _ in range(100)]
    assert np.mean(errors) == pytest.approx(expected, rel=0.15)


def test_a_temperature_is_turned_into_the_distance_between_maxwell_laws():
    for ratio in (1.001, 1.3, 4, 900):
        speeds = np.geomspace(1e-3, 100, 200_001)
        expected = np.max(stats.halfnorm.cdf(speeds) - stats.halfnorm.cdf(speeds, scale=ratio**0.5))
        assert maxwell_distance(np.log(ratio)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("kind", "count"),
    [("independent", 200), ("memory of 10", 12), ("memory of 200", 200), ("fast and slow", 12)],
)
@pytest.mark.slow
def test_many_coordinates_raise_few_false_alarms(kind, count):
    """Each trial picks its coordinates from a stock of series, and heats one of them, or all."""
    random = np.random.default_rng(13)
    stock = [histogram_of(SERIES[kind](random)) for _ in range(400)]
    squares, sizes = np.stack([each.squares for each in stock], axis=-1), stock[0].counts.sum(axis=2)
    sampled = [Sampled(each, 1) for each in stock]
    one, outcomes = np.arange(count) == 0, []
    cases = (np.zeros(count), np.full(count, TOLERANCE), TOLERANCE * one, 3 * TOLERANCE * one)
    heat = {distance: temperature_at(distance) for distance in (TOLERANCE, 3 * TOLERANCE)} | {0: 1}
    positions = {
        distance: [evidence("position", each, MaxwellLaw(kT), count) for each in sampled]
        for distance, kT in heat.items()
    }
    for _ in range(TRIALS):
        picks = random.choice(len(stock), count, replace=False)
        verdicts = []
        for distances in cases:
            heated = squares[..., picks] * [heat[distance] for distance in distances]
            own = temperature_evidence(SampledTemperatures(heated, sizes, 1, 1), str, 1)
            own += [positions[distance][pick] for distance, pick in zip(distances, picks, strict=True)]
            verdicts.append(judge([FLAWLESS, *own], TOLERANCE, Circumstances()).verdict)
        sound, all_borderline, one_borderline, one_far = verdicts
        outcomes.append(
            (
                one_borderline == "canonical",
                all_borderline == "not canonical",
                sound == "canonical",
                sound == "not canonical",
                one_far == "not canonical",
            )
        )
    passed, failed, rightly_passed, wrongly_failed, rightly_failed = rates = np.mean(outcomes, axis=0)
    print(f"\n| {kind} | {count} | {' | '.join(f'{rate:.1%}' for rate in rates)} |")
    assert passed <= 0.02 and failed <= 0.02 and wrongly_failed <= 0.005
    if kind == "independent":
        assert rightly_passed >= 0.99 and rightly_failed >= 0.99
