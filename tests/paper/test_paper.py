import csv
import math
import shutil

import numpy as np
import pytest
from scipy import stats

import mdlog
from mdlog.cli import main
from mdlog.paper import cases, reproduce

STEPS = 100_000


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return reproduce(tmp_path_factory.mktemp("paper"), steps=STEPS, dpi=40)


def test_the_orbits_of_the_first_figure_are_gaussians():
    for half, run in enumerate(cases.free_orbits(), 1):
        X, P = run.samples.oscillator_position, run.samples.oscillator_momentum
        np.testing.assert_allclose(abs(X), np.exp(half / 2 - P**2 / 2), rtol=1e-10)
        assert X.min() < 0 < X.max()
        assert stats.kstest(P, "norm").statistic < 1e-3
    assert half == 9


def test_the_full_length_is_the_papers():
    assert [case.time for case in cases.quartic_cases(cases.PAPER_STEPS)] == [1.287e7] * 3 + [1.287e8]


def test_the_runs_have_the_papers_parameters(small):
    for count in (1, 2):
        run = small.runs[f"fig2-n{count}"]
        assert (run.model.kT, run.model.length, run.model.masses) == (15, 1484, (1,) * count)
        assert run.energy.initial[0] == pytest.approx(75)
    for panel, g in zip("abcd", (2, 4, math.sin(4), math.sin(4)), strict=True):
        run = small.runs[f"fig3{panel}"]
        assert run.steps == STEPS * (10 if panel == "d" else 1)
        assert run.starts[0] == mdlog.State([2], [1], -1, -1)
        assert run.energy.initial[0] == pytest.approx(5 + math.log(1 + (g + 1) ** 2) / 2)
        assert len(run.histograms["system_energy"].counts) == cases.REPLICAS


def test_the_table_agrees_with_an_independent_ks_test(small):
    rows = {(row.figure, row.case, row.quantity): row for row in small.rows}
    energies = small.runs["fig2-n2"].samples.system_energy
    expected = stats.kstest(energies / 15, "expon").statistic
    assert rows["2", "n = 2", "energy"].distance == pytest.approx(expected, abs=0.003)

    run = small.runs["fig3c"]
    alone = mdlog.Simulation(run.model, run.starts[0], dt=0.01).run(run.time, sample_interval=1).samples[1:]
    row = rows["3c", "g = sin(x^4/4)", "energy"]
    assert row.distance == pytest.approx(
        stats.kstest(alone.system_energy, stats.gamma(0.75).cdf).statistic, abs=0.01
    )
    assert row.lowest <= row.distance <= row.highest
    assert row.lowest < row.median < row.highest
    assert rows["3a", "g = x", "energy"].lowest > 0.9


def test_the_command_replaces_nothing_unasked(small, capsys):
    assert main(["paper", "-o", str(small.files[0].parent), "--steps", str(STEPS)]) == 2
    assert "--overwrite" in capsys.readouterr().err


def test_the_files_are_the_figures_and_the_table(small):
    *figures, table = small.files
    assert [path.read_bytes()[:4] for path in figures] == [b"\x89PNG"] * 4
    with table.open() as file:
        distances = [float(row["distance"]) for row in csv.DictReader(file)]
    assert distances == [row.distance for row in small.rows]


@pytest.mark.slow
def test_the_command_goes_on_with_stored_runs(small, tmp_path, capsys):
    directory = shutil.copytree(small.files[0].parent, tmp_path / "paper")
    words = ["paper", "-o", str(directory), "--steps", str(STEPS), "--dpi", "40"]
    kept = directory / "runs" / str(STEPS) / "fig3d" / "checkpoint.npz"
    written = kept.stat().st_mtime_ns
    (directory / "distances.csv").unlink()
    assert main([*words, "--overwrite"]) == 0
    assert capsys.readouterr().out == f"{small}\n"
    assert kept.stat().st_mtime_ns == written
    assert (directory / "distances.csv").read_bytes() == small.files[-1].read_bytes()


def test_another_run_in_the_place_of_one_is_refused(small, tmp_path):
    shutil.copytree(small.runs["fig2-n2"].directory, tmp_path / "runs" / str(STEPS) / "fig2-n1")
    with pytest.raises(mdlog.InputError, match="some other run"):
        reproduce(tmp_path, steps=STEPS)


@pytest.mark.parametrize(
    "options", [{"steps": 5}, {"steps": 1e6, "full": True}, {"format": "doc"}, {"full": "no"}]
)
def test_bad_options_are_refused_before_any_work(tmp_path, options):
    with pytest.raises(mdlog.InputError):
        reproduce(tmp_path, **options)
    assert not list(tmp_path.iterdir())
