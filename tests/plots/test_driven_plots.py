"""Plots of boxes with no oscillator or several, and of driven ones."""

import numpy as np
import pytest
from rod_boxes import alone, one, pair

from mdlog import InputError, Step, cycle, ramp
from mdlog.plots.gallery import _suited

pytestmark = pytest.mark.filterwarnings("error::mdlog.errors.MdlogWarning")


def labels(ax):
    return " ".join(text.get_text() for text in ax.get_legend().get_texts())


@pytest.mark.parametrize("begin", [0, 23, 40])
def test_world_lines_replay_the_protocol(ax, begin):
    protocol = [*cycle(5, 30, cycles=2, right_wall=-6), Step(20, kT=4)]
    run = one(protocol=protocol).run(70, sample_interval=1)
    run.plot.world_lines(ax, start=begin, duration=30)
    window = run.samples[begin : begin + 31]
    for line, positions in zip(ax.lines, window.positions.T, strict=False):
        assert np.interp(window.time, *line.get_data()) == pytest.approx(positions, abs=1e-6)
    [piston] = ax.collections
    assert piston.get_paths()[0].vertices[:, 1].min() == pytest.approx(6, abs=0.01)


def test_world_lines_show_every_oscillator_or_none(ax):
    pair().run(50).plot.world_lines(ax)
    assert [line.get_ydata()[0] for line in ax.lines[5:7]] == [-10, 10]
    assert "oscillator" not in labels(alone().run(50).plot.world_lines())


@pytest.mark.parametrize(
    "simulation",
    [
        lambda: pair(),
        lambda: one(-1e9, protocol=ramp(0, 300, right_wall=-10)),
        lambda: one(-1e9, protocol=ramp(0, 300, left_wall=1)),
        lambda: alone(protocol=ramp(0, 300, right_wall=-10)),
    ],
)
def test_the_energy_error_allows_for_work_and_keeps_its_digits(ax, simulation):
    simulation().run(300).plot.energy_error(ax)
    assert 0 < ax.lines[0].get_ydata().max() < 1e-13


def test_laws_are_drawn_only_where_they_hold():
    flow = pair().run(500)
    assert not flow.plot.speed_distribution().lines
    assert "Gibbs" not in labels(flow.plot.energy_history())
    heated = one(protocol=Step(1000, kT=3)).run(3000, sample_interval=1)
    times, levels = heated.plot.energy_history().lines[1].get_data()
    assert times[0] > 1000
    assert levels == pytest.approx([7.5, 7.5])
    assert "from t = 1000" in heated.plot.energy_distribution().get_title("right")


def test_plots_that_make_no_sense_are_refused_and_not_drawn_by_default():
    bare, flow = alone().run(100), pair().run(100)
    for run, name in [
        (bare, "energy-distribution"),
        (bare, "momentum-distribution"),
        (bare, "energy-exchange"),
        (flow, "momentum-distribution"),
    ]:
        assert name not in _suited(run)
        with pytest.raises(InputError, match=r"no oscillator|no thermostat|more than one kT"):
            getattr(run.plot, name.replace("-", "_"))()


def test_collision_rates_name_each_oscillator(ax):
    pair().run(200).plot.collision_rates(ax)
    names = [label.get_text().split() for label in ax.get_xticklabels()]
    assert (names[0], names[-1]) == (["o0", "0"], ["4", "o1"])
    assert len(alone().run(200).plot.collision_rates().patches) == 6


def test_the_portrait_of_one_of_several_deep_oscillators(ax):
    run = pair().run(200, sample_interval=1)
    run.plot.phase_portrait(ax, body="oscillator1")
    heights, momenta = ax.collections[0].get_offsets().T
    assert momenta.tolist() == run.samples.oscillator_momentum[:, 1].tolist()
    assert np.abs(heights + 1e6).max() < 100
    with pytest.raises(InputError, match="'oscillator0' or 'oscillator1'"):
        run.plot.phase_portrait(body="oscillator")
