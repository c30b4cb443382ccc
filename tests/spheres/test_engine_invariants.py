"""What holds in any box of disks or spheres."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sphere_oracles import OSCILLATORS, least_gap, random_box

from mdlog import Box, LogOscillator, Simulation, State, Step, ramp
from mdlog.models.spheres import compartments

# These boxes are too small and too cold to be good thermostats.
pytestmark = pytest.mark.filterwarnings("ignore::mdlog.MdlogWarning")


def boxes(potentials=("truncated", "singular")):
    counts = st.sampled_from([1, 2, 5, 9, 30, 70])
    seeds, dimensions = st.integers(0, 10_000), st.sampled_from([2, 3])
    return st.builds(
        random_box, seeds, dimensions, st.sampled_from(OSCILLATORS), counts, st.sampled_from(potentials)
    )


def span_of(box, start, collisions):
    return collisions / box.collision_rate(start)


def stroke_and_step(box, time):
    steps = [] if "x" in box.periodic else ramp(0.1 * time, 0.7 * time, left_wall=-1.5, right_wall=-0.4)
    return [*steps, *([Step(time / 2, kT=1.3)] if box.oscillators else [])]


@given(boxes(), st.booleans())
def test_nothing_overlaps_or_escapes_and_the_energy_is_kept(made, driven):
    box, start = made
    time = span_of(box, start, 3000)
    run = Simulation(box, start, protocol=stroke_and_step(box, time) * driven).run(
        time, sample_interval=time / 60
    )
    assert run.max_relative_error < 1e-12
    for row in run.samples:
        walls = run.model_at(row.time).walls
        assert least_gap(box, row.positions, row.oscillator_position, walls) > -1e-11
        assert (np.abs(row.positions) <= np.array(box.lengths) / 2)[:, box.is_periodic].all()
    np.testing.assert_array_equal(compartments(box, run.state), compartments(box, start))
    assert box.energy(run.state) == pytest.approx(box.energy(start) + run.energy.work[0], abs=1e-9) or driven
    run.model_at(run.time).check_state(run.state)


@given(boxes())
@settings(max_examples=30)
def test_momentum_is_kept_along_periodic_axes(made):
    box, start = made
    end = Simulation(box, start).run(span_of(box, start, 3000), samples=False, log=False).state
    change = (end.momenta - start.momenta).sum(axis=0)
    kept = np.array(box.is_periodic) & (not box.ball)
    np.testing.assert_allclose(change[kept], 0, atol=1e-11)


@given(boxes(potentials=["truncated"]))
@settings(max_examples=30)
def test_reversal_retraces_a_short_run(made):
    box, start = made
    time = span_of(box, start, 4 + box.body_count / 2)
    there = Simulation(box, start).run(time)
    back = Simulation(box, there.state.reversed()).run(time)
    assert back.collisions[["left", "right"]].tolist() == there.collisions[["left", "right"]].tolist()[::-1]
    for name in ("positions", "momenta", "oscillator_position", "oscillator_momentum"):
        np.testing.assert_allclose(getattr(back.state.reversed(), name), getattr(start, name), atol=1e-7)


@given(boxes(), st.floats(0.05, 0.95))
@settings(max_examples=30)
def test_cuts_copies_and_output_change_no_bit(made, share):
    box, start = made
    time = float(np.float32(span_of(box, start, 3000)))
    protocol, cut = stroke_and_step(box, time), float(np.float32(share * time))
    whole = Simulation(box, start, protocol=protocol).run(time, samples=False, log=False)
    pieces = Simulation(box, start, protocol=protocol)
    pieces.run(cut)
    rest = pickle.loads(pickle.dumps(pieces)).run(time - cut)
    assert rest.state == whole.state
    np.testing.assert_array_equal(rest.energy.heat, whole.energy.heat)


@given(boxes())
@settings(max_examples=30)
def test_the_ledger_is_that_of_the_log(made):
    box, start = made
    time = span_of(box, start, 1000)
    protocol = [step for step in stroke_and_step(box, time) if step.kT is None]
    run = Simulation(box, start, protocol=protocol).run(time)
    log = run.collisions
    masses = dict(enumerate(box.masses)) | dict(
        zip(box.oscillator_codes, box.thermostat_masses, strict=False)
    )
    squares = (log.left_momentum_after**2 - log.left_momentum_before**2).sum(axis=1)
    gains = squares / [2 * masses[name] for name in log.left.tolist()]
    np.testing.assert_allclose(log.energy_passed, -gains, atol=1e-12)
    np.testing.assert_allclose(run.energy.work, gains[log.wall >= 0].sum(), atol=1e-10)
    heats = [gains[log.right == code].sum() for code in box.oscillator_codes]
    np.testing.assert_allclose(run.energy.heat[0], heats, atol=1e-10)


@pytest.mark.parametrize("factor", [2.0**-32, 2.0**20])
@pytest.mark.parametrize("oscillators", OSCILLATORS)
def test_other_units_give_the_same_motion(oscillators, factor):
    """Powers of two scale exactly: lengths by the factor, masses by its cube, and times by its square."""
    box, start = random_box(3, 3, oscillators, 40)
    wells = [
        replace(
            each,
            kT=each.kT * factor,
            mass=each.mass * factor**3,
            b=each.b * factor,
            centre=each.centre * factor,
        )
        for each in box.oscillators
    ]
    lengths, masses = np.multiply(box.lengths, factor), np.multiply(box.masses, factor**3)
    other = replace(box, length=lengths, masses=masses, sigma=box.sigma * factor, oscillator=wells)
    position, momentum = start.oscillator_position * factor, start.oscillator_momentum * factor**2
    scaled = State(start.positions * factor, start.momenta * factor**2, position, momentum)
    runs = [Simulation(*each).run(collisions=3000, samples=False) for each in ((box, start), (other, scaled))]
    np.testing.assert_array_equal(runs[0].collisions.time * factor**2, runs[1].collisions.time)
    assert runs[0].pressure == pytest.approx(runs[1].pressure * factor**2, rel=1e-12)


@pytest.mark.parametrize("energy", [-6.0, -12.0, -1e6])
def test_a_plane_misses_nothing_as_its_orbit_shrinks_and_grows(energy):
    """Near these energies it goes back and forth between watching all particles and only the nearest."""
    box = Box([7, 8], particles=20, oscillator=LogOscillator(kT=1, potential="singular"), collisions="hard")
    start = box.draw_state(kT=1, oscillator_energy=energy, left=10, seed=1)
    run = Simulation(box, start).run(collisions=200_000, samples=False)
    assert run.max_relative_error < 1e-12
    # Whoever passed into the plane unseen would be moved back on contact, and so not have flown straight.
    hits = run.collisions[run.collisions.right == -1]
    flown = run.trajectory(np.nextafter(hits.time, 0)).positions[np.arange(len(hits)), hits.left]
    np.testing.assert_allclose(flown, hits.left_position, rtol=0, atol=1e-10)
    assert least_gap(box, run.state.positions, run.state.oscillator_position) > -1e-12


def test_the_energy_holds_to_1e_10_over_ten_million_collisions():
    plane = LogOscillator(kT=1, potential="singular")
    box = Box([9, 3.1], [1, 0.3, 7, 2.2, 1.1], oscillator=plane, collisions="hard", periodic="y")
    start = State(
        [[-3, 0], [-2, 1], [2, 0], [3, 1], [3, -1]], np.arange(10.0).reshape(5, 2) / 9 - 0.4, 0.2, 2
    )
    run = Simulation(box, start).run(collisions=10**7, samples=False, log=False)
    assert run.max_relative_error < 1e-10


def test_the_energy_histogram_counts_what_samples_at_its_times_show():
    box, start = random_box(1, 2, "plane", 40, "singular")
    run = Simulation(box, start).run(3000, samples=False, log=False)
    histogram = run.histograms["system_energy"]
    # It has been thinned by now, and the end itself is not counted.
    assert 2**15 <= histogram.counts.sum() == np.ceil(3000 / histogram.interval) <= 2**16
    samples = Simulation(box, start).run(3000, sample_interval=histogram.interval, log=False).samples
    energies = samples.system_energy[: histogram.counts.sum()]
    assert histogram.sums.sum() == pytest.approx(energies.sum(), rel=1e-12)
    assert histogram.squares.sum() == pytest.approx(energies @ energies, rel=1e-12)
