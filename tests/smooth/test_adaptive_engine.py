"""Adaptive steps do all that fixed ones do: ensembles, cuts, histograms, sections and exponents."""

import math

import numpy as np
import pytest
from effort import trials
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from smooth_runs import ADAPTIVE_CASES, HARMONIC, QUARTIC, drive, engine

import mdlog
from mdlog import Coupled, InputError, LogOscillator, Simulation, SimulationError, State
from mdlog.engines.smooth import segment, slicer

pytestmark = pytest.mark.filterwarnings("ignore::mdlog.errors.MdlogWarning")

LINE = LogOscillator(kT=1, potential="singular")
FREE = Coupled(HARMONIC, LINE, h=0)
FORMS = ["space", "line, g"]


def adaptive(model, starts, **options):
    return engine(model, starts, **{"integrator": "adaptive", "dt": 0.05, "order": 4} | options)


def ensemble(name, replicas, **options):
    model, start = ADAPTIVE_CASES[name]
    return adaptive(model, start.replicate(replicas, jitter=0.1, seed=1), **options)


def assert_same(first, second):
    assert first.keys() == second.keys()
    for key in first:
        np.testing.assert_array_equal(first[key], second[key], err_msg=key)


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("threads", [1, 2])
def test_a_replica_has_the_same_bits_alone(name, threads):
    model, start = ADAPTIVE_CASES[name]
    starts, times = start.replicate(11, jitter=0.1, seed=1), np.arange(0, 60, 0.77)
    rows = drive(adaptive(model, starts, threads=threads), 60, times)[0]["samples"]
    for replica in (0, 6, 10):
        alone = drive(adaptive(model, starts[replica]), 60, times)[0]["samples"]
        for column in alone.dtype.names:
            np.testing.assert_array_equal(rows[column][replica::11], alone[column])


@pytest.mark.parametrize("name", FORMS)
def test_observing_changes_nothing(name):
    plain, watched = ensemble(name, 3), ensemble(name, 3, lyapunov=True, section="p1", histogram_steps=1)
    drive(plain, 50)
    drive(watched, 50, np.arange(0, 50, 0.013))
    assert plain.states() == watched.states() and plain.steps == watched.steps


@pytest.mark.parametrize("name", FORMS)
@settings(max_examples=trials(5, 15))
@given(cuts=st.lists(st.floats(0, 20), max_size=5))
def test_cuts_and_restores_change_no_bit(name, cuts):
    def fresh():
        return ensemble(name, 3, lyapunov=True, section="P1", histogram_steps=7)

    whole, cut, crossings = fresh(), fresh(), []
    expected = drive(whole, 20)[0]["section"]
    for until in [*sorted(cuts), 20]:
        crossings.append(drive(cut, until)[0]["section"])
        snapshot, cut = cut.snapshot(), fresh()
        cut.restore(snapshot)
    assert_same(whole.snapshot(), cut.snapshot())
    np.testing.assert_array_equal(np.concatenate(crossings), expected)


def test_segments_that_have_to_be_tried_again_change_no_bit(monkeypatch):
    """An orbit of 0.003 crosses its section many times in each dt."""
    start = State([1], [0], 0.003, 0)
    usual = adaptive(FREE, start, section="P")
    expected = drive(usual, 1)[0]["section"]
    assert len(expected) == round(1 / (4 * 0.003 * math.sqrt(math.pi / 2)))
    monkeypatch.setattr(slicer, "_MOST_SEGMENT_WORK", 1)
    monkeypatch.setattr(segment, "_BUFFER_BYTES", 1)
    cramped = adaptive(FREE, start, section="P")
    np.testing.assert_array_equal(drive(cramped, 1)[0]["section"], expected)
    assert_same(usual.snapshot(), cramped.snapshot())


def test_histograms_are_even_in_real_time():
    """A free oscillator's momentum is Maxwellian in time, and about uniform in steps."""
    running = adaptive(FREE, State([1], [0], 1.3, 0), histogram_steps=3)
    drive(running, 2000)
    histogram = running.histograms()["oscillator_momentum"]
    counts = histogram.counts.sum(axis=(0, 1))
    assert counts.sum() == 13_333
    assert np.abs(np.cumsum(counts) / counts.sum() - stats.norm.cdf(histogram.edges[1:])).max() < 1e-3


@pytest.mark.parametrize(("section", "first"), [("P", 2), ("X", 3), ("-X", 1)])
def test_section_crossings_at_and_between_the_passages(section, first):
    quarter = 1.3 * math.sqrt(math.pi / 2)
    rows = drive(adaptive(FREE, State([1], [0], 1.3, 0), dt=0.02, order=6, section=section), 40)[0]["section"]
    assert rows["time"] == pytest.approx(np.arange(first * quarter, 40, 4 * quarter), abs=1e-9, rel=0)


@pytest.mark.parametrize("name", ["space", "plane, h", "truncated", "line, g", "line, h"])
def test_the_tangent_follows_neighbouring_orbits(name):
    """At equal numbers of steps, as opposed to equal times, and for one value of the parameter E."""
    model, start = ADAPTIVE_CASES[name]
    running = adaptive(model, start, lyapunov=True)
    first = running.snapshot()
    drive(running, 5)
    last, ends, names = (
        running.snapshot(),
        [],
        ["positions", "momenta", "oscillator_position", "oscillator_momentum"],
    )
    parts = np.split(first["tangent"], np.cumsum([first[name].shape[1] for name in names])[:-1], axis=1)
    for nudge in (1e-7, -1e-7):
        running.restore(
            first | {name: first[name] + nudge * part for name, part in zip(names, parts, strict=True)}
        )
        drive(running, 5)
        assert running.steps == last["steps_taken"]
        ends.append(np.concatenate([running.snapshot()[name][0] for name in names]))
    tangent = last["tangent"][0] * 2 ** last["tangent_doublings"]
    assert tangent == pytest.approx((ends[0] - ends[1]) / 2e-7, abs=1e-5 * np.abs(tangent).max())


def test_the_lyapunov_exponent_is_for_each_unit_of_real_time():
    """At rest on U = -2x², a nudge grows as exp(2t), however the oscillator slows the steps."""
    for dimensions in (1, 2):
        oscillator = LogOscillator(1, dimensions=dimensions, potential="singular")
        model = Coupled(mdlog.System([1], "-2*x^2"), oscillator, h=0)
        running = adaptive(model, State([0], [0], [0.5, 0][:dimensions], [0, 1][:dimensions]), lyapunov=True)
        drive(running, 500)
        assert running.lyapunov() == pytest.approx([2], abs=0.01)


@pytest.mark.parametrize("name", FORMS)
def test_a_stored_run_resumes_to_the_same_bits(name, tmp_path):
    def simulation():
        return Simulation(*ADAPTIVE_CASES[name], integrator="adaptive", dt=0.05, order=4, section="p1")

    simulation().run(33.33, sample_interval=0.7, directory=tmp_path / "run")
    resumed, whole = mdlog.resume(tmp_path / "run", time=90), simulation().run(90, sample_interval=0.7)
    assert resumed.states == whole.states and resumed.steps == whole.steps > 90 / 0.05
    assert_same(resumed.tables, whole.tables)


@pytest.mark.parametrize(
    ("model", "start", "dt", "cause"),
    [
        (Coupled(HARMONIC, LINE, h="sqrt(X + 9)/99"), State([1], [0], -1, -3), 0.02, "NaN or infinite"),
        (*ADAPTIVE_CASES["space"], 0.6, "dt = 0.6 is too large"),
    ],
)
def test_a_failure_keeps_what_came_before_in_any_slicing(model, start, dt, cause):
    times = np.arange(3000) * 0.7 * dt
    whole, cut = (adaptive(model, start, dt=dt, order=2) for _ in range(2))
    tables, failure = drive(whole, times[-1], times)
    assert cause in failure and 0 < len(tables["samples"]) == np.count_nonzero(times <= whole.time)
    assert np.isfinite(tables["samples"]["total_energy"]).all()
    assert any(drive(cut, step * dt)[1] == failure for step in range(1, 3000))
    assert_same(whole.snapshot(), cut.snapshot())


def test_an_orbit_too_small_to_follow_stops_the_run():
    with pytest.raises(SimulationError, match="more energy"):
        Simulation(FREE, State([1], [0], 1e-12, 0), integrator="adaptive", dt=0.05).run(10)


def test_fixed_steps_in_the_singular_well_point_to_adaptive_ones():
    with pytest.raises(InputError, match='integrator = "adaptive"'):
        Simulation(FREE, State([1], [0], 1, 0), dt=0.01)
    with pytest.raises(SimulationError, match='integrator = "adaptive"'):
        Simulation(*ADAPTIVE_CASES["space"], dt=0.05).run(1e5)


PLANE = LogOscillator(kT=1, dimensions=2, potential="singular")


@pytest.mark.parametrize(
    ("model", "start", "cause"),
    [
        (Coupled(QUARTIC, LINE, g="x * p"), State([1], [1], 0, 0), "depends on the momenta"),
        (mdlog.NoseHoover(QUARTIC, kT=1), State([1], [1]), "does not apply"),
        (Coupled(QUARTIC, PLANE, g=["x", "2 * x"]), State([1], [1], [0, 0], [0, 0]), "line through"),
        (Coupled(QUARTIC, PLANE, h="x * X1 + X2^2"), State([1], [1], [1, 0], [1, 0]), "line through"),
    ],
)
def test_what_adaptive_steps_cannot_do_is_refused(model, start, cause):
    with pytest.raises(InputError, match=cause):
        Simulation(model, start, integrator="adaptive", dt=0.01)


@pytest.mark.parametrize("coupling", [{"g": ["x", "x^2"]}, {"h": "x * X2"}])
def test_a_start_at_rest_that_will_gain_angular_momentum_is_taken(coupling):
    model, start = Coupled(QUARTIC, PLANE, **coupling), State([1], [1], [2, 0], [0, 0])
    assert Simulation(model, start, integrator="adaptive", dt=0.01, order=6).run(10).max_relative_error < 1e-8
