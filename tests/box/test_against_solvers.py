"""Trajectories against independent solutions."""

import csv
import math
from functools import cache
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from box_oracles import SingularArc, flat, integrate, singular_collisions, truncated_time
from box_samples import random_box, small_box
from effort import trials
from scipy.integrate import quad, solve_ivp

from mdlog import Box, LogOscillator, Simulation, State

pytestmark = pytest.mark.usefixtures("no_advice")

with (Path(__file__).parents[1] / "reference" / "truncated_oscillator.csv").open() as file:
    PERIODS = [(float(row["E/kT"]), float(row["period"])) for row in csv.DictReader(file)]


def time_of_some_collisions(box, start, count):
    if not box.masses:
        return 5.0
    # Off the instant of a collision, where the two sides of it would both be right.
    return min(Simulation(box, start).run(collisions=count, samples=False).time * 1.001, 15.0)


def assert_same_history(run, final, log, tolerance):
    assert [(row.left, row.right) for row in run.collisions] == [row[1:] for row in log]
    np.testing.assert_allclose(run.collisions.time, [row[0] for row in log], rtol=0, atol=tolerance)
    np.testing.assert_allclose(flat(run.state), final, rtol=0, atol=tolerance)


@pytest.mark.parametrize("collisions", ["hard", "wca"])
@pytest.mark.parametrize("seed", range(trials(4, 8)))
def test_random_boxes_agree_with_dop853(seed, collisions):
    box, start = random_box(seed, collisions)
    time = time_of_some_collisions(box, start, 12)
    run = Simulation(box, start).run(time)
    assert_same_history(run, *integrate(box, start, time, max_step=time / 200), 1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_singular_collisions_agree_with_mpmath(seed):
    box, start = random_box(seed, "hard", "singular", most=3)
    time = time_of_some_collisions(box, start, 10)
    assert_same_history(Simulation(box, start).run(time), *singular_collisions(box, start, time), 1e-10)


def test_a_singular_orbit_of_any_size_collides_like_a_large_one():
    """The well has no scale, so a heavy rod that starts in contact leaves with the same momentum."""
    box = small_box(masses=[6.0], length=1e9, potential="singular")
    large = State([1.25], [-4.0], 0.25, 0.5)
    final, log = singular_collisions(box, large, 12)
    assert len(log) >= 2

    for log_scale in (-40, -200, -700, -5000, -1e5):
        energy = log_scale + 0.5**2 / 2
        X = math.exp(log_scale)
        tiny = State([1.0], [-4.0], X, 0.5, oscillator_energy=energy)
        run = Simulation(box, tiny).run(1.0)
        assert len(run.collisions) == len(log)
        assert run.state.momenta[0] == pytest.approx(final[2], abs=1e-12)
        lost = (final[2] ** 2 - 16) / 12
        assert run.state.oscillator_energy == pytest.approx(energy - lost, rel=1e-14)


@pytest.mark.parametrize("energy", [-600, -3, 0.5, 25])
@pytest.mark.parametrize("speed", [-6, -0.3, 0, 2])
def test_singular_flight_agrees_with_mpmath(energy, speed):
    oscillator = LogOscillator(kT=2.5, mass=1.75, b=0.75, potential="singular")
    X, V = 0.75 * math.exp(energy - speed**2 / 2), speed * math.sqrt(2.5 / 1.75)
    box = Box(1e14, [], collisions="hard", oscillator=oscillator)
    with mp.workdps(40):
        arc = SingularArc(oscillator, X, V)
        interval = float(arc.half_period) * 0.2371
        run = Simulation(box, State([], [], X, 1.75 * V)).run(20 * interval, sample_interval=interval)
        expected = np.array([arc.at(mp.mpf(time))[1:] for time in run.samples.time], float)
    np.testing.assert_allclose(run.samples.oscillator_position, expected[:, 0], rtol=1e-10)
    np.testing.assert_allclose(run.samples.oscillator_momentum / 1.75, expected[:, 1], rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize(("energy", "period"), PERIODS)
def test_the_truncated_oscillator_turns_after_a_quarter_of_the_reference_period(energy, period):
    start = State([], [], 0.0, math.sqrt(2 * energy))
    state = Simulation(small_box(masses=[], length=1e13), start).run(5.25 * period).state
    assert state.oscillator_position == pytest.approx(math.sqrt(math.expm1(2 * energy)), rel=1e-13)
    assert state.oscillator_momentum == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("energy", [1e-9, 0.3, 2, 5, 17, 32, 100, 290])
@pytest.mark.parametrize("share", [1e-6, 0.05, 0.4, 0.9, 0.999])
def test_flight_times_have_full_relative_precision(energy, share):
    """To a wall placed where the well holds `share` of the energy, or as far as a box allows."""
    distance = math.sqrt(math.expm1(2 * min(share * energy, 32)))
    sigma = max(distance * 1e-3, 1e-30)
    box = Box(2 * distance + sigma, [], collisions="hard", sigma=sigma, oscillator=LogOscillator(kT=1))
    speed = math.sqrt(2 * energy)
    run = Simulation(box, State([], [], 0.0, speed)).run(collisions=1, samples=False)
    expected = truncated_time(mp.mpf(speed) ** 2 / 2, (mp.mpf(box.length) - sigma) / 2)
    assert run.collisions.time[0] == pytest.approx(float(expected), rel=2e-13, abs=0)


@pytest.mark.parametrize("energy", [1e-6, 0.02, 1, 30, 1e4, 1e9, 1e15])
def test_an_isolated_bounce_lasts_as_long_as_quadrature_says(energy):
    reach = 2 ** (1 / 6)
    speed = math.sqrt(2 * energy / 3)
    run = Simulation(small_box("wca", [3.0]), State([5.0], [3 * speed])).run(collisions=1, samples=False)
    [row] = run.collisions

    with mp.workdps(40):
        closest = (2 / (1 + mp.sqrt(energy))) ** (mp.mpf(1) / 6)

        def slowness(s):
            r = closest + s * s
            return 2 * s / mp.sqrt(2 * (energy - 4 * (r**-12 - r**-6) - 1) / 3)

        span = mp.sqrt(mp.root(2, 6) - closest)
        duration = 2 * mp.quad(slowness, mp.linspace(0, span, 12), method="gauss-legendre")
    assert row.time == pytest.approx((5 - reach) / speed, rel=1e-14)
    assert row.duration == pytest.approx(float(duration), rel=1e-12, abs=0)
    assert row.closest_approach == pytest.approx(float(closest), rel=1e-9)
    assert row.impulse == pytest.approx(6 * speed, rel=1e-12)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("X", "V", "closing", "mass"),
    [
        (30, 2, 6, 1),
        (-0.4, 9, 5, 2),  # Through the centre of the well.
        (-2, 0.5, 0.7, 0.3),  # Slowly, and pressed together.
        (-1, 0.1, 0.05, 5),  # So slowly that the well turns them back more than once.
        (1.5, -1, 0.2, 1),  # Pulled apart.
        (3, 40, 300, 0.02),  # Far into the core.
    ],
)
def test_a_bounce_on_the_oscillator_agrees_with_dop853(X, V, closing, mass, side):
    """The energy is kept along any path that the pair might be given, so it cannot vouch for the path."""
    box = Box(1e3, [mass], oscillator=LogOscillator(kT=15, mass=1.5, b=0.8))
    apart = box.contact_distance + 1e-9
    start = State([side * (X + apart)], [side * mass * (V - closing)], side * X, side * 1.5 * V)
    [row] = Simulation(box, start).run(collisions=1, samples=False).collisions

    def rates(_, y):
        push, pull = 24 * (2 * y[1] ** -13 - y[1] ** -7), -15 * y[0] / (0.8**2 + y[0] ** 2)
        return [y[2], y[3] - y[2], (pull - push) / 1.5, push / mass]

    def parted(_, y):
        return y[1] - box.contact_distance

    parted.terminal, parted.direction = True, 1
    own, other = ("left", "right")[::side]
    X, V = side * row[f"{own}_position"], side * row[f"{own}_momentum_before"] / 1.5
    first = [X, box.contact_distance, V, side * row[f"{other}_momentum_before"] / mass]
    precise = {"rtol": 3e-14, "atol": 1e-15, "max_step": row.duration / 100}
    found = solve_ivp(rates, (0, 9), first, "DOP853", events=[parted, lambda _, y: y[3] - y[2]], **precise)
    X, _, V, v = side * found.y[:, -1]
    assert row.duration == pytest.approx(found.t[-1], rel=1e-12, abs=0)
    assert row.closest_approach == pytest.approx(found.y_events[1][:, 1].min(), rel=1e-13, abs=0)
    assert row[f"{own}_position_after"] == pytest.approx(X, rel=1e-12, abs=0)
    momenta = row[f"{own}_momentum_after"], row[f"{other}_momentum_after"]
    assert momenta == pytest.approx((1.5 * V, mass * v), rel=1e-12, abs=1e-12)


def test_a_row_holds_the_integrals_of_its_own_force_in_a_crowd():
    box = Box(7, [1, 2, 1.5], oscillator=LogOscillator(kT=2))
    start = State([-2.25, 1.0625, 2.25], [1, -1.5, 2], 0, 1)
    row = next(row for row in Simulation(box, start).run(3).collisions if (row.left, row.right) == (1, 2))

    @cache
    def pair_at(time):
        state = Simulation(box, start).run(time, samples=False).state
        r = state.positions[2] - state.positions[1]
        return r, 24 * (2 * r**-13 - r**-7), state.momenta[2] / 1.5

    def integral(function):
        return quad(lambda time: function(*pair_at(time)), row.time, row.time + row.duration, epsabs=1e-7)[0]

    assert row.impulse == pytest.approx(integral(lambda r, force, v: force), abs=1e-6)
    assert row.energy_passed == pytest.approx(integral(lambda r, force, v: force * v), abs=1e-6)
    closest = min(pair_at(time)[0] for time in row.time + row.duration * np.linspace(0, 1, 101))
    assert closest - 1e-4 < row.closest_approach <= closest


@pytest.mark.parametrize("seed", range(4))
def test_verlet_converges_on_the_event_engine_at_second_order(seed):
    box, start = random_box(seed, "wca")
    time = time_of_some_collisions(box, start, 4)
    exact = Simulation(box, start).run(time)
    steps = np.geomspace(2e-3, 4e-5, 24)
    runs = [Simulation(box, start, integrator="verlet", dt=dt).run(time, samples=False) for dt in steps]
    errors = np.array([np.abs(flat(run.state) - flat(exact.state)).max() for run in runs])
    # The kink in the force makes the error uneven in dt, so the order is fitted over many steps.
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(2, abs=0.3)
    assert errors[-1] < 1000 * steps[-1] ** 2
    for column in exact.collisions.dtype.names:
        np.testing.assert_allclose(runs[-1].collisions[column], exact.collisions[column], atol=2e-3)
