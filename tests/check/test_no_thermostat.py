"""A run with no thermostat is judged against its energy shell."""

import json

import pytest

from mdlog import Simulation, State, System
from mdlog.cli.frame import main
from mdlog.testing import assert_canonical

QUARTIC = System([2], "x^4/4")


def checked(system, start, time, dt=0.01, **options):
    run = Simulation(system, start, dt=dt, histogram_steps=17).run(time, samples=False)
    return run.check(**options)


def test_one_coordinate_is_microcanonical_and_that_passes_no_test_of_a_thermostat(tmp_path, capsys):
    run = Simulation(QUARTIC, State([0], [2]), dt=0.01).run(3e4, samples=False, directory=tmp_path)
    with pytest.raises(AssertionError, match="verdict: microcanonical"):
        assert_canonical(run)
    assert main(["check", str(tmp_path), "--strict", "--json"]) == 5
    report = json.loads(capsys.readouterr().out)
    # By the virial theorem, <p²/m> = 4E/3.
    assert report["kT"] == pytest.approx(4 / 3, rel=0.01)
    assert report["standard"] == "microcanonical"
    assert report["oscillator_temperature"] is report["speed"]["gibbs"] is None
    assert report["speed"]["exact"]["high"] < 0.02


@pytest.mark.slow
def test_a_chaotic_system_is_microcanonical():
    system = System([1, 2, 3], "sum(x[i]^4/100 + (x[i]*x[mod(i, 3) + 1])^2, i, 1, 3)")
    report = checked(system, system.draw_state(1, seed=0), 4e5, dt=0.02)
    assert report.verdict == "microcanonical"
    assert not report
    assert "Gibbs" not in str(report)


def test_modes_that_keep_their_energies_are_not():
    report = checked(System([1, 1], "x1^2/2 + x2^2"), State([0, 0], [2, 1]), 1e4)
    assert (report.verdict, report.cause) == ("not microcanonical", "poor ergodicity")
    assert [each.value for each in report.temperatures] == pytest.approx([2, 0.5], rel=0.01)


def test_a_kinetic_energy_that_the_shell_fixes_is_no_sign_of_a_short_run():
    assert checked(System([1], "0", bounds=[0, 1]), State([0.3], [0.7123]), 1e4).verdict == "microcanonical"
    square = System([1, 1], "0", bounds=[0, 1])
    assert checked(square, State([0.3, 0.5], [0.7123, 0.31]), 1e4).verdict == "not microcanonical"


@pytest.mark.parametrize(
    ("system", "start", "time", "cause"),
    [
        (System([1], "-exp(-x^2)"), State([0], [2]), 100, "no microcanonical law"),
        (QUARTIC, State([0], [0]), 100, "nothing to judge"),
        (QUARTIC, State([0], [2]), 3, "too short a run"),
    ],
)
def test_no_verdict(system, start, time, cause):
    report = checked(system, start, time)
    assert (report.verdict, report.cause) == ("inconclusive", cause)
