import copy
import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from run_kinds import KINDS, assert_same_run, joined, simulation

import mdlog
from mdlog import Box, InputError, LogOscillator, MdlogWarning, Simulation, SimulationError, State
from mdlog.testing import assert_energy_conserved
from mdlog.theory.setup_warnings import setup_warnings


@pytest.mark.parametrize("kind", KINDS)
def test_many_calls_give_the_same_bits_as_one(kind):
    sim = simulation(kind)
    whole = copy.deepcopy(sim).run(time=6, sample_interval=0.3)
    parts = [sim.run(time=0.2, sample_interval=0.3) for _ in range(30)]
    assert sim.time == 6
    assert sim.states == whole.states
    assert whole.series("time")[:, 0].tolist() == [3 * k / 10 for k in range(21)]
    for name, table in whole.tables.items():
        assert joined(parts, name) == table.tobytes()
    assert sum(part.steps for part in parts) == whole.steps == sim.steps
    assert sum(part.collision_count for part in parts) == whole.collision_count == sim.collisions
    assert parts[-1].energy.largest_error.tolist() == whole.energy.largest_error.tolist()


@pytest.mark.parametrize("kind", KINDS)
def test_copies_have_identical_futures(kind):
    sim = simulation(kind)
    sim.run(time=7, sample_interval=0.7)
    copies = [pickle.loads(pickle.dumps(sim)), copy.deepcopy(sim), copy.copy(sim)]
    expected = sim.run(time=13, sample_interval=0.7)
    for twin in copies:
        assert twin.time == 7
        assert_same_run(twin.run(time=13, sample_interval=0.7), expected)
    assert_same_run(pickle.loads(pickle.dumps(expected)), expected)


@pytest.mark.parametrize("kind", ["hard", "wca", "box_ensemble", "coupled"])
def test_a_start_at_1e15_gives_the_identical_run(kind):
    early = mdlog.run_config(KINDS[kind], overrides={"run.time": 20.3})
    starts = [replace(start, time=1e15) for start in early.starts]
    late = Simulation(early.model, starts, **vars(early.settings)).run(time=20.3, sample_interval=0.7)
    assert (late.time, late.duration) == (1e15 + 20.3, 20.3)
    assert [replace(state, time=early.time) for state in late.states] == list(early.states)
    assert np.array_equal(late.samples.time, early.samples.time + 1e15)
    for name, table in early.tables.items():
        for column in set(table.dtype.names) - {"time", "time_low"}:
            assert np.array_equal(late.tables[name][column], table[column])
    for before, after in zip(*(run.tables.get("collisions", ()) for run in (early, late)), strict=True):
        times = [Fraction(row["time"]) + Fraction(row["time_low"]) for row in (before, after)]
        assert abs(times[1] - times[0] - 10**15) < 1e-16


def test_more_samples_than_one_batch_are_neither_lost_nor_repeated():
    run = simulation("hard").run(time=150, sample_interval=0.001)
    assert np.array_equal(run.samples.time, np.arange(150_001) / 1000)


def test_a_new_interval_keeps_to_the_grid_of_the_start():
    sim = simulation("hard")
    assert sim.run(time=3, sample_interval=1.5).samples.time.tolist() == [0, 1.5, 3]
    assert sim.run(time=2.5, sample_interval=1).samples.time.tolist() == [4, 5]


def test_time_and_collisions_end_the_run_at_whichever_comes_first():
    log = simulation("hard").run(time=100).collisions
    by_count = simulation("hard").run(time=100, collisions=5)
    by_time = simulation("hard").run(time=100, collisions=10**9)
    assert (by_count.collision_count, by_count.time, by_count.finished) == (5, log.time[4], True)
    assert (by_time.collision_count, by_time.time, by_time.finished) == (len(log), 100, True)


def test_in_an_ensemble_every_replica_reaches_the_collision_count():
    run = simulation("box_ensemble").run(collisions=30)
    assert np.bincount(run.collisions.replica).min() == run.collision_count == 30


def test_tables_that_were_not_kept_say_so_and_change_nothing():
    bare = simulation("wca").run(time=5, samples=False, log=False)
    assert bare.state == simulation("wca").run(time=5).state
    for name, cause in (
        ("samples", "samples = false"),
        ("collisions", "log = false"),
        ("section", "without"),
    ):
        with pytest.raises(InputError, match=cause):
            getattr(bare, name)


def test_the_energy_error_covers_the_samples():
    run = simulation("coupled", {"run.histogram_steps": 10**6}).run(time=20, sample_interval=0.006)
    initial = run.model.energy(run.starts[0])
    assert run.max_relative_error >= np.abs(run.samples.total_energy / initial - 1).max() * (1 - 1e-9) > 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "needs an end"),
        ({"time": 0}, "run.time must be positive"),
        ({"time": -1}, "run.time must be positive"),
        ({"time": np.inf}, "run.time must be finite"),
        ({"time": np.nan}, "run.time must be finite"),
        ({"time": "5"}, "must be a number"),
        ({"time": 1e-30}, "too short"),
        ({"collisions": 0}, "at least 1"),
        ({"collisions": 2.5}, "whole number"),
        ({"time": 1, "sample_interval": 0}, "sample_interval must be positive"),
        ({"time": 1, "sample_interval": 1e-300}, "finer than the clock"),
        ({"time": 1, "log": "no"}, "True or False"),
        ({"time": 1, "overwrite": "no"}, "True or False"),
        ({"time": 1, "directory": 3}, "must be a path"),
        ({"time": 1, "directory": ""}, "must be a path"),
        ({"time": 1e300}, "in memory"),
        ({"collisions": 1e15}, "in memory"),
    ],
)
def test_a_bad_request_is_refused_and_loses_nothing(arguments, cause):
    sim = simulation("hard")
    earlier = sim.run(time=1)
    with pytest.raises(InputError, match=cause):
        sim.run(**arguments)
    assert sim.last_run is earlier
    assert sim.run(time=9).state == simulation("hard").run(time=10).state


def test_bad_starts_are_refused():
    sim = simulation("hard")
    for start in (None, [], "start", [sim.state, 1], sim.state.as_dict()):
        with pytest.raises(InputError, match="must be a State"):
            Simulation(sim.model, start)
    with pytest.raises(InputError, match="same time"):
        Simulation(sim.model, [sim.state, replace(sim.state, time=1)])
    with pytest.raises(InputError, match="only for a box"):
        simulation("coupled").run(collisions=5)


def test_a_poor_set_up_is_warned_of_once(monkeypatch):
    monkeypatch.setattr("mdlog.theory.setup_warnings.setup_warnings", setup_warnings)
    box = Box(length=1484, particles=8, oscillator=LogOscillator(kT=15), collisions="hard")
    sim = Simulation(box, box.draw_state(energy=75, seed=1))
    with pytest.warns(MdlogWarning, match="Gibbs") as caught:
        sim.run(time=1)
    assert caught[0].filename == __file__
    sim.run(time=1)


def test_a_failure_keeps_what_came_before(tmp_path):
    system = mdlog.System([1], "sqrt(3 - x)")
    model = mdlog.Coupled(system, LogOscillator(kT=1), g="0")
    sim = Simulation(model, State([0], [1], 0, 1, time=100), dt=0.001)
    with pytest.raises(SimulationError, match=r"time 10\d"):
        sim.run(time=50, sample_interval=0.1, directory=tmp_path)
    stored = mdlog.open_run(tmp_path)
    assert_same_run(stored, sim.last_run)
    assert not stored.finished and stored.failure in repr(stored)
    assert len(stored.samples) > 10 and np.isfinite(stored.samples.total_energy).all()
    with pytest.raises(SimulationError):
        mdlog.resume(tmp_path)
    assert_same_run(mdlog.open_run(tmp_path), sim.last_run)
    with pytest.raises(AssertionError, match="stopped at time"):
        assert_energy_conserved(stored, tolerance=1)


def test_the_energy_assertion_passes_and_fails():
    exact, stepped = simulation("wca").run(time=50), simulation("verlet").run(time=50)
    assert_energy_conserved(exact)
    assert_energy_conserved(stepped, tolerance=1e-2)
    with pytest.raises(AssertionError, match="not conserved"):
        assert_energy_conserved(stepped)
    # An engine's own account is not taken on trust.
    heated = replace(exact.state, momenta=exact.state.momenta * 1.000001)
    with pytest.raises(AssertionError, match="not conserved"):
        assert_energy_conserved(replace(exact, states=(heated,)))
    with pytest.raises(AssertionError, match="not conserved"):
        assert_energy_conserved(
            replace(exact, energy=exact.energy._replace(largest_error=np.array([np.nan])))
        )
    with pytest.raises(AssertionError, match="no time passed"):
        assert_energy_conserved(replace(exact, elapsed=0.0))


def test_an_unknown_column_or_table_is_answered_with_those_there_are():
    run, bare = simulation("hard").run(time=5), simulation("hard").run(time=5, samples=False)
    for ask, also, listed in [
        (lambda: run.series("energy"), ValueError, "no column 'energy'.*system_energy, oscillator_energy"),
        (lambda: run.samples["energy"], ValueError, "total_energy"),
        (lambda: run.samples[["time", "energy"]], KeyError, "no column 'energy'"),
        (lambda: run.collisions.energy, AttributeError, "energy_passed"),
        (lambda: run.tables["log"], KeyError, "tables are: samples, collisions$"),
        (lambda: bare.series("time"), KeyError, "^this run has no samples: it was made with samples = false"),
    ]:
        with pytest.raises(InputError, match=listed) as caught:
            ask()
        assert isinstance(caught.value, also)
    assert pickle.loads(pickle.dumps(run.samples)).time.tolist() == run.samples.time.tolist()
