import io

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from run_kinds import KINDS, simulation

import mdlog
from mdlog import InputError
from mdlog.cli import main
from mdlog.plots import images
from mdlog.plots.gallery import PLOTS


def legend_texts(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def colour(handle):
    found = handle.get_color() if hasattr(handle, "get_color") else handle.get_facecolor()
    return to_hex(found if isinstance(found, str) else np.ravel(found))


@pytest.fixture(scope="module")
def rods():
    return simulation("hard").run(300, sample_interval=0.5)


@pytest.fixture(scope="module")
def pairs(rods):
    other = simulation("hard", {"initial.energy": 2, "box.length": 30, "initial.left": 2}).run(900)
    return {"box": (rods, other), "section": [simulation("coupled").run(time) for time in (30, 60)]}


@pytest.mark.parametrize("name", [name for name in PLOTS if name not in ("snapshot", "work")])
def test_two_runs_share_an_axes_each_under_its_own_name_and_colour(pairs, ax, name):
    runs = pairs["section" if name == "poincare-section" else "box"]
    styles = {r"_a $\nothing$": "#ff0000", "b": "#0000ff"}
    for run, (label, color) in zip(runs, styles.items(), strict=True):
        PLOTS[name](run, ax, label=label, color=color)
        alone = PLOTS[name](run, Figure().subplots(), label=label)
        for both, own in ((ax.get_xlim(), alone.dataLim.intervalx), (ax.get_ylim(), alone.dataLim.intervaly)):
            assert both[1] >= own[1] - 1e-9
    ax.figure.savefig(io.BytesIO(), dpi=30)
    owners = [text.partition(":")[0] for text in legend_texts(ax)]
    assert set(owners) == set(styles)
    assert [colour(handle) for handle in ax.get_legend().legend_handles] == [styles[each] for each in owners]


def test_a_second_run_gets_a_name_and_a_colour_and_does_not_crop_the_first(pairs, ax):
    wide, narrow = pairs["box"]
    first = wide.plot.energy_distribution(ax).get_xlim()
    assert narrow.plot.energy_distribution(ax).get_xlim()[1] == first[1] > 2
    assert "run 2" in legend_texts(ax) and len({colour(patch) for patch in ax.patches}) == 2
    ax.clear()
    assert "run" in legend_texts(narrow.plot.energy_distribution(ax))


def test_a_window_shows_its_own_samples_in_full(rods, ax):
    time, energy = rods.plot.energy_history(ax, start=20, duration=50).lines[0].get_data()
    np.testing.assert_allclose(time, rods.samples.time[40:141])
    np.testing.assert_array_equal(energy, rods.samples.system_energy[40:141])
    assert ax.get_xlim() == (20, 70)
    time, _ = rods.plot.energy_error(start=0.1, duration=0.2).lines[0].get_data()
    np.testing.assert_allclose(time, [0, 0.5], atol=1e-15)


def test_runs_that_begin_at_other_times_share_one_time_axis(ax):
    for time in (1e9, 1e9 + 7):
        simulation("hard", {"initial.time": time}).run(7).plot.energy_history(ax)
    assert ax.get_xlabel() == "time since $t$ = 1000000000"
    assert ax.dataLim.intervalx == pytest.approx([0, 14], abs=0.05)


def test_bins_have_the_edges_given(rods, ax):
    edges = [0.1, 0.5, 1, 3]
    heights, drawn, _ = rods.plot.energy_distribution(ax, bins=edges).patches[0].get_data()
    energies = rods.samples.system_energy[round(rods.check().burn_in / 0.5) :]
    np.testing.assert_allclose(
        heights, np.histogram(energies, edges)[0] / len(energies) / np.diff(edges), atol=0.01
    )
    np.testing.assert_array_equal(drawn, edges)
    for plot in (rods.plot.collision_intervals, rods.plot.energy_exchange):
        np.testing.assert_allclose(plot(bins=np.array(edges)).patches[0].get_data().edges, edges)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("energy-history", {"start": 300}, "outside the run"),
        ("energy-error", {"duration": 0}, "must be positive"),
        ("energy-error", {"color": "reddish"}, "color must be"),
        ("energy-distribution", {"bins": [1, 1]}, "each above the last"),
        ("energy-distribution", {"bins": [0, np.nan]}, "finite"),
        ("energy-distribution", {"bins": [50, 60]}, "nothing falls within"),
        ("energy-exchange", {"bins": [50, 60]}, "no exchange falls"),
        ("collision-intervals", {"bins": [0, 1]}, "must be positive"),
    ],
)
def test_bad_options_draw_nothing(rods, ax, name, options, cause):
    with pytest.raises(InputError, match=cause):
        PLOTS[name](rods, ax, **options)
    assert not ax.has_data()


def test_the_command_compares_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, energy in (("warm", 5), ("cool", 3)):
        mdlog.run_config(KINDS["hard"], name, overrides={"initial.energy": energy})
    written = {}
    monkeypatch.setattr(
        images, "write", lambda figure, path, **_: written.update({str(path): figure.axes[0]})
    )
    words = ["plot", "warm", "speed-distribution", "--compare", "cool/", "--edges", "0", "1", "3"]
    assert main([*words, "--color", "red", "k"]) == 0
    ax = written["warm/plots/comparison/speed-distribution.png"]
    assert {patch.get_label(): colour(patch) for patch in ax.patches} == {
        "warm": "#ff0000",
        "cool": "#000000",
    }
    assert ax.patches[1].get_data().edges.tolist() == [0, 1, 3]
    assert main([*words, "--label", "one"]) == 2 and "one value for each run" in capsys.readouterr().err
