import json

import numpy as np
import pytest

from mdlog import Coupled, LogOscillator, Nose, NoseHoover, Simulation, State, System, open_run
from mdlog.errors import SimulationError

pytestmark = pytest.mark.filterwarnings("ignore::mdlog.errors.MdlogWarning", "error::RuntimeWarning")

HARMONIC, QUARTIC = System([1], "x^2/2"), System([1], "x^4/4")
PAPER_START = State([2], [1], -1, -1)


def checked(model, start, time, dt=0.01, **settings):
    report = Simulation(model, start, dt=dt, **settings).run(time, samples=False).check()
    assert json.loads(json.dumps(report.as_dict(), allow_nan=False))["verdict"] == report.verdict
    assert "nan" not in str(report)
    return report


@pytest.mark.parametrize("time", [2e3, 3e4])
def test_the_linear_coupling_is_trapped(time):
    report = checked(Coupled(QUARTIC, LogOscillator(kT=1), g="x"), PAPER_START, time, lyapunov=True)
    assert (report.verdict, report.cause) == ("not canonical", "poor ergodicity")
    assert report.system_energy.exact.value == pytest.approx(0.99, abs=0.01)
    assert abs(report.lyapunov.value) < 0.01 and "Lyapunov" in str(report)


@pytest.mark.parametrize("kind", [NoseHoover, Nose])
@pytest.mark.parametrize("time", [1e3, 7e3, 5e4])
def test_one_nose_thermostat_cannot_thermalise_a_harmonic_oscillator(kind, time):
    report = checked(kind(HARMONIC, kT=1), State([1], [1], 1, 0), time)
    assert (report.verdict, report.cause) == ("not canonical", "poor ergodicity")
    # The temperature alone would not show it.
    assert report.system_temperature.value == pytest.approx(1, abs=0.05)


def test_a_chain_thermalises_unequal_masses_in_a_double_well():
    system = System([0.5, 3], "(x1^2 - 1)^2 + (x2 - x1)^2 - 4")
    model = NoseHoover(system, kT=1.5, chain=3)
    report = checked(model, State([1, 0], [1, 1]), 6e4, dt=0.04, order=4, histogram_steps=10)
    assert report.verdict == "canonical"
    for value, error in (report.system_temperature, report.oscillator_temperature):
        assert abs(value - 1.5) < 4 * error < 0.1


def test_a_fixed_point_is_not_canonical():
    report = checked(Coupled(HARMONIC, LogOscillator(kT=1), g="x"), State([0], [0], 0, 0), 500)
    assert report.verdict == "not canonical" and "never changes" in report.reason


@pytest.mark.parametrize("replicas", [16, 128])
def test_replicas_that_each_keep_their_energy_fail_though_their_pool_is_canonical(replicas):
    energies = -np.log((np.arange(replicas) + 0.5) / replicas)
    starts = [
        State([0], [np.sqrt(2 * energy)], 0, 0.5) for energy in np.random.default_rng(1).permutation(energies)
    ]
    model = Coupled(HARMONIC, LogOscillator(kT=1), h="1e-4 * x * X")
    report = checked(model, starts, 2000, dt=0.05)
    assert report.system_energy.gibbs.value < 0.6 / replicas + 0.003
    assert (report.verdict, report.cause) == ("not canonical", "poor ergodicity")


@pytest.mark.parametrize("time", [0.05, 3, 30])
def test_a_glimpse_of_a_run_is_inconclusive(time):
    model = Coupled(QUARTIC, LogOscillator(kT=1), g="x")
    assert checked(model, PAPER_START, time, histogram_steps=1).verdict == "inconclusive"


def test_an_oscillator_that_has_yet_to_come_back_is_given_time():
    model = Coupled(QUARTIC, LogOscillator(kT=1), h="exp(-(x - X)^2)")
    assert checked(model, State([1], [0], 50, 4), 3000).verdict == "inconclusive"


def test_a_potential_without_a_gibbs_law_is_never_canonical():
    model = NoseHoover(System([1], "cos(x)"), kT=1, chain=3)
    report = checked(model, State([1], [1]), 5e4, dt=0.05, order=4, histogram_steps=10)
    assert (report.verdict, report.cause) == ("inconclusive", "no Gibbs law")
    assert report.system_energy.gibbs is None and report.speed.gibbs.high < 0.05


def test_a_large_energy_error_is_remarked():
    model = Coupled(QUARTIC, LogOscillator(kT=1), g="x")
    assert "poorly conserved" in str(checked(model, PAPER_START, 300, dt=0.12))
    assert "poorly conserved" not in str(checked(model, PAPER_START, 300))


def test_a_failed_run_is_judged_as_far_as_it_got(tmp_path):
    model = Coupled(System([1], "x^2/2 - x^3/9"), LogOscillator(kT=1), g="x")
    with pytest.raises(SimulationError):
        Simulation(model, State([0], [4], 0, 0), dt=0.01).run(
            100, sample_interval=0.1, directory=tmp_path / "run"
        )
    report = open_run(tmp_path / "run").check()
    assert report.verdict == "inconclusive" and "failed" in report.notes[0]
    json.dumps(report.as_dict(), allow_nan=False)
