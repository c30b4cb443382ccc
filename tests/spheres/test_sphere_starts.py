"""Drawn starts of disks and spheres: their laws, their limits, and that every one can be run."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import KDTree

from mdlog import Box, InputError, LogOscillator
from mdlog.models.draws import sphere_lattice, sphere_room

OWN_VOLUME = {2: math.pi / 4, 3: math.pi / 6}
# Of a two-sample test, among the few dozen here.
LEAST_P = 1e-4
INEXACT = "exp expm1 log log1p sin cos power cbrt dot matmul sum mean linalg"


def hard(lengths, particles, **options):
    return Box(lengths, particles=particles, collisions="hard", **options)


def cube(particles, packing, dimensions, **options):
    side = (particles * OWN_VOLUME[dimensions] / packing) ** (1 / dimensions)
    return hard([side] * dimensions, particles, **options)


def singular(centre=0.0):
    return LogOscillator(kT=1, potential="singular", centre=centre)


def closest(box, centres):
    """The least distance in each arrangement, [arrangement, body, axis]."""
    first, second = np.triu_indices(centres.shape[1], 1)
    ways, lengths = centres[:, first] - centres[:, second], np.array(box.lengths)
    ways -= lengths * np.rint(ways / lengths) * box.is_periodic
    return np.linalg.norm(ways, axis=2).min(axis=1)


def anywhere(box, bodies, tries=150_000):
    halves = (np.array(box.lengths) - 1 + box.is_periodic) / 2
    return np.random.default_rng(0).uniform(-halves, halves, (tries, bodies, box.dimensions))


def kept(weights):
    """Plain rejection, by a mask."""
    return np.random.default_rng(1).random(len(weights)) * weights.max() < weights


def assert_same_law(drawn, expected):
    assert len(expected) > 500
    assert stats.ks_2samp(drawn, expected).pvalue > LEAST_P


@pytest.mark.parametrize(
    ("lengths", "count", "periodic"),
    [([3.4, 4], 4, ""), ([2.2, 2.9], 3, "xy"), ([2.5, 1.4, 4], 4, "y"), ([9, 6], 4, "x")],
)
@pytest.mark.parametrize("way", ["rejection", "mixing"])
def test_few_particles_are_uniform_among_the_arrangements_with_no_overlap(
    lengths, count, periodic, way, monkeypatch
):
    if way == "mixing":
        monkeypatch.setattr(sphere_room, "exact_tries", lambda *given: 0)
    box = hard(lengths, count, periodic=periodic)
    drawn = np.array([box.draw_state(kT=1, seed=seed).positions for seed in range(400)])
    expected = anywhere(box, count, 100_000)
    expected = expected[closest(box, expected) > 1]
    assert_same_law(closest(box, drawn), closest(box, expected))
    assert_same_law(drawn[:, 0, -1], expected[:, 0, -1])
    assert_same_law(abs(drawn[:, :, 0]).max(axis=1), abs(expected[:, :, 0]).max(axis=1))


@pytest.mark.parametrize(
    ("planes", "left", "periodic", "freedom"),
    [
        ([LogOscillator(kT=1, centre=-1)], [1], "", 7),
        ([LogOscillator(kT=1, mass=3)], [1], "y", 5),
        ([LogOscillator(kT=1, centre=-3), LogOscillator(kT=1, centre=2)], [0, 2], "", 8),
    ],
)
def test_planes_are_uniform_on_the_energy_shell(planes, left, periodic, freedom):
    box, energy = hard([12, 2.5], 3, oscillator=planes, periodic=periodic), 3.5
    starts = [box.draw_state(energy, seed, left=left) for seed in range(500)]
    bodies = anywhere(box, 3 + len(planes))
    # The particles' order along x is free, so sorting leaves the law alone and wastes fewer tries.
    bodies[:, :, 0].sort(axis=1)
    slots = [count + number for number, count in enumerate(left)]
    places, particles = bodies[:, slots, 0], np.delete(bodies, slots, axis=1)
    apart = (abs(particles[:, :, :1] - places[:, None]) > 1).all(axis=(1, 2)) & (closest(box, particles) > 1)
    kinetic = energy - sum(plane.well(places[:, k] - plane.centre) for k, plane in enumerate(planes))
    chosen = kept(apart * np.maximum(kinetic, 0) ** (freedom / 2 - 1))
    assert_same_law([np.ravel(start.oscillator_position)[-1] for start in starts], places[chosen, -1])
    share = np.random.default_rng(2).beta((freedom - len(planes)) / 2, len(planes) / 2, chosen.sum())
    assert_same_law([box.system_energy(start) for start in starts], kinetic[chosen] * share)


@pytest.mark.parametrize(
    ("lengths", "centre", "energy"), [([5, 3], 0, 3), ([4, 3, 3], 2.5, 6), ([4, 4], 1, 90)]
)
def test_a_ball_is_uniform_on_the_energy_shell(lengths, centre, energy):
    ball = LogOscillator(kT=1, dimensions=len(lengths), centre=centre)
    box = hard(lengths, 2, oscillator=ball)
    drawn = np.array([box.draw_state(energy, seed).oscillator_position for seed in range(500)])
    bodies = anywhere(box, 3, 100_000)
    offsets = bodies[:, 0] - np.eye(len(lengths))[0] * centre
    kinetic = np.maximum(energy - ball.well(np.linalg.norm(offsets, axis=1)), 0)
    expected = bodies[kept((closest(box, bodies) > 1) * kinetic ** (3 * len(lengths) / 2 - 1)), 0]
    for axis in (0, -1):
        assert_same_law(drawn[:, axis], expected[:, axis])


def test_a_ball_with_no_walls_leaves_the_particles_their_canonical_energy():
    """In two dimensions the truncated well's density of states is exp(E/kT) - 1, to a factor."""
    box = hard([3, 3], 2, periodic="xy", oscillator=LogOscillator(kT=2, dimensions=2))
    energies = [box.system_energy(box.draw_state(50, seed)) for seed in range(500)]
    assert stats.kstest(energies, stats.gamma(2, scale=2).cdf).pvalue > LEAST_P


def test_a_plane_stands_where_the_pressures_on_it_balance():
    """Both sides have one density then, as the well's pull is far weaker. A wall acts as a plane would."""
    box = hard([40, 6, 6], 500, periodic="yz", oscillator=LogOscillator(kT=1e-3))
    assert box.draw_state(0.25, left=100).oscillator_position == pytest.approx(-19.5 + 39 / 5, abs=1)


def test_momenta_follow_maxwell_in_the_frame_of_each_compartment():
    masses = np.array([1, 4, 9, 2, 5.0])
    box = Box([20, 5, 5], masses, collisions="hard", periodic="y", oscillator=singular())
    starts = [box.draw_state(seed=seed, kT=3, oscillator_energy=-9, left=2) for seed in range(600)]
    momenta = np.array([start.momenta for start in starts])
    assert abs(momenta[:, :2, 1].sum(axis=1)).max() < 1e-13 > abs(momenta[:, 2:, 1].sum(axis=1)).max()
    for axis, variance in ((0, 3 * 9), (1, 3 * 9 * (1 - 9 / 16)), (2, 3 * 9)):
        assert stats.kstest(momenta[:, 2, axis] / math.sqrt(variance), "norm").pvalue > LEAST_P


@pytest.mark.parametrize(("dimensions", "packing", "count"), [(3, 0.49, 500), (2, 0.66, 1024)])
def test_a_dense_fluid_has_no_bragg_peak_and_its_masses_are_mixed(dimensions, packing, count):
    box = cube(count, packing, dimensions, periodic="xyz"[:dimensions])
    places = box.draw_state(kT=1, seed=1).positions
    # Past the first peak. A crystal has S(k) of the order of its number of particles there.
    orders = np.arange(-int(1.5 * box.lengths[0]), int(1.5 * box.lengths[0]) + 1)
    waves = np.exp(2j * np.pi / box.lengths[0] * places[:, :, None] * orders).transpose(1, 0, 2)
    structure = abs(np.einsum(("na,nb", "na,nb,nc")[dimensions - 2], *waves)) ** 2 / count
    assert np.sort(structure.ravel())[-2] < 0.1 * count
    assert all(abs(stats.pearsonr(np.arange(count), x).statistic) < 0.2 for x in places.T)


def test_a_dense_fluid_has_the_published_pressure():
    """Z = 9.4 at a packing of 0.45, from the density of pairs at contact, by a parabola fitted near it."""
    box, width = cube(4000, 0.45, 3, periodic="xyz"), 0.12
    places = (box.draw_state(kT=1).positions + box.lengths[0] / 2) % box.lengths[0]
    tree = KDTree(places, boxsize=box.lengths[0])
    gaps = (tree.sparse_distance_matrix(tree, 1 + width, output_type="ndarray")["v"] - 1) / width
    gaps = gaps[gaps >= 0]
    at_contact = np.sum(9 - 36 * gaps + 30 * gaps**2) / width / 2
    # Three standard deviations of the count.
    assert 1 + at_contact / (3 * 4000) == pytest.approx(9.4, abs=1.4)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(("count", "periodic"), [(32, "xyz"), (109, "xyz"), (257, "y"), (401, "")])
def test_the_limit_of_the_packing_is_reached_and_not_passed(dimensions, count, periodic):
    most, periodic = {2: 0.75, 3: 0.55}[dimensions], periodic[:dimensions]
    box = cube(count, most, dimensions, periodic=periodic)
    box.check_state(box.draw_state(energy=1))
    with pytest.raises(InputError, match=f"up to a packing of {most}"):
        cube(count, most + 0.005, dimensions, periodic=periodic).draw_state(energy=1)


@pytest.mark.parametrize(
    "box",
    [
        hard([300.5, 1.01], 280),
        hard([200, 1.8], 300),
        hard([1.05, 1.05, 50], 49, periodic="xz"),
        hard([20, 20, 1.01], 380, periodic="xy"),
        hard([2.001, 2.001, 2.001], 8),
        hard([1.6, 1.6, 1.6], 4, periodic="xyz"),
        hard([1e9, 1e9, 1e9], 2000),
        hard([1e9, 1.5], 2000, periodic="xy"),
        hard([9e-9, 9e-9, 9e-9], 300, sigma=1e-9, centre=1e-6),
    ],
    ids=lambda box: box.size_text,
)
def test_channels_tight_boxes_and_vast_ones_get_a_start(box):
    box.check_state(box.draw_state(kT=1))


@given(st.data(), st.integers(2, 3), st.integers(1, 60))
@settings(max_examples=25, deadline=None, derandomize=True)
def test_a_lattice_has_enough_sites_inside_its_room_and_apart(data, dimensions, count):
    lengths = data.draw(st.lists(st.floats(1.01, 7), min_size=dimensions, max_size=dimensions))
    periodic = [data.draw(st.booleans()) for _ in lengths]
    spans = [length - 1 + wraps for length, wraps in zip(lengths, periodic, strict=True)]
    sites = sphere_lattice.sites(count + 1, spans, periodic)
    assume(sites is not None)
    box = hard(lengths, 1, periodic=[axis for axis, wraps in zip("xyz", periodic, strict=False) if wraps])
    assert len(sites) > count
    assert closest(box, sites[None]) >= 1
    assert (sites >= 0).all() and (sites <= np.array(spans) * (1 + 1e-15)).all()


@given(st.data(), st.integers(2, 3), st.integers(0, 12), st.integers(0, 3), st.integers(0, 2))
@settings(max_examples=150, deadline=None, derandomize=True)
def test_every_start_is_valid_and_has_its_energy(data, dimensions, count, kind, way):
    lengths = [
        data.draw(st.floats(2.5 * count + 6, 60)),
        *data.draw(st.tuples(*[st.floats(1.1, 6)] * (dimensions - 1))),
    ]
    well = data.draw(st.sampled_from(["truncated", "singular"]))
    planes = [LogOscillator(1.5, 2, 0.7, potential=well, centre=x * (lengths[0] / 2 - 1)) for x in (-1, 1)]
    oscillators = [[], planes[:1], planes, [LogOscillator(1.5, 2, 0.7, dimensions)]][kind]
    assume(count >= [2, 0, 1, 0][kind] and (way < 2 or len(oscillators) == 1))
    periodic = data.draw(st.sets(st.sampled_from("xyz"[kind in (1, 2) : dimensions])))
    masses = data.draw(st.lists(st.floats(0.1, 10), min_size=count, max_size=count))
    box = Box(lengths, masses, collisions="hard", periodic=periodic, oscillator=oscillators)
    seed = data.draw(st.integers(0, 99))
    if way == 1:
        start = box.draw_state(seed=seed, kT=2, oscillator_energy=4 if oscillators else None)
        assert np.ravel(box.oscillator_energy(start)) == pytest.approx([4] * len(oscillators), rel=1e-12)
    else:
        start = box.draw_state(7, seed, cold=way == 2)
        assert box.energy(start) == pytest.approx(7, rel=1e-12)
    box.check_state(start)
    assert start == box.own_state(start)
    if not box.ball:
        assert start.momenta.sum(axis=0) * box.is_periodic == pytest.approx(0, abs=1e-13)


@pytest.mark.parametrize(("centre", "left"), [(0, None), (0, 150), (-9.4, None), (-9.8, None), (9, 300)])
@pytest.mark.parametrize("start", [{"energy": 5, "cold": True}, {"kT": 0.01, "oscillator_energy": 5}])
def test_many_cold_spheres_have_their_singular_plane_near_its_centre(centre, left, start):
    """Its orbit, of 148 or of 1.6, would reach a wall, where the gas could hold it out of its well."""
    box = hard([20, 12, 12], 300, oscillator=singular(centre))
    state = box.draw_state(**start, left=left)
    box.check_state(state)
    assert box.system_energy(state) == pytest.approx(4.5, rel=0.2)
    assert abs(state.oscillator_position - centre) < 1
    assert left == 150 or (state.oscillator_momentum < 0) == (left == 300)
    assert (state.positions[:, 0] < state.oscillator_position).tolist() == [
        k < (left or 0) for k in range(300)
    ]


def test_a_plane_whose_centre_leaves_no_room_starts_where_its_orbit_does():
    box = hard([7.46, 9], 20, periodic="y", oscillator=LogOscillator(kT=1, centre=-2.7))
    box.check_state(box.draw_state(kT=1, oscillator_energy=9, left=5))


@pytest.mark.parametrize(
    ("box", "start", "message"),
    [
        (hard([50, 1.2], 53), {"kT": 1}, "no way was found to fit 53 disks"),
        (hard([1.5, 1.5, 1.5], 2), {"energy": 1}, "no way was found.*initial.positions"),
        (hard([5, 5], 1, periodic="xy"), {"energy": 1}, "a lone disk would rest"),
        (cube(500, 0.35, 3, oscillator=singular()), {"energy": -5, "cold": True}, "right of.*initial.left"),
        (cube(500, 0.26, 3, oscillator=singular()), {"energy": 5}, "right of.*initial.left"),
        (cube(500, 0.54, 3, oscillator=singular()), {"energy": 5, "left": 250}, "takes a box.length of 8.7"),
        (hard([9, 9], 4, oscillator=singular(4)), {"energy": 1, "left": 4}, "very centre.*at 3.5"),
        (hard([9, 9], 4, oscillator=singular(-4.4)), {"kT": 1, "oscillator_energy": -9}, "no room left of"),
        (hard([9, 9], 4, oscillator=LogOscillator(1, dimensions=2, centre=9)), {"energy": 1}, "too low"),
        (hard([9, 9], 4, oscillator=LogOscillator(1, dimensions=2)), {"energy": 1, "left": 2}, "a ball"),
        (hard([9, 9], 1, oscillator=LogOscillator(1, dimensions=2), periodic="xy"), {"energy": 99}, "flies"),
    ],
)
def test_a_refusal_names_the_cause(box, start, message):
    with pytest.raises(InputError, match=message):
        box.draw_state(**start)


def test_no_inexact_routine_of_numpy_reaches_a_start(monkeypatch):
    boxes = [
        cube(60, 0.55, 3, periodic="xyz"),
        cube(60, 0.4, 2, periodic="y", oscillator=singular(-4)),
        cube(60, 0.1, 3, oscillator=LogOscillator(1, dimensions=3)),
    ]
    expected = [box.draw_state(9, 1) for box in boxes]
    for name in INEXACT.split():
        monkeypatch.delattr(np, name)
    assert [box.draw_state(9, 1) for box in boxes] == expected
