"""Protocols as a run sees them: their order, their storage, and their errors."""

import copy
import pickle

import numpy as np
import pytest
from run_kinds import assert_same_run

import mdlog
from mdlog import Box, InputError, LogOscillator, Simulation, SimulationError, State, Step, cycle, ramp
from mdlog.storage import damage
from mdlog.testing import assert_energy_conserved

BOX = Box(20, [1, 2], oscillator=LogOscillator(kT=2), collisions="hard")
START = State([3, 6], [1.5, -1], 0.5, 1)
PROTOCOL = ramp(1, 9, right_wall=-4, kT=(2, 3), steps=4)
ONE_ROD = Box(10, [1], collisions="hard")


def test_a_rod_gains_twice_the_piston_speed():
    run = Simulation(ONE_ROD, State([0], [1]), protocol=Step(0, right_wall_velocity=-0.5)).run(4)
    assert run.collisions.time.tolist() == [3]
    assert run.state.momenta.tolist() == [-2]
    assert run.info()["energy"]["work"] == 1.5
    assert "work        1.5" in repr(run)
    assert run.info()["pressure"] == 3 / 2 / 4


def test_a_step_of_kT_does_work_at_once_and_the_sample_follows_it():
    still = Simulation(BOX, START).run(2, sample_interval=1)
    run = Simulation(BOX, START, protocol=[{"time": 2, "kT": 5}]).run(2, sample_interval=1)
    work = 3 / 2 * np.log1p(still.state.oscillator_position**2)
    np.testing.assert_allclose(run.samples.work, [0, 0, work], rtol=1e-13)
    np.testing.assert_allclose(run.state.oscillator_momentum, still.state.oscillator_momentum, rtol=1e-14)
    assert (run.model.kT, run.model_at(2).kT, run.driven_until) == (2, 5, 2)
    assert_energy_conserved(run, tolerance=1e-14)


def test_a_callback_comes_after_the_step_and_the_sample_of_its_instant():
    sim, seen = Simulation(BOX, START, protocol=Step(1, kT=5)), []
    sim.call_at(1, lambda sim: seen.append(sim.model.kT) or 1 / 0)
    with pytest.raises(ZeroDivisionError):
        sim.run(2, sample_interval=1)
    assert seen == [5]
    assert sim.last_run.samples.time.tolist() == [0, 1]


def test_steps_are_pending_events():
    sim = Simulation(BOX, START, protocol=PROTOCOL)
    sim.run(5)
    assert [event.time for event in sim.pending() if event.kind == "protocol"] == [6, 8, 9]


def test_steps_scheduled_on_the_way_give_the_same_bits_and_are_stored(tmp_path):
    expected = Simulation(BOX, START, protocol=PROTOCOL).run(20, sample_interval=0.5)
    sim = Simulation(BOX, START, protocol=PROTOCOL[:1])
    sim.call_at(1, lambda sim: sim.schedule(PROTOCOL[1:]))
    sim.run(5, sample_interval=0.5, directory=tmp_path / "run")
    resumed = mdlog.resume(tmp_path / "run", time=20)
    assert_same_run(resumed, expected)
    assert resumed.protocol == PROTOCOL


def test_a_first_step_in_the_middle_of_a_run_is_in_the_ledger_and_resumes(tmp_path):
    sim = Simulation(BOX, START)
    sim.call_at(1, lambda sim: sim.schedule(PROTOCOL))
    sim.run(5, sample_interval=0.5, directory=tmp_path / "run")
    resumed = mdlog.resume(tmp_path / "run", time=20)
    expected = Simulation(BOX, START, protocol=PROTOCOL).run(20)
    assert resumed.info()["energy"]["work"] == expected.info()["energy"]["work"] != 0
    assert_energy_conserved(resumed, tolerance=1e-13)


@pytest.mark.parametrize("live", [False, True])
def test_work_is_not_taken_for_damage(live, tmp_path, monkeypatch):
    monkeypatch.setattr(damage, "ALWAYS_READ_BYTES", 1000)
    sim = Simulation(BOX, [START, START.reversed()], protocol=None if live else PROTOCOL)
    if live:
        sim.call_at(1, lambda sim: sim.schedule(PROTOCOL))
    run = sim.run(20, sample_interval=0.5, directory=tmp_path / "run")
    assert_same_run(mdlog.open_run(run.directory), run)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda sim: pickle.loads(pickle.dumps(sim))])
def test_a_copy_goes_on_with_the_protocol(clone):
    sim = Simulation(BOX, START, protocol=PROTOCOL)
    sim.run(5)
    assert_same_run(clone(sim).run(10), run := sim.run(10))
    np.testing.assert_equal(clone(run).energy.heat, run.energy.heat)


def test_a_later_run_describes_itself_and_can_be_repeated():
    sim = Simulation(BOX, START, protocol=PROTOCOL)
    first, second = sim.run(5, sample_interval=1), sim.run(7, sample_interval=1)
    assert (second.model.length, second.model.centre, second.model.kT) == (18, -1, 2.5)
    assert_energy_conserved(second, tolerance=1e-13)
    assert_energy_conserved(mdlog.join([first, second]), tolerance=1e-13)
    for model, protocol in ((second.model, second.protocol), (BOX, PROTOCOL)):
        again = Simulation(model, first.state, protocol=protocol).run(7)
        np.testing.assert_allclose(again.state.momenta, second.state.momenta, atol=1e-10)
        np.testing.assert_allclose(again.energy.work, second.energy.work - first.energy.work, atol=1e-10)


def test_runs_from_before_and_after_the_first_step_are_joined():
    sim = Simulation(BOX, START)
    first = sim.run(1, sample_interval=1)
    sim.schedule(PROTOCOL)
    second = sim.run(9, sample_interval=1)
    with pytest.warns(mdlog.MdlogWarning, match="no column of work"):
        whole = mdlog.join([first, second])
    assert whole.samples.positions[2:].tolist() == second.samples.positions.tolist()
    assert_energy_conserved(whole, tolerance=1e-13)


def test_a_collision_count_waits_for_the_piston():
    sim = Simulation(ONE_ROD, State([0], [0]), protocol=ramp(100, 106, right_wall=-6))
    assert sim.run(collisions=1).time == 104.5


@pytest.mark.parametrize("collisions", ["hard", "wca"])
@pytest.mark.parametrize("end", [{"time": 50}, {"time": 8}, {"collisions": 10**9}])
def test_a_crush_stops_the_run_and_keeps_its_output(collisions, end, tmp_path):
    box = Box(10, [1, 2], collisions=collisions)
    sim = Simulation(box, State([-2, 2], [1, 1]), protocol=Step(0, right_wall_velocity=-1))
    with pytest.raises(SimulationError, match=r"time 7\.92: the piston would crush the particles at time 8,"):
        sim.run(**end, sample_interval=1, directory=tmp_path / "run")
    run = mdlog.open_run(tmp_path / "run", verify=True)
    assert "crush" in run.failure
    assert run.samples.time.tolist() == list(range(8))
    assert len(run.collisions) == run.collision_count > 0
    with pytest.raises(SimulationError, match="crush"):
        mdlog.resume(tmp_path / "run")


def test_a_piston_that_stops_just_short_is_no_crush():
    run = Simulation(ONE_ROD, State([0], [1]), protocol=ramp(0, 9, right_wall=-8.99)).run(9, log=False)
    assert_energy_conserved(run)


def test_a_run_stopped_before_a_crush_can_be_rescued():
    sim = Simulation(ONE_ROD, State([0], [1]), protocol=Step(0, right_wall_velocity=-1))
    with pytest.raises(SimulationError):
        sim.run(20)
    sim.schedule(Step(sim.time, right_wall_velocity=1))
    assert_energy_conserved(sim.run(20))


def test_a_cycle_returns_the_box_to_what_it_was():
    sim = Simulation(BOX, START, protocol=cycle(0, 8, cycles=3, left_wall=2, kT=(2, 4)))
    sim.run(4)
    assert (sim.model.length, sim.model.kT) == (18, 4)
    assert sim.run(26).driven_until == 24
    assert sim.model == BOX


def test_callbacks_that_schedule_steps_without_end_are_stopped(monkeypatch):
    monkeypatch.setattr("mdlog.running.loop._MOST_AT_ONE_INSTANT", 100)

    def again(sim):
        sim.schedule(Step(sim.time, right_wall_velocity=0))
        sim.call_at(sim.time, again)

    sim = Simulation(ONE_ROD, State([0], [1]))
    sim.call_at(1, again)
    with pytest.raises(InputError, match="keep scheduling"):
        sim.run(2)


@pytest.mark.parametrize(
    ("protocol", "message"),
    [
        ([{"time": 1}], "sets nothing"),
        ([{"kT": 1}], "protocol.time is missing"),
        ([{"time": 1, "speed": 2}], "no key 'speed'"),
        ([{"time": float("nan"), "kT": 2}], "protocol.time"),
        ([{"time": 1, "kT": 0}], "protocol.kT"),
        ([{"time": 1, "kT": 1, "oscillator": 1}], "numbered 0 to 0"),
        ([{"time": 1, "right_wall_velocity": 1e300}], "other units"),
        ("ramp", "a list of Steps"),
        ([[1, 2]], "a list of Steps"),
    ],
)
def test_a_bad_protocol_is_refused(protocol, message):
    with pytest.raises(InputError, match=message):
        Simulation(BOX, START, protocol=protocol)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ramp(1, 1, right_wall=1), "must end after"),
        (lambda: ramp(0, 1), "something to change"),
        (lambda: ramp(0, 1, kT=2), "kT"),
        (lambda: ramp(0, 1, kT=(1, 2, 3)), "first and a last"),
        (lambda: cycle(0, 1, cycles=10**9, right_wall=1), "fewer cycles"),
        (lambda: Simulation(ONE_ROD, State([0], [1]), protocol=Step(0, kT=1)), "no thermostat"),
        (lambda: Simulation(BOX, START).schedule(Step(-1, kT=1)), "already"),
        (
            lambda: Simulation(
                Box(9, [1]), State([0], [1]), integrator="verlet", dt=0.1, protocol=ramp(0, 1, left_wall=1)
            ),
            "cannot follow",
        ),
        (
            lambda: Simulation(
                mdlog.System([1], "x^2"), State([0], [1]), dt=0.1, protocol=ramp(0, 1, left_wall=1)
            ),
            "only a box",
        ),
    ],
)
def test_other_mistakes_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
