"""Configs of disks and spheres, as people write them."""

import tomllib

import numpy as np
import pytest

from mdlog import Box, InputError, State
from mdlog.config.config import Config, load_config, parse_override
from mdlog.config.long_lists import format_list, load_toml
from mdlog.config.text import MAX_CONFIG_BYTES, parse_document
from mdlog.models.limits import MAX_PARTICLES

DRAWN = """
[box]
length = [8, 9, 10]
particles = 2
collisions = "hard"
[initial]
energy = 3
[run]
time = 1
"""
EXPLICIT = DRAWN.replace("[8, 9, 10]", "[8,10]").replace(
    "energy = 3", "positions = [[1,2],[3,4]]\nmomenta = [[1,0], [0,-1]]"
)


def read(text, *settings):
    return load_config(parse_document(text), dict(map(parse_override, settings)))


def in_the_box(line):
    return DRAWN.replace("[initial]", f"{line}\n[initial]")


@pytest.mark.parametrize(
    ("spelled", "axes"),
    [
        *[(each, "yz") for each in ('["y", "z"]', '"yz"', '"y, z"', '["Z", "Y"]', "[y,z]", "y z", "y and z")],
        *[(each, "yz") for each in ("[false, true, true]", "[False, True, True]", '["yz"]', "(y, z)")],
        *[(each, "xyz") for each in ("true", "True", '"all"', "XYZ")],
        *[(each, "") for each in ("false", "[]", '""', '"none"', "no")],
        ("y", "y"),
    ],
)
def test_periodic_axes_in_every_spelling(spelled, axes):
    for config in (read(in_the_box(f"periodic = {spelled}")), read(DRAWN, f"box.periodic={spelled}")):
        assert config.model.periodic == tuple(axes)
        assert read(config.to_toml()) == config


@pytest.mark.parametrize("spelled", ["[10,11,12]", "[1e1, 11., 12]", "(10, 11, 12)", '["10", "11", "12"]'])
def test_lengths_in_every_spelling(spelled):
    assert read(DRAWN, f"box.length={spelled}").model.length == (10, 11, 12)
    assert read(DRAWN.replace("[8, 9, 10]", spelled)).model.length == (10, 11, 12)


@pytest.mark.parametrize(
    "spelled", ["[[1,2],[3,4]]", "[[1,2], [3,4],]", "[(1, 2), (3, 4)]", "[[1.,2],[3,4.]]"]
)
def test_vectors_in_every_spelling(spelled):
    for config in (
        read(EXPLICIT.replace("[[1,2],[3,4]]", spelled)),
        read(EXPLICIT, f"initial.positions={spelled}"),
    ):
        assert config.initial.positions.tolist() == [[1, 2], [3, 4]]
        assert read(config.to_toml()) == config


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (in_the_box("dimensions = 3"), "box.length gives the shape"),
        (in_the_box("Density = 0.3"), "give box.particles and box.length"),
        (in_the_box("radius = 0.5"), "twice the radius"),
        (in_the_box("diameter = 1"), "did you mean box.sigma"),
        (in_the_box("pbc = true"), "box.periodic ="),
        (in_the_box("periodic = [0, 1, 1]"), "list of axes"),
        (in_the_box("periodic = [true, false]"), "2 switches, but box.length gives 3"),
        (in_the_box('periodic = "xw"'), "list of axes"),
        (DRAWN.replace("[8, 9, 10]", "8 x 9 x 10"), r"a list such as \[8, 9, 10\]"),
        (DRAWN.replace("[8, 9, 10]", "8, 9"), r"a list such as \[8, 9\]"),
        (DRAWN.replace("[8, 9, 10]", "[8,5, 9]"), "decimal comma"),
        (DRAWN.replace("[8, 9, 10]", "[8,5, 9]").replace("particles = 2", "masses = [1, 2, 3]"), "decimal"),
        (EXPLICIT.replace("[[1,2],[3,4]]", "[[1,5, 2],[3, 4]]"), r"positions\[0\].*not 3 .a decimal comma"),
        (EXPLICIT.replace("[[1,2],[3,4]]", "[1, 2]"), "a list of vectors"),
        (EXPLICIT.replace("[[1,2],[3,4]]", "[[1, 2]]"), "one vector for each particle, so 2, not 1"),
        (EXPLICIT.replace("[8,10]", "8"), "box.length is a list"),
    ],
    ids=lambda each: "" if "\n" in each else each,
)
def test_a_likely_mistake_gets_its_remedy(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_setting_one_length_does_not_silently_make_rods():
    with pytest.raises(InputError, match=r"write \[12, 12, 12\], or \[12\]"):
        read(DRAWN, "box.length=12")
    with pytest.raises(InputError, match="decimal comma"):
        read(DRAWN, "box.length=[12,5, 9]")
    assert read(DRAWN, "box.length=[12]").model.length == 12


@pytest.mark.parametrize("oscillator", ["", "{kT = 1, centre = -3}", "{kT = 1, dimensions = 2}"])
def test_jitter_moves_every_component(oscillator):
    settings = [f"oscillator={oscillator}"] * bool(oscillator)
    config = read(EXPLICIT, "ensemble.replicas=2", "ensemble.jitter=0.01", *settings)
    first, second = config.starts()
    for name in ("positions", "momenta", "oscillator_position", "oscillator_momentum"):
        change = np.abs(getattr(first, name) - getattr(second, name))
        assert change.shape == np.shape(getattr(config.initial, name))
        assert ((change > 0) & (change < 0.02)).all()


def test_a_large_start_loads_back_equal_and_the_largest_fits_a_config():
    random, count = np.random.default_rng(0), 500
    # In SI units every number takes its full length.
    box = Box([1e-6] * 3, random.uniform(1e-26, 2e-26, count), collisions="hard", sigma=1e-10)
    config = Config(box, State(*random.uniform(-2e-23, -1e-23, (2, count, 3)), (), ()), time=1)
    text = config.to_toml()
    assert read(text) == config
    assert len(text) * MAX_PARTICLES / count < 0.9 * MAX_CONFIG_BYTES


LONG = format_list("x", [[0.1 * k, -1e-30] for k in range(200)])


@pytest.mark.parametrize(
    "text",
    [f"[a]\n{LONG}", LONG, f"[[a]]\n{LONG}", f'[a]\ns = """\n{LONG}"""\n', f'[a]\ns = "\\u000017"\n{LONG}'],
    ids=range(5),
)
def test_long_lists_are_read_as_toml_reads_them(text):
    assert load_toml(text) == tomllib.loads(text)


def test_an_error_after_a_long_list_names_its_own_line():
    with pytest.raises(InputError, match="line 204 'oops'"):
        parse_document(f"[a]\n{LONG}oops\n")
