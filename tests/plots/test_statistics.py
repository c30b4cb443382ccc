import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from run_kinds import simulation
from scipy import stats

import mdlog
from mdlog import Box, LogOscillator, Simulation, State, plots


def drawn(ax, label):
    [found] = [each for each in (*ax.lines, *ax.patches) if each.get_label().startswith(label)]
    return found


@pytest.fixture(scope="module")
def rods():
    box = Box(
        1484, [1, 2, 3], collisions="hard", oscillator=LogOscillator(kT=4, mass=2, potential="singular")
    )
    return Simulation(box, box.draw_state(20, 1)).run(collisions=250_000)


@pytest.mark.parametrize(
    ("plot", "name", "law", "values"),
    [
        (plots.energy_distribution, "Gibbs", stats.gamma(1.5), lambda s: s.system_energy / 4),
        (
            plots.speed_distribution,
            "Maxwell",
            stats.halfnorm(),
            lambda s: abs(s.momenta) / np.sqrt([4, 8, 12]),
        ),
        (plots.momentum_distribution, "Maxwell", stats.norm(), lambda s: s.oscillator_momentum / 8**0.5),
    ],
)
def test_distributions_show_the_samples_and_the_law_in_thermal_units(rods, ax, plot, name, law, values):
    assert plot(rods, ax, bins=20) is ax
    x, density = drawn(ax, name).get_xydata().T
    np.testing.assert_allclose(density, law.pdf(x), rtol=1e-6)
    heights, edges, _ = drawn(ax, "run").get_data()
    samples = values(rods.samples)
    np.testing.assert_allclose(
        heights, np.histogram(samples, edges)[0] / samples.size / np.diff(edges), atol=0.01
    )
    assert len(heights) == 20


def test_a_run_with_only_histograms_has_distributions_and_a_phase_portrait(ax):
    run = simulation("smooth_ensemble").run(300, samples=False)
    heights, edges, _ = drawn(run.plot.energy_distribution(ax), "run").get_data()
    assert heights @ np.diff(edges) == pytest.approx(1, abs=0.003)
    assert "range over replicas" in ax.get_legend_handles_labels()[1]
    x, p = run.plot.phase_portrait().collections[0].get_offsets().T
    assert len(x) > 1000
    assert np.max(p**2 / 2 + x**4 / 4) < run.energy.initial[0] + 0.01


def test_one_bad_sample_shows_in_the_energy_error(rods, ax):
    samples = rods.samples.copy()
    samples.total_energy[12345] = 20.02
    time, error = drawn(replace(rods, tables={"samples": samples}).plot.energy_error(ax), "in the").get_data()
    assert error.max() == pytest.approx(1e-3)
    assert time[error.argmax()] == pytest.approx(samples.time[12345], abs=rods.duration / 300)


def test_the_history_spans_the_samples(rods, ax):
    rods.plot.energy_history(ax)
    assert drawn(ax, "Gibbs").get_ydata()[0] == pytest.approx(1.5)
    assert drawn(ax, "mean").get_ydata().mean() == pytest.approx(
        rods.samples.system_energy.mean() / 4, rel=1e-3
    )
    assert ax.dataLim.ymax == rods.samples.system_energy.max() / 4


def test_the_gibbs_mean_is_that_of_the_region_which_the_start_can_reach(ax):
    # The barrier at 0 keeps x positive, where the potential is far higher than on the other side.
    model = mdlog.NoseHoover(mdlog.System([1], "1/x^2 + (x + 2)^2/2"), kT=1)
    run = Simulation(model, State([1], [1], 0, 0), dt=0.005).run(5)
    x = np.linspace(0.01, 12, 20_000)
    potential = 1 / x**2 + (x + 2) ** 2 / 2
    expected = 0.5 + np.average(potential, weights=np.exp(-potential))
    assert drawn(run.plot.energy_history(ax), "Gibbs").get_ydata()[0] == pytest.approx(expected, rel=1e-3)


def test_an_underflowing_oscillator_is_drawn_by_its_logarithm(ax):
    box = Box(2e4, particles=2000, collisions="hard", oscillator=LogOscillator(kT=1, potential="singular"))
    run = Simulation(box, box.draw_state(5, 1)).run(20, sample_interval=0.1)
    logarithm, momentum = run.plot.phase_portrait(ax).collections[0].get_offsets().T
    assert not run.samples.oscillator_position.any()
    np.testing.assert_allclose(logarithm + momentum**2 / 2 + run.samples.system_energy, 5)


def test_a_section_is_drawn_in_a_plane_that_it_does_not_flatten(ax):
    run = simulation("coupled").run(100)
    points = run.plot.poincare_section(ax).collections[0].get_offsets()
    np.testing.assert_array_equal(
        points.T, [run.section.oscillator_position, run.section.oscillator_momentum]
    )
    np.testing.assert_array_equal(
        run.plot.poincare_section(body=0).collections[0].get_offsets()[:, 1], run.section.momenta[:, 0]
    )


def test_collision_statistics_of_a_periodic_motion(ax):
    # Equal masses swap: the particle stops, the oscillator returns the blow after half a period of about π.
    box = Box(103, [1], collisions="hard", oscillator=LogOscillator(kT=1))
    speed = 0.01
    run = Simulation(box, State([20], [-speed], 0, 0)).run(collisions=3000)
    cycle = 2 * 50 / speed + math.pi
    assert [bar.get_height() for bar in run.plot.collision_rates(ax).patches] == pytest.approx(
        [2 / cycle, 1 / cycle], rel=1e-3
    )
    shares, edges, _ = drawn(run.plot.collision_intervals(), "wall").get_data()
    assert edges[shares.argmax()] < cycle < edges[shares.argmax() + 1]
    exchange = run.plot.energy_exchange()
    for label in ("given", "taken"):
        counts, edges, _ = drawn(exchange, label).get_data()
        assert (counts[-1], edges[-1]) == (1000, pytest.approx(speed**2 / 2))


def test_a_long_log_says_how_much_of_it_is_shown(rods, ax):
    assert rods.plot.collision_rates(ax).get_title("right") == "the last 200,000 of 250,000 collisions"


def test_stored_samples_are_not_loaded_whole(tmp_path, ax):
    box = Box(1484, particles=100, collisions="hard", oscillator=LogOscillator(kT=1, potential="singular"))
    Simulation(box, box.draw_state(5, 1)).run(40, sample_interval=1e-3, directory=tmp_path / "run")
    run = mdlog.open_run(tmp_path / "run")
    tracemalloc.start()
    try:
        for plot in (plots.energy_error, plots.energy_history, plots.phase_portrait):
            plot(run, ax)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < run.samples.nbytes / 4
    assert len(ax.collections[-1].get_offsets()) <= 20_000
