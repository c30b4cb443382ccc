"""A state from a singular box can start any other model. Its position and momentum are the truth."""

import math
from dataclasses import replace

import pytest
from box_samples import small_box

import mdlog
from mdlog import InputError, Simulation, State
from mdlog.config.starts import build_initial


def singular_box(**oscillator):
    return small_box(potential="singular", **oscillator)


@pytest.fixture(scope="module")
def state():
    box = singular_box()
    return Simulation(box, box.draw_state(1, seed=1)).run(collisions=20).state


def bare(state):
    return replace(state, oscillator_energy=None)


def end(model, start, **settings):
    return Simulation(model, start, **settings).run(20).state


@pytest.mark.parametrize(
    "box",
    [singular_box(kT=2), singular_box(b=3), singular_box(mass=0.4), singular_box(kT=1 + 1e-11), small_box()],
)
def test_in_another_box(state, box, tmp_path):
    X, P, own = state.oscillator_position, state.oscillator_momentum, box.oscillator
    well = math.log(abs(X) / own.b) if own.singular else math.log1p(X * X) / 2
    assert box.oscillator_energy(state) == pytest.approx(P * P / (2 * own.mass) + own.kT * well, abs=1e-14)
    stored = Simulation(box, state).run(20, directory=tmp_path / "run")
    assert stored.state == end(box, bare(state)) == mdlog.run_config(tmp_path / "run" / "config.toml").state


@pytest.mark.parametrize("change", [{"oscillator_momentum": 0.3}, {"oscillator_position": -0.01}])
def test_after_a_change(state, change):
    box, changed = singular_box(), replace(state, **change)
    assert box.energy(changed) == box.energy(bare(changed))
    assert end(box, changed) == end(box, bare(changed))


def test_in_a_smooth_model(state, tmp_path):
    model = mdlog.NoseHoover(mdlog.System([1], "x^2/2"), kT=1)
    Simulation(model, state, dt=0.01).run(20, directory=tmp_path / "run")
    assert mdlog.open_run(tmp_path / "run").state == end(model, bare(state), dt=0.01)
    assert build_initial(model, {"initial": state.as_dict()}) == bare(state)


def test_in_its_own_box_the_energy_keeps_its_digits(state):
    assert singular_box().oscillator_energy(state) == state.oscillator_energy
    for energy in (-700.123, -730.123, -744.9, -1e6 - 0.123):
        tiny = State([3.0], [1.0], math.exp(energy - 0.125), 0.5, oscillator_energy=energy)
        assert singular_box().oscillator_energy(tiny) == energy


@pytest.mark.parametrize("kT", [0.5, 1.2, 2, 1000])
def test_an_underflowed_orbit_keeps_its_energy_unless_that_would_make_it_visible(kT):
    box, tiny = singular_box(kT=kT), State([3.0], [-1.0], 0.0, 0.5, oscillator_energy=-1000)
    expected = min(-1000, 0.125 + kT * math.log(1e-323))
    assert box.oscillator_energy(tiny) == pytest.approx(expected)
    run = Simulation(box, tiny).run(collisions=10)
    assert run.samples.total_energy == pytest.approx(expected + 0.5)
    assert small_box().oscillator_energy(tiny) == 0.125


def test_what_has_no_meaning_is_refused(state):
    crossing = State([3.0], [1.0], 0.0, math.inf, oscillator_energy=0.0)
    for box, start, cause in [
        (small_box(), crossing, "infinite only"),
        (singular_box(), replace(crossing, oscillator_position=0.5), "infinite only"),
        (singular_box(), replace(crossing, oscillator_momentum=1.0), "infinitely deep"),
        (singular_box(kT=1e-30), State([3.0], [1.0], 0.0, 0.0, oscillator_energy=-1000), "past the limit"),
    ]:
        with pytest.raises(InputError, match=cause):
            Simulation(box, start)
