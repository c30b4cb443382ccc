"""However a config is saved or typed, it means the same, or the message names the key and the cause."""

import codecs
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdlog.config import text
from mdlog.config.config import load_config, parse_override
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.oscillator import LogOscillator

TEXT = """\
# Boîte de Hänggi – 2 particules
[oscillator]
kT = 1.5

[box]
length = 1484
masses = [0.5, 2]
collisions = "hard"

[initial]
energy = 7.5
seed = 3

[run]
collisions = 1000000
log = false
"""


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "mes données" / "boîte 1.toml"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path, **options)

    return load


def assert_is_the_sample(config):
    assert config.model == Box(1484, [0.5, 2], oscillator=LogOscillator(kT=1.5), collisions="hard")
    assert (config.initial.energy, config.initial.seed, config.log) == (7.5, 3, False)
    assert config.collisions == 10**6 and isinstance(config.collisions, int)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (b"", "cp1252"),
        (b"", "mac-roman"),
    ],
)
def test_encodings_and_line_ends(load, mark, encoding, newline):
    assert_is_the_sample(load(mark + TEXT.replace("\n", newline).encode(encoding)))


@pytest.mark.parametrize(
    ("comment", "encoding"), [("Ящик", "cp866"), ("箱の表示", "shift-jis"), ("盒子", "gbk")]
)
def test_comments_in_other_code_pages(load, comment, encoding):
    text = TEXT.partition("\n")[2].replace("kT = 1.5", f"kT = 1.5  # {comment}")
    assert_is_the_sample(load(text.encode(encoding)))


@pytest.mark.parametrize("change", [str.upper, str.lower, str.title])
def test_letter_case(load, change):
    assert_is_the_sample(load(change(TEXT)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1.5", '"1.5"'),
        ("1.5", "' 1.5 '"),
        ("1484", "1484."),
        ("1000000", "1e6"),
        ("1000000", '"1E6"'),
        ("1000000", "1_000_000"),
        ("seed = 3", "seed = 03"),
        ("[0.5, 2]", '["0.5", "2"]'),
        ("[0.5, 2]", '"[0.5, 2]"'),
        ("[0.5, 2]", "[.5, 2.]"),
        ("[0.5, 2]", "[0.5,2]"),
        ('"hard"', "hard  # or wca"),
        ('"hard"', "“Hard”"),
        ('"hard"', '"ｈａｒｄ"'),
        ("[oscillator]", "```toml\n[oscillator]"),
        ("false", '"no"'),
        ("kT = ", "kT\u00a0=\u00a0"),
    ],
)
def test_spellings_of_a_value(load, old, new):
    assert_is_the_sample(load(TEXT.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("1.5", "1,5", "oscillator.kT"),
        ("1.5", '"1,5"', "oscillator.kT"),
        ("1484", "1,484", "box.length"),
        ("1484", '"1.484,0"', "box.length"),
        ("[0.5, 2]", "[1,5, 2]", "box.masses"),
        ("[0.5, 2]", "[2, 1,5]", "box.masses"),
        ("[0.5, 2]", "[\n  1,5,  # light\n  2,0,\n]", "box.masses"),
        ("[0.5, 2]", "[1,5; 2,5]", "box.masses"),
        ("[0.5, 2]", "[1,05]", "box.masses"),
        ("[0.5, 2]", '["1,5", "2"]', r"box.masses\[0\]"),
    ],
)
def test_decimal_commas(load, old, new, key):
    with pytest.raises(InputError, match=f"{key} has a comma.*decimal comma"):
        load(TEXT.replace(old, new))


@pytest.mark.parametrize(
    "setting", ["run.time=1,5", "box.masses=[1,5, 2]", "box.masses=1,5", "run.time='2,5'"]
)
def test_decimal_commas_in_a_setting(load, setting):
    with pytest.raises(InputError, match=f"{setting.partition('=')[0]} has a comma"):
        load(TEXT, overrides=dict([parse_override(setting)]))


@pytest.mark.parametrize("masses", ["[1,5]", "[1, 5]", "[1,5,]", "[\n1,\n5,\n]"])
def test_an_evenly_spaced_list_is_a_list(load, masses):
    assert load(TEXT.replace("[0.5, 2]", masses)).model.masses == (1, 5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("length", "lenght", "unknown key 'box.lenght': did you mean box.length"),
        ("kT", "temperature", "did you mean oscillator.kT"),
        ("log = false", "sigma = 1", "did you mean box.sigma"),
        ("log = false", "zzzz = 1", r"\[run\] has time, collisions"),
        ("[oscillator]", "[oscilator]", r"did you mean \[oscillator\]"),
        ("[oscillator]\n", "", "kT stands outside any table: did you mean oscillator.kT"),
        ("[run]", "[[run]]", "run must be a table"),
        ("kT = 1.5", "kT = 1.5\nKT = 2", "oscillator.kT is given twice"),
        ("kT = 1.5", "kT = 1.5\nkT = 2", "line 4.*oscillator.kT.*given twice"),
        ("log = false", "[RUN]\nlog = false", r"\[run\] is given twice"),
        ("kT = 1.5", "kT =", "line 3.*oscillator.kT.*missing"),
        ("kT = 1.5", "kT: 1.5", "line 3.*write key = value"),
        ("1.5", "1.5 K", "oscillator.kT must be a number"),
        ("1000000", "10⁶", "run.collisions must be a number"),
        ("1.5", "true", "oscillator.kT must be a number"),
        ("1.5", "1979-05-27", "oscillator.kT must be a number"),
        ("1.5", "NaN", "oscillator.kT must be finite"),
        ("1000000", "2.5", "run.collisions must be a whole number"),
        ("1000000", "1 000 000", "run.collisions must be a number"),
        ("false", "maybe", "run.log must be true or false"),
        ("[0.5, 2]", "[0.5, 2", "box.masses|box.collisions"),
        ("[0.5, 2]", "2", "box.masses must be a list"),
        pytest.param("[0.5, 2]", "[" * 5000 + "]" * 5000, "nested too deeply", id="deep"),
        pytest.param("1484", "9" * 5000, "too many digits", id="long"),
    ],
)
def test_mistakes_are_named(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(TEXT.replace(old, new))


@pytest.mark.parametrize("content", [bytes(range(256)), b"\x93NUMPY\x01\x00v\x00", b"just a note"])
def test_other_files_are_refused(load, content):
    with pytest.raises(InputError, match="not a config"):
        load(content)


def test_unreadable_paths(tmp_path):
    for path in (tmp_path, tmp_path / "missing.toml"):
        with pytest.raises(InputError, match="cannot read the config"):
            load_config(path)


def test_a_file_past_the_limit(tmp_path):
    with open(tmp_path / "huge.toml", "wb") as file:
        file.truncate(text.MAX_CONFIG_BYTES + 1)
    with pytest.raises(InputError, match="past the limit of 256 MB"):
        load_config(tmp_path / "huge.toml")


@pytest.mark.parametrize(
    "masses",
    [
        "[1,2,\n3,4]",
        "[1,2,\n          3,4]",
        "[\n  1,2,  # light, then 1,5 heavier\n  3,4,\n]",
        "[1,2,3,\n4]",
        "[1,2,3, 4]",
        "[1 ,2 ,3,4]",
        "[1,2, 3,4.0]",
        "[ 1,2,3,4, ]",
    ],
)
def test_a_list_may_be_laid_out_freely(load, masses):
    assert load(TEXT.replace("[0.5, 2]", masses)).model.masses == (1, 2, 3, 4)


SMOOTH = """\
[oscillator]
kT = 1
dimensions = 2
[system]
masses = [1,2, 3,4]
potential = "x1^2 + x2^2 + x3^2 + max(1,2) * x4^2"
[coupling]
g = G
[initial]
positions = [1,2, 3,4]
momenta = [0,1, 0,-1]
oscillator_position = [1,2]
[run]
time = 1
dt = 0.1
"""


@pytest.mark.parametrize(
    "formulas",
    [
        '["max(0,1) * x1", "min(x2, max(1,2))"]',
        "['max( 1,2 ) * x1', 'min(x2, max( 1,2 ))']",
        '[\n"""max(x1, min(\n 1,2\n))""", # masses = [1,5, 2]\n"x2",\n]',
    ],
)
def test_commas_in_formulas_and_in_lists_of_a_confirmed_length(load, formulas):
    text = SMOOTH.replace("G", formulas)
    for config in (load(text), load(text, overrides=dict([parse_override(f"coupling.g={formulas}")]))):
        assert list(config.model.g) == tomllib.loads(text)["coupling"]["g"]
        assert config.model.masses == tuple(config.initial.positions) == (1, 2, 3, 4)


def test_a_list_of_the_wrong_length_still_has_a_decimal_comma(load):
    text = SMOOTH.replace("G", '["x1", "x2"]').replace("positions = [1,2, 3,4]", "positions = [1,2, 3, 4, 5]")
    with pytest.raises(InputError, match="initial.positions has a comma in '1,2'"):
        load(text)


@given(
    st.lists(st.integers(1, 999), min_size=1, max_size=12), st.sampled_from([",", ", "]), st.integers(1, 5)
)
def test_evenly_spaced_lists_wrap_anywhere(masses, separator, width):
    lines = [
        separator.join(map(str, masses[first : first + width])) for first in range(0, len(masses), width)
    ]
    assert text.parse_document("[box]\nmasses = [" + ",\n  ".join(lines) + "]") == {"box": {"masses": masses}}


@pytest.mark.parametrize("word", ["default", "none", "None", "null", "auto"])
def test_a_setting_can_unset_a_key(load, word):
    overrides = dict(map(parse_override, [f"run.sample_interval={word}", f"initial.seed={word}"]))
    config = load(TEXT + "sample_interval = 2\n", overrides=overrides)
    assert (config.sample_interval, config.initial.seed) == (None, 0)


@pytest.mark.parametrize("key", ["box.collisions", "run.log"])
def test_none_never_switches_something_on(load, key):
    with pytest.raises(InputError, match=key):
        load(TEXT, overrides=dict([parse_override(f"{key}=none")]))
    config = load(TEXT, overrides=dict([parse_override(f"{key}=default")]))
    assert config.log or not config.model.hard
