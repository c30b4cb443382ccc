"""What must not change a bit, times off the grid, and runs that cannot go on."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from smooth_runs import CASES, HARMONIC, PAPER_START, after, drive, engine, flat, paper

import mdlog
from mdlog.engines.smooth.grid import locate
from mdlog.errors import InputError, SimulationError
from mdlog.models.state import State

SINE = paper("sin(x^4/4)")
FREE = mdlog.Coupled(HARMONIC, mdlog.LogOscillator(kT=1), h=0)


def assert_same(first, second):
    first, second = first.snapshot(), second.snapshot()
    assert first.keys() == second.keys()
    for key in first:
        np.testing.assert_array_equal(first[key], second[key], err_msg=key)


@pytest.mark.parametrize("name", ["method two", "momentum coupling", "chain", "nose"])
def test_a_replica_has_the_same_bits_in_any_company(name):
    model, start = CASES[name]
    starts = start.replicate(37, jitter=0.1, seed=1)
    one, three = (engine(model, starts, dt=0.02, order=4, threads=threads) for threads in (1, 3))
    tables = [drive(each, 100.005, [1, 50.013])[0]["samples"] for each in (one, three)]
    assert_same(one, three)
    np.testing.assert_array_equal(*tables)
    assert tables[0]["replica"].tolist() == 2 * list(range(37))
    for replica in (0, 13, 36):
        assert after(model, starts[replica], 100.005, dt=0.02, order=4) == one.states()[replica]


@pytest.mark.parametrize("name", ["method two", "momentum coupling", "chain"])
def test_observing_changes_no_bit(name):
    model, start = CASES[name]
    watched = engine(model, start, dt=0.01, lyapunov=True, section="x1", histogram_steps=7)
    drive(watched, 60, np.linspace(0, 60, 777))
    assert watched.states()[0] == after(model, start, 60, dt=0.01)


@settings(max_examples=15)
@given(st.lists(st.floats(0, 40), max_size=6))
def test_cuts_and_restores_change_no_bit(cuts):
    def fresh():
        starts = PAPER_START.replicate(3, jitter=0.1, seed=1)
        return engine(SINE, starts, dt=0.01, lyapunov=True, section="p", histogram_steps=3, threads=1)

    whole, cut, crossings = fresh(), fresh(), []
    expected = drive(whole, 40)[0]["section"]
    for until in [*sorted(cuts), 40]:
        crossings.append(drive(cut, until)[0]["section"])
        snapshot, cut = cut.snapshot(), fresh()
        cut.restore(snapshot)
    assert_same(whole, cut)
    np.testing.assert_array_equal(np.concatenate(crossings), expected)


def test_a_snapshot_is_not_changed_by_going_on():
    running = engine(SINE, PAPER_START, dt=0.01)
    drive(running, 150)
    snapshot = running.snapshot()
    copies = {key: array.copy() for key, array in snapshot.items()}
    drive(running, 999)
    assert all(np.array_equal(snapshot[key], copies[key]) for key in copies)


@pytest.mark.parametrize("change", [{"dt": 0.02}, {"lyapunov": True}, {"histogram_steps": 1}])
def test_a_foreign_snapshot_is_refused(change):
    running = engine(SINE, PAPER_START, dt=0.01)
    drive(running, 5)
    with pytest.raises(InputError, match="does not fit"):
        engine(SINE, PAPER_START, **{"dt": 0.01} | change).restore(running.snapshot())


def test_times_off_the_grid_are_exact():
    running, times = engine(FREE, State([1], [0]), dt=0.1, order=6), np.arange(0, 5, 0.037)
    rows = drive(running, 5.05, times)[0]["samples"]
    assert rows["time"].tolist() == times.tolist()
    assert rows["positions"][:, 0] == pytest.approx(np.cos(times), abs=1e-11)
    assert (running.time, running.steps) == (5.05, 50)
    assert running.states()[0].positions == pytest.approx([math.cos(5.05)], abs=1e-11)


@pytest.mark.parametrize("end", [math.nextafter(0.3, 0), 0.3, 3 * 0.1, math.nextafter(3 * 0.1, 1)])
def test_within_an_ulp_of_the_grid_is_on_it(end):
    run = mdlog.Simulation(SINE, PAPER_START, dt=0.1).run(end, sample_interval=math.nextafter(0.1, 0))
    assert (run.steps, run.time) == (3, end)
    assert (np.diff(run.samples["time"]) > 0.09).all()
    assert flat(run.state).tolist() == flat(after(SINE, PAPER_START, 0.3, dt=0.1)).tolist()


def test_step_counts_past_32_bits():
    running = engine(FREE, State([1], [0]), dt=0.01, histogram_steps=2**32 + 50)
    drive(running, 1)
    start = 2**32 - 100
    snapshot = running.snapshot() | {"steps": np.array(start), "time": np.array(start * 0.01)}
    running.restore(snapshot)
    drive(running, (start + 200) * 0.01)
    assert running.steps == 2**32 + 100 == locate(running.time, 0.01, 0)[0]
    assert running.histograms()["speed"].counts.sum() == 1
    assert flat(running.states()[0]).tolist() == flat(after(FREE, State([1], [0]), 3, dt=0.01)).tolist()


FAILURES = {
    "energy error .* dt = 0.7 is too large": (paper("x"), State([1], [0], 0, 2), 0.7),
    "NaN or infinite": (
        mdlog.Coupled(HARMONIC, mdlog.LogOscillator(1), h="sqrt(X + 9)/99"),
        State([1], [0], 0, -3),
        0.01,
    ),
    "did not converge": (paper("sin(20*x*p)"), State([1.5], [0], -9, 3), 0.1),
}


@pytest.mark.parametrize("cause", FAILURES)
def test_a_failure_keeps_what_came_before_in_any_slicing(cause):
    model, start, dt = FAILURES[cause]
    times = np.arange(3000) * 0.7 * dt
    whole, cut = (engine(model, start, dt=dt, histogram_steps=1) for _ in range(2))
    tables, failure = drive(whole, times[-1], times)
    assert 0 < whole.time < times[-1]
    assert tables["samples"]["time"].tolist() == times[times <= whole.time].tolist()
    assert np.isfinite(tables["samples"]["total_energy"]).all()
    assert whole.histograms()["speed"].counts.sum() == whole.steps
    assert next(found for until in times if (found := drive(cut, until)[1])) == failure
    assert_same(whole, cut)
    assert drive(whole, times[-1])[1] == failure
    with pytest.raises(SimulationError, match=f"time {whole.time:.15g}: .*{cause}"):
        mdlog.Simulation(model, start, dt=dt).run(times[-1])


def test_a_force_that_turns_nan_stops_the_run_at_that_step():
    """x = cos t leaves the formula's domain at t = 2π/3."""
    model = mdlog.Coupled(HARMONIC, mdlog.LogOscillator(1), h="1e-12 * sqrt(x + 0.5)")
    starts = [State([0.1], [0])] * 20 + [State([1], [0])]
    running = engine(model, starts, dt=0.01, threads=2)
    assert "in replica 20" in drive(running, 1000)[1]
    assert running.steps == math.floor(2 * math.pi / 3 / 0.01)
    assert running.states()[0] == after(model, starts[0], running.time, dt=0.01)


def test_collisions_are_refused():
    with pytest.raises(InputError, match="collisions"):
        mdlog.Simulation(SINE, PAPER_START, dt=0.01).run(collisions=5)
