import json
import math
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mdlog.cli import main
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.coupled import Coupled
from mdlog.models.nose import NoseHoover
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import State
from mdlog.models.system import System
from mdlog.theory import exact_laws, gibbs_laws, plan
from mdlog.theory.setup_warnings import setup_warnings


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
    code = "import sys, mdlog.theory.setup_warnings; sys.exit('scipy' in sys.modules)"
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


# Units of energy, length and mass.
UNITS = [(1, 1, 1), (1.65e-21, 3.4e-10, 6.63e-26), (2e9, 5e11, 3e4)]


def kinds(warnings):
    return ["mass" if "oscillator.mass" in text else "energy" for text in warnings]


@pytest.mark.parametrize("collisions", ["hard", "wca"])
@pytest.mark.parametrize(
    ("height", "ratio", "expected"),
    [(7, 1, []), (7, 0.1, []), (7, 100, []), (7, 1e-3, ["mass"]), (7, 1e4, ["mass"]), (3, 1, ["energy"])],
)
def test_a_boxs_warnings_hold_in_any_units(collisions, height, ratio, expected):
    for energy, length, mass in UNITS:
        oscillator = LogOscillator(energy, ratio * mass, length)
        contact = {"collisions": collisions, "sigma": length, "epsilon": energy}
        box = Box(2e4 * length, [mass, 2 * mass], oscillator=oscillator, **contact)
        warnings = setup_warnings(box, box.draw_state(height * energy, 1))
        assert kinds(warnings) == expected
        if expected == ["mass"]:
            assert warnings[0].endswith(f"oscillator.mass = {mass:g}.")


def smooth_warnings(potential, positions, kinetic, units=UNITS[0], oscillator_mass=1, **region):
    """U is written in x/a. The oscillator has no units of length, so its mass is m a²."""
    energy, length, mass = units
    region = {name: np.multiply(value, length).tolist() for name, value in region.items()}
    formula = re.sub(r"\bx\d*", r"(\g<0>/a)", f"unit * ({potential})")
    system = System([mass] * len(positions), formula, {"unit": energy, "a": length}, **region)
    model = Coupled(system, LogOscillator(energy, oscillator_mass * mass * length**2), g="0")
    momenta = np.full(len(positions), math.sqrt(2 * kinetic * mass * energy / len(positions)))
    return setup_warnings(model, State(np.multiply(positions, length), momenta, 0, 0))


def lennard_jones(*distances):
    return " + ".join(f"4 * (({r})^-12 - ({r})^-6)" for r in distances)


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize(
    ("potential", "positions", "region", "enough", "too_little"),
    [
        # With ⟨E_S⟩ = kT, the paper's 5 kT is enough.
        ("x^2/2", [0], {}, 5, 2),
        ("(x - 1000)^2/2", [1000], {}, 5, 2),
        ("1 - cos(x)", [0], {"periods": 2 * math.pi}, 5, 1),
        ("0", [0.5], {"bounds": [0, 1]}, 4, 0.5),
        ("x", [0], {"bounds": [0, math.inf]}, 7, 2),
        # Its bottom lies behind a wall.
        ("(x + 20)^2/2", [0], {"bounds": [0, 1]}, 7, 2),
        ("5 * (1 - exp(-x))^2", [0], {"bounds": [-2, 10]}, 8, 2),
        (lennard_jones("x1", "x2 - x1", "3.6 - x2"), [1.2, 2.4], {}, 8, 2),
        (lennard_jones("x2 - x1", "x3 - x2") + " + (x1^2 + x2^2 + x3^2)/2", [-1.1, 0, 1.1], {}, 10, 3),
    ],
)
def test_the_survey_keeps_to_the_starts_region_in_any_units(
    units, potential, positions, region, enough, too_little
):
    assert smooth_warnings(potential, positions, enough, units, **region) == []
    warnings = smooth_warnings(potential, positions, too_little, units, **region)
    assert kinds(warnings) == ["energy"]
    assert warnings == smooth_warnings(potential, positions, too_little, **region)


@pytest.mark.parametrize("units", UNITS)
def test_a_smooth_oscillator_has_to_keep_time_with_the_system(units):
    for mass in (1e-2, 1, 100):
        assert smooth_warnings("x^2/2", [0], 5.5, units, mass) == []
    for mass, pace in ((1e-8, "faster"), (1e6, "slower")):
        (warning,) = smooth_warnings("x^2/2", [0], 5.5, units, mass)
        # At ω = 1, and with b = 1, the two keep time where M = m a².
        advised = float(warning.split()[-1].rstrip(".")) / (units[2] * units[1] ** 2)
        assert pace in warning and 0.5 < advised < 2


@pytest.mark.parametrize("start", [0.7, 1, 1.3, 2])
@pytest.mark.parametrize("potential", ["1/x + x^2", "x^2 - 1/abs(x)", "x - log(x)", "1/x^2 + x^2"])
def test_a_narrow_pole_draws_no_false_warning(potential, start):
    assert smooth_warnings(potential, [start], 8) == []


@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize(("radius", "change"), [(1e-3, "more"), (1e5, "less")])
def test_the_singular_well_is_told_which_energy_sizes_its_orbit(dimensions, radius, change):
    kT = 2.5
    oscillator = LogOscillator(kT, dimensions=dimensions, potential="singular")
    model = Coupled(System([1], "x^2/2"), oscillator, g=["x"] * dimensions)

    def warnings_at(radius):
        return setup_warnings(model, State([0], [2], np.eye(dimensions)[0].squeeze() * radius, 0))

    (warning,) = warnings_at(radius)
    assert "oscillator.mass" not in warning and "mdlog tune" in warning
    amount = float(re.search(rf"about (\S+) kT {change} energy", warning)[1])
    # The well is f kT ln r.
    assert not warnings_at(radius * math.exp((1 if change == "more" else -1) * amount / dimensions))
