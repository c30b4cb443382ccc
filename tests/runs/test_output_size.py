import shutil

import numpy as np
import pytest
from run_kinds import assert_same_run, simulation

import mdlog
from mdlog import Box, InputError, LogOscillator, MdlogWarning, Simulation, State
from mdlog.running import forecast, sink


def rods(length, particles=2):
    return Box(length=length, particles=particles, oscillator=LogOscillator(kT=1), collisions="hard")


@pytest.mark.parametrize(
    ("kind", "end", "least", "most"),
    [
        ("hard", {"time": 1}, 1000, 2501),
        ("hard", {"collisions": 3}, 1000, 2501),
        ("hard", {"collisions": 40_000}, 5000, 50_000),
        ("hard", {"collisions": 1_000_000}, 20_000, 150_000),
        ("coupled", {"time": 100}, 1000, 2501),
        ("coupled", {"time": 0.6}, 101, 101),
    ],
)
def test_the_chosen_interval_gives_a_useful_number_of_samples(kind, end, least, most):
    run = simulation(kind).run(**end, log=False)
    assert least <= len(run.samples) <= most
    assert len(f"{run.sample_interval:.15e}".split("e")[0].rstrip("0.")) == 1


def test_many_particles_get_fewer_samples():
    box = rods(1e6, particles=20_000)
    start = State(np.linspace(10, 4e5, 20_000), np.zeros(20_000), 0, 1)
    assert 10e6 < Simulation(box, start).run(time=1).samples.nbytes < 51e6


def test_collisions_far_slower_than_kinetic_theory_says_do_not_flood_the_samples():
    run = Simulation(rods(100, particles=1), State([40], [1e-9], 0, 0)).run(collisions=5)
    assert run.time > 1e11 and len(run.samples) <= 2501


def test_sampling_stops_if_a_burst_misled_the_choice(monkeypatch, tmp_path):
    monkeypatch.setattr(forecast, "_extent", lambda engine, end: (1e-3, 100))
    monkeypatch.setattr(forecast, "_MOST_SAMPLES", 1000)
    with pytest.warns(MdlogWarning, match="sampling stops"):
        run = simulation("hard").run(collisions=100, directory=tmp_path)
    assert run.collision_count == 100 and len(run.samples) == 5001
    # Taking samples up again would leave a gap in them.
    assert len(mdlog.resume(tmp_path, time=run.time + 1).samples) == 5001


@pytest.mark.parametrize("options", [{}, {"sample_interval": 1}, {"samples": False}])
def test_an_unreachable_count_is_refused(options):
    at_rest = Simulation(rods(100), State([10, 20], [0, 0], 0, 0))
    with pytest.raises(InputError, match="cannot be reached"):
        at_rest.run(collisions=1, **options)
    run = at_rest.run(time=1e15, collisions=1)
    assert (run.time, run.collision_count) == (1e15, 0)


def test_a_count_that_turns_out_unreachable_is_refused_too(monkeypatch):
    monkeypatch.setattr(forecast, "_extent", lambda engine, end: (1, 1))
    with pytest.raises(InputError, match="cannot be reached"):
        Simulation(rods(100), State([10, 20], [0, 0], 0, 0)).run(collisions=1, sample_interval=1)


def test_a_run_too_large_for_the_disk_is_warned_of(monkeypatch, tmp_path):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.warns(MdlogWarning, match=r"about 1\.6 MB, but the disk has 1 MB"):
        simulation("hard").run(collisions=20_000, samples=False, directory=tmp_path / "a" / "b")
    simulation("hard").run(collisions=20_000, samples=False, log=False, directory=tmp_path / "c")


def test_rows_that_outgrow_the_forecast_are_kept_until_memory_runs_short(monkeypatch):
    expected = simulation("hard").run(collisions=100_000, samples=False)
    monkeypatch.setattr(forecast, "_extent", lambda engine, end: (1, 1))
    assert_same_run(simulation("hard").run(collisions=100_000, samples=False), expected)

    monkeypatch.setattr(sink, "memory_size", lambda: 14e6)
    sim = simulation("hard")
    with pytest.raises(InputError, match="no longer fit"):
        sim.run(collisions=100_000, samples=False)
    kept = sim.last_run.collisions
    assert 0 < len(kept) == sim.collisions
    assert kept.tobytes() == expected.collisions[: len(kept)].tobytes()
    assert not sim.last_run.finished
