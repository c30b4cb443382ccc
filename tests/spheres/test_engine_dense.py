"""Spheres dense enough for neighbour lists."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sphere_oracles import least_gap

from mdlog import Box, LogOscillator, Simulation, State, ramp

pytestmark = pytest.mark.filterwarnings("ignore::mdlog.MdlogWarning")

FCC_CELL = np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2


def crystal(cells, spacing, periodic, seed, plane=False):
    """Nearest neighbours are `spacing` apart: the packing of the bulk is 0.74 / spacing³."""
    random, side = np.random.default_rng(seed), spacing * np.sqrt(2)
    places = (np.array(list(np.ndindex(*cells)))[:, None] + FCC_CELL).reshape(-1, 3) * side
    places -= places.mean(axis=0)
    lengths = np.multiply(cells, side) + [0 if axis in periodic else 1.05 - side / 2 for axis in "xyz"]
    wells, motion = [], ((), ())
    if plane:
        lengths[0] += 1.4
        places[:, 0] += 0.7
        wells = [LogOscillator(kT=1, potential="singular", centre=0.9 - lengths[0] / 2)]
        motion = (wells[0].centre + 0.01, 1.0)
    masses = random.uniform(0.5, 2, len(places))
    box = Box(lengths, masses, oscillator=wells, collisions="hard", periodic=periodic)
    return box, State(places, random.normal(size=places.shape), *motion)


@st.composite
def crystals(draw):
    cells = draw(st.lists(st.sampled_from([1, 2, 3, 4]), min_size=3, max_size=3))
    periodic = draw(st.sampled_from(["xyz", "yz", "z", ""]))
    plane = "x" not in periodic and draw(st.booleans())
    return crystal(cells, draw(st.floats(1.03, 1.16)), periodic, draw(st.integers(0, 1000)), plane)


def snapshot_of(simulation):
    return simulation._engine._engine.snapshot()


def assert_nothing_missed(box, run):
    """A pair whose contact was missed would be seen overlapping, or would collide nearer than sigma."""
    lengths, pairs = np.array(box.lengths), run.collisions[run.collisions.right >= 0]
    apart = pairs.left_position - pairs.right_position
    apart -= lengths * np.round(apart / lengths) * box.is_periodic
    if min(lengths) > 2:
        np.testing.assert_allclose(np.linalg.norm(apart, axis=1), 1, atol=1e-12)
    for row in run.samples:
        assert least_gap(box, row.positions, row.oscillator_position, run.model_at(row.time).walls) > -1e-12
    assert run.max_relative_error < 1e-12


@given(crystals())
@settings(max_examples=20)
def test_no_contact_is_missed_and_a_copy_with_empty_lists_keeps_every_bit(made):
    box, start = made
    time = float(np.float32(20_000 / box.collision_rate(start)))
    whole = Simulation(box, start).run(time, sample_interval=time / 8)
    assert_nothing_missed(box, whole)
    pieces = Simulation(box, start)
    pieces.run(time / 2, samples=False, log=False)
    assert pickle.loads(pickle.dumps(pieces)).run(time / 2, samples=False, log=False).state == whole.state


def test_spheres_with_more_neighbours_than_a_list_holds():
    box, start = crystal([3, 3, 3], 1.03, "xyz", seed=1)
    simulation = Simulation(box, start)
    state = snapshot_of(simulation)
    apart = state["anchor"][0][:, None] - state["anchor"][0]
    apart -= box.lengths * np.round(apart / box.lengths)
    assert ((np.linalg.norm(apart, axis=2) < 1 + state["skin"]).sum(axis=1) - 1 == 18).all()
    assert_nothing_missed(box, simulation.run(0.5, sample_interval=0.1))


def test_a_melt_with_lists_follows_every_pair_solved_in_turn():
    box, start = crystal([3, 3, 3], 1.22, "xyz", seed=2)
    simulation = Simulation(box, start)
    first = snapshot_of(simulation)
    log = simulation.run(collisions=600, samples=False).collisions
    assert first["skin"] > 0 and (snapshot_of(simulation)["anchor"] != first["anchor"]).any(axis=2).sum() > 40

    masses, (i, j) = np.array(box.masses), np.triu_indices(box.body_count, 1)
    x, v, now = start.positions.copy(), start.momenta / masses[:, None], 0.0
    for row in log:
        r, u = x[j] - x[i], v[j] - v[i]
        r -= box.lengths * np.round(r / box.lengths)
        b, uu = (r * u).sum(axis=1), (u * u).sum(axis=1)
        root = b * b - uu * ((r * r).sum(axis=1) - 1)
        delays = np.where((b < 0) & (root > 0), (-b - np.sqrt(np.abs(root))) / uu, np.inf)
        k = delays.argmin()
        now, x, normal = now + delays[k], x + v * delays[k], r[k] + u[k] * delays[k]
        impulse = 2 * normal * (normal @ u[k]) / (1 / masses[i[k]] + 1 / masses[j[k]])
        v[i[k]] += impulse / masses[i[k]]
        v[j[k]] -= impulse / masses[j[k]]
        assert (row.left, row.right) == (i[k], j[k]) and row.time == pytest.approx(now, abs=1e-7)


def test_lists_are_dropped_as_a_gas_expands_and_taken_up_as_it_is_pressed():
    box, start = crystal([3, 3, 3], 1.15, "yz", seed=3)
    strokes = [*ramp(1, 11, right_wall=4), *ramp(12, 22, right_wall=-4)]
    simulation, with_lists = Simulation(box, start, protocol=strokes), []
    for time in (1, 11, 12):
        assert_nothing_missed(box, simulation.run(time, sample_interval=0.5))
        with_lists.append(bool(snapshot_of(simulation)["skin"]))
    assert with_lists == [True, False, True]
