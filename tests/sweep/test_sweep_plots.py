import io
import itertools
import math

import numpy as np
import pytest
from matplotlib.figure import Figure

from mdlog import InputError, MdlogWarning
from mdlog.cli import main
from mdlog.cli.plot import SWEEP_NAMES
from mdlog.sweep import SweepTable, open_sweep, sweep
from mdlog.sweep.plotter import PLOTS
from mdlog.sweep.rows import OUTCOME_COLUMNS

FIRST_RELEASE = """\
"point","initial.energy","status","verdict","cause","temperature","temperature_error","energy_distance",\
"speed_distance","time","collisions","steps","max_relative_error","note"
"energy=2_bf03b71c28",2,"finished","not canonical","truncation bias",0.72,0.011,0.13,0.06,1e7,4000,0,1e-14,""
"energy=-1_26523badd4",-1,"failed","","","","","","","","","","","initial.energy must be positive"
"""


@pytest.fixture
def ax():
    return Figure().subplots()


def made_up(axes):
    """Point n has a distance of n / 100 and a temperature of n kT. The last one failed."""
    rows = []
    for n, values in enumerate(itertools.product(*axes.values()), 1):
        row = {"point": f"p{n}", **dict(zip(axes, values, strict=True)), **dict.fromkeys(OUTCOME_COLUMNS)}
        found = {"status": "finished", "verdict": "canonical", "kT": 4, "temperature": 4 * n}
        found |= {"temperature_error": 1, "tolerance": 0.02}
        for end, shift in (("", 0), ("_low", -0.5), ("_high", 2)):
            found |= dict.fromkeys((f"energy_distance{end}", f"speed_distance{end}"), (n + shift) / 100)
        rows.append(row | ({"status": "failed"} if n == math.prod(map(len, axes.values())) else found))
    return SweepTable(None, rows)


def marks(ax, label):
    [line] = [line for line in ax.lines if line.get_label() == label]
    return line.get_xydata().tolist()


def test_each_seed_has_its_mark_and_bar_in_the_series_of_the_other_keys(ax):
    table = made_up({"box.particles": [1, 2], "initial.energy": [7, 3, 5], "seed": [1, 2]})
    table.plot.energy_distance(ax)
    assert ax.get_xlabel() == "initial.energy"
    assert marks(ax, "particles = 2") == [[3, 0.09], [3, 0.1], [5, 0.11], [7, 0.07], [7, 0.08]]
    assert ax.collections[1].get_segments()[0].tolist() == [[3, 0.085], [3, 0.11]]
    assert marks(ax, "failed") == [[5, 0]] and "of 12 points, 1 failed" in ax.get_title("right")
    ax = table.plot.temperature(Figure().subplots(), x="Particles", where={"energy": 3.0, "seed": 2})
    assert np.array(ax.collections[0].get_segments()).tolist() == [
        [[1, 3.75], [1, 4.25]],
        [[2, 9.75], [2, 10.25]],
    ]
    ax = table.plot.verdicts(Figure().subplots())
    assert len({tuple(mark) for mark in marks(ax, "canonical")}) == 11
    assert marks(ax, "failed") == [[5, pytest.approx(1.15)]]


@pytest.mark.parametrize("name", PLOTS)
@pytest.mark.parametrize(
    "axes",
    [
        {"coupling.g": [r"$\nothing$", "x^2_a", "$a^$"], "constants._k": [r"$\no$", [1, 2]]},
        {"seed": [1, 2, 3]},
        {"oscillator.kT": [1e-21, 1.000001e-21, 2e-21], "run.log": [True, False]},
        {"box.length": [1, 1e3, 1e9] + list(range(2, 20)), "initial.energy": list(range(20))},
    ],
)
def test_any_values_are_drawn_in_view_and_text_stays_text(ax, name, axes):
    PLOTS[name](made_up(axes), ax).figure.savefig(io.BytesIO(), dpi=30)
    key, values = next(iter(axes.items()))
    assert ax.get_xlabel() == key
    if isinstance(values[0], str):
        assert [tick.get_text() for tick in ax.get_xticklabels()] == values
    else:
        low, high = ax.get_xlim()
        assert min(values) - np.ptp(values) < low < min(values) < max(values) < high < 5 * max(values)


def test_mistakes_are_named(ax):
    table = made_up({"box.particles": [1, 2]})
    with pytest.raises(InputError, match="choose from box.particles"):
        table.plot.verdicts(ax, x="energy")
    with pytest.raises(InputError, match="its values are 1, 2"):
        table.plot.verdicts(ax, where={"particles": 3})
    with pytest.raises(InputError, match="1 failed"):
        table.plot.temperature(ax, where={"particles": 2})


def test_the_command_draws_a_sweep_of_the_first_release(tmp_path, ax, capsys):
    (tmp_path / "sweep.json").write_text('{"format": 1, "config": {}}')
    (tmp_path / "summary.csv").write_text(FIRST_RELEASE)
    assert main(["plot", str(tmp_path), "--dpi", "30"]) == 0
    assert (
        {path.stem for path in (tmp_path / "plots").iterdir()} == set(SWEEP_NAMES.split(", ")) == set(PLOTS)
    )
    assert "no bars" in open_sweep(tmp_path).plot.energy_distance(ax).get_title("right")
    with pytest.warns(MdlogWarning, match="1 failed"):
        files = open_sweep(tmp_path).plot.save(tmp_path / "b", where={"energy": -1}, dpi=30)
    assert [path.stem for path in files] == ["verdicts"]
    (tmp_path / "summary.csv").write_text(FIRST_RELEASE[:-60])
    assert main(["plot", str(tmp_path)]) == 2 and "command again" in capsys.readouterr().err


@pytest.mark.slow
def test_a_sweep_in_si_units_has_the_table_of_reduced_units(tmp_path, ax):
    def table(name, m, length, kT):
        momentum = math.sqrt(m * kT)
        config = {
            "oscillator": {"kT": kT, "mass": m, "b": length},
            "box": {
                "length": 1484 * length,
                "masses": [m],
                "sigma": length,
                "epsilon": kT,
                "collisions": "hard",
            },
            "run": {"collisions": 1e5, "log": False},
            "initial": {"energy": 2 * kT, "seed": 1},
        }
        return sweep(config, tmp_path / name, {"initial.energy": [2 * kT, 3 * kT]}), length * m / momentum

    (reduced, _), (si, time) = table("reduced", 1, 1, 1), table("si", 6.6e-26, 3.4e-10, 1.65e-21)
    assert open_sweep(si.directory).rows == si.rows and "3.3e-21" in repr(si)
    for one, other in zip(reduced.rows, si.rows, strict=True):
        # Rounding makes it another orbit, so the two agree within their errors.
        error = math.hypot(one["temperature_error"], other["temperature_error"] / 1.65e-21)
        assert (
            other["temperature"] / 1.65e-21 == pytest.approx(one["temperature"], abs=4 * error)
            and error < 0.03
        )
        assert other["energy_distance_low"] < one["energy_distance_high"]
        assert one["energy_distance_low"] < other["energy_distance_high"]
        assert other["time"] / time == pytest.approx(one["time"], rel=0.3)
    assert si.rows[0]["verdict"] == reduced.rows[0]["verdict"] == "not canonical"
    assert len(si.warnings) == len(reduced.warnings) > 0
    si.plot.temperature(ax)
    assert (
        3e-21 < ax.get_xlim()[0] < ax.get_xlim()[1] < 5.2e-21
        and 0.6 < ax.get_ylim()[0] < ax.get_ylim()[1] < 1.1
    )
