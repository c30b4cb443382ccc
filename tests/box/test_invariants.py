"""What must hold in every box."""

import numpy as np
import pytest
from box_oracles import flat
from box_samples import KINDS, boxes, paper_box, random_box
from effort import trials
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sortedcontainers import SortedList

from mdlog import OSCILLATOR, WALL, Box, Simulation, State
from mdlog.engines.events.calendar import SlotCalendar

pytestmark = pytest.mark.usefixtures("no_advice")


def duration_of(box, start, collisions):
    return collisions / box.collision_rate(start)


def energies_from_coordinates(box, samples):
    """The total, straight from the Hamiltonian, and the distances between neighbours in the first order."""
    centres = np.column_stack([samples.positions, samples.oscillator_position])
    distances = np.diff(centres[:, np.argsort(centres[0])], prepend=-box.length / 2, append=box.length / 2)
    kinetic = (samples.momenta**2 / box.masses).sum(
        axis=1
    ) + samples.oscillator_momentum**2 / box.oscillator.mass
    scaled = samples.oscillator_position / box.oscillator.b
    total = kinetic / 2 + box.kT / 2 * np.log(scaled**2 + (not box.oscillator.singular))
    if not box.hard:
        sixth = (box.sigma / distances) ** 6
        total += np.where(sixth > 0.5, box.epsilon * (4 * sixth**2 - 4 * sixth + 1), 0).sum(axis=1)
    return total, distances


@settings(max_examples=trials(60, 200))
@given(boxes)
def test_order_is_kept_nothing_overlaps_and_energy_is_kept(case):
    box, start = case
    time = duration_of(box, start, 1000)
    run = Simulation(box, start).run(time, sample_interval=time / 2000)
    total, distances = energies_from_coordinates(box, run.samples)
    np.testing.assert_allclose(total, total[0], rtol=0, atol=1e-11 * max(abs(total[0]), box.kT))
    np.testing.assert_allclose(run.samples.total_energy, total, rtol=0, atol=1e-11 * box.kT)
    if box.hard:
        distances[:, [0, -1]] *= 2
    assert distances.min() > (box.sigma * (1 - 1e-12) if box.hard else 0.5 * box.sigma)
    assert np.all(np.diff(run.collisions.time) >= 0)


@given(boxes, st.sampled_from([None, "verlet"]), st.integers(1, 3))
def test_cuts_samples_and_logs_change_no_bit(case, integrator, replicas):
    box, start = case
    time = float(f"{duration_of(box, start, 20):.1g}")
    options = {"integrator": integrator, "dt": 1e-3} if integrator and not box.hard else {}
    if options:
        time = min(time, 20.0)
    starts = [start, start.reversed(), start][:replicas]
    whole = Simulation(box, starts, **options).run(time, sample_interval=time / 8)
    blind = Simulation(box, starts, **options).run(time, samples=False, log=False)
    cut = Simulation(box, starts, **options)
    parts = [cut.run(time / 16, sample_interval=time / 8) for _ in range(16)]
    assert whole.states == blind.states == cut.states
    assert b"".join(part.collisions.tobytes() for part in parts) == whole.collisions.tobytes()
    assert b"".join(part.samples.tobytes() for part in parts) == whole.samples.tobytes()


@pytest.mark.parametrize("kind", KINDS)
def test_one_collision_at_a_time_gives_the_same_log(kind):
    box, start = random_box(2, *kind)
    sim, count = Simulation(box, start), trials(100, 300)
    rows = b"".join(sim.run(collisions=1, samples=False).collisions.tobytes() for _ in range(count))
    assert rows == Simulation(box, start).run(collisions=count).collisions.tobytes()


@given(boxes)
def test_reversed_momenta_retrace_a_short_run(case):
    box, start = case
    time = duration_of(box, start, 3)
    if box.masses:
        time = min(time, Simulation(box, start).run(collisions=8, samples=False).time * 1.01)
    there = Simulation(box, start).run(time).state
    back = Simulation(box, there.reversed()).run(time).state.reversed()
    np.testing.assert_allclose(flat(back), flat(start), rtol=0, atol=1e-7)


@settings(max_examples=trials(15, 60))
@given(boxes)
def test_the_trajectory_can_be_rebuilt_from_the_start_and_the_log(case):
    """Each body flies freely from where its last row left it to where its next row finds it."""
    box, start = case
    assume(box.hard or not box.pair_potential(box.distances(start)).any())
    run = Simulation(box, start).run(duration_of(box, start, 15))
    alone = Box(1e14 * box.sigma, [], oscillator=box.oscillator, collisions="hard", sigma=box.sigma)
    known = {
        body: (0.0, x, p) for body, (x, p) in enumerate(zip(start.positions, start.momenta, strict=True))
    }
    known[OSCILLATOR] = (0.0, start.oscillator_position, start.oscillator_momentum)

    def assert_flies_to(body, time, position, momentum):
        then, x, p = known[body]
        if time <= then:
            return
        if body == OSCILLATOR:
            x, p = flat(Simulation(alone, State([], [], x, p)).run(time - then, samples=False).state)
        else:
            x += p / box.masses[body] * (time - then)
        assert (x, p) == pytest.approx((position, momentum), rel=1e-7, abs=1e-8)

    for row in run.collisions:
        for side in ("left", "right"):
            if row[side] != WALL:
                assert_flies_to(row[side], row.time, row[f"{side}_position"], row[f"{side}_momentum_before"])
                end = row.time if box.hard else row.time + row.duration
                position = row[f"{side}_position" if box.hard else f"{side}_position_after"]
                if end >= known[row[side]][0]:
                    known[row[side]] = (end, position, row[f"{side}_momentum_after"])
    final = flat(run.state).reshape(2, -1)
    for body in known:
        assert_flies_to(body, run.time, *final[:, body])


@pytest.mark.parametrize("kind", KINDS)
def test_replicas_match_lone_runs_on_any_number_of_threads(kind):
    box, start = random_box(2, *kind)
    starts = [box.draw_state(box.energy(start), seed) for seed in range(5)]
    runs = [Simulation(box, starts, threads=threads).run(collisions=3000) for threads in (1, 3)]
    assert runs[0].collisions.tobytes() == runs[1].collisions.tobytes()
    assert runs[0].samples.tobytes() == runs[1].samples.tobytes()
    log = runs[0].collisions
    assert np.bincount(log.replica).min() == 3000
    assert np.all(np.diff(log.time) >= 0)
    lone = Simulation(box, starts[3]).run(runs[0].time, samples=False)
    assert lone.state == runs[0].states[3]
    for column in lone.collisions.dtype.names:
        np.testing.assert_array_equal(log[column][log.replica == 3], lone.collisions[column])


def test_a_verlet_ensemble_gets_through_windows_that_prove_too_long():
    box = paper_box()
    starts, options = [box.draw_state(75, seed) for seed in range(2)], {"integrator": "verlet", "dt": 1e-3}
    together = Simulation(box, starts, **options).run(1000)
    assert together.states[1] == Simulation(box, starts[1], **options).run(1000).state


def test_the_pending_collision_is_the_one_that_comes():
    box = paper_box("hard")
    sim = Simulation(box, box.draw_state(75, seed=1))
    for _ in range(20):
        due = sim.pending()[0]
        [row] = sim.run(collisions=1, samples=False).collisions
        assert (due.time, due.kind, due.left, due.right) == (row.time, "collision", row.left, row.right)


times = st.tuples(st.sampled_from([0.0, 1.0, 1e16, np.inf]), st.sampled_from([-1e-17, 0.0, 1e-17]))


@given(st.integers(1, 40), st.lists(st.tuples(st.integers(0, 39), st.lists(times, min_size=1, max_size=4))))
def test_the_calendar_follows_a_sorted_list(slots, changes):
    calendar, due = SlotCalendar(slots), [(np.inf, 0.0)] * slots
    model = SortedList((time, slot) for slot, time in enumerate(due))
    for first, new in changes:
        first %= slots
        new = [(high, low if high < np.inf else 0.0) for high, low in new[: slots - first]]
        calendar.schedule(first, new)
        for slot, time in enumerate(new, first):
            model.remove((due[slot], slot))
            model.add((time, slot))
            due[slot] = time
        assert calendar.earliest() == model[0][1]
