"""Runs whose pooled energy and speeds hide a fault, and runs that only some of the space is open to."""

from dataclasses import replace

import numpy as np
import pytest

from mdlog import Box, LogOscillator, NoseHoover, Simulation, State, System

pytestmark = pytest.mark.filterwarnings("ignore::mdlog.errors.MdlogWarning", "error::RuntimeWarning")


def lennard_jones(distance):
    return f"4 * (({distance})^-12 - ({distance})^-6)"


def chain_run(potential, starts, time, dt=0.02, mass=1.0, **system):
    count = len((starts[0] if isinstance(starts, list) else starts).positions)
    model = NoseHoover(System([1] * count, potential, **system), kT=1, chain=3, mass=mass)
    return Simulation(model, starts, dt=dt, histogram_steps=20).run(time, samples=False)


def mean_energy(run):
    histogram = run.histograms["system_energy"]
    return histogram.sums.sum() / histogram.counts.sum()


@pytest.mark.slow
def test_atoms_that_keep_their_order_are_canonical():
    potential = f"{lennard_jones('x2 - x1')} + {lennard_jones('x3 - x2')} + (x1^2 + x2^2 + x3^2) / 2"
    run = chain_run(potential, State([-1.1, 0, 1.1], [0.5, -1, 0.2]), 4e4, dt=0.005)
    assert run.check(tolerance=0.03).verdict == "canonical"
    assert mean_energy(run) == pytest.approx(3.07, abs=0.05)


def test_atoms_between_two_ends_are_canonical_in_either_order_of_the_labels():
    potential = f"{lennard_jones('x1')} + {lennard_jones('x2 - x1')} + {lennard_jones('3.6 - x2')}"
    run = chain_run(potential, State([1.2, 2.4], [1, -0.3]), 2e4, dt=0.004, mass=0.1)
    assert run.check(tolerance=0.03).verdict == "canonical"
    assert mean_energy(run) == pytest.approx(-1.129, abs=0.05)


def test_replicas_on_two_sides_of_a_pole_are_each_held_to_their_own_side():
    starts = [State([1], [1]), State([-1], [0.5])]
    assert chain_run("x^2 / 2 + x^-2 + x", starts, 5e4).check(tolerance=0.04).verdict == "canonical"


@pytest.mark.parametrize(
    ("potential", "stated"),
    [("-2 * cos(x)", {"periods": 2 * np.pi}), ("3 * (1 - exp(1 - x))^2", {"bounds": [-1, 6]})],
)
def test_a_period_or_bounds_give_a_verdict(potential, stated):
    assert chain_run(potential, State([1], [1]), 1e5, **stated).check(tolerance=0.03)


def test_a_well_that_is_never_left_is_not_canonical():
    report = chain_run("20 * (x^2 - 1)^2", State([1], [1]), 2e4, dt=0.005, mass=0.01).check()
    assert max(report.system_energy.gibbs.high, report.speed.gibbs.high) < 0.02
    assert (report.verdict, report.cause) == ("not canonical", "poor ergodicity")
    assert report.position.gibbs.value == pytest.approx(0.5, abs=0.002)
    assert "position x" in report.reason and "system.bounds" in report.advice
    assert chain_run(
        "20 * (x^2 - 1)^2", State([1], [1]), 2e4, dt=0.005, mass=0.01, bounds=[0, np.inf]
    ).check()


def test_replicas_that_fill_both_wells_but_stay_in_one_are_not_canonical():
    starts = [State([side], [1 + side / 4]) for side in (1, -1)]
    report = chain_run("20 * (x^2 - 1)^2", starts, 1e4, dt=0.005, mass=0.01).check()
    assert report.position.gibbs.value < 0.02
    assert report.verdict == "not canonical" and "own region" in report.reason


MODES = " + ".join(f"{1 + 0.37 * k} * x{k + 1}^2 / 2" for k in range(12))


@pytest.mark.slow
def test_modes_that_keep_their_own_temperatures_are_not_canonical():
    shares = np.linspace(0.6, 1.4, 12)
    run = chain_run(MODES, State(np.zeros(12), np.sqrt(2 * shares)), 1e4, mass=50)
    report = run.check()
    assert report.system_temperature.value == pytest.approx(1, abs=0.02)
    assert (report.verdict, report.cause) == ("not canonical", "poor ergodicity")
    assert report.temperature.gibbs.low > 0.02 and "anharmonic" in report.advice
    assert np.mean([value for value, _ in report.temperatures]) == pytest.approx(
        report.system_temperature.value
    )


def test_each_rods_temperature_is_that_of_its_samples():
    box = Box(1484, [0.5, 3, 1], oscillator=LogOscillator(kT=15), collisions="hard")
    starts = [box.draw_state(90, seed) for seed in range(3)]
    run = Simulation(box, starts).run(collisions=20_000, sample_interval=100, log=False)
    report = run.check()
    assert not report.burn_in and report.position is None
    expected = np.mean(run.samples.momenta**2 / box.masses, axis=0)
    assert [value for value, _ in report.temperatures] == pytest.approx(expected, rel=1e-12)


def test_one_rod_that_stays_cold_among_many_is_found():
    oscillator = LogOscillator(1, potential="singular")
    box = Box(3000, np.linspace(0.6, 1.7, 16), oscillator=oscillator, collisions="hard")
    drawn = box.draw_state(5, 1)
    # The last lies at rest, alone on its side and out of the oscillator's reach.
    start = State(np.append(drawn.positions[:-1], -1400), np.append(drawn.momenta[:-1], 0), 1.0, 1.0)
    run = Simulation(box, start).run(collisions=500_000, sample_interval=1000, log=False)
    report = run.check(tolerance=0.2)
    assert max(report.system_energy.gibbs.high, report.speed.gibbs.high) < 0.2
    assert report.verdict == "not canonical" and "particle 15, at 0 kT" in report.reason


def test_a_run_without_counts_of_each_coordinate_is_judged_on_its_samples():
    model = NoseHoover(System([1], "20 * (x^2 - 1)^2"), kT=1, chain=3, mass=0.01)
    run = Simulation(model, State([1], [1]), dt=0.005, histogram_steps=20).run(1e4, sample_interval=10)
    pooled = {name: run.histograms[name] for name in ("system_energy", "speed", "oscillator_momentum")}
    report = replace(run, histograms=pooled).check()
    assert report.verdict == "not canonical" and report.position.gibbs.value == pytest.approx(0.5, abs=0.01)
