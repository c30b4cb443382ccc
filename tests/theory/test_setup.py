import json
import math
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mdlog.cli import main
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.oscillator import LogOscillator
from mdlog.models.smooth import Coupled, NoseHoover, System
from mdlog.models.state import State
from mdlog.theory import exact_laws, gibbs_laws, plan
from mdlog.theory.setup import setup_warnings


def box_warnings(count, energy, length, potential="truncated", collisions="hard"):
    oscillator = LogOscillator(kT=15, potential=potential)
    box = Box(length, particles=count, collisions=collisions, oscillator=oscillator)
    return setup_warnings(box, box.draw_state(15 * energy, 1))


@pytest.mark.parametrize("collisions", ["hard", "wca"])
def test_the_papers_box_holds_two_particles_but_not_eight(collisions):
    for count in (0, 1, 2):
        assert box_warnings(count, 5, 1484, collisions=collisions) == []
    (warning,) = box_warnings(8, 5, 1484, collisions=collisions)
    assert "truncated well" in warning and "0.27" in warning


def test_the_singular_well_needs_only_room():
    for count in (1, 8, 100, 2000):
        assert box_warnings(count, 5, 1484 + 2 * count, "singular") == []
    assert "too little room" in box_warnings(2, 5, 20, "singular")[0]
    # The rods on one side are longer than half the box, and keep the oscillator from its well.
    assert "too little room" in box_warnings(100, 5, 150, "singular")[0]


def test_high_energy_needs_a_long_box():
    assert box_warnings(20, 25, 10 * math.exp(25)) == []
    assert "too little room" in box_warnings(20, 25, 1484)[0]


def test_method_two_counts_the_energy_from_the_potentials_minimum():
    def warnings(potential, start):
        return setup_warnings(Coupled(System([1], potential), LogOscillator(kT=1), g="sin(x^4/4)"), start)

    for shift in (0, -50, 50):
        assert warnings(f"x^4/4 + {shift}", State([2], [1], -1, -1)) == []
        assert "too little" in warnings(f"x^4/4 + {shift}", State([0.5], [1], 0, 0))[0]
    assert warnings("(x^2 - 9)^2 / 10", State([0], [0], 0, 0)) == []
    assert warnings("cos(x)", State([0], [0], 0, 0)) == []
    assert setup_warnings(NoseHoover(System([1], "x^2"), kT=1), State([0], [0])) == []


@settings(max_examples=60)
@given(st.integers(1, 6), st.floats(0.01, 13), st.floats(-6, 3), st.floats(0, 3), st.sampled_from([0, 1, 2]))
def test_any_valid_box_gets_an_answer(count, decades, log_kT, momentum, kind):
    oscillator = LogOscillator(kT=10**log_kT, potential="singular" if kind == 2 else "truncated")
    length = (count + 1) * 10**decades
    box = Box(length, particles=count, collisions="hard" if kind else "wca", oscillator=oscillator)
    places = [length * ((place + 0.5) / (count + 1) - 0.5) + 1e-3 for place in range(count + 1)]
    state = State(places[1:], [momentum * math.sqrt(box.kT)] * count, places[0], 0)
    assert all("cannot give Gibbs" in text and "nan" not in text for text in setup_warnings(box, state))


def test_a_box_at_rest_is_warned_of():
    assert setup_warnings(Box(100, [1], oscillator=LogOscillator(kT=1)), State([9], [0]))


def test_the_warnings_do_not_load_scipy():
    code = "import sys, mdlog.theory.setup; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("count", "accuracy", "potential"),
    [(2, 0.01, "truncated"), (20, 1e-3, "truncated"), (2000, 1e-4, "singular")],
)
def test_a_plan_reaches_its_accuracy_with_no_energy_to_spare(count, accuracy, potential):
    found = plan(count, accuracy=accuracy, kT=15, b=2)
    oscillator = LogOscillator(kT=15, b=2, potential=found.potential)
    box = Box(found.length, particles=count, collisions="hard", oscillator=oscillator)
    gibbs = gibbs_laws(box).system_energy
    assert found.potential == potential
    assert exact_laws(box, found.energy).system_energy.distance(gibbs) <= accuracy
    assert setup_warnings(box, box.draw_state(found.energy, 1)) == []
    if potential == "truncated":
        assert exact_laws(box, found.energy - 7.5).system_energy.distance(gibbs) > accuracy


def test_the_planner_finds_the_papers_box():
    found = plan(2, accuracy=0.007, kT=15)
    assert (found.energy, found.length) == (75, pytest.approx(1484, abs=8))


def test_plans_that_cannot_be_met_are_refused():
    with pytest.raises(InputError, match="singular"):
        plan(100, potential="truncated")
    for arguments in ({"particles": 0}, {"particles": 2, "accuracy": 0}, {"particles": 2, "kT": -1}):
        with pytest.raises(InputError):
            plan(**arguments)


def test_the_plan_command_offers_each_well_that_will_do(capsys):
    assert not main(["plan", "8", "--kT", "15", "--json"])
    assert [entry["potential"] for entry in json.loads(capsys.readouterr().out)] == ["truncated", "singular"]
    assert not main(["plan", "100"])
    text = capsys.readouterr().out
    assert "singular" in text and "past the limit" in text
