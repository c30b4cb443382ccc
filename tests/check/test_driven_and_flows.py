"""Verdicts on boxes with no oscillator or several, and on driven ones."""

import json
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from rod_boxes import DEEP, MASSES, alone, one, pair, start

from mdlog import Box, LogOscillator, MdlogWarning, NoseHoover, Simulation, State, Step, System, ramp
from mdlog.cli.frame import main
from mdlog.running.tables import Tables

pytestmark = pytest.mark.filterwarnings("error::mdlog.errors.MdlogWarning")


@pytest.fixture
def strictly(monkeypatch, capsys):
    def checked(run):
        monkeypatch.setattr("mdlog.api.stored.open_run", lambda directory: run)
        return main(["check", "out", "--strict", "--json"]), json.loads(capsys.readouterr().out)

    return checked


@pytest.mark.parametrize("collisions", ["hard", "wca"])
def test_unequal_rods_alone_are_microcanonical(collisions):
    run = alone(collisions=collisions, length=19).run(3e4, sample_interval=3, log=False)
    report = run.check(tolerance=0.05)
    assert (report.verdict, bool(report), report.system_energy) == ("microcanonical", False, None)
    assert report.kT == pytest.approx(
        2 * run.energy.initial[0] / 5, rel=1e-12 if collisions == "hard" else 0.05
    )
    assert "Gibbs" not in str(report)


def test_replicas_of_unequal_energies_are_not_taken_for_poor_mixing():
    box = Box(24, MASSES, collisions="hard")
    starts = [start(box, seed=seed, kT=1 + seed) for seed in range(4)]
    assert (
        Simulation(box, starts).run(2e4, sample_interval=5).check(tolerance=0.05).verdict == "microcanonical"
    )


def test_equal_rods_alone_never_mix_and_a_lone_one_has_nothing_to_judge():
    report = alone([2] * 5).run(100).check()
    assert (report.verdict, report.cause) == ("not microcanonical", "poor ergodicity")
    assert "swap their velocities" in report.reason
    assert alone([1]).run(100).check().cause == "nothing to judge"


def test_two_rods_of_masses_one_and_three_keep_to_a_few_speeds():
    assert alone([1, 3]).run(1e5, sample_interval=7).check().verdict == "not microcanonical"


@pytest.mark.parametrize("simulation", [lambda: one(-1e9), lambda: pair(1, 1)], ids=["one", "two"])
def test_deep_oscillators_at_one_kT_are_canonical(simulation):
    assert simulation().run(1e5, sample_interval=10, log=False).check(tolerance=0.05)


def test_a_well_beside_a_wall_follows_its_own_exact_law():
    with pytest.warns(MdlogWarning, match="too little room"):
        run = one(4, "truncated").run(1e5, sample_interval=10, log=False)
    report = run.check()
    assert report.cause == "confinement bias"
    assert report.system_energy.exact.value < 0.02 < report.system_energy.gibbs.low


@pytest.mark.parametrize("kT", [(2, 1), (1, 2)])
def test_singular_oscillators_of_unequal_kT_keep_a_steady_flow(kT, strictly):
    run = pair(*kT).run(1e5, sample_interval=50, log=False)
    status, report = strictly(run)
    assert (status, report["verdict"], report["kT"], report["speed"]) == (7, "steady", None, None)
    hot = kT.index(2)
    assert report["current"]["value"] == pytest.approx(run.energy.heat[0, hot] / run.duration, rel=0.05)
    assert f"from oscillator {hot} at kT = 2" in report["reason"]
    assert not run.check()
    assert not re.search("Gibbs|tolerance", str(run.check()))


def test_a_short_flow_is_inconclusive_and_its_advice_settles_it():
    simulation = pair()
    report = simulation.run(3000, sample_interval=10).check()
    assert (report.verdict, report.cause) == ("inconclusive", "too short a run")
    time = float(report.advice.split("time=")[1].split(",")[0])
    assert simulation.run(time, sample_interval=10, log=False).check().verdict == "steady"
    assert pair().run(3000, samples=False).check().cause == "nothing to judge"


@pytest.mark.parametrize(
    ("added", "cause"),
    [
        (lambda time: np.maximum(time - 5.5e4, 0)[:, None] * [0.05, -0.05], "a changing current"),
        (lambda time: time[:, None] * [0.03, 0], "unbalanced heat"),
    ],
)
def test_a_flow_that_changes_or_leaks_is_not_steady(added, cause):
    run = pair().run(1e5, sample_interval=50, log=False)
    samples = run.tables["samples"].copy()
    samples["heat"] += added(samples["time"])
    report = replace(run, tables=Tables(samples=samples)).check()
    assert (report.verdict, report.cause) == ("not steady", cause)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"energies": (12, 1), "potential": "truncated"}, "oscillator 0 has run dry"),
        ({"energies": (DEEP, -100)}, "oscillator 1 has swollen"),
    ],
)
def test_an_exhausted_oscillator_is_warned_of_and_named(options, words, strictly):
    with pytest.warns(MdlogWarning) as caught:
        run = pair(**options).run(2e4, sample_interval=10, log=False)
    assert words in str(caught[0].message)
    status, report = strictly(run)
    assert (status, report["verdict"]) == (3, "not steady")
    assert words in report["reason"]


def test_a_piston_can_swell_a_lone_oscillator():
    with pytest.warns(MdlogWarning, match="the oscillator has swollen"):
        one(-8, protocol=ramp(0, 2000, right_wall=-15.5)).run(2500)


def test_an_expansion_can_drain_a_truncated_one():
    with pytest.warns(MdlogWarning, match="the oscillator has run dry"):
        one(5, "truncated", protocol=ramp(0, 5000, right_wall=300)).run(5000)


def test_a_run_driven_to_its_end_reports_its_work_and_heat(strictly):
    run = one(-1e9, protocol=ramp(0, 300, right_wall=-10)).run(300)
    status, report = strictly(run)
    assert (status, report["verdict"], report["system_energy"]) == (6, "driven", None)
    gain = run.samples.system_energy[-1] - run.samples.system_energy[0]
    assert report["work"]["value"] + report["heat"][0]["value"] == pytest.approx(gain, abs=1e-9)
    assert not run.check()
    assert not re.search("Gibbs|tolerance", str(run.check()))


def test_what_follows_the_driving_is_judged_by_the_last_model():
    protocol = [*ramp(0, 5e4, right_wall=-4), Step(5e4, kT=3)]
    report = one(protocol=protocol).run(1e5, sample_interval=5, log=False).check(tolerance=0.05)
    assert (report.verdict, report.kT, report.judged_from) == ("canonical", 3, 5e4)
    assert "until time 50000" in str(report)
    levelled = pair(protocol=Step(2e4, kT=1)).run(1e5, sample_interval=10, log=False)
    assert levelled.check(tolerance=0.05)


def test_a_smooth_model_is_judged_at_its_last_kT():
    model = NoseHoover(System([1], "x^4/4"), kT=1, chain=3)
    simulation = Simulation(model, State([0.5], [1]), dt=0.02, order=4, protocol=Step(5000, kT=3))
    report = simulation.run(1.5e4, samples=False).check(tolerance=0.05)
    assert (report.verdict, report.kT, report.judged_from) == ("canonical", 3, 5000)
    simulation.schedule(Step(simulation.time + 10, kT=1))
    assert simulation.run(10).check().verdict == "driven"


def test_a_later_run_is_judged_on_the_shell_that_the_work_left():
    simulation = one(4, "truncated", protocol=ramp(0, 500, right_wall=-10))
    assert simulation.run(500).energy.work[0] > 2
    report = simulation.run(5e4, sample_interval=5, log=False).check()
    assert report.system_energy.exact.value < 0.02 < report.system_energy.gibbs.low


def test_the_papers_box_and_a_driven_one_get_no_warning():
    box = Box(1484, [1, 1], oscillator=LogOscillator(kT=15))
    Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=2000)
    crowded = Box(1484, particles=8, oscillator=LogOscillator(kT=15))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Simulation(crowded, crowded.draw_state(energy=75, seed=1), protocol=ramp(0, 9, right_wall=-1)).run(9)
    assert not any("Gibbs" in str(each.message) for each in caught)
