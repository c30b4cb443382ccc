"""The summary, against worked cases, kinetic theory and the balance of energy and momentum."""

import math
from collections import Counter, defaultdict

import numpy as np
import pytest

import mdlog
from mdlog import OSCILLATOR, WALL, Box, LogOscillator, Simulation, State
from mdlog.analysis.collisions import log
from mdlog.storage.pieces import pieces


def test_a_worked_case():
    # Two equal rods swap velocities, far from an oscillator at rest. The right one, at speed 2, hits the wall
    # at t = 2 and the other at t = 6.25, which then sets off to the left.
    box = Box(100, [3, 3], oscillator=LogOscillator(kT=1), collisions="hard")
    run = Simulation(box, State([40, 45.5], [0, 6])).run(10)
    summary = run.log.summary()
    assert summary.pairs.tolist() == [(0, 1, 1, 0.1), (1, WALL, 1, 0.1)]
    assert summary.flights.tolist() == [(1, 1, 4.25, 4.25, 4.25)]
    assert (summary.left_pressure, summary.right_pressure, summary.heat) == (0, pytest.approx(12 / 10), 0)
    assert run.log.select(start=1, stop=5).summary().right_pressure == 12 / 4
    assert run.log.select(start=-50, stop=50).summary().duration == 10
    assert run.log.select(head=1).summary().duration == 2
    assert run.log.select(tail=1).summary().duration == 8


def test_kinetic_theory():
    # With the oscillator held in a narrow well, each side is a Tonks gas at kT: P = n kT / (free length).
    # Two neighbours meet at the rate (P/kT) <v> = P / sqrt(2π kT μ), for a reduced mass μ.
    kT, length, masses = 2.0, 1000.0, [1.0, 2.3, 0.6, 1.5, 3.1]
    box = Box(length, masses, oscillator=LogOscillator(kT, potential="singular"), collisions="hard")
    run = Simulation(box, box.draw_state(kT, seed=1, left=2)).run(collisions=400_000, samples=False)
    summary = run.log.summary()
    left, right = (count * kT / (length / 2 - count - 0.5) for count in (2, 3))
    assert summary.left_pressure == pytest.approx(left, rel=0.04)
    assert summary.right_pressure == pytest.approx(right, rel=0.04)

    rates = {(pair.left, pair.right): pair.rate for pair in summary.pairs}
    assert list(rates) == list(
        zip([WALL, 0, 1, OSCILLATOR, 2, 3, 4], [0, 1, OSCILLATOR, 2, 3, 4, WALL], strict=True)
    )
    for pair, pressure in {
        (WALL, 0): left,
        (0, 1): left,
        (2, 3): right,
        (3, 4): right,
        (4, WALL): right,
    }.items():
        reduced = 1 / sum(1 / masses[body] for body in pair if body != WALL)
        assert rates[pair] == pytest.approx(pressure / math.sqrt(2 * math.pi * kT * reduced), rel=0.04)
    (flight,) = summary.flights[summary.flights.body == 3]
    assert flight["mean"] == pytest.approx(1 / (rates[2, 3] + rates[3, 4]), rel=1e-3)


@pytest.mark.parametrize(("collisions", "replicas"), [("hard", 1), ("wca", 1), ("hard", 3)])
def test_heat_is_what_the_system_gains(collisions, replicas):
    box = Box(300, [1, 2, 0.5], oscillator=LogOscillator(kT=1.5), collisions=collisions)
    starts = [box.draw_state(6, seed, left=1, cold=True) for seed in range(replicas)]
    run = Simulation(box, starts).run(1e5)
    assert all(box.distances(state).min() > box.contact_distance for state in run.states)
    gains = [
        box.system_energy(end) - box.system_energy(start)
        for start, end in zip(starts, run.states, strict=True)
    ]
    assert min(gains) > 0.1
    assert run.log.summary().heat == pytest.approx(np.mean(gains), abs=1e-9)
    assert run.log.select(replica=replicas - 1).summary().heat == pytest.approx(gains[-1], abs=1e-9)


@pytest.fixture(scope="module")
def crowded():
    """Soft collisions that overlap all the time."""
    box = Box(9, [1, 2, 1.5, 0.7], oscillator=LogOscillator(kT=2))
    return Simulation(box, [box.draw_state(10, seed, left=2) for seed in (1, 2)]).run(
        300, sample_interval=0.005
    )


def test_soft_pressure_is_the_mean_force_on_the_wall(crowded):
    summary, positions = crowded.log.summary(), crowded.samples.positions
    for pressure, distance in [
        (summary.left_pressure, 4.5 + positions[:, 0]),
        (summary.right_pressure, 4.5 - positions[:, -1]),
    ]:
        force = np.maximum(48 / distance**13 - 24 / distance**7, 0)
        assert pressure == pytest.approx(force.mean(), rel=0.01)


def test_flights_and_counts_across_pieces_and_replicas(crowded, monkeypatch):
    monkeypatch.setattr(log, "pieces", lambda *span, size, **how: pieces(*span, size=900, **how))
    busy_until, flights, overlaps = {}, defaultdict(list), 0
    for row in crowded.collisions:
        for body in {row.left, row.right} - {WALL}:
            end = busy_until.get((row.replica, body))
            if end is not None and row.time > end:
                flights[body].append(row.time - end)
            overlaps += end is not None and row.time < end
            busy_until[row.replica, body] = max(end or 0, row.time + row.duration)
    summary = crowded.log.summary()
    assert overlaps > 50 and summary.flights.body.tolist() == [0, 1, OSCILLATOR, 2, 3]
    for body, *found in summary.flights.tolist():
        times = flights[body]
        assert found == pytest.approx([len(times), np.mean(times), min(times), max(times)], abs=1e-10)
    counts = Counter(crowded.collisions[["left", "right"]].tolist())
    assert {(left, right): count for left, right, count, _ in summary.pairs.tolist()} == counts
    assert summary.pairs.rate.sum() == pytest.approx(len(crowded.collisions) / 300 / 2)


def test_ten_thousand_particles_print_briefly():
    box = Box(1e5, particles=10_000, oscillator=LogOscillator(kT=1, potential="singular"), collisions="hard")
    run = mdlog.Simulation(box, box.draw_state(1, seed=1, left=5000)).run(collisions=50_000, samples=False)
    summary = run.log.summary()
    assert len(summary.as_dict()["pairs"]) == len(set(run.collisions[["left", "right"]].tolist())) > 9000
    assert len(repr(summary).splitlines()) < 60
