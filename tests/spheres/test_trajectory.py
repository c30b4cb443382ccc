"""The start and the log give the whole motion of the particles."""

import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from short_sphere_runs import BUILDS, SMALL_OSCILLATORS, nearest_image, short_run, simulation

import mdlog
from mdlog.analysis.collisions import trajectory
from mdlog.storage.pieces import pieces

pytestmark = SMALL_OSCILLATORS


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(trajectory, "pieces", partial(pieces, size=2000))


def assert_gives_the_samples(run):
    for replica in range(run.replicas):
        path = run.trajectory(run.series("time")[:, replica], replica=replica)
        np.testing.assert_allclose(path.positions, run.series("positions")[:, replica], rtol=0, atol=1e-11)
        np.testing.assert_allclose(path.momenta, run.series("momenta")[:, replica], rtol=0, atol=1e-13)


def rods(time=0.0, **options):
    box = mdlog.Box(20, [1, 2, 3], oscillator=mdlog.LogOscillator(kT=1), **{"collisions": "hard"} | options)
    return mdlog.Simulation(box, replace(box.draw_state(energy=6, seed=1), time=time))


@pytest.mark.parametrize("replicas", [1, 3])
@pytest.mark.parametrize("build", BUILDS)
def test_it_gives_the_samples(build, replicas, small_pieces):
    run = short_run(build, replicas, time=40)
    assert run.collision_count > 30
    assert_gives_the_samples(run)


def test_rods_and_a_run_that_goes_on_from_another(small_pieces):
    for sim in (rods(), simulation("piston")):
        assert_gives_the_samples(sim.run(collisions=20, sample_interval=0.25))
        assert_gives_the_samples(sim.run(time=50, sample_interval=0.25))


def test_a_late_start_is_the_same_motion():
    """At 1e15 a double resolves only 0.125, so the log's `time_low` says what came first."""
    times = np.arange(0, 100, 0.125)
    early, late = (rods(start).run(time=100).trajectory(start + times) for start in (0, 1e15))
    np.testing.assert_allclose(late.positions, early.positions, rtol=0, atol=1e-12)


def test_times_in_any_order_and_at_a_collision():
    run = simulation("walled_disks").run(collisions=50, samples=False)
    rows = run.collisions[[30, 4, 30, 49]]
    path = run.trajectory(rows.time)
    assert path.momenta[np.arange(4), rows.left].tolist() == rows.left_momentum_after.tolist()
    assert run.trajectory(run.time).momenta.tolist() == run.state.momenta.tolist()
    assert run.trajectory(0).positions.tolist() == run.starts[0].positions.tolist()
    assert run.trajectory([]).positions.shape == (0, 8, 2)


def test_unwrapped_the_centre_of_mass_flies_straight(small_pieces):
    run = short_run("periodic_spheres", time=100)
    box, start, times = run.model, run.starts[0], run.samples.time
    positions, masses = run.trajectory(times, unwrap=True).positions, np.array(box.masses)
    expected = masses @ start.positions + times[:, None] * start.momenta.sum(axis=0)
    assert np.abs(positions).max() > 2 * max(box.lengths)
    np.testing.assert_allclose(masses @ positions, expected, rtol=0, atol=1e-9)
    assert np.abs(nearest_image(box, positions - run.samples.positions)).max() < 1e-10


def test_a_flight_through_many_images():
    box = mdlog.Box([11, 3], particles=1, periodic="y", collisions="hard")
    run = mdlog.Simulation(box, mdlog.State([[0, 0]], [[1, 10]])).run(time=20)
    assert run.trajectory(17, unwrap=True).positions[0] == pytest.approx([-3, 170])
    assert run.trajectory(17).positions[0] == pytest.approx([-3, -1])


def test_a_stored_log_is_never_loaded_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(trajectory, "pieces", partial(pieces, size=2**16))
    run = simulation("periodic_spheres").run(collisions=30_000, samples=False, directory=tmp_path / "run")
    tracemalloc.start()
    try:
        momenta = run.trajectory(run.time).momenta
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert momenta.tolist() == run.state.momenta.tolist()
    assert peak < run.collisions.nbytes / 5


@pytest.mark.parametrize(
    ("run", "arguments", "message"),
    [
        (lambda: rods().run(time=5), {"times": [1, 6]}, "from 0.0 to 5.0, which 6.0"),
        (lambda: rods().run(time=5), {"times": [np.nan]}, "times"),
        (lambda: rods().run(time=5), {"times": "soon"}, "times"),
        (lambda: rods().run(time=5), {"times": 1, "replica": 1}, "no replica 1"),
        (lambda: rods().run(time=5, log=False), {"times": 1}, "kept no collision log"),
        (lambda: rods(collisions="wca").run(time=5), {"times": 1}, "use the samples"),
    ],
)
def test_refusals(run, arguments, message):
    with pytest.raises(mdlog.InputError, match=message):
        run().trajectory(**arguments)
