import math
from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mdlog.engines.rods.log_rows import collision_dtype
from mdlog.running.clock import SampleGrid, as_written, carried_sum, elapsed_at, shifted

decimals = st.builds("{}e{}".format, st.integers(1, 10**9), st.integers(-25, 15)).map(Fraction)
quotients = st.builds(Fraction, st.integers(1, 1000), st.integers(1, 1000))
steps = decimals | quotients | st.sampled_from([Fraction(repr(math.pi)), Fraction(1, 3 * 10**12)])


@given(steps, st.integers(0, 10**13), st.integers(1, 50))
def test_the_grid_holds_the_rounded_multiples_of_what_was_written(step, first, count):
    interval, exact = float(step), [float(step * k) for k in range(first, first + count + 1)]
    assert SampleGrid(interval, exact[-1]).after(exact[0]).tolist() == exact[1:]
    just_inside = SampleGrid(interval, math.nextafter(exact[-1], 0))
    assert just_inside.after(math.nextafter(exact[0], -1)).tolist() == exact[:-1]


@given(st.floats(allow_nan=False, allow_infinity=False) | quotients.map(float))
def test_a_number_as_written_rounds_to_itself(number):
    assert float(as_written(number)) == number


@given(st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=3))
def test_a_long_chain_of_sums_does_not_drift(terms):
    total = remainder = 0.0
    for term in terms * 100:
        total, remainder = carried_sum(total, remainder, term)
    assert abs(total - math.fsum(terms * 100)) <= 2 * math.ulp(total)


def test_an_endless_grid_goes_on_from_batch_to_batch():
    grid = SampleGrid(0.5, math.inf)
    first = grid.after(-math.inf)
    times = np.concatenate([first, grid.after(first[-1])])
    assert len(times) > len(first)
    assert np.array_equal(times, np.arange(len(times)) / 2)


@given(st.floats(0, 1e16), st.floats(0, 1e6))
def test_the_clock_can_be_made_to_read_any_time_that_it_passes(origin, elapsed):
    time = origin + elapsed
    assert origin + elapsed_at(time, origin) == time


@given(st.floats(-1e16, 1e16), st.floats(0, 1e16), st.floats(-0.5, 0.5))
def test_a_shifted_log_keeps_its_times_to_thirty_digits(origin, time, share):
    rows = np.zeros(1, collision_dtype(hard=True))
    low = share * math.ulp(time)
    rows["time"], rows["time_low"] = time, low
    [row] = shifted(rows, origin)
    error = Fraction(row["time"]) + Fraction(row["time_low"]) - sum(map(Fraction, (origin, time, low)))
    assert abs(error) <= 1e-30 * max(abs(origin), time)
    assert rows["time"] == time
