"""Rounding neither loses the sample at the end of a run nor doubles it."""

import copy
import math
from dataclasses import replace

import numpy as np
import pytest
from effort import slow, trials
from hypothesis import given
from hypothesis import strategies as st
from run_kinds import KINDS, assert_same_files, joined, simulation

from mdlog import Simulation, open_run, resume, run_config


@given(st.floats(1e-12, 100) | st.integers(1, 100), st.integers(1, 200))
def test_a_time_in_n_parts_has_n_plus_one_samples(time, parts):
    sim = simulation("hard")
    for expected in (parts + 1, parts, parts):
        times = sim.run(time, sample_interval=time / parts).samples.time
        assert len(times) == expected
        assert 0 <= sim.time - times[-1] <= 8 * math.ulp(sim.time)


@pytest.mark.parametrize("time", [1, 7, 100])
def test_a_whole_time_is_met_exactly(time):
    for parts in range(1, 50):
        run = simulation("hard").run(time, sample_interval=time / parts)
        assert run.samples.time.tolist() == [time * k / parts for k in range(parts + 1)]


@pytest.mark.parametrize("kind", ["wca", "verlet", "box_ensemble", "coupled"])
@pytest.mark.parametrize("interval", [1 / 3, 7.3 / 23, math.pi / 29])
def test_a_loop_of_single_intervals_equals_one_run(kind, interval):
    sim = simulation(kind)
    twin = copy.deepcopy(sim)
    parts = [sim.run(interval, sample_interval=interval) for _ in range(trials(20, 60))]
    assert [len(part.series("time")) for part in parts] == [2] + [1] * (len(parts) - 1)
    assert [part.samples.time[-1] for part in parts] == [part.time for part in parts]
    for name, table in twin.run(sim.time, sample_interval=interval).tables.items():
        assert joined(parts, name) == table.tobytes()


def test_a_loop_of_unequal_runs_keeps_up_with_the_samples():
    sim, interval = simulation("hard"), math.e / 97
    sim.run(interval, sample_interval=interval)
    for count in [3, 1, 7] * trials(50, 200):
        assert len(sim.run(count * interval, sample_interval=interval).samples) == count


def test_after_a_warm_up_or_another_interval_the_cut_is_sampled_once():
    for parts in range(1, 40):
        sim = simulation("hard")
        sim.run(math.pi, samples=False)
        assert len(sim.run(math.pi, sample_interval=math.pi / parts).samples) == parts + 1
        assert len(sim.run(math.pi, sample_interval=math.pi / (parts + 1)).samples) == parts + 1


@pytest.mark.parametrize("origin", [0, 0.1, -7.3, 1e6 + 0.1, 1e9 / 7])
@pytest.mark.parametrize("interval", [slow(0.1), slow(1 / 3), math.pi / 13])
def test_a_resume_to_a_late_time_ends_on_its_sample(origin, interval, tmp_path):
    sim = simulation("hard")
    Simulation(sim.model, replace(sim.state, time=origin)).run(
        interval, sample_interval=interval, directory=tmp_path
    )
    for count in range(2, 9):
        time = origin + count * interval
        run = resume(tmp_path, time=time)
        assert len(run.samples) == count + 1 and np.diff(run.samples.time).min() > interval / 2
        assert abs(run.time - time) <= math.ulp(max(abs(time), abs(origin)))
    assert resume(tmp_path, time=time).time == run.time and open_run(tmp_path).finished


def test_a_lengthened_run_has_the_files_of_an_unbroken_one(tmp_path):
    for name, time in (("whole", 200), ("parts", 100)):
        overrides = {"run.time": time, "run.sample_interval": 100 / 3}
        run_config(KINDS["wca"], tmp_path / name, overrides=overrides)
    assert len(resume(tmp_path / "parts", time=200).samples) == 7
    assert_same_files(tmp_path / "parts", tmp_path / "whole")
