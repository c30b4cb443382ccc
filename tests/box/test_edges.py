"""Starts and parameters at the edge of what makes sense."""

import math
from dataclasses import replace

import numpy as np
import pytest
from box_oracles import flat
from box_samples import KINDS, paper_box, random_box, small_box
from effort import slow

from mdlog import OSCILLATOR, WALL, Box, InputError, LogOscillator, Simulation, SimulationError, State
from mdlog.engines.base import NO_TIMES
from mdlog.engines.integrators import make_engine
from mdlog.engines.settings import Settings

# Extreme mass ratios are the point of several tests here.
pytestmark = pytest.mark.filterwarnings("ignore:the oscillator's mass is:mdlog.MdlogWarning")

BOTH = pytest.mark.parametrize("collisions", ["hard", "wca"])


def partners(run):
    return [(row.left, row.right) for row in run.collisions]


def test_contacts_at_one_instant_are_taken_from_left_to_right():
    run = Simulation(small_box(masses=[1, 1, 1]), State([3, 5, 7], [1, 0, -1])).run(1.5)
    assert partners(run) == [(0, 1), (1, 2), (0, 1)]
    assert run.collisions.time.tolist() == [1, 1, 1]
    assert run.state.momenta.tolist() == [-1, 0, 1]


def test_a_symmetric_soft_squeeze_stays_symmetric():
    run = Simulation(small_box("wca", [1, 1]), State([-3, 3], [2, -2])).run(2)
    assert partners(run) == [(0, OSCILLATOR), (OSCILLATOR, 1)]
    np.testing.assert_allclose(run.state.momenta, [-2, 2], rtol=1e-12)


@pytest.mark.parametrize("X", [1e-3, 1e-30, 1e-250])
def test_two_rods_may_close_on_a_singular_oscillator_at_once(X):
    box = small_box(masses=[2, 2], potential="singular")
    run = Simulation(box, State([-3, 3], [2, -2], X, 0.0)).run(collisions=2000)
    assert run.max_relative_error < 1e-13


@BOTH
@pytest.mark.parametrize(("momentum", "count"), [(-1.0, 1), (0.0, 0), (1.0, 0)])
def test_a_start_in_contact_collides_only_if_it_closes(collisions, momentum, count):
    box = small_box(collisions)
    run = Simulation(box, State([box.contact_distance], [momentum])).run(0.5)
    assert run.collisions.time.tolist() == [0.0] * count
    assert run.max_relative_error < 1e-13


def test_a_row_of_touching_rods_passes_a_blow_along_at_once():
    run = Simulation(small_box(masses=[1] * 4), State([6.5, 7.5, 8.5, 9.5], [1, 0, 0, 0])).run(1)
    assert run.collisions.time.tolist() == [0] * 7
    assert run.state.momenta.tolist() == [-1, 0, 0, 0]


@BOTH
@pytest.mark.parametrize("margin", [-1e-3, -1e-9, -1e-15, 0, 1e-15, 1e-9])
def test_a_graze_at_the_turning_point(collisions, margin):
    box = small_box(collisions)
    start = State([math.sqrt(math.e - 1) + margin + box.contact_distance], [0.0], 0.0, 1.0)
    run = Simulation(box, start).run(100)
    assert run.max_relative_error < 1e-13
    if abs(margin) > 1e-12:
        assert (len(run.collisions) > 0) == (margin < 0)
    if collisions == "hard" and margin == -1e-9:
        # V² = 2 a d, with the deceleration a = X / (1 + X²) at the turning point.
        speed = math.sqrt(2e-9 * math.sqrt(math.e - 1) / math.e)
        assert run.collisions.right_momentum_after[0] == pytest.approx(speed, rel=1e-5)


@BOTH
def test_everything_at_rest_stays_so(collisions):
    start = State([-4, 5], [0, 0])
    run = Simulation(small_box(collisions, [1, 2]), start).run(1e12)
    assert run.state == replace(start, time=1e12)
    assert (len(run.collisions), run.max_relative_error) == (0, 0)


@BOTH
def test_a_lone_oscillator_bounces_between_the_walls(collisions):
    run = Simulation(small_box(collisions, [], length=6), State([], [], 0.0, 3.0)).run(collisions=1000)
    assert partners(run) == [(OSCILLATOR, WALL), (WALL, OSCILLATOR)] * 500
    assert np.ptp(np.diff(run.collisions.time)) < 1e-10


def test_a_mass_ratio_of_1e8_counts_the_digits_of_pi():
    """Galperin (2003): a light rod between a wall and one 100^N times as heavy makes π 10^N collisions."""
    run = Simulation(small_box(masses=[1e8, 1], length=100), State([47, 49], [1e8, 0])).run(20)
    assert len(run.collisions) == 31415
    assert run.max_relative_error < 1e-13


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("masses", "mass"), [([1e8, 1], 1), ([1, 1e8], 1), ([1, 1], 1e8), ([1, 2], 1e-8)])
def test_mass_ratios_of_1e8_keep_the_energy(kind, masses, mass):
    box = small_box(kind[0], masses, potential=kind[1], mass=mass)
    run = Simulation(box, box.draw_state(4, seed=1)).run(collisions=20_000)
    assert run.max_relative_error < 1e-11


@pytest.mark.parametrize("settings", [Settings(), Settings("verlet", 1e-3)])
def test_the_collision_counter_passes_2_to_the_32(settings):
    box, start = random_box(2, "wca")
    engine = make_engine(box, [start], settings)
    snapshot = engine.snapshot()
    snapshot["collisions"][...] = 2**32 - 5
    engine.restore(snapshot)
    piece = engine.advance(math.inf, collisions=2**32 + 5, sample_times=NO_TIMES, log=True)
    assert (piece.done, engine.collisions, len(piece.rows["collisions"])) == (True, 2**32 + 5, 10)


@BOTH
def test_a_run_shifted_to_1e15_is_the_same_run(collisions):
    box = paper_box(collisions)
    start = box.draw_state(75, seed=1)
    early, late = (Simulation(box, each).run(1e5) for each in (start, replace(start, time=1e15)))
    assert flat(early.state).tolist() == flat(late.state).tolist()
    since = (late.collisions.time - 1e15) + late.collisions.time_low
    np.testing.assert_allclose(since, early.collisions.time, rtol=1e-15)


def test_the_clock_resolves_fast_collisions_after_a_wait_of_1e15():
    """A massive rod creeps up to a light one, which then rattles against the wall faster and faster."""
    box = Box(4e6, [1e12, 1], collisions="hard", oscillator=LogOscillator(kT=1))
    logs = [
        Simulation(box, State([2e6 - 4 - lead, 2e6 - 2], [1e3, 0]))
        .run(collisions=200, samples=False)
        .collisions
        for lead in (0, 1e6)
    ]
    assert logs[1].time[0] > 1e15
    prompt, late = (np.diff(log.time) + np.diff(log.time_low) for log in logs)
    np.testing.assert_allclose(late, prompt, rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
@pytest.mark.parametrize("kind", KINDS)
def test_the_units_do_not_matter(kind, scale):
    box, start = random_box(2, *kind)
    oscillator = replace(box.oscillator, b=box.oscillator.b * scale)
    large = replace(box, length=box.length * scale, sigma=box.sigma * scale, oscillator=oscillator)
    moved = replace(
        start, positions=start.positions * scale, oscillator_position=start.oscillator_position * scale
    )
    logs = [Simulation(*each).run(collisions=10).collisions for each in ((box, start), (large, moved))]
    np.testing.assert_allclose(logs[1].time / scale, logs[0].time, rtol=1e-9)


def test_a_singular_state_at_the_very_centre_can_be_continued():
    box = small_box(masses=[], potential="singular")
    state = (
        Simulation(box, State([], [], 0.0, math.inf, oscillator_energy=0.0)).run(math.sqrt(math.pi / 2)).state
    )
    assert flat(state) == pytest.approx([1, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("collisions", "start", "cause"),
    [
        ("hard", State([3, 3.5], [0, 0]), "particle 0 and particle 1 overlap"),
        ("hard", State([0.5, 4], [0, 0]), "the oscillator and particle 0 overlap"),
        ("hard", State([3, 9.75], [0, 0]), "particle 1 and a wall overlap"),
        ("wca", State([3, 3], [0, 0]), "overlap"),
        ("wca", State([3, 3.4], [0, 0]), "overlap"),
        ("wca", State([3, 11], [0, 0]), "particle 1 starts at 11, outside"),
        ("hard", State([3, 5], [0, 0], -10), "the oscillator starts at -10, outside"),
        ("hard", State([3, 5], [0, 1e-150]), "below the limit"),
        ("hard", State([3], [0]), "2 particles but the start has 1"),
        ("hard", State([3, 5], [0, 0], 0, 30), "limit of 300 kT"),
    ],
)
def test_impossible_starts_are_refused(collisions, start, cause):
    with pytest.raises(InputError, match=cause):
        Simulation(small_box(collisions, [1, 1]), start)


@pytest.mark.parametrize("value", [0, -1, math.inf, math.nan, "1", None])
@pytest.mark.parametrize("name", ["length", "sigma", "epsilon", "masses", "kT", "mass", "b"])
def test_bad_parameters_are_refused_by_name(name, value):
    box = small_box()
    with pytest.raises(InputError, match=name):
        owner = box.oscillator if name in ("kT", "mass", "b") else box
        replace(owner, **{name: [value] if name == "masses" else value})


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: small_box(masses=[1] * 19), "fill a box"),
        (lambda: small_box("wca", potential="singular"), "singular well needs"),
        (lambda: small_box(dimensions=2), "one-dimensional"),
        (lambda: small_box(length=10 * math.exp(33)), "past the limit"),
        (lambda: small_box(masses=[1] * 15).draw_state(0.5, seed=1), "too low"),
        (lambda: small_box("wca", [1] * 18).draw_state(0.5, seed=1), "too low"),
        (lambda: Simulation(small_box(potential="singular"), State([3], [0])), "infinitely deep"),
        (lambda: Simulation(small_box(), State([3], [0]), integrator="verlet", dt=0.1), "no force"),
        (lambda: Simulation(small_box("wca"), State([3], [0]), integrator="verlet"), "needs a time step"),
        (lambda: Simulation(small_box("wca"), State([3], [0]), dt=0.1), "run.dt does not apply"),
    ],
)
def test_unsupported_set_ups_are_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


@pytest.mark.parametrize(
    ("box", "starts", "options"),
    [
        (small_box(), [State([5], [0])], {}),
        (small_box(), [State([5], [0], 0, 1)], {}),
        (small_box(), [State([5], [1]), State([5], [0])], {}),
        (small_box(masses=[], potential="singular"), [State([], [], 1, 0)], {}),
        (small_box("wca"), [State([5], [0], 0, 1)], {"integrator": "verlet", "dt": 0.01}),
        slow(small_box("wca", length=3), [State([0.5], [0.1], -0.5, 0)], {}),
    ],
)
def test_a_collision_target_that_cannot_be_reached_is_an_error(box, starts, options):
    with pytest.raises(InputError, match="cannot be reached"):
        Simulation(box, starts, **options).run(collisions=5)


@pytest.mark.parametrize(
    ("box", "start", "options", "cause"),
    [
        (small_box(), State([-1], [0], -2, 0), {}, "presses the oscillator"),
        (small_box(), State([1], [-1], 0, -1), {}, "presses the oscillator"),
        (small_box(), State([5], [-30]), {}, "limit of 300 kT"),
        (small_box("wca"), State([5], [-30]), {}, "limit of 300 kT"),
        (small_box(), [State([5], [-1]), State([5], [-30])], {}, "replica 1.*limit of 300 kT"),
        (small_box(potential="singular"), State([5], [-40], 1, 0), {}, "limit of 500 kT"),
        (small_box("wca"), State([5], [-5]), {"integrator": "verlet", "dt": 0.2}, "dt = 0.2 is too large"),
    ],
)
def test_dynamics_that_cannot_go_on_stop_in_a_good_state(box, start, options, cause):
    sim = Simulation(box, start, **options)
    with pytest.raises(SimulationError, match=cause):
        sim.run(10)
    assert sim.last_run.max_relative_error < (0.5 if options else 1e-12)


def test_a_pair_that_stays_together_past_all_patience_is_logged_with_an_endless_duration():
    """A very massive rod creeps onto a light one that rests at the edge of the wall's range."""
    box = small_box("wca", [1e12, 1])
    start = State([10 - 2 * box.contact_distance - 1e-6, 10 - box.contact_distance], [1e6, 0])
    [first, *_] = Simulation(box, start).run(2).collisions
    assert (first.left, first.right, first.duration) == (0, 1, math.inf)
    assert first.closest_approach < box.contact_distance


@pytest.mark.slow
def test_verlet_gives_up_on_a_jam_that_follows_a_collision():
    """Every gap is pressed but one, which closes for good."""
    line = np.linspace(-16, 16, 33)[1:-1]
    line[15:] += np.linspace(0.13, 0, 16)
    start = State(np.delete(line, 15), np.zeros(30), line[15], 0)
    sim = Simulation(small_box("wca", [1] * 30, 32), start, integrator="verlet", dt=0.01)
    with pytest.raises(InputError, match="cannot be reached: after 1,"):
        sim.run(collisions=1000, samples=False)


def test_verlet_loses_no_sample_when_cut_by_collision_counts():
    box = small_box("wca", [1, 2], 8)
    cut, whole = (Simulation(box, box.draw_state(3, seed=1), integrator="verlet", dt=0.01) for _ in range(2))
    times = [time for _ in range(30) for time in cut.run(collisions=1, sample_interval=0.01).samples.time]
    assert times == whole.run(collisions=30, sample_interval=0.01).samples.time.tolist()


def test_a_state_at_the_edge_of_the_range_restarts_with_its_energy_in_the_longest_box():
    box = Box(10 * math.exp(32), [1, 1.3], oscillator=LogOscillator(kT=1), epsilon=1e4)
    sim = Simulation(box, box.draw_state(32, seed=1))
    for _ in range(40):
        state = sim.run(collisions=1, samples=False).state
        assert Simulation(box, state).run(1e3).info()["energy"]["initial"] == pytest.approx(32, rel=1e-11)


def test_the_error_of_a_tiny_energy_is_relative_to_that_energy():
    run = Simulation(small_box(masses=[1.3]), State([1.0], [-1e-12], 0.0, 1e-12)).run(collisions=500)
    assert 1e-17 < run.max_relative_error < 1e-13
