"""The advice, followed to the letter, and the ways in which a test can ask for a verdict."""

import re
import shlex

import pytest

import mdlog
from mdlog import Box, Coupled, LogOscillator, Nose, NoseHoover, Simulation, State, System
from mdlog.cli import main
from mdlog.testing import assert_canonical

pytestmark = pytest.mark.filterwarnings("ignore::mdlog.errors.MdlogWarning", "error::RuntimeWarning")

BOX = Box(1484, [0.5, 3], oscillator=LogOscillator(kT=15, mass=2), collisions="hard")
CHAIN = NoseHoover(System([1], "x^2/2"), kT=1, chain=3)


def simulation_of(model, seed=1):
    if model is BOX:
        return Simulation(BOX, BOX.draw_state(75, seed))
    return Simulation(model, model.draw_state(1, seed), dt=0.05, histogram_steps=20)


def command_in(report):
    """As printed, where it must stand on one line."""
    return re.search(r"`(.+)`", str(report))[1]


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(("model", "time"), [(BOX, 2e5), (CHAIN, 1000)], ids=["box", "chain"])
def test_too_short_a_run_says_what_makes_it_long_enough(model, time, seed, tmp_path):
    interval, directory = 200 if model is BOX else 100, tmp_path / "my run"
    run = simulation_of(model, seed).run(time, sample_interval=interval, log=False, directory=directory)
    report = run.check(tolerance=0.04)
    assert report.cause == "too short a run" and re.search(r"about \d+ times as long", report.advice)
    assert main([*shlex.split(command_in(report))[1:], "--quiet"]) == 0
    assert (longer := mdlog.open_run(directory).check(tolerance=0.04))
    # It does not ask for far more than is needed, which at this tolerance is some thousands of samples.
    assert longer.effective_samples < 50_000


@pytest.mark.parametrize(("model", "time"), [(BOX, 2e5), (CHAIN, 1000)], ids=["box", "chain"])
def test_a_run_in_memory_is_given_the_call(model, time):
    simulation = simulation_of(model)
    call = command_in(simulation.run(time, sample_interval=200).check(tolerance=0.04))
    numbers = {name: float(value) for name, value in re.findall(r"(\w+)=([\d.e+]+)", call)}
    assert call.startswith("simulation.run(") and simulation.run(**numbers, log=False).check(tolerance=0.04)


def test_the_advice_to_plan_carries_the_runs_own_scales():
    box = Box(1484, particles=4, oscillator=LogOscillator(kT=15), collisions="hard")
    run = Simulation(box, box.draw_state(45, 1)).run(collisions=100_000, log=False)
    assert command_in(run.check()).startswith("mdlog plan 4 --kT 15")


@pytest.mark.parametrize(
    ("model", "remedy"),
    [
        (NoseHoover(CHAIN.system, kT=1), "chain = 3"),
        (Nose(CHAIN.system, kT=1), "chain = 3"),
        (Coupled(CHAIN.system, LogOscillator(kT=1), g="x"), "`mdlog.tune(run)`"),
    ],
)
def test_poor_ergodicity_has_its_remedy(model, remedy):
    report = Simulation(model, State([3], [2], 1, 0), dt=0.02).run(2e4, samples=False).check()
    assert report.cause == "poor ergodicity" and remedy in report.advice and report.advice in report.reason


def test_a_stored_coupled_run_is_given_its_tune_command(tmp_path):
    model, directory = Coupled(CHAIN.system, LogOscillator(kT=1), g="x"), tmp_path / "my run"
    run = Simulation(model, State([3], [2], 1, 0), dt=0.02).run(2e4, samples=False, directory=directory)
    assert shlex.split(command_in(run.check())) == ["mdlog", "tune", str(directory), "-o", "tuned.toml"]


@pytest.mark.parametrize(
    ("model", "time", "verdict", "status"),
    [
        (CHAIN, 1e5, "canonical", 0),
        (NoseHoover(CHAIN.system, kT=1), 1e4, "not canonical", 3),
        (CHAIN, 10, "inconclusive", 4),
    ],
)
def test_only_a_canonical_run_passes_a_test(model, time, verdict, status, tmp_path):
    run = simulation_of(model).run(time, samples=False, directory=tmp_path / "run")
    assert run.check().verdict == verdict and bool(run.check()) == (not status)
    assert main(["check", str(tmp_path / "run"), "--strict"]) == status
    assert main(["check", str(tmp_path / "run")]) == 0
    if status:
        with pytest.raises(AssertionError, match=f"verdict: {verdict}"):
            assert_canonical(run)
    else:
        assert_canonical(run)
