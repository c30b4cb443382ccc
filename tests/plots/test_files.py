import math
import shutil
import warnings

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from run_kinds import KINDS, simulation

import mdlog
from mdlog import Box, InputError, LogOscillator, Simulation, State, plots
from mdlog.cli import main
from mdlog.cli.plot import NAMES
from mdlog.plots.gallery import PLOTS
from mdlog.plots.kinds import BY_KIND


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return mdlog.run_config(KINDS["hard"], tmp_path_factory.mktemp("run"), overrides={"run.time": 200})


@pytest.fixture
def stored(original, tmp_path):
    return shutil.copytree(original.directory, tmp_path / "run")


def test_the_kinds_name_every_plot_and_no_other():
    # These three go by what is done in a run, and not by its kind.
    by_run = {"profiles", "heat", "work"}
    assert {name for row in BY_KIND.values() for name in row.suited} == set(PLOTS) - by_run


def test_every_plot_is_a_function_a_method_and_a_name_on_the_command_line():
    names = {name.replace("-", "_") for name in NAMES.split(", ")} | {"animation"}
    assert NAMES.split(", ") == list(PLOTS)
    assert names == set(plots.__all__) - {"Plotter"}
    assert names == {name for name in vars(plots.Plotter) if name[0] != "_"} - {"save"}


@pytest.mark.slow
def test_the_command_writes_all_that_suit_the_run_and_leaves_matplotlib_as_it_was(stored, capsys):
    before = dict(matplotlib.rcParams)
    assert main(["plot", str(stored), "--dpi", "50"]) == 0
    files = sorted((stored / "plots").iterdir())
    on_request = {"snapshot", "poincare-section", "profiles", "pair-distribution", "heat", "work"}
    assert {path.stem for path in files} == set(PLOTS) - on_request
    assert sorted(capsys.readouterr().out.splitlines()) == list(map(str, files))
    assert {pyplot.imread(path).shape[1] for path in files} == {3.4 * 50}
    assert dict(matplotlib.rcParams) == before
    assert not pyplot.get_fignums()
    assert main(["plot", str(stored), "energy-error"]) == 0
    assert main(["info", str(stored)]) == 0


def test_chosen_plots_go_into_one_file_which_is_not_replaced_unasked(stored, tmp_path, capsys):
    target = tmp_path / "both.pdf"
    words = ["plot", str(stored), "world_lines", "Energy-Error", "-o", str(target), "--start", "5"]
    target.write_text("mine")
    assert main(words) == 2
    assert target.read_text() == "mine"
    assert main([*words, "--overwrite"]) == 0
    assert target.read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["histogram"], "choose from snapshot, world-lines"),
        (["poincare-section"], "no Poincaré section"),
        (["--format", "doc"], "format must be"),
        (["-o", "a.jpg"], "the formats are"),
        (["-o", "a.png", "--format", "pdf"], "does not end in .pdf"),
        (["--dpi", "1e6"], "dpi"),
        (["heat", "-o", "a.gif"], "only an animation"),
        (["animation", "-o", "a.png"], "is a .gif"),
        (["animation", "--format", "pdf"], "is a .gif"),
        (["animation", "--frames", "1"], "frames"),
        (["animation", "--bins", "3"], "not an option"),
        (["animation", "heat", "--bins", "3"], "not an option"),
        (["animation", "--frames", "2000", "--dpi", "1200"], "memory"),
        (["snapshot", "--time", "201"], "outside the run"),
        (["--replica", "3"], "replica"),
        (["energy-error", "--bins", "3"], "not an option"),
        (["energy-distribution", "--bins", "0"], "bins"),
        (["phase-portrait", "--body", "3"], "from 0 to 2"),
    ],
)
def test_mistakes_are_named_and_write_nothing(stored, tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    before = set(tmp_path.rglob("*"))
    assert main(["plot", str(stored), *words]) == 2
    assert cause in capsys.readouterr().err
    assert set(tmp_path.rglob("*")) == before


def test_what_cannot_be_drawn_is_passed_over_with_its_reason(tmp_path):
    run = simulation("hard").run(50, samples=False, log=False)
    with pytest.warns(mdlog.MdlogWarning) as caught:
        files = run.plot.save(tmp_path, format="svg")
    assert [path.name for path in files] == ["world-lines.svg", "phase-portrait.svg"]
    assert "no collision log" in str(caught[-1].message)
    with pytest.raises(InputError, match="no samples"):
        run.plot.energy_error()
    assert not pyplot.get_fignums()


def _box_run(length, masses, start, **end):
    box = Box(length, masses, collisions="hard", oscillator=LogOscillator(kT=1))
    return Simulation(box, start or box.draw_state(30, 1, cold=True)).run(**end)


def test_a_run_with_nothing_to_draw_says_so(tmp_path):
    # It starts in contact, so it is over in no time.
    run = _box_run(20, [1], State([1], [-1], 0, 1), collisions=1, samples=False)
    with pytest.raises(InputError, match="nothing to draw: this run has not moved yet"):
        run.plot.save(tmp_path / "plots")
    assert not list(tmp_path.iterdir())


AWKWARD = {
    "at rest": lambda: _box_run(20, [1], State([5], [0], 0, 0), time=10),
    "no particles": lambda: _box_run(4, [], State([], [], 0, 2), time=50),
    "one sample": lambda: _box_run(20, [1], State([5], [1], 0, 1), time=1, sample_interval=5),
    "one collision": lambda: _box_run(20, [1], State([2], [-1], 0, 1), collisions=1),
    "30 kT": lambda: _box_run(10 * math.exp(30), [1, 2, 3], None, time=1e16),
    "box ensemble": lambda: simulation("box_ensemble").run(30),
    "chain": lambda: simulation("nose_hoover").run(30),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_runs_are_drawn_within_finite_limits_or_refused(case):
    run, count = AWKWARD[case](), 0
    for plot in PLOTS.values():
        ax = Figure().subplots()
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            try:
                plot(run, ax)
            except InputError:
                assert not ax.has_data()
                continue
        count += 1
        assert ax.has_data() and ax.get_xlabel() and (ax.get_ylabel() or plot is plots.snapshot)
        assert all(-math.inf < low < high < math.inf for low, high in (ax.get_xlim(), ax.get_ylim()))
    assert count >= {"30 kT": 10, "box ensemble": 10, "chain": 7}.get(case, 1)
