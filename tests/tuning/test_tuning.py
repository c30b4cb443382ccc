"""Tuning: one small case from end to end, and its parts."""

import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest

import mdlog
from mdlog import InputError, System
from mdlog.cli import main
from mdlog.theory import exact_laws, gibbs_laws
from mdlog.theory.setup_warnings import setup_warnings
from mdlog.tuning import TuningError, search
from mdlog.tuning.design import Design, model_and_energy, typical_start
from mdlog.tuning.pilot import Pilot
from mdlog.tuning.problem import Problem, problem_of
from mdlog.tuning.scales import Scales, scales_of

QUARTIC = {"oscillator": {"kT": 1}, "system": {"masses": [1], "potential": "x^4/4"}}
WAVES = Design(3, 0, 1.5, 1.1, 1.1, adaptive=True)


@pytest.fixture
def one_design(monkeypatch):
    """Each design takes its own compilation."""
    monkeypatch.setattr(search, "first_designs", lambda count: [WAVES])
    monkeypatch.setattr(search, "neighbours", lambda design, bounces: [])


@pytest.mark.filterwarnings("error::mdlog.errors.MdlogWarning")
def test_a_tuned_run_is_canonical_in_the_region_of_its_start(one_design, tmp_path, capsys):
    given, tuned = tmp_path / "given.toml", tmp_path / "tuned.toml"
    given.write_text(
        "[oscillator]\nkT = 4e-21\nmass = 7\n[system]\nmasses = [6e-26]\n"
        'potential = "u * ((x/a)^2 + (a/x)^2)"\n[constants]\nu = 2e-21\na = 1e-10\n'
        "[initial]\npositions = [-1e-10]\nmomenta = [0]\n"
    )
    assert main(["tune", str(given), "-o", str(tuned), "--tolerance", "0.08"]) == 0
    assert "oscillator.mass, [initial]" in capsys.readouterr().out
    run = mdlog.run_config(tuned)
    report = run.check(tolerance=0.08)
    assert report.verdict == "canonical" and not report.notes
    assert run.replicas == 1 and (run.samples.positions < 0).all()
    assert tomllib.loads(tuned.read_text())["constants"] == {"u": 2e-21, "a": 1e-10}


@pytest.mark.slow
def test_a_high_barrier_is_named(one_design, monkeypatch):
    monkeypatch.setattr(search, "_PATIENCE_SHARE", 0)
    with pytest.raises(TuningError, match="a barrier holds the position"):
        mdlog.tune(System([1], "20 * (x^2 - 1)^2"), kT=1, tolerance=0.005)


@pytest.mark.parametrize(("potential", "suits"), [("x^4/4", True), ("abs(x)", False)])
def test_order_16_is_dropped_where_a_force_jumps(potential, suits):
    pilot = Pilot(replace(WAVES, order=16), scales_of(Problem(System([1], potential), 1)), 0, 0.02)
    pilot.find_step(lambda: False)
    assert (pilot.failure is None) == suits


def test_a_spent_budget_is_named():
    with pytest.raises(TuningError, match="budget of 1e-06 s ran out"):
        mdlog.tune(QUARTIC, budget=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[oscillator]\nkT = 1\n[system]\nmasses = [1]\npotential = "cos(x)"', "no Gibbs law"),
        ('[system]\nmasses = [1]\npotential = "x^2"', "oscillator.kT is missing"),
        ("[oscillator]\nkT = 1\n[box]\nlength = 9", "mdlog plan"),
    ],
)
def test_a_refusal_writes_nothing(text, cause, tmp_path, capsys):
    (tmp_path / "given.toml").write_text(text)
    assert main(["tune", str(tmp_path / "given.toml"), "-o", str(tmp_path / "tuned.toml")]) == 2
    assert cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["given.toml"]


def test_an_interrupt_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Pilot, "find_step", interrupt)
    path, text = tmp_path / "own.toml", '[oscillator]\nkT = 1\n[system]\nmasses = [1]\npotential = "x^4/4"'
    path.write_text(text)
    assert main(["tune", str(path), "-o", str(path)]) == 2
    assert main(["tune", str(path), "-o", str(path), "--overwrite"]) == 130
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == text


def test_a_run_directory_gives_its_system_temperature_and_start(tmp_path):
    model = mdlog.NoseHoover(System([2], "x^2"), kT=3)
    mdlog.Simulation(model, mdlog.State([0.5], [1], 0, 0), dt=0.1).run(1, directory=tmp_path / "run")
    problem = problem_of(tmp_path / "run", None)
    assert (problem.system, problem.kT, list(problem.positions)) == (model.system, 3, [0.5])
    assert "[nose_hoover]" in problem.replaced
    with pytest.raises(InputError, match="kT"):
        problem_of(model.system, None)


@pytest.mark.parametrize(("mass", "stiffness", "centre", "kT"), [(1, 1, 0, 1), (6e-26, 20, 3e-9, 4e-21)])
def test_a_harmonic_wells_scales_are_found_in_any_units(mass, stiffness, centre, kT):
    scales = scales_of(Problem(System([mass], f"{stiffness} * (x - {centre})^2 / 2"), kT))
    assert scales.widths[0] / math.sqrt(kT / stiffness) == pytest.approx(1, rel=0.06)
    assert scales.time / math.sqrt(mass / stiffness) == pytest.approx(1, rel=0.06)
    assert scales.thermal_energy / kT == pytest.approx(1, rel=0.01)


def harmonic_scales(count):
    system = System([1] * count, " + ".join(f"x{index + 1}^2/2" for index in range(count)))
    region = mdlog.NoseHoover(system, kT=1).region()
    return Scales(system, region, 1.0, np.zeros(count), np.ones(count), ((),) * count, float(count), 0.0, 0.0)


@pytest.mark.parametrize("count", [1, 2, 5, 16, 64])
def test_every_design_couples_every_coordinate_and_starts_on_its_shell(count):
    scales = harmonic_scales(count)
    for design in search.first_designs(count):
        model, energy = model_and_energy(design, scales, 0.02)
        assert len(set().union(*(tree.variables() for tree in model.formulas[1:]))) == count
        start = typical_start(model, energy, scales, np.random.default_rng(0))
        assert model.energy(start) == pytest.approx(energy)
        assert count > 5 or not setup_warnings(model, start)


def test_a_truncated_wells_bias_is_small_beside_the_tolerance():
    design = Design(3, 0, 1.5, 1.1, 1.1, adaptive=False, truncated=True)
    model, energy = model_and_energy(design, harmonic_scales(1), 0.02)
    assert 0.0005 < exact_laws(model, energy).system_energy.distance(gibbs_laws(model).system_energy) < 0.003


def test_an_angle_gets_independent_waves_of_its_own_period():
    scales = scales_of(Problem(System([1], "-cos(2 * pi * x / 0.7)", periods=0.7), 5))
    model, _ = model_and_energy(Design(5, 0, 1.5, 0.1, 1.1, adaptive=True), scales, 0.02)
    angles = np.linspace(0, 0.7, 50)[:, None]
    np.testing.assert_allclose(model.coupling(angles + 7), model.coupling(angles), atol=1e-9)
    assert np.linalg.matrix_rank(model.coupling(angles), tol=0.1) == 5


@pytest.mark.parametrize(
    ("potential", "bounds", "met"), [("0 * x", [-1, 2], (-1, 2)), ("5 * (1 - exp(-x))^2", [-2, 6], (6,))]
)
def test_g_exerts_no_force_at_a_wall_that_is_met(potential, bounds, met):
    scales = scales_of(Problem(System([1], potential, bounds=bounds), 1))
    model, _ = model_and_energy(WAVES, scales, 0.02)
    assert scales.walls == (met,)
    walls = np.array(met)[:, None]
    np.testing.assert_allclose(model.coupling(walls + 0.1), model.coupling(walls - 0.1), atol=1e-9)
