"""Currents of heat, and their error bars."""

import numpy as np
import pytest
from thermal_walls import agrees, conduct, conductor, gibbs, piston_box, push

from mdlog import Box, InputError, LogOscillator, Simulation, State, Step
from mdlog.testing import assert_energy_conserved


def test_singular_oscillators_keep_a_steady_flow():
    run = conduct(conductor(), 1e5)
    found = run.heat_current()
    hot, cold = found.rates
    assert found.flows and found.steady and found.between == (0, 1)
    assert (found.start, found.end) == (1e4, 1e5)
    assert found.current.value * run.duration > 5000
    assert hot.value == pytest.approx(-cold.value, rel=5e-3)
    # The cold oscillator's own energy is a second witness.
    gained = run.samples.oscillator_energy[-1, 1] - run.samples.oscillator_energy[100, 1]
    assert gained / 9e4 == pytest.approx(-cold.value, rel=1e-9)
    assert_energy_conserved(run, tolerance=1e-11)


def test_at_equal_kT_the_current_is_zero():
    found = conduct(conductor((1, 1)), 5e4).heat_current()
    assert agrees(found.current, 0) and found.current.error < 0.005 and not found.flows


@pytest.mark.filterwarnings("ignore::mdlog.MdlogWarning")
def test_a_truncated_pair_keeps_no_flow():
    run = conduct(conductor(well="truncated", margin=80), 5e4)
    found = run.heat_current()
    assert not found.flows and abs(found.current.value) < 1e-3
    assert "cannot be told from zero" in str(found)


@pytest.mark.filterwarnings("ignore::mdlog.MdlogWarning")
def test_the_flow_ends_when_the_cold_oscillator_has_swollen():
    found = conduct(conductor(rods=6), 1.6e4, depth=-1000).heat_current()
    assert found.steady is False and found.halves[0].value > 3 * abs(found.halves[1].value)


def test_heat_obeys_the_exchange_fluctuation_theorem():
    # The rods start at the cold kT, so the entropy made is Q_hot (1/1 - 1/1.25), and <exp(-entropy)> = 1.
    run = conduct(conductor((1.25, 1), rods=3), 12, replicas=600, kT=1, samples=False)
    weights = np.exp(-run.energy.heat[:, 0] / 5)
    assert abs(weights.mean() - 1) < 3.5 * weights.std() / np.sqrt(600) < 0.15
    assert run.energy.heat[:, 0].mean() / 5 > 0.1


def test_error_bars_match_the_scatter_over_seeds():
    runs = [conduct(conductor(rods=6), 6000, seed=seed) for seed in range(60)]
    values, errors = np.transpose([run.heat_current().current for run in runs])
    assert values.std(ddof=1) / np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=0.3)
    profiles = [run.profile(bins=6) for run in runs]
    for name in ("temperature", "density"):
        values, errors = ([getattr(each, key) for each in profiles] for key in (name, f"{name}_error"))
        ratios = np.std(values, axis=0, ddof=1) / np.sqrt(np.mean(np.square(errors), axis=0))
        assert ratios.mean() == pytest.approx(1, abs=0.2)


def test_an_ensemble_needs_no_samples_for_its_error_bar():
    run = conduct(conductor(rods=6), 300, replicas=100, samples=False)
    own = (run.energy.heat[:, 0] - run.energy.heat[:, 1]) / 2 / 300
    current = run.heat_current().current
    assert current.value == pytest.approx(own.mean())
    assert current.error == pytest.approx(own.std() / 10, rel=0.3)
    alone = conduct(conductor(rods=6), 300, samples=False).heat_current()
    assert (alone.current.error, alone.halves, alone.steady) == (None, None, None)


def test_currents_run_along_x_in_whatever_order_the_oscillators_are_listed():
    wells = [LogOscillator(kT, potential="singular", centre=x) for kT, x in ((1, 10), (3, -10), (2.5, 0))]
    box = Box(22, [1, 2, 1, 2], oscillator=wells, collisions="hard")
    start = State([-7, -3, 3, 7], [1, -1, 2, 1], [10, -10, 0], [1, 1, 1], oscillator_energy=[-1e6] * 3)
    found = Simulation(box, start).run(3e4, log=False).heat_current()
    assert found.between == (2, 0) and found.current == found.currents[1]
    assert found.currents[0].value == pytest.approx(found.rates[1].value, abs=1e-3)
    assert found.currents[1].value == pytest.approx(-found.rates[0].value, abs=1e-3)


def test_a_later_run_and_a_finished_protocol_count_from_their_own_beginning():
    box = conductor((1, 1), rods=6)
    simulation = Simulation(box, gibbs(box, 1, seed=1), protocol=Step(3000, kT=2))
    simulation.run(1000)
    found = simulation.run(1.2e4, sample_interval=10).heat_current()
    assert (found.start, found.kT, found.driven) == (4000, (2, 1), False) and found.flows


def test_a_lone_oscillator_takes_the_work_as_heat():
    box = piston_box()
    run = push(box, gibbs(box, 1, seed=1), -12, 1000, samples=100)
    found, energies = run.heat_current(start=0), run.samples.system_energy
    assert found.current is None and found.driven
    assert found.rates[0].value * 1000 == pytest.approx(energies[-1] - energies[0] - run.energy.work[0])


def test_refusals():
    bare = piston_box(bath=False)
    with pytest.raises(InputError, match="no oscillator"):
        Simulation(bare, gibbs(bare, 1, seed=1)).run(10).heat_current()
    with pytest.raises(InputError, match="outside the run"):
        conduct(conductor(), 10).heat_current(start=11)
    with pytest.raises(InputError, match="fewer than two samples"):
        conduct(conductor(), 10, samples=False).heat_current(start=5)
