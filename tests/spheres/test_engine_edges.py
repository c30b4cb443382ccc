"""Ties, corners, grazing, rest, tiny and huge boxes, and motion that cannot go on."""

import itertools
import pickle

import numpy as np
import pytest
from sphere_oracles import least_gap, random_box

from mdlog import Box, InputError, LogOscillator, Simulation, SimulationError, State, Step, ramp
from mdlog.engines.integrators import make_engine
from mdlog.engines.settings import Settings
from mdlog.models.box_parameters import WALL_NAMES

# These boxes are too small and too cold to be good thermostats.
pytestmark = pytest.mark.filterwarnings("ignore::mdlog.MdlogWarning")

SINGULAR = LogOscillator(kT=1, potential="singular")


def hard(length, masses, **options):
    return Box(length, np.ones(masses) if isinstance(masses, int) else masses, collisions="hard", **options)


def lattice(*counts, spacing):
    axes = [(np.arange(count) - (count - 1) / 2) * spacing for count in counts]
    return np.array(list(itertools.product(*axes)))


def assert_sound(run, tolerance=1e-12):
    assert run.max_relative_error < 1e-12
    for row in run.samples[:: max(len(run.samples) // 50, 1)]:
        walls = run.model_at(row.time).walls
        assert least_gap(run.model, row.positions, row.oscillator_position, walls) > -tolerance


@pytest.mark.parametrize("periodic", ["", "y", "xy"])
@pytest.mark.parametrize("counts", [(6, 6), (4, 4, 4)])
def test_a_lattice_on_which_every_contact_is_simultaneous(counts, periodic):
    positions = lattice(*counts, spacing=1.5)
    momenta = 1 - 2 * (np.round((positions - positions[0]) / 1.5) % 2)
    box = hard(1.5 * np.array(counts), len(positions), periodic=periodic)
    run = Simulation(box, State(positions, momenta)).run(40.1)
    assert_sound(run)
    # All of them meet their neighbours after 0.25, so each is back where it began after every whole time.
    end = Simulation(box, State(positions, momenta)).run(3).state
    np.testing.assert_allclose(end.positions, positions, atol=1e-12)


@pytest.mark.parametrize("energy", [-3.0, -30.0, -1e6])
def test_a_whole_layer_meets_a_plane_at_once(energy):
    """Their speeds differ. At one speed they would leave the plane sliding along with them."""
    speeds = np.concatenate([1 + np.arange(25) / 32, -1 - (np.arange(25) + 0.5) / 32])
    positions = np.tile(lattice(1, 5, 5, spacing=1.25), (2, 1))
    positions[:, 0] = np.sign(speeds) + 2 * speeds
    box = hard([14, 6.25, 6.25], len(positions), oscillator=SINGULAR, periodic="yz")
    start = State(positions, -np.outer(speeds, [1, 0, 0]), np.exp(energy - 2), 2, 0, energy)
    run = Simulation(box, start).run(20)
    assert_sound(run)
    assert (np.sign(run.state.positions[:, 0]) == np.sign(speeds)).all()
    assert set(run.collisions.left[run.collisions.right == -1]) == set(range(50))


def test_a_row_that_touches_passes_a_blow_to_its_last_ball():
    positions = np.vstack([[-4, 0, 0], lattice(5, 1, 1, spacing=1)])
    run = Simulation(hard([20, 3, 3], 6), State(positions, np.outer(np.eye(6)[0], [1, 0, 0]))).run(2)
    assert run.collisions.time.tolist() == [1.0] * 5
    np.testing.assert_array_equal(run.state.momenta[:, 0], np.eye(6)[5])


def test_a_break_of_touching_disks_ends():
    rack = [[row * np.sqrt(0.75), place - row / 2] for row in range(5) for place in range(row + 1)]
    momenta = np.zeros((16, 2))
    momenta[0, 0] = 3
    assert_sound(Simulation(hard([20, 10], 16), State([[-5, 0], *rack], momenta)).run(30))


def test_a_corner_sends_a_sphere_straight_back():
    run = Simulation(hard([5, 5, 5], 1), State([[0, 0, 0]], [[1, -1, 1]])).run(4)
    assert [WALL_NAMES[wall] for wall in run.collisions.wall] == ["xhi", "ylo", "zhi"]
    assert run.collisions.time.tolist() == [2, 2, 2]
    assert run.state == State([[0, 0, 0]], [[-1, 1, -1]], (), (), 4)


@pytest.mark.parametrize("distance", [3, 1e7])
@pytest.mark.parametrize("depth", [-1e-12, 0, 1e-15, 1e-12, 1e-6])
def test_grazing_deflects_by_the_root_of_the_depth(depth, distance):
    offset = 1 - depth
    start = State([[-distance, 0], [0, offset]], [[1, 0], [0, 0]])
    run = Simulation(hard([1e8, 1e8], 2), start).run(distance + 1)
    assert len(run.collisions) == (depth > 0)
    # A position rounds by 1e-16 of the distance flown, and the angle of contact with it.
    expected = offset * np.sqrt(max((1 - offset) * (1 + offset), 0))
    assert run.state.momenta[1, 1] == pytest.approx(
        expected, rel=1e-3, abs=4e-16 * distance + 2e-8 * (depth == 1e-15)
    )


def test_sliding_along_a_wall_or_a_cell_is_no_event_without_end():
    positions = lattice(6, 6, spacing=2) + [0, 0.5]
    run = Simulation(hard([12, 12], 36, periodic="x"), State(positions, np.tile([1.0, 0], (36, 1)))).run(24)
    assert not len(run.collisions)
    np.testing.assert_allclose(run.state.positions, positions, atol=1e-12)


@pytest.mark.parametrize("oscillator", [None, LogOscillator(kT=1), LogOscillator(kT=1, dimensions=2)])
def test_bodies_at_rest_stay_so_until_they_are_hit(oscillator):
    box = hard([12, 4], 2, oscillator=oscillator)
    resting = State([[-3, 0], [3, 0]], np.zeros((2, 2)))
    assert Simulation(box, resting).run(1e9).state.positions.tolist() == [[-3, 0], [3, 0]]
    with pytest.raises(InputError, match="cannot be reached"):
        Simulation(box, resting).run(collisions=1)
    run = Simulation(box, State(resting.positions, [[1, 0], [0, 0]])).run(30)
    assert run.collisions.time[0] == pytest.approx(2 if oscillator else 5, abs=1e-14)
    assert_sound(run)


@pytest.mark.parametrize("length", [[1.01, 5], [1.5, 1.5], [2, 2], [2.9, 2.1], [1.3, 1.4, 2.5]])
def test_a_periodic_box_under_three_diameters_wide(length):
    box = hard(length, [1, 2], periodic="xyz"[: len(length)])
    start = State(np.outer([0.01, 0.51], length), np.outer([1, -1], [0.9, 0.4, 0.7][: len(length)]))
    run = Simulation(box, start).run(collisions=5000)
    assert_sound(run)


def test_a_start_outside_a_periodic_box_is_brought_inside():
    box = hard([4, 4], 2, periodic="xy")
    simulation = Simulation(box, State([[2, 9], [-4, 0]], np.ones((2, 2))))
    assert simulation.state.positions.tolist() == [[-2, 1], [0, 0]]


def test_flights_that_never_meet_are_not_waited_for():
    box = hard([4, 4], 2, periodic="xy")
    with pytest.raises(InputError, match="millions of cells"):
        Simulation(box, State([[0, -1], [0, 1]], [[1, 0], [-1, 0]])).run(collisions=1)


def test_the_grid_follows_a_gas_that_spreads_and_is_pressed_together_again():
    random = np.random.default_rng(1)
    positions = lattice(12, 12, spacing=1.1)
    box = hard([60, 16], 144)
    protocol = ramp(100, 200, left_wall=30, right_wall=-15)
    run = Simulation(box, State(positions, random.normal(size=positions.shape)), protocol=protocol).run(210)
    assert_sound(run)


@pytest.mark.parametrize("oscillator", [None, LogOscillator(kT=1, potential="singular", centre=-7.5)])
def test_a_piston_that_jams_the_disks_stops_the_run_and_keeps_its_output(oscillator):
    random = np.random.default_rng(1)
    box = hard([16.5, 4.5], 24, oscillator=oscillator)
    start = State(lattice(8, 3, spacing=1.4), random.normal(size=(24, 2)), -7.5, 1, 0, -1e6)
    simulation = Simulation(box, start, protocol=[Step(0, right_wall_velocity=-0.5)])
    with pytest.raises(SimulationError, match="stopped at time .*piston would crush the particles"):
        simulation.run(200, log=False)
    run = simulation.last_run
    assert run.failure.count("crush") == 1
    room = 4.5 * ((15.25 if oscillator else 16.5) - 0.5 * run.time)
    assert len(run.samples) and 0.7 < 24 * np.pi / 4 / room < np.pi / np.sqrt(12)
    assert_sound(run)


def test_a_row_that_spans_the_box_is_a_jam_and_no_hang():
    start = State([[-1, 0], [0, 0], [1, 0]], [[1, 0], [0, 0], [0, 0]])
    with pytest.raises(SimulationError, match="jammed across the box"):
        Simulation(hard([3, 3], 3), start).run(1, samples=False, log=False)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_an_oscillator_that_its_well_presses_on_a_wall_is_an_error(dimensions):
    box = hard([4, 4], 0, oscillator=LogOscillator(kT=1, dimensions=dimensions, centre=3))
    start = State([], [], [1.5, 0][:dimensions], [0, 0][:dimensions])
    with pytest.raises(SimulationError, match="presses the oscillator"):
        Simulation(box, start).run(1)


@pytest.mark.parametrize("ratio", [1e-8, 1e8])
def test_extreme_masses(ratio):
    box, start = random_box(2, 2, "plane", 9)
    masses = np.where(np.arange(9) % 2, ratio, 1)
    box = hard(box.length, masses, oscillator=box.oscillator, periodic=box.periodic, sigma=box.sigma)
    start = State(start.positions, start.momenta * np.sqrt(masses)[:, None], start.oscillator_position, 1)
    assert_sound(Simulation(box, start).run(collisions=50_000))


def test_pending_foretells_the_next_collision():
    simulation = Simulation(*random_box(4, 2, "plane", 4))
    for _ in range(20):
        foretold = next(event for event in simulation.pending() if event.kind == "collision")
        crossed = simulation.pending()[0].kind == "crossing"
        [row] = simulation.run(collisions=1, samples=False).collisions
        assert crossed or (row.time, row.left, row.right) == (foretold.time, foretold.left, foretold.right)


@pytest.mark.parametrize(
    "field, value",
    [
        ("cell", 99),
        ("second_partner", 99 * 32),
        ("first_partner", 30),
        ("skin", np.nan),
        ("next_event", -2),
        ("grid_cells", 10**6),
        ("next_event", 12),
        ("neighbour", 99),
        ("match_winner", -5),
    ],
)
def test_a_damaged_snapshot_is_refused(field, value):
    box, start = random_box(1, 2, "plane", 30)
    engine = make_engine(box, [start], Settings())
    snapshot = pickle.loads(pickle.dumps(engine.snapshot()))
    snapshot[field][...] = value
    with pytest.raises(InputError, match="damaged"):
        engine.restore(snapshot)


PLANE, BALL = LogOscillator(kT=1), LogOscillator(kT=1, dimensions=3)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"collisions": "wca"}, "WCA collisions work only on a line"),
        ({"length": [5, 5, 5, 5]}, "a list of 2 or 3"),
        ({"length": [5, 1, 5]}, "along y must be more than sigma"),
        ({"length": [5, 1e10, 5]}, "past the limit"),
        ({"length": [5, 5], "periodic": ["z"]}, "only x and y"),
        ({"length": 50, "periodic": ["x"]}, "needs disks or spheres"),
        ({"periodic": ["w"]}, "an axis in box.periodic"),
        ({"periodic": ["x"], "oscillator": PLANE}, "cannot hold x"),
        ({"particles": 200}, "cannot fit"),
        ({"particles": 0, "oscillator": [PLANE, PLANE]}, "planes would meet"),
        ({"oscillator": [PLANE, BALL]}, "only oscillator"),
        ({"oscillator": LogOscillator(kT=1, dimensions=2)}, r"1 \(a plane\) or 3 \(a ball\)"),
        ({"oscillator": LogOscillator(kT=1, dimensions=3, potential="singular")}, "a ball needs"),
    ],
)
def test_a_box_that_is_not_supported_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Box(**{"length": [5, 5, 5], "particles": 2, "collisions": "hard"} | options)


@pytest.mark.parametrize(
    "positions, planes, message",
    [
        ([[0, 0], [0.9, 0]], [-3, 3], "particle 0 and particle 1 overlap"),
        ([[0, 1.9], [0, -1.9]], [-3, 3], "0.2 apart"),
        ([[0, 0], [4.8, 0]], [-3, 3], "overlaps the wall xhi"),
        ([[0, 0], [-7, 0]], [-3, 3], "outside the box"),
        ([[0, 0], [2.5, 0]], [-3, 3], "particle 1 and oscillator 1 overlap"),
        ([[0, 0], [2, 0]], [-4, -2], "they would meet"),
        ([[0, 0], [2, 0]], [-4.7, 4], "between the walls"),
        ([0, 2], [-3, 4], "a list of 2"),
    ],
)
def test_a_bad_start_is_refused(positions, planes, message):
    box = hard([10, 4], 2, oscillator=[PLANE, PLANE], periodic="y")
    with pytest.raises(InputError, match=message):
        Simulation(box, State(positions, np.zeros(np.shape(positions)), planes, [1, 1]))


def test_no_wall_moves_along_a_periodic_axis():
    with pytest.raises(InputError, match="x is periodic"):
        Simulation(
            hard([4, 4], 1, periodic="x"), State([[0, 0]], [[1, 1]]), protocol=ramp(0, 1, right_wall=1)
        )
