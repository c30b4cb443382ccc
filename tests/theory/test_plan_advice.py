"""The advice to plan, followed to the letter."""

import json
import re
import shlex

import numpy as np
import pytest

import mdlog
from mdlog import Box, InputError, LogOscillator
from mdlog.cli import main
from mdlog.config.config import load_config, parse_override
from mdlog.theory import Plan, plan
from mdlog.theory.plan_command import plan_command
from mdlog.theory.setup_warnings import setup_warnings

KT, SIGMA, MASS = 1.65e-21, 3.4e-10, 6.63e-26
ARGON = Box(
    1484 * SIGMA,
    [MASS, 2 * MASS],
    oscillator=LogOscillator(KT, 1e-25, SIGMA),
    collisions="hard",
    sigma=SIGMA,
)


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def follow(command, *more):
    assert main([*shlex.split(command)[1:], *more]) == 0


@pytest.mark.parametrize(
    "box",
    [
        ARGON,
        pytest.param(
            Box(1484, particles=4, oscillator=LogOscillator(kT=15), collisions="hard"), marks=pytest.mark.slow
        ),
    ],
    ids=["SI", "15"],
)
def test_following_a_warning_ends_canonical(box, capsys):
    (warning,) = setup_warnings(box, box.draw_state(3 * box.kT, 1))
    follow(re.search("`(.*)`", warning)[1], "-o", "my plan.toml")
    run, check = capsys.readouterr().out.splitlines()[-2:]
    follow(run)
    follow(check)
    result = mdlog.open_run("my plan-run")
    assert (result.model.masses, result.model.oscillator) == (box.masses, box.oscillator)
    assert result.check().verdict == "canonical"
    assert sum(path.stat().st_size for path in result.directory.iterdir()) < 40e6


def test_the_command_is_short_for_many_unequal_masses():
    masses = np.random.default_rng(1).uniform(0.5, 2, 1000) * MASS
    oscillator = LogOscillator(KT, MASS, SIGMA, potential="singular")
    command = plan_command(
        Box(1e4 * SIGMA, masses, oscillator=oscillator, collisions="hard", sigma=SIGMA), 0.004
    )
    assert len(command) < 300
    follow(command, "-o", "plan.toml")
    planned = load_config("plan.toml").model
    assert len(planned.masses) == 1000 and planned.oscillator == oscillator
    assert np.mean(planned.masses) == pytest.approx(masses.mean(), rel=0.02, abs=0)


def test_the_table_laid_over_paper_box_is_the_plan(capsys):
    follow("mdlog init paper-box")
    follow("mdlog plan 4 --epsilon 2")
    rows = re.findall(r"^(\w+\.\w+) +(\S+)", capsys.readouterr().out, re.M)
    by_hand = load_config("paper-box.toml", dict(parse_override(f"{key}={value}") for key, value in rows))
    assert by_hand == load_config(plan(4, epsilon=2).config(), {"initial.seed": 1})


@pytest.mark.parametrize("source", ["run", "run/config.toml"])
def test_like_takes_every_scale(source, capsys):
    mdlog.Simulation(ARGON, ARGON.draw_state(5 * KT, 1)).run(collisions=10, directory="run")
    follow(f"mdlog plan --like {source} -o plan.toml")
    box = load_config("plan.toml").model
    assert (box.masses, box.oscillator, box.sigma, box.hard) == (ARGON.masses, ARGON.oscillator, SIGMA, True)
    capsys.readouterr()
    follow(f"mdlog plan 6 --like {source} --kT 2e-21 --json")
    first = json.loads(capsys.readouterr().out)[0]
    assert (first["particles"], first["kT"], first["b"]) == (6, 2e-21, SIGMA)


def test_a_plan_follows_a_change_of_units():
    reduced, si = plan(8), plan(8, kT=KT, b=SIGMA, sigma=SIGMA, epsilon=KT, masses=MASS)
    assert si.oscillator_mass == MASS and si.collision_count == reduced.collision_count
    assert (si.energy / KT, si.length / SIGMA) == pytest.approx((reduced.energy, reduced.length), rel=2e-3)
    # Each is rounded to two figures, twice.
    unit = SIGMA * (MASS / KT) ** 0.5
    assert si.sample_interval / unit == pytest.approx(reduced.sample_interval, rel=0.2)


def test_a_plan_with_the_six_fields_alone():
    assert Plan(2, "truncated", 15, 75, 1484, 0.007).box().masses == (1, 1)


@pytest.mark.parametrize("options", [{"masses": []}, {"tolerance": 0}, {"tolerance": 0.01, "accuracy": 0.01}])
def test_bad_plans(options):
    with pytest.raises(InputError, match="masses|tolerance"):
        plan(2, **options)


def test_refusals_of_the_command(capsys):
    follow("mdlog init method-two")
    follow("mdlog init heat-flow")
    for words, cause in [
        ("", "number of particles"),
        ("--like method-two.toml", "smooth"),
        ("--like heat-flow.toml", "one oscillator"),
        ("--like missing", "cannot read"),
        ("2 -o method-two.toml", "exists"),
    ]:
        assert main(["plan", *words.split()]) == 2
        assert cause in capsys.readouterr().err
