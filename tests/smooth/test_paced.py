"""What explicit adaptive steps and those of order 16 both do."""

import json
import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
from smooth_runs import ADAPTIVE_CASES, HARMONIC, after, drive, engine, flat

import mdlog
from mdlog import Coupled, LogOscillator, Simulation, SimulationError, State, Step, System
from mdlog.models.state import COORDINATES

pytestmark = pytest.mark.filterwarnings("ignore::mdlog.errors.MdlogWarning")


@pytest.fixture(params=[("adaptive", 16, 1), ("adaptive-explicit", 6, 0.1)], ids=["order 16", "explicit"])
def steps(request):
    """The settings for a dt that suits order 16. Explicit steps take a share of it, for a like error."""
    integrator, order, share = request.param
    return lambda dt: {"integrator": integrator, "order": order, "dt": share * dt}


@pytest.mark.parametrize("name", ["singular_three_dimensional", "coupled_sine"])
def test_reference_solution(name, steps):
    case = Path(__file__).parents[1] / "reference" / f"{name}.toml"
    expected, document = (
        json.loads(case.with_suffix(".json").read_text())["state"],
        tomllib.loads(case.read_text()),
    )
    document["run"] |= steps(0.4)
    state = mdlog.run_config(document).state
    for field in COORDINATES:
        assert getattr(state, field) == pytest.approx(expected[field], abs=1e-10, rel=0)


def test_lanes_cuts_and_observing_change_no_bit(steps):
    model, start = ADAPTIVE_CASES["truncated"]
    starts, protocol = start.replicate(3, jitter=0.1, seed=1), [Step(7.3, kT=1.4), Step(7.35, kT=0.9)]
    settings = steps(0.7) | {"protocol": protocol}
    watched = settings | {"threads": 1, "section": "p1", "lyapunov": True}
    whole = Simulation(model, starts, **watched).run(20, sample_interval=0.37)
    cut, parts = Simulation(model, starts, histogram_steps=1, **watched), []
    for until in (0.3, 7.3, 7.32, 11, 20):
        parts.append(cut.run(until - cut.time, sample_interval=0.37))
        cut = pickle.loads(pickle.dumps(cut))
    assert parts[-1].states == whole.states and parts[-1].lyapunov.tolist() == whole.lyapunov.tolist()
    for table, rows in whole.tables.items():
        assert b"".join(part.tables[table].tobytes() for part in parts) == rows.tobytes()
    assert Simulation(model, starts[1], **settings).run(20, samples=False).state == whole.states[1]


def test_samples_sections_and_work_are_those_of_fixed_steps(steps):
    def run(**settings):
        options = {"section": "P1", "protocol": Step(2.1, kT=1.5)}
        return Simulation(*ADAPTIVE_CASES["truncated"], **options, **settings).run(20, sample_interval=0.13)

    ours, fixed = run(**steps(0.5)), run(dt=0.01, order=6)
    assert len(fixed.section) > 0 and ours.section.time == pytest.approx(fixed.section.time, abs=1e-9)
    assert ours.samples.positions == pytest.approx(fixed.samples.positions, abs=1e-9)
    assert ours.energy.work == pytest.approx(fixed.energy.work, abs=1e-9)


def test_the_tangent_follows_neighbouring_orbits(steps):
    running = engine(*ADAPTIVE_CASES["truncated"], lyapunov=True, **steps(0.9))
    first, ends = running.snapshot(), []
    drive(running, 5)
    tangent = running.snapshot()["tangent"][0]
    for nudge in (1e-6, -1e-6):
        parts = zip(COORDINATES, first["tangent"][0], strict=True)
        running.restore(first | {name: first[name] + nudge * part for name, part in parts})
        drive(running, 5)
        ends.append(np.concatenate([running.snapshot()[name][0] for name in COORDINATES]))
    assert tangent == pytest.approx((ends[0] - ends[1]) / 2e-6, abs=1e-6 * np.abs(tangent).max())


def test_units_do_not_matter(steps):
    def ended(length, mass, energy):
        momentum, time = (mass * energy) ** 0.5, length * (mass / energy) ** 0.5
        system = System([mass], "E * (x/L)^4/4", {"E": energy, "L": length})
        model = Coupled(system, LogOscillator(energy, mass, length), g="L * sin(x/L)")
        start = State([0.3 * length], [0.7 * momentum], length, momentum)
        return flat(after(model, start, 6 * time, **steps(0.5 * time))) / ([length, momentum] * 2)

    assert ended(3e-10, 7e-26, 4e-21) == pytest.approx(ended(1, 1, 1), abs=1e-11)


def test_a_very_close_passage_keeps_the_angular_momentum(steps):
    """It passes at 2e-9 of its reach."""
    model = Coupled(HARMONIC, LogOscillator(1, dimensions=2, potential="singular"), h=0)
    run = Simulation(model, State([1], [0], [1, 0], [0, 2e-8]), **steps(0.5)).run(10)
    (X1, X2), (P1, P2) = run.state.oscillator_position, run.state.oscillator_momentum
    assert pytest.approx(2e-8, rel=1e-6) == X1 * P2 - X2 * P1
    assert abs(run.energy.current - run.energy.initial) < 1e-9


def test_a_step_that_is_too_long_stops_the_run(steps):
    with pytest.raises(SimulationError, match="dt = 5 is too large"):
        Simulation(*ADAPTIVE_CASES["space"], **steps(1) | {"dt": 5}).run(1000)
