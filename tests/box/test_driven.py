"""Boxes with any number of oscillators, moving walls and steps of kT."""

from dataclasses import replace

import numpy as np
import pytest
from effort import trials
from hypothesis import given, settings
from hypothesis import strategies as st

from mdlog import WALL, Box, LogOscillator, Simulation, SimulationError, State, Step, cycle, ramp
from mdlog.testing import assert_energy_conserved

pytestmark = pytest.mark.usefixtures("no_advice")
END = 40.0


def driven_box(seed, collisions, oscillators, singular):
    """A box, a start, and a protocol that squeezes and widens it from both sides and changes each kT."""
    random = np.random.default_rng(seed)
    count = int(random.integers(max(oscillators - 1, 1), 5))
    # At most one oscillator in each gap between rods, so that no two are neighbours.
    held = np.sort(random.choice(count + 1, oscillators, replace=False)) + np.arange(oscillators)
    bodies = count + oscillators
    places = 3.0 * (np.arange(bodies) - (bodies - 1) / 2) + random.uniform(-0.5, 0.5, bodies)
    wells = [
        LogOscillator(
            *2 ** random.uniform(-1, 1, 3),
            potential="singular"
            if singular and collisions == "hard" and random.random() < 0.7
            else "truncated",
            centre=place + random.uniform(-1, 1),
        )
        for place in places[held]
    ]
    box = Box(3 * bodies + 2, 3 ** random.uniform(-1, 1, count), oscillator=wells, collisions=collisions)
    momenta = random.normal(size=bodies)
    start = State(np.delete(places, held), np.delete(momenta, held), places[held], momenta[held])
    stroke = 0.2 * box.free_length
    protocol = ramp(*np.sort(random.uniform(0, END, 2)) + [0, 2], left_wall=stroke * random.uniform(-1, 1))
    protocol += cycle(random.uniform(0, 5), 16, cycles=2, right_wall=stroke * random.uniform(-1, 1))
    protocol += [
        Step(random.uniform(0, END), kT=wells[index].kT * 2 ** random.uniform(-1, 1), oscillator=index)
        for index in 2 * list(range(oscillators))
    ]
    return box, start, protocol


cases = st.builds(
    driven_box, st.integers(0, 2**32), st.sampled_from(["hard", "wca"]), st.integers(0, 3), st.booleans()
)


def stated_values(protocol, key, first, times, oscillator=0):
    """What the protocol has set for this key by each time, and the integral of that since time 0."""
    values, integrals = np.full(len(times), float(first)), first * times
    for step in sorted(protocol, key=lambda step: step.time):
        if (value := getattr(step, key)) is not None and step.oscillator == oscillator:
            after = times >= step.time
            integrals = integrals + np.where(after, (value - values) * (times - step.time), 0)
            values = np.where(after, value, values)
    return values, integrals


def hamiltonian(box, protocol, samples):
    """From the coordinates alone, and the distances between neighbours in their first order."""
    times, count = np.array(samples.time), len(samples)
    own, momenta = (samples[f"oscillator_{name}"].reshape(count, -1) for name in ("position", "momentum"))
    energy = (samples.momenta**2 / box.masses).sum(axis=1) / 2
    for index, well in enumerate(box.oscillators):
        kT = stated_values(protocol, "kT", well.kT, times, index)[0]
        scaled = (own[:, index] - well.centre) / well.b
        energy += momenta[:, index] ** 2 / (2 * well.mass) + kT / 2 * np.log(scaled**2 + (not well.singular))
    left, right = (
        stated_values(protocol, f"{side}_wall_velocity", 0, times)[1] for side in ("left", "right")
    )
    centres = np.column_stack([samples.positions, own])
    line = [left - box.length / 2, centres[:, np.argsort(centres[0])], right + box.length / 2]
    distances = np.diff(np.column_stack(line))
    if not box.hard:
        sixth = distances**-6.0
        energy += np.where(sixth > 0.5, 4 * sixth**2 - 4 * sixth + 1, 0).sum(axis=1)
    return energy, distances


@settings(max_examples=trials(60, 150))
@given(cases)
def test_the_energy_changes_by_the_work_and_nothing_overlaps(case):
    box, start, protocol = case
    run = Simulation(box, start, protocol=protocol).run(END, sample_interval=0.05)
    energy, distances = hamiltonian(box, protocol, run.samples)
    # A position near a well's centre is rounded to the centre's last place, which the logarithm magnifies.
    own = run.samples.oscillator_position.reshape(len(energy), -1)
    nearest = np.abs(own - [well.centre for well in box.oscillators]).min(axis=1, initial=1)
    assert np.all(np.abs(energy - run.samples.work - energy[0]) < 1e-11 + 1e-14 / nearest)
    if box.hard:
        distances[:, [0, -1]] *= 2
    assert distances.min() > (1 - 1e-12 if box.hard else 0.5)
    assert_energy_conserved(run, tolerance=1e-10)


@settings(max_examples=trials(12, 60))
@given(cases, st.integers(1, 3))
def test_cuts_samples_and_logs_change_no_bit(case, replicas):
    box, start, protocol = case
    starts = [start, start.reversed(), start][:replicas]
    whole = Simulation(box, starts, protocol=protocol).run(END, sample_interval=4)
    blind = Simulation(box, starts, protocol=protocol).run(END, samples=False, log=False)
    cut = Simulation(box, starts, protocol=protocol)
    parts = [cut.run(END / 16, sample_interval=4) for _ in range(16)]
    assert whole.states == blind.states == cut.states
    assert b"".join(part.samples.tobytes() for part in parts) == whole.samples.tobytes()
    assert b"".join(part.collisions.tobytes() for part in parts) == whole.collisions.tobytes()
    for other in (blind, parts[-1]):
        np.testing.assert_equal(other.ledgers[1], whole.ledgers[1])


@given(st.builds(driven_box, st.integers(0, 2**32), st.just("hard"), st.integers(0, 3), st.booleans()))
def test_the_ledger_is_what_the_hard_collisions_add_up_to(case):
    box, start, protocol = case
    protocol = [step for step in protocol if step.kT is None]
    run = Simulation(box, start, protocol=protocol).run(END)
    log = run.collisions
    masses = dict(zip(box.oscillator_codes, box.thermostat_masses, strict=True)) | dict(enumerate(box.masses))
    work, impulses, heat = 0.0, {"left": 0.0, "right": 0.0}, dict.fromkeys(box.oscillator_codes, 0.0)
    for row in log:
        for own, other in (("left", "right"), ("right", "left")):
            before, after = row[f"{own}_momentum_before"], row[f"{own}_momentum_after"]
            if row[own] == WALL:
                continue
            gain = (after**2 - before**2) / (2 * masses[row[own]])
            if row[other] == WALL:
                work += gain
                impulses[other] += abs(after - before)
            elif row[other] in heat:
                heat[row[other]] += gain
    np.testing.assert_allclose(run.energy.work, [work], atol=1e-10)
    np.testing.assert_allclose(run.energy.heat[0], list(heat.values()), atol=1e-10)
    neighbours = dict(zip(impulses, box.lineup(start)[[1, -2]], strict=True))
    touched = [impulses[side] for side, name in neighbours.items() if name >= 0] or list(impulses.values())
    assert run.pressure == pytest.approx(np.mean(touched) / END, abs=1e-12)


@pytest.mark.parametrize("replicas", [1, 2])
def test_the_log_follows_a_step_in_the_middle_of_an_encounter(replicas):
    box, start = Box(10, [1.5]), State([3], [1.5])
    protocol = [Step(0.9, right_wall_velocity=-1), Step(0.95, right_wall_velocity=0.1)]
    run = Simulation(box, [start] * replicas, protocol=protocol).run(3)
    row = run.collisions[0]
    assert row.time < 0.9 < 0.95 < row.time + row.duration < 3
    assert row.left_momentum_after == pytest.approx(run.state.momenta[0], rel=1e-13)
    assert row.impulse == pytest.approx(1.5 - run.state.momenta[0], rel=1e-13)
    assert -row.energy_passed == pytest.approx(run.state.momenta[0] ** 2 / 3 - 0.75, rel=1e-12)


@given(cases)
def test_the_reverse_protocol_retraces_a_short_run(case):
    box, start, _ = case
    changes = {"kT": (box.oscillators[0].kT, 1.5)} if box.oscillators else {}
    there = Simulation(box, start, protocol=ramp(0, 2, left_wall=0.3, right_wall=-0.5, steps=3, **changes))
    forward = there.run(2)
    changes = {key: value[::-1] for key, value in changes.items()}
    back = ramp(2, 4, left_wall=-0.3, right_wall=0.5, steps=3, **changes)
    backward = Simulation(there.model, there.state.reversed(), protocol=back).run(2)
    for name in ("positions", "momenta", "oscillator_position", "oscillator_momentum"):
        np.testing.assert_allclose(getattr(backward.state.reversed(), name), getattr(start, name), atol=1e-7)
    np.testing.assert_allclose(backward.energy.work, -forward.energy.work, atol=1e-7)


@pytest.mark.parametrize("collisions", ["hard", "wca"])
def test_walls_that_move_together_are_another_frame(collisions):
    box, speed = Box(12, [1, 2, 0.7], collisions=collisions), 0.75
    start = State([-3, 0, 3], [1, -0.5, 0.8])
    carried = replace(start, momenta=start.momenta + speed * np.array(box.masses))
    still = Simulation(box, start).run(15)
    moved = Simulation(
        box, carried, protocol=Step(0, left_wall_velocity=speed, right_wall_velocity=speed)
    ).run(15)
    np.testing.assert_allclose(moved.state.positions - 15 * speed, still.state.positions, atol=1e-10)
    np.testing.assert_allclose(moved.collisions.time, still.collisions.time, atol=1e-10)


def thermal_walls(depth):
    wells = [LogOscillator(kT, potential="singular", centre=centre) for kT, centre in ((2, -19), (1, 19))]
    random = np.random.default_rng(1)
    box = Box(40, 2 ** random.uniform(-1, 1, 8), oscillator=wells, collisions="hard")
    energies = [2 * depth, depth]
    return box, State(np.linspace(-15, 15, 8), random.normal(size=8), [-19, 19], [1, -1], 0, energies)


@pytest.mark.parametrize("depth", [-1e4, -1e6, -1e9])
def test_a_deep_well_costs_the_particles_no_digits(depth):
    box, start = thermal_walls(depth)
    run = Simulation(box, start).run(collisions=100_000, log=False)
    kinetic = (run.samples.momenta**2 / box.masses).sum(axis=1) / 2
    assert run.energy.heat[0, 0] > 100
    np.testing.assert_allclose(run.samples.heat.sum(axis=1), kinetic - kinetic[0], rtol=0, atol=1e-10)
    assert run.energy.largest_error[0] < 1e-10
    assert_energy_conserved(run, tolerance=1e-12)


@pytest.mark.parametrize("protocol", [None, Step(1, kT=6)])
def test_a_deep_well_does_not_hide_an_error(protocol):
    box, start = thermal_walls(-1e9)
    run = Simulation(box, start, protocol=protocol).run(collisions=100)
    assert_energy_conserved(run)
    spoilt = replace(run.state, momenta=run.state.momenta * 1.001)
    with pytest.raises(AssertionError, match="energy was not conserved"):
        assert_energy_conserved(replace(run, states=(spoilt,)))


@pytest.mark.parametrize("collisions", ["hard", "wca"])
def test_heating_goes_far_past_the_energy_of_the_start(collisions):
    box = Box(30, [1, 2], oscillator=LogOscillator(kT=1), collisions=collisions)
    protocol = [Step(0, kT=200), *cycle(1, 2, cycles=40, right_wall=-6)]
    run = Simulation(box, State([4, 8], [0.3, -0.2], 0.1, 0.1), protocol=protocol).run(100)
    assert run.energy.work[0] > 1000 * run.energy.initial[0]
    energy = hamiltonian(box, protocol, run.samples)[0]
    np.testing.assert_allclose(energy - run.samples.work, run.energy.initial[0], atol=1e-11 * energy.max())


def test_a_piston_that_presses_the_rods_onto_a_cold_oscillator_is_named():
    box = Box(10, [1], collisions="hard", oscillator=LogOscillator(1, potential="singular"))
    sim = Simulation(
        box, State([3], [1], 0, 1, oscillator_energy=-1e3), protocol=Step(0, right_wall_velocity=-1)
    )
    with pytest.raises(SimulationError, match=r"time 3\.5.*moving wall has crushed"):
        sim.run(5, log=False)


def test_a_wall_that_stops_within_a_tiny_orbit_is_named():
    box = Box(10, [1], collisions="hard", oscillator=LogOscillator(1, potential="singular", centre=3))
    start = State([0], [1], 3, 1, oscillator_energy=-1e6)
    with pytest.raises(SimulationError, match="time 10.*a wall stands within"):
        Simulation(box, start, protocol=ramp(0, 10, right_wall=-1.5)).run(11, log=False)
