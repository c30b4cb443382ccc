from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from run_kinds import simulation

from mdlog import Box, InputError, LogOscillator, Simulation
from mdlog.plots import thinning
from mdlog.plots.gallery import PLOTS

REPLICAS = 300
EDGES = np.array([0, 0.3, 0.5, 1, 2, 3])


def bars(ax):
    [found] = [each for each in ax.collections if each.get_label().startswith("range over")]
    return found.get_label(), np.array(found.get_segments())[:, :, 1].T


def true_range(values):
    """Of values indexed [time, replica, ...]."""
    own = [np.histogram(each, EDGES)[0] / each.size / np.diff(EDGES) for each in values.swapaxes(0, 1)]
    return np.min(own, axis=0), np.max(own, axis=0)


@pytest.fixture(scope="module")
def rods():
    box = Box(60, [1, 2], collisions="hard", oscillator=LogOscillator(kT=4, mass=9))
    starts = [box.draw_state(10, seed) for seed in range(REPLICAS)]
    return Simulation(box, starts).run(1000, sample_interval=5)


@pytest.fixture(scope="module")
def smooth():
    overrides = {"ensemble.replicas": REPLICAS, "ensemble.jitter": 0.3, "run.section": "x"}
    return simulation("smooth_ensemble", overrides).run(60, sample_interval=0.2)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("energy-distribution", lambda run: run.series("system_energy") / 4),
        ("speed-distribution", lambda run: abs(run.series("momenta")) / np.sqrt([4, 8])),
        ("momentum-distribution", lambda run: run.series("oscillator_momentum") / 6),
    ],
)
def test_the_range_is_that_of_the_replicas_and_not_of_pooled_groups(rods, ax, name, values):
    label, drawn = bars(PLOTS[name](rods, ax, bins=EDGES))
    assert label == "range over replicas"
    np.testing.assert_allclose(drawn, true_range(values(rods)[round(rods.check().burn_in / 5) :]))


def test_a_smooth_run_takes_its_range_from_samples_or_says_that_it_is_of_groups(smooth, ax):
    label, drawn = bars(smooth.plot.energy_distribution(ax, bins=EDGES))
    count = int(label.removeprefix("range over replicas (").removesuffix(" samples each)"))
    assert count == pytest.approx((60 - smooth.check().burn_in) / 0.2, abs=2)
    np.testing.assert_allclose(drawn, true_range(smooth.series("system_energy")[-count:]))
    assert (
        bars(replace(smooth, tables={}).plot.energy_distribution())[0] == "range over 16 groups of about 19"
    )


@pytest.mark.parametrize("name", [name for name in PLOTS if name != "work"])
def test_every_plot_says_which_replicas_it_shows(rods, smooth, name):
    run = smooth if name == "poincare-section" else rods
    note = PLOTS[name](run, Figure().subplots()).get_title("right")
    assert (
        "replica 0 of 300" if name in ("snapshot", "world-lines", "phase-portrait") else "300 replicas"
    ) in note


def test_a_history_holds_every_replica_or_says_how_it_was_thinned(rods, ax, monkeypatch):
    samples = rods.samples.copy()
    samples.system_energy[-REPLICAS - 7] = 400
    assert replace(rods, tables={"samples": samples}).plot.energy_history(ax).dataLim.ymax == 100
    assert "one sample time" not in ax.get_title("right")
    monkeypatch.setattr(thinning, "_MOST_BYTES", 1)
    monkeypatch.setattr(thinning, "_SPANS", 50)
    for plot in (rods.plot.energy_history, rods.plot.energy_error):
        assert "one sample time in 5" in plot().get_title("right")


def test_thinning_a_portrait_of_all_replicas_skips_none(smooth, ax):
    points = smooth.plot.phase_portrait(ax, replica="all").collections[0].get_offsets()
    shown = np.isin(smooth.samples.positions[:, 0], points[:, 0])
    assert len(set(smooth.samples.replica[shown])) == REPLICAS
    assert ax.get_title("right") == f"{len(points):,} of 90,300 samples; all 300 replicas"


def test_the_section_of_one_replica(smooth, ax):
    points = smooth.plot.poincare_section(ax, body=0, replica=7).collections[0].get_offsets()
    np.testing.assert_array_equal(points[:, 1], smooth.section.momenta[smooth.section.replica == 7, 0])
    assert "replica 7 of 300" in ax.get_title("right")
    with pytest.raises(InputError, match="number or 'all'"):
        smooth.plot.poincare_section(replica="some")
