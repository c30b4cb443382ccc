"""The confidence of `check`, on series of known law. `pytest -s` prints the table in docs/check.md."""

import math

import numpy as np
import pytest
from scipy import optimize, signal, special

from mdlog.analysis.uncertainty import Sampled, mean_square
from mdlog.analysis.verdict import Comparison, Setting, judge
from mdlog.engines.base import Histogram
from mdlog.theory.closed_forms import MaxwellLaw

TRIALS, LENGTH, BLOCKS, BINS, TOLERANCE = 200, 2**15, 64, 128, 0.05
TRUE_LAW = MaxwellLaw(1)
EDGES = np.append(TRUE_LAW.quantile(np.arange(BINS) / BINS), np.inf)


def law_at(distance):
    """A hotter Maxwell law at this KS distance from the true one."""
    return MaxwellLaw(optimize.brentq(lambda kT: MaxwellLaw(kT).distance(TRUE_LAW) - distance, 1, 100))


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


def verdict(sampled, law):
    return judge(
        [sampled], [Comparison("speed", sampled.distance(law), None, None)], 1, TOLERANCE, Setting()
    )[0]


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
    assert covered >= (0.8 if kind == "memory of 3000" else 0.9)
    if kind in ("independent", "memory of 10"):
        assert rightly_passed >= 0.9 and rightly_failed >= 0.99


@pytest.mark.parametrize("time", [0.01, 5, 50])
def test_error_bars_have_the_size_that_theory_gives(time):
    # The square of a Gaussian series has the variance 2, and the square of its correlation.
    memory, random = math.exp(-2 / time), np.random.default_rng(12)
    expected = math.sqrt(2 * (1 + memory) / (1 - memory) / LENGTH)
    errors = [mean_square(histogram_of(relaxing(random, time))).error for _ in range(100)]
    assert np.mean(errors) == pytest.approx(expected, rel=0.15)
