import math
from dataclasses import replace

import numpy as np
import pytest
from run_kinds import KINDS, simulation
from scipy.special import erfinv

import mdlog
from mdlog import Box, InputError, LogOscillator, Simulation, State
from mdlog.plots.scenes.frames import frames_at


def line(ax, label):
    [found] = [each for each in ax.lines if each.get_label() == label]
    return found.get_xydata().T


def paper_box(**options):
    return Box(1484, [1, 2], oscillator=LogOscillator(kT=15), **options)


def test_the_flight_is_the_closed_form_though_nothing_was_sampled(ax):
    box = Box(100, particles=0, collisions="hard", oscillator=LogOscillator(kT=1, potential="singular"))
    run = Simulation(box, State([], [], 3, 0)).run(1e9, samples=False, log=False)
    time, position = line(run.plot.world_lines(ax), "oscillator")
    period = 3 * math.sqrt(8 * math.pi)
    falling = time < 0.24 * period
    assert time[-1] == pytest.approx(6 * period)
    assert falling.sum() > 100
    np.testing.assert_allclose(position[falling], 3 * np.exp(-(erfinv(4 * time[falling] / period) ** 2)))


@pytest.mark.parametrize("start", [0, 61234.5])
def test_the_marks_are_the_logged_collisions_and_the_lines_touch_there(ax, start):
    box = paper_box(collisions="hard")
    run = Simulation(box, box.draw_state(75, 1)).run(1e5, sample_interval=2e4)
    run.plot.world_lines(ax, start=start)
    logged = run.log.select(start=start, stop=start + ax.get_xlim()[1]).array()
    time, place = line(ax, "collision")
    assert 10 < len(time) < 40
    np.testing.assert_allclose(start + time, logged.time, rtol=1e-12)
    np.testing.assert_allclose(place, (logged.left_position + logged.right_position) / 2)
    contacts = logged.time[logged.left == mdlog.OSCILLATOR] - start
    particle, oscillator = (np.interp(contacts, *line(ax, name)) for name in ("particles", "oscillator"))
    assert len(contacts)
    np.testing.assert_allclose(particle - oscillator, box.sigma, atol=1e-6)


IN_SPACE = [kind for kind in KINDS if np.ndim(KINDS[kind].get("box", {}).get("length"))]


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in IN_SPACE])
def test_every_kind_of_run_passes_through_its_own_samples(ax, kind):
    run = simulation(kind).run(12, sample_interval=0.7)
    replica = run.replicas - 1
    run.plot.world_lines(ax, start=2, duration=8, replica=replica)
    column, label = ("oscillator_position", "oscillator") if run.kT else ("positions", "coordinates")
    label = "particles" if kind == "plain_rods" else label
    times, stored = (run.series(name)[3:15, replica] for name in ("time", column))
    drawn = np.interp(times, *line(ax, label))
    np.testing.assert_allclose(drawn, stored.reshape(len(times), -1)[:, 0], atol=2e-3)


def test_a_run_that_carried_on_is_taken_up_from_a_sample_or_says_that_it_strays(ax):
    box = paper_box(collisions="hard")
    sim = Simulation(box, box.draw_state(75, 1))
    sim.run(1e4)
    run = sim.run(2e5, sample_interval=100)
    run.plot.world_lines(ax, start=1.5e5)
    logged = run.log.select(start=1.5e5, stop=1.5e5 + ax.get_xlim()[1]).array()
    np.testing.assert_allclose(line(ax, "collision")[0], logged.time - 1.5e5, atol=1e-3)
    with pytest.warns(mdlog.MdlogWarning, match="part from the run's samples"):
        run.plot.world_lines(duration=5e4)


def test_a_failed_run_is_drawn_up_to_its_end(ax):
    model = mdlog.NoseHoover(mdlog.System([1], "sqrt(x)"), kT=1)
    sim = Simulation(model, State([1], [-1]), dt=0.01)
    with pytest.raises(mdlog.SimulationError):
        sim.run(10)
    time, position = line(sim.last_run.plot.world_lines(ax), "coordinate")
    assert (time[-1], position[-1]) == (sim.time, sim.state.positions[0])


@pytest.mark.filterwarnings("error")
def test_a_late_start_is_drawn_like_an_early_one():
    box = paper_box()
    start = box.draw_state(75, 1)
    runs = (Simulation(box, replace(start, time=t)).run(2000, sample_interval=0.3) for t in (0, 1e16))
    early, late = (run.plot.world_lines() for run in runs)
    np.testing.assert_array_equal(line(late, "oscillator"), line(early, "oscillator"))
    assert "1e+16" in late.get_xlabel()


def test_of_thousands_of_particles_the_nearest_are_shown(ax):
    box = Box(2e4, particles=2000, collisions="hard", oscillator=LogOscillator(kT=1, potential="singular"))
    start = box.draw_state(5, 1, left=700)
    Simulation(box, start).run(collisions=30_000, samples=False).plot.world_lines(ax)
    np.testing.assert_allclose([each.get_ydata()[0] for each in ax.lines[:10]], start.positions[695:705])
    assert "10 of 2,000" in ax.get_ylabel()
    assert not line(ax, "oscillator")[1].any()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": -1}, "outside the run"),
        ({"start": 1e6}, "outside the run"),
        ({"start": math.nan}, "finite"),
        ({"duration": 0}, "positive"),
        ({"duration": 1e6}, "too many collisions"),
        ({"replica": 1}, "replica"),
        ({"ax": "left"}, "Axes"),
    ],
)
def test_bad_windows_are_refused(options, cause):
    box = paper_box(collisions="hard")
    with pytest.raises(InputError, match=cause):
        Simulation(box, box.draw_state(75, 1)).run(1e6, sample_interval=1e5).plot.world_lines(**options)


@pytest.mark.parametrize("kind", IN_SPACE)
def test_disks_and_spheres_have_frames_instead(kind):
    run = simulation(kind).run(3, sample_interval=0.5)
    with pytest.raises(InputError, match="snapshot or an animation"):
        run.plot.world_lines()
    [frame] = frames_at(run, run.replicas - 1, 2, np.zeros(1))
    np.testing.assert_allclose(frame.positions, run.series("positions")[4, -1], atol=1e-9)
