"""Trajectories of disks and spheres against independent solutions."""

import numpy as np
import pytest
from sphere_oracles import OSCILLATORS, Oracle, random_box

from mdlog import Box, LogOscillator, Simulation, State, Step

# These boxes are too small and too cold to be good thermostats.
pytestmark = pytest.mark.filterwarnings("ignore::mdlog.MdlogWarning")


@pytest.mark.parametrize("oscillators", OSCILLATORS)
@pytest.mark.parametrize("dimensions, count", [(2, 3), (2, 24), (3, 4), (3, 40)])
def test_random_boxes_agree_with_dop853(dimensions, count, oscillators):
    box, start = random_box(count, dimensions, oscillators, count)
    piston = 0.0 if "x" in box.periodic else -0.1
    protocol = [Step(0, right_wall_velocity=piston)] if piston else []
    time = Simulation(box, start, protocol=protocol).run(collisions=15 + count, samples=False).time * 1.0001
    run = Simulation(box, start, protocol=protocol).run(time)
    oracle = Oracle(box, start, piston)
    log = oracle.run(time, max_step=time / 300)
    assert [(row.left, row.right) for row in run.collisions] == [row[1:] for row in log]
    np.testing.assert_allclose(run.collisions.time, [row[0] for row in log], rtol=0, atol=1e-7)
    np.testing.assert_allclose(run.state.momenta, (oracle.v * oracle.masses[:, None])[:count], atol=1e-6)
    laps = (run.state.positions - oracle.x[:count]) / box.lengths
    np.testing.assert_allclose(laps, np.round(laps) * box.is_periodic, atol=1e-7)


@pytest.mark.parametrize("potential, energy", [("truncated", 4), ("singular", 0.5), ("singular", -1e7)])
def test_disks_in_single_file_move_as_rods_do(potential, energy):
    """The rods' engine shares the oscillator's flight, but nothing of how its neighbours are found."""
    well = LogOscillator(kT=1.5, mass=0.7, potential=potential, centre=0.5)
    line = Box(20, [1, 2.5, 0.6, 1.7], oscillator=well, collisions="hard")
    start = line.draw_state(kT=1, oscillator_energy=energy, left=2, seed=1)
    channel = Box([20, 3], line.masses, oscillator=well, collisions="hard")
    vectors = (np.outer(each, [1, 0]) for each in (start.positions, start.momenta))
    twin = State(*vectors, start.oscillator_position, start.oscillator_momentum, 0, start.oscillator_energy)
    # In a tiny orbit rounding sets the phase, so only what comes before the oscillator's first hit compares.
    rods = Simulation(line, start).run(collisions=30).collisions
    count = 20 if energy > 0 else int(np.argmax((rods.left == -1) | (rods.right == -1))) + 1
    disks = Simulation(channel, twin).run(collisions=count).collisions
    np.testing.assert_allclose(disks.time, rods.time[:count], atol=1e-8)
    assert [{row.left, row.right} for row in disks] == [{row.left, row.right} for row in rods[:count]]


@pytest.mark.parametrize("radius", [1e-3, 1, 1e4])
def test_a_ball_keeps_to_a_circular_orbit(radius):
    ball = LogOscillator(kT=2, mass=3, b=0.5, dimensions=3)
    frequency = np.sqrt(3 * ball.kT / ball.mass / (ball.b**2 + radius**2))
    box = Box([1e5] * 3, particles=0, oscillator=ball, collisions="hard")
    start = State([], [], [0, radius, 0], [0, 0, ball.mass * frequency * radius])
    samples = Simulation(box, start).run(100 / frequency).samples
    angle = frequency * samples.time
    circle = np.stack([0 * angle, np.cos(angle), np.sin(angle)], axis=1)
    np.testing.assert_allclose(samples.oscillator_position / radius, circle, rtol=0, atol=1e-12)


@pytest.mark.parametrize("reach", [0.1, 3, 1e4])
def test_a_ball_through_the_centre_flies_as_a_plane_does(reach):
    """A plane's flight is in closed form, and a radial orbit comes nearest to the series' singularities."""
    ball, plane = LogOscillator(kT=1, dimensions=2), LogOscillator(kT=2)
    runs = [
        Simulation(Box([1e5] * 2, particles=0, oscillator=well, collisions="hard"), State([], [], *own)).run(
            20 * (1 + reach)
        )
        for well, own in ((ball, ([reach, 0], [0, 0])), (plane, (reach, 0)))
    ]
    positions = runs[0].samples.oscillator_position[:, 0], runs[1].samples.oscillator_position
    np.testing.assert_allclose(*positions, rtol=0, atol=1e-12 * reach)


@pytest.mark.parametrize("periodic", ["", "y"])
def test_one_disk_presses_on_the_walls_as_an_ideal_gas(periodic):
    box = Box([5, 3], [2], collisions="hard", periodic=periodic)
    run = Simulation(box, State([[0, 0]], [[2, 3]])).run(1e4, samples=False, log=False)
    # The force on a wall is m v² over the free length.
    force, area = (2 / 4, 3) if periodic else (2 / 4 + 4.5 / 2, 3 + 5)
    assert run.pressure == pytest.approx(force / area, rel=1e-3)


def test_the_virial_of_two_disks_is_that_of_their_free_area():
    """Their relative motion is Sinai's billiard, so P = K / (A - π σ²), whatever drift they share."""
    box = Box([4, 3], [1, 3], collisions="hard", periodic="xy")
    drift = np.outer(box.masses, [0.3, 2])
    start = State([[-1, 0], [1, 0.2]], drift + [[1, 0.7], [-1, -0.7]])
    run = Simulation(box, start).run(collisions=100_000, samples=False, log=False)
    assert run.pressure == pytest.approx(1.49 / 2 * (1 + 1 / 3) / (12 - np.pi), rel=3e-3)
