"""The command, the plots, and other units."""

import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from thermal_walls import conduct, conductor, gibbs, piston_box, push

from mdlog import Box, LogOscillator, Simulation, State, ramp
from mdlog.cli import main
from mdlog.plots.thermodynamics import suited


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    root, wide, narrow = tmp_path_factory.mktemp("runs"), piston_box(), piston_box(12)
    runs = {
        "flow": conduct(conductor(rods=6), 3000),
        "forward": push(wide, gibbs(wide, 150, seed=1), -12, 480, samples=4),
        "reverse": push(narrow, gibbs(narrow, 150, seed=2), 12, 480),
    }
    return {name: run.save(root / name) for name, run in runs.items()}


def test_the_command_prints_what_python_finds(stored, capsys):
    def measure(name, *words):
        assert main(["measure", str(stored[name].directory), *words]) == 0
        return capsys.readouterr().out

    flow, forward, reverse = stored.values()
    assert json.loads(measure("flow", "heat", "--json"))["current"] == flow.heat_current().current._asdict()
    assert measure("flow", "profiles", "--bins", "3") == f"{flow.profile(bins=3)}\n"
    work = json.loads(measure("forward", "work", "--reverse", str(reverse.directory), "--json"))
    assert work["replicas"] == 150 and work["bennett"] == forward.work_statistics(reverse).bennett._asdict()
    assert main(["measure", str(flow.directory), "heat", "--bins", "3"]) == 2


def test_the_plots_join_the_default_set_only_where_they_suit(stored, tmp_path):
    box = piston_box()
    assert suited(Simulation(box, gibbs(box, 2, seed=1)).run(1)) == []
    assert suited(stored["flow"]) == ["profiles", "heat"]
    assert suited(stored["forward"]) == ["profiles", "heat", "work"]
    forward, reverse = (str(stored[name].directory) for name in ("forward", "reverse"))
    assert main(["plot", forward, "work", "--reverse", reverse, "-o", str(tmp_path), "--dpi", "30"]) == 0
    assert (tmp_path / "work.png").exists()


def test_the_plots_draw_the_runs_own_numbers(stored):
    flow, forward, reverse = stored.values()
    ends = [line.get_ydata()[-1] for line in flow.plot.heat(Figure().subplots()).lines]
    assert ends == pytest.approx(flow.energy.heat[0])
    ax = forward.plot.work(Figure().subplots(), reverse=reverse, bins=7)
    density, edges, _ = ax.patches[1].get_data()
    assert density == pytest.approx(np.histogram(-reverse.energy.work, edges, density=True)[0])
    ax = flow.plot.profiles(Figure().subplots())
    flow.plot.profiles(ax, bins=3)
    assert len(ax.figure.axes) == 2
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), flow.profile().temperature)


@pytest.mark.filterwarnings("ignore:.*run dry")
def test_si_units_give_the_same_results():
    def results(m, length, kT):
        time, momentum = length * math.sqrt(m / kT), math.sqrt(m * kT)
        # Truncated, and brief, so that chaos does not magnify the rounding of the units.
        well = LogOscillator(kT, m, length, centre=-13.5 * length)
        box = Box(
            30 * length, np.multiply(reduced.masses, m), oscillator=well, collisions="hard", sigma=length
        )
        starts = [
            State(
                each.positions * length,
                each.momenta * momentum,
                well.centre,
                each.oscillator_momentum * momentum,
            )
            for each in gibbs(reduced, 40, seed=1)
        ]
        protocol = ramp(0, 4 * time, right_wall=-2 * length)
        run = Simulation(box, starts, protocol=protocol).run(4 * time, sample_interval=time / 2)
        profile = run.profile(bins=2)
        return [
            *np.divide(run.work_statistics(warn=False).free_energy, kT),
            *np.divide(run.heat_current().rates[0], kT / time),
            *np.concatenate([profile.temperature, profile.temperature_error]) / kT,
            *np.concatenate([profile.density, profile.density_error]) * length,
        ]

    reduced = piston_box()
    assert results(6.6e-26, 3.4e-10, 1.65e-21) == pytest.approx(results(1, 1, 1), rel=1e-4)
