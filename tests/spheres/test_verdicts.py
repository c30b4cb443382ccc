"""What `check` says of disks and spheres, and what follows from its advice and from `mdlog plan`."""

import re
import shlex
from dataclasses import replace

import numpy as np
import pytest

import mdlog
from mdlog import Box, InputError, LogOscillator, MdlogWarning, Simulation, State
from mdlog.analysis.distributions import distributions
from mdlog.analysis.verdict.check import check
from mdlog.cli import main
from mdlog.running.tables import Tables
from mdlog.theory import exact_laws, gibbs_laws, plan

pytestmark = pytest.mark.filterwarnings("error")

PLANE = LogOscillator(kT=2, potential="singular")
SLAB = Box([6, 6, 6], [1, 2] * 18, oscillator=PLANE, collisions="hard", periodic="yz")


def drifting(box, state, velocity):
    return replace(state, momenta=state.momenta + box.momentum_masses * velocity)


@pytest.fixture(scope="module")
def slab_run():
    start = drifting(SLAB, SLAB.draw_state(-60, 1, left=18, cold=True), [0, 3, 0])
    return Simulation(SLAB, start).run(time=6000, sample_interval=20, log=False)


def test_a_drifting_gas_is_canonical_by_the_engines_counts_and_a_few_samples(slab_run):
    report = slab_run.check(tolerance=0.15)
    assert report.verdict == "canonical"
    assert report.samples > 30_000
    assert abs(report.system_temperature.value - 2) < 4 * report.system_temperature.error < 0.1
    assert len(report.pools) == len(report.temperatures) == 2 * 2 * 3
    assert "104 of 108 degrees of freedom" in report.notes[-1]


@pytest.mark.parametrize(
    ("hot", "name"),
    [
        (np.s_[:, :, 2], "along z"),
        (np.s_[:, :18], "on the left"),
        (np.s_[:, 1::2], "of mass 2"),
    ],
)
def test_one_pool_at_the_wrong_temperature_tells_against_the_run(slab_run, hot, name):
    samples = np.array(slab_run.tables["samples"])
    drift = SLAB.momentum_masses * [0, 3, 0]
    thermal = samples["momenta"] - drift
    thermal[hot] *= 1.5**0.5
    samples["momenta"] = thermal + drift
    report = check(replace(slab_run, tables=Tables({"samples": samples})), tolerance=0.05)
    assert report.verdict == "not canonical"
    assert name in report.reason


def test_counts_from_an_earlier_run_are_left_out():
    simulation = Simulation(SLAB, SLAB.draw_state(-60, 1, left=18, cold=True))
    simulation.run(time=100, samples=False, log=False)
    seen = distributions(simulation.run(time=100, sample_interval=1, log=False), burn_in=False)
    histogram = simulation.run(time=1e-9, log=False, samples=False).histograms["system_energy"]
    assert 0.47 < seen.system_energy.histogram.counts.sum() / histogram.counts.sum() <= 0.5
    # The cold start is at a hundredth of this.
    assert seen.system_energy.span(0)[0] > 0.4 * 104


@pytest.mark.parametrize(("periodic", "count"), [("xy", 2), ("y", 3), ("", 3)])
def test_a_few_disks_alone_are_microcanonical(periodic, count):
    box = Box([4, 4], [1, 3, 2][:count], collisions="hard", periodic=periodic)
    start = drifting(box, box.draw_state(3, 1), [0, 2 * bool(periodic)])
    assert (
        Simulation(box, start).run(collisions=40_000, log=False).check(tolerance=0.04).verdict
        == "microcanonical"
    )


def test_a_lone_disk_and_a_plane_are_not_canonical():
    box = Box([8, 4], [1], oscillator=PLANE, collisions="hard")
    with pytest.warns(MdlogWarning, match="speed along y never changes"):
        report = Simulation(box, State([[3, 0]], [[1, 1]], 1e-20, 1)).run(collisions=100).check()
    assert (report.verdict, report.cause) == ("not canonical", "poor ergodicity")
    assert "use a ball" in report.advice


@pytest.mark.parametrize(
    ("lengths", "well", "energy", "cause"),
    [
        ([5, 4], {"dimensions": 2}, 8, "confinement bias"),
        ([2.5, 2.5, 2.5], {"dimensions": 3, "b": 3}, 5, "truncation bias"),
        ([10, 3], {"potential": "singular"}, 3, "confinement bias"),
    ],
)
def test_a_biased_run_follows_the_exact_law(lengths, well, energy, cause):
    periodic = "xyz" if len(lengths) == 3 else ""
    box = Box(lengths, [1, 1], oscillator=LogOscillator(1, **well), collisions="hard", periodic=periodic)
    with pytest.warns(MdlogWarning, match="cannot give Gibbs"):
        report = Simulation(box, box.draw_state(energy, 1)).run(collisions=12_000, log=False).check()
    assert (report.verdict, report.cause) == ("not canonical", cause)
    assert report.system_energy.exact.low == 0
    assert report.system_energy.exact.value < report.system_energy.bias / 3


def test_two_planes_keep_a_steady_flow_until_the_cold_one_swells():
    planes = [LogOscillator(kT, potential="singular", centre=x) for kT, x in ((2, -4), (1, 4))]
    box = Box([10, 10], particles=12, oscillator=planes, collisions="hard", periodic="y")
    deep, shallow = (box.draw_state(kT=1.5, oscillator_energy=depth) for depth in (-1e6, -50))
    assert Simulation(box, deep).run(collisions=100_000, log=False).check().verdict == "steady"
    with pytest.warns(MdlogWarning, match="oscillator 1 has swollen"):
        run = Simulation(box, shallow).run(collisions=20_000, log=False)
    assert (run.check().verdict, run.check().cause) == ("not steady", "an oscillator has swollen")


def test_a_lone_disk_with_no_walls_has_nothing_to_judge():
    box = Box([4, 4], [1], collisions="hard", periodic="xy")
    assert "nothing to share" in Simulation(box, State([[0, 0]], [[1, 1]])).run(time=9).check().reason


@pytest.mark.parametrize(("energy", "words"), [(20, "the walls confine the ball"), (3, "has run dry")])
def test_a_driven_ball_is_warned_of_at_the_end(energy, words):
    box = Box([6, 6], [1, 1], oscillator=LogOscillator(1, dimensions=2), collisions="hard")
    simulation = Simulation(box, box.draw_state(energy), protocol=[mdlog.Step(time=1, kT=1.1)])
    with pytest.warns(MdlogWarning, match=words):
        simulation.run(time=100)


def test_what_follows_a_step_of_kT_is_judged_at_the_new_one():
    protocol = [mdlog.Step(time=300, kT=1)]
    simulation = Simulation(SLAB, SLAB.draw_state(-60, 1, left=18), protocol=protocol)
    report = simulation.run(time=6000, sample_interval=20, log=False).check(tolerance=0.2)
    assert (report.verdict, report.judged_from, report.kT) == ("canonical", 300, 1)


@pytest.mark.parametrize(
    "flags",
    [
        "32 --dimensions 2 --kT 4e-21 --sigma 3e-10 --masses 7e-26",
        "3 --dimensions 3 --potential truncated --packing 0.05",
        "2 --dimensions 2 --oscillator ball",
    ],
)
def test_a_plan_followed_to_the_letter_ends_canonical(flags, tmp_path, capsys):
    assert not main(["plan", *flags.split(), "--tolerance", "0.15", "-o", str(tmp_path / "plan.toml")])
    run, judge = (shlex.split(line)[1:] for line in capsys.readouterr().out.splitlines()[-2:])
    assert not main([*run, "--quiet"])
    assert not main([*judge, "--strict"])
    assert not main(["plan", "--like", run[-1], "--json"])


def test_a_run_too_short_to_know_its_own_pace_is_told_how_long_to_be():
    simulation = Simulation(SLAB, SLAB.draw_state(-60, 2, left=18, cold=True))
    report = simulation.run(time=5, log=False).check(tolerance=0.15)
    assert report.cause == "too short a run"
    assert re.search(r"about [\d,]+ times as long", report.advice)
    numbers = {name: float(value) for name, value in re.findall(r"(\w+)=([\d.e+]+)", report.advice)}
    longer = simulation.run(**numbers, log=False).check(tolerance=0.15)
    assert longer.verdict == "canonical"
    assert longer.effective_samples < 2000


def test_a_stored_run_is_not_told_to_write_gigabytes(tmp_path):
    simulation = Simulation(SLAB, SLAB.draw_state(-60, 2, left=18, cold=True))
    report = simulation.run(time=5, directory=tmp_path / "my run").check()
    command = shlex.split(re.search(r"`(.+?)`", report.advice)[1])[1:]
    assert command[0] == "run"
    time, interval = (float(word.partition("=")[2]) for word in command[-3:-1])
    assert time / interval * 8 * 6 * SLAB.body_count < 1e8
    assert not main([*command[:-3], *command[-2:], "run.time=1", "--quiet"])


def test_a_short_runs_temperature_has_an_honest_error():
    starts = (SLAB.draw_state(-60, seed, left=18) for seed in range(20))
    runs = (Simulation(SLAB, start).run(time=15, sample_interval=0.5, log=False) for start in starts)
    scores = [(value - 2) / error for value, error in (run.check().system_temperature for run in runs)]
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.5


@pytest.mark.parametrize(
    "options",
    [
        {"particles": 2000, "dimensions": 3, "packing": 0.3, "b": 1e3},
        {"particles": 40, "dimensions": 2, "potential": "truncated"},
        {"particles": 8, "dimensions": 3, "oscillator": "ball", "kT": 15},
    ],
)
def test_a_plan_has_its_packing_and_its_accuracy(options):
    found = plan(**options)
    box = found.box()
    exact = exact_laws(box, found.energy, left=found.left).system_energy
    gibbs = gibbs_laws(box, box.draw_state(found.energy, left=found.left or None, cold=True)).system_energy
    assert exact.distance(gibbs) <= 0.005
    assert box.packing == pytest.approx(options.get("packing", 0.1), rel=0.12 if box.ball else 0.001)
    assert found.time / found.sample_interval * found.sample_bytes < 1.5e8


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"particles": 1, "dimensions": 2, "oscillator": "plane"}, "use a ball"),
        ({"particles": 100, "dimensions": 3, "oscillator": "ball"}, "use a plane"),
        ({"particles": 1000, "dimensions": 3, "potential": "truncated"}, "singular"),
        ({"particles": 20, "dimensions": 3, "potential": "truncated", "b": 1}, "leave b out"),
        ({"particles": 20, "dimensions": 3, "packing": 0.6}, "for a fluid"),
        ({"particles": 20, "dimensions": 3, "collisions": "wca"}, "only on a line"),
        ({"particles": 20, "packing": 0.1}, "set dimensions"),
        ({"particles": 20, "dimensions": 4}, "dimensions"),
    ],
)
def test_plans_that_cannot_be_met_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        plan(**options)
