import json
import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mdlog import Box, LogOscillator, Simulation, State
from mdlog.analysis.distributions import distributions
from mdlog.cli import main
from mdlog.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::mdlog.errors.MdlogWarning", "error::RuntimeWarning")

PAPER = Box(1484, [1, 1], oscillator=LogOscillator(kT=15))
HARD = Box(1484, [0.5, 3], oscillator=LogOscillator(kT=15, mass=2), collisions="hard")


def rods(count, length, potential):
    oscillator = LogOscillator(kT=1, potential=potential)
    return Box(length, np.linspace(0.6, 1.7, count), oscillator=oscillator, collisions="hard")


def run(box, start, **options):
    return Simulation(box, start).run(log=False, **options)


def checked(result):
    """Every report must also print, in each of its forms."""
    report = result.check()
    assert json.loads(json.dumps(report.as_dict(), allow_nan=False))["verdict"] == report.verdict
    for text in (str(report), report._repr_html_()):
        assert report.verdict in text and "nan" not in text
    return report


def test_the_papers_box_is_canonical():
    result = run(PAPER, PAPER.draw_state(75, 1), collisions=2_000_000, sample_interval=200)
    report = checked(result)
    assert (report.verdict, report.cause) == ("canonical", None)
    assert report.system_energy.gibbs.low < 0.0067 < report.system_energy.gibbs.high
    for value, error in (report.system_temperature, report.oscillator_temperature):
        assert abs(value - 15 * 0.97043) < 4 * error < 0.5
    assert result.check(tolerance=0.003).cause == "truncation bias"


def test_eight_rods_at_five_kT_show_the_truncation_bias():
    box = rods(8, 1484, "truncated")
    report = checked(run(box, box.draw_state(5, 1), collisions=200_000, sample_interval=300))
    assert (report.verdict, report.cause) == ("not canonical", "truncation bias")
    assert report.system_energy.gibbs.low < 0.265 < report.system_energy.gibbs.high
    assert report.system_energy.exact.low < 0.002
    assert abs(report.system_temperature.value - 3.07716 / 4) < 4 * report.system_temperature.error


def test_the_singular_well_heats_cold_rods_and_the_heating_is_left_out():
    box = rods(12, 3000, "singular")
    start = box.draw_state(5, 1, cold=True)
    result = run(box, start, collisions=3_000_000, sample_interval=1000)
    assert result.check(tolerance=0.04).verdict == "canonical"
    box = rods(100, 1700, "singular")
    result = run(box, box.draw_state(5, 1, cold=True), collisions=30_000, sample_interval=10)
    report = checked(result)
    assert (report.verdict, report.cause) == ("inconclusive", "too short a run")
    assert 0 < report.burn_in <= 0.51 * result.duration
    assert report.system_temperature.value > 1.1 * result.samples["system_energy"].mean() / 50


def test_walls_within_reach_are_named():
    box = rods(2, 20, "singular")
    report = checked(run(box, box.draw_state(5, 1), collisions=50_000, sample_interval=10))
    assert (report.verdict, report.cause) == ("not canonical", "confinement bias")
    assert report.system_energy.exact.low < 0.002


@pytest.mark.parametrize(("length", "energy"), [(12, 8), (6.6, 30)])
def test_a_crowded_soft_box_is_judged_on_its_kinetic_energy(length, energy):
    box = Box(length, [1, 1.3, 0.7, 2, 1.1], oscillator=LogOscillator(kT=1))
    result = run(box, box.draw_state(energy, 1, left=2), time=400, sample_interval=0.2)
    report = checked(result)
    assert (report.verdict, report.system_energy.quantity) == ("not canonical", "kinetic energy")
    kinetic = (result.samples["momenta"] ** 2 / box.masses).sum(axis=1) / 2
    expected = stats.kstest(kinetic, stats.gamma(2.5).cdf).statistic
    assert report.system_energy.gibbs.value == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("seed", range(8))
def test_a_few_dozen_collisions_are_inconclusive_however_finely_sampled(seed):
    result = run(PAPER, PAPER.draw_state(75, seed), collisions=40, sample_interval=0.2)
    report = checked(result)
    assert (report.verdict, report.cause) == ("inconclusive", "too short a run")
    assert report.samples > 1000 and report.effective_samples < 40


@pytest.mark.parametrize("time", [1e-3, 300])
def test_replicas_from_the_shell_with_no_time_to_move_are_inconclusive(time):
    result = run(
        HARD, [HARD.draw_state(75, seed) for seed in range(128)], time=time, sample_interval=time / 40
    )
    report = result.check(tolerance=0.35)
    # The pool alone would pass.
    assert max(report.system_energy.gibbs.high, report.speed.gibbs.high) < 0.35
    assert (report.verdict, report.cause) == ("inconclusive", "too short a run")


def test_replicas_that_each_cover_the_law_are_canonical():
    starts = [HARD.draw_state(75 + 15 * (seed % 2), seed, left=seed % 3, cold=True) for seed in range(6)]
    result = run(HARD, starts, collisions=50_000, sample_interval=300)
    assert result.check(tolerance=0.05).verdict == "canonical"


def test_particles_at_rest_out_of_reach_are_not_canonical():
    report = checked(run(HARD, State([300, 400], [0, 0], 0, 1), time=1e3, sample_interval=1))
    assert (report.verdict, report.cause) == ("not canonical", "poor ergodicity")


def test_runs_with_little_or_nothing_in_them():
    start, empty = HARD.draw_state(75, 1), Box(100, [], oscillator=LogOscillator(kT=1))
    assert "no samples" in checked(run(HARD, start, time=100, samples=False)).reason
    assert "no particles" in checked(run(empty, State([], [], 0, 1), time=9, sample_interval=1)).reason
    for samples in (1, 2, 3, 5):
        report = checked(run(HARD, start, time=1000 * samples - 1, sample_interval=1000))
        assert (report.verdict, report.samples) == ("inconclusive", samples)


def test_a_failure_is_noted_as_text():
    result = run(HARD, HARD.draw_state(75, 1), time=100, sample_interval=1)
    report = checked(replace(result, finished=False, failure="<b>stuck</b>"))
    assert "<b>stuck</b>" in report.notes[0] and "<b>stuck" not in report._repr_html_()


def test_distributions_agree_with_the_samples():
    result = run(HARD, HARD.draw_state(75, 1), collisions=20_000, sample_interval=50)
    seen, samples = distributions(result, burn_in=False), result.samples
    speeds = (np.abs(samples["momenta"]) / np.sqrt(HARD.masses)).ravel()
    for distribution, values, law in (
        (seen.system_energy, samples["system_energy"], stats.expon(scale=15)),
        (seen.speed, speeds, stats.halfnorm(scale=15**0.5)),
        (seen.oscillator_momentum, samples["oscillator_momentum"] / 2**0.5, stats.norm(scale=15**0.5)),
    ):
        exact = stats.kstest(values, law.cdf).statistic
        assert exact - 1 / 384 <= distribution.distance(distribution.gibbs) <= exact + 1e-12
        edges = np.linspace(*distribution.span(), 12)
        shares = np.histogram(values, edges)[0] / len(values)
        assert distribution.density(edges) * np.diff(edges) == pytest.approx(shares, abs=0.003)
    assert seen.duration == pytest.approx(result.duration, rel=1e-3)


@pytest.mark.slow
def test_a_stored_run_is_checked_in_pieces_and_from_the_command_line(tmp_path, capsys):
    result = run(HARD, HARD.draw_state(75, 1), time=5e6, sample_interval=5, directory=tmp_path / "run")
    expected = result.check().as_dict()
    tracemalloc.start()
    status = main(["check", str(tmp_path / "run"), "--json"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert not status and json.loads(capsys.readouterr().out) == expected
    assert peak < result.samples.nbytes / 4
    assert main(["check", str(tmp_path / "run"), "--tolerance", "0"]) == 2


@pytest.mark.parametrize("tolerance", [0, 1, math.nan, "tight"])
def test_a_tolerance_that_is_no_distance_is_refused(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        run(HARD, HARD.draw_state(75, 1), time=1, sample_interval=1).check(tolerance=tolerance)


def test_a_short_run_that_lacks_slow_flights_is_not_found_wanting():
    box = replace(PAPER, collisions="hard")
    runs = (Simulation(box, box.draw_state(75, seed)).run(collisions=1000) for seed in range(20, 30))
    assert {run.check().cause for run in runs} == {"too short a run"}
