"""Histograms, Lyapunov exponents and Poincaré sections."""

import numpy as np
import pytest
from scipy import stats
from smooth_runs import CASES, HARMONIC, PAPER_START, after, drive, engine, flat, paper, unflat

import mdlog
from mdlog.engines.smooth.scales import tangent_weights
from mdlog.models.state import State

FREE = mdlog.Coupled(HARMONIC, mdlog.LogOscillator(kT=1), h=0)


def test_histograms_count_what_samples_show():
    system = mdlog.System([1, 3], "(x1^2 - 1)^2 + x1/2 + x2^2 - 7")
    model = mdlog.Coupled(system, mdlog.LogOscillator(kT=1, mass=2, dimensions=2), g=["x1", "x2"])
    starts = State([1, 0], [2, 1], [0, 1], [1, 0]).replicate(32, jitter=0.1, seed=1)
    running = engine(model, starts, dt=0.01, histogram_steps=10)
    rows = drive(running, 30, np.arange(1, 301) * 0.1)[0]["samples"].reshape(300, 16, 2)
    seen = {
        "system_energy": rows["system_energy"],
        "speed": np.abs(rows["momenta"]) / np.sqrt([1, 3]),
        "oscillator_momentum": rows["oscillator_momentum"] / np.sqrt(2),
    }
    for index in range(2):
        seen[f"position{index + 1}"] = rows["positions"][..., index]
        seen[f"speed{index + 1}"] = seen["speed"][..., index]
    assert running.histograms().keys() == seen.keys()
    for name, histogram in running.histograms().items():
        # 300 counts fit into 64 blocks once those are 8 long.
        assert histogram.counts.shape[:2] == (16, 38)
        for group, block in ((0, 0), (7, 20), (15, 37)):
            values = seen[name][8 * block : 8 * block + 8, group]
            assert (histogram.counts[group, block] == np.histogram(values, histogram.edges)[0]).all()
            assert histogram.sums[group, block] == pytest.approx(values.sum(), rel=1e-12)
            assert histogram.squares[group, block] == pytest.approx(np.square(values).sum(), rel=1e-12)
    # The bins start at the bottom of the deeper well, though the run starts in the other.
    x = np.linspace(-2, 2, 400_001)
    bottom = ((x**2 - 1) ** 2 + x / 2 - 7).min()
    assert running.histograms()["system_energy"].edges[1] == pytest.approx(bottom, abs=1e-6)


def distance_from_gibbs(model, start):
    running = engine(model, start, dt=0.05, histogram_steps=10)
    drive(running, 1e5)
    histogram = running.histograms()["system_energy"]
    cumulative = np.cumsum(histogram.counts.sum(axis=(0, 1)))
    return np.abs(cumulative / cumulative[-1] - stats.expon.cdf(histogram.edges[1:])).max()


def test_on_a_harmonic_oscillator_only_a_chain_reaches_gibbs():
    start = State([1], [1])
    assert distance_from_gibbs(mdlog.NoseHoover(HARMONIC, kT=1), start) > 0.2
    assert distance_from_gibbs(mdlog.NoseHoover(HARMONIC, kT=1, chain=3), start) < 0.01


def test_nose_has_the_set_temperature_in_real_time():
    running = engine(*CASES["nose"], dt=0.01)
    drive(running, 2e4)
    speed = running.histograms()["speed"]
    assert speed.squares.sum() / speed.counts.sum() == pytest.approx(0.8, rel=0.01)


def test_lyapunov_exponent_of_a_hilltop():
    """At rest on U = -2x², a nudge grows as exp(2t), far past the range of a double."""
    model = mdlog.Coupled(mdlog.System([1], "-2*x^2"), mdlog.LogOscillator(1), h=0)
    running = engine(model, State([0], [0]), dt=0.01, order=4, lyapunov=True)
    drive(running, 5000)
    assert running.lyapunov() == pytest.approx([2], abs=1e-3)


@pytest.mark.parametrize("name", ["method two", "momentum coupling", "chain"])
def test_tangent_map_matches_neighbouring_orbits(name):
    model, start = CASES[name]
    running = engine(model, start, dt=0.02, lyapunov=True)
    z = flat(running.states()[0])
    direction = running.snapshot()["tangent"][0]
    drive(running, 7.013)
    ends = [
        flat(after(model, unflat(z + nudge * direction, len(model.masses)), 7.013, dt=0.02))
        for nudge in (1e-6, -1e-6)
    ]
    growth = np.linalg.norm((ends[0] - ends[1]) * tangent_weights(model)) / 2e-6
    assert np.exp(running.lyapunov() * 7.013) == pytest.approx([growth], rel=1e-7)


def test_lyapunov_exponent_tells_the_papers_couplings_apart():
    exponents = []
    for g in ("x", "sin(x^4/4)"):
        running = engine(paper(g), PAPER_START, dt=0.01, lyapunov=True)
        drive(running, 2e4)
        exponents += [running.lyapunov()[0]]
    # Regular motion gives about ln t / t.
    assert exponents[0] < 1e-3 < 5e-3 < exponents[1]


def test_section_crossings():
    """x = A cos t rises through 1/2 at t = 2πk - acos(1/2A)."""
    running = engine(FREE, [State([1], [0]), State([2], [0])], dt=0.05, order=6, section="x - 0.5")
    rows = drive(running, 63)[0]["section"]
    expected = 2 * np.pi * np.arange(1, 11)[:, None] - np.arccos([0.25, 0.5])
    assert rows["time"] == pytest.approx(expected.ravel(), abs=1e-11, rel=0)
    assert rows["replica"].tolist() == [1, 0] * 10
    assert rows["positions"] == pytest.approx(0.5, abs=1e-14)


def test_a_jump_is_no_crossing():
    running = engine(FREE, State([1], [0]), dt=0.05, section="atan2(p, x)")
    assert len(drive(running, 20)[0]["section"]) == 0


@pytest.mark.parametrize(
    ("section", "direction"),
    [
        ("log(x / 0.01)", 1),
        ("sqrt(x) - 0.1", 1),
        ("-log(x / 0.01)", -1),
        ("acos(100 * x - 1) - pi / 2", -1),
        ("exp(5000 * (x - 0.01)) - 1", 1),
        ("exp(1e6 * (x - 0.01)) - 1", 1),
        ("tanh(1e7 * (x - 0.01))", 1),
    ],
)
def test_a_section_that_is_steep_or_undefined_nearby_finds_every_crossing(section, direction):
    """x = cos t passes 0.01 at t = 2πk ∓ acos(0.01), and goes up to 0.02 in a step."""
    dt = 0.0199 if "acos" in section else 0.05
    rows = drive(engine(FREE, State([1], [0]), dt=dt, order=6, section=section), 252)[0]["section"]
    expected = 2 * np.pi * (np.arange(40) + (direction > 0)) - direction * np.arccos(0.01)
    assert rows["time"] == pytest.approx(expected, abs=1e-10, rel=0)


@pytest.mark.parametrize("section", ["1 + sqrt(x)", "-1 / x^3", "log(x) - 5"])
def test_the_edge_of_a_formulas_domain_is_no_crossing(section):
    assert len(drive(engine(FREE, State([1], [0]), dt=0.05, section=section), 20)[0]["section"]) == 0


def test_no_lyapunov_exponent_is_offered_between_walls():
    model = mdlog.NoseHoover(mdlog.System([1], "x", bounds=[0, 3]), kT=1)
    with pytest.raises(mdlog.InputError, match="system.bounds"):
        engine(model, State([1], [0]), dt=0.05, lyapunov=True)
