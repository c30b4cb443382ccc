import io
import json
import os
import shutil
import zipfile

import numpy as np
import pytest
from run_kinds import KINDS, assert_same_files, assert_same_run, contents, simulation

import mdlog
from mdlog import InputError, MdlogWarning, open_run, resume, run_config
from mdlog.config.config import Config, load_config
from mdlog.storage.archive import read_archive
from mdlog.storage.upgrade import FORMAT_VERSION


@pytest.fixture
def stored(tmp_path):
    return run_config(KINDS["hard"], tmp_path / "a run é").directory


@pytest.mark.parametrize("kind", KINDS)
def test_a_directory_holds_what_memory_would(kind, tmp_path):
    expected = run_config(KINDS[kind])
    assert_same_run(run_config(KINDS[kind], tmp_path), expected)
    assert_same_run(open_run(tmp_path), expected)
    assert load_config(tmp_path / "config.toml") == load_config(KINDS[kind])
    for name, table in expected.tables.items():
        mapped = np.load(tmp_path / f"{name}.npy", mmap_mode="r")
        assert (mapped.dtype, mapped.tobytes()) == (table.dtype, table.tobytes())
    with np.load(tmp_path / "checkpoint.npz", allow_pickle=False) as checkpoint:
        assert np.array_equal(dict(checkpoint)["states/momenta"][0], expected.state.momenta)


@pytest.mark.parametrize("kind", KINDS)
def test_an_extended_run_equals_a_longer_one(kind, tmp_path, monkeypatch):
    expected = run_config(KINDS[kind], tmp_path / "whole", overrides={"run.time": 50})
    run_config(KINDS[kind], tmp_path / "parts")
    # Another NumPy may draw other numbers, so a stored run must not draw again.
    monkeypatch.delattr(Config, "starts")
    assert_same_run(resume(tmp_path / "parts", time=50), expected)
    assert_same_run(open_run(tmp_path / "parts"), expected)
    assert_same_files(tmp_path / "parts", tmp_path / "whole")


def test_the_resolved_config_repeats_the_run(tmp_path):
    tables = KINDS["hard"] | {"run": {"collisions": 500}}
    run = run_config(tables, tmp_path)
    assert load_config(tmp_path / "config.toml").sample_interval == run.sample_interval
    assert_same_run(run_config(tmp_path / "config.toml"), run)


@pytest.mark.parametrize("kind", ["wca", "box_ensemble", "coupled"])
def test_a_run_that_began_in_mid_simulation_resumes(kind, tmp_path):
    sim, twin = simulation(kind), simulation(kind)
    for each in (sim, twin):
        each.run(time=2.1, sample_interval=0.7)
    sim.run(time=5, sample_interval=0.7, directory=tmp_path)
    for checkpoint in tmp_path.glob("checkpoint*"):
        checkpoint.unlink()
    assert_same_run(resume(tmp_path, time=12.1), twin.run(time=10, sample_interval=0.7))


def test_a_new_end_replaces_a_collision_count(tmp_path):
    tables = KINDS["hard"] | {"run": {"collisions": 5, "sample_interval": 0.7}}
    reached = run_config(tables, tmp_path).time
    assert resume(tmp_path, time=reached).time == reached
    assert_same_run(resume(tmp_path, time=99), run_config(KINDS["hard"], overrides={"run.time": 99}))


def test_resuming_to_where_the_run_is_or_has_been_changes_nothing(stored):
    before = contents(stored)
    assert resume(stored).finished and resume(stored, time=20).finished
    for time in (19.9, -1, float("nan"), float("inf")):
        with pytest.raises(InputError, match="already at 20|finite"):
            resume(stored, time=time)
    assert contents(stored) == before


def test_a_run_is_replaced_only_when_asked_and_only_its_own_files(stored):
    (stored / "notes.txt").write_text("mine")
    old, before = open_run(stored), contents(stored)
    rows = old.collisions.tobytes()
    with pytest.raises(InputError, match="already holds a run"):
        run_config(KINDS["wca"], stored)
    assert contents(stored) == before
    run_config(KINDS["coupled"], stored, overwrite=True)
    assert (stored / "notes.txt").read_text() == "mine"
    assert not (stored / "collisions.npy").exists()
    assert_same_run(open_run(stored), run_config(KINDS["coupled"]))
    assert old.collisions.tobytes() == rows


@pytest.mark.parametrize(
    "tables",
    [
        {"initial": {"positions": [2, 2.1, 4], "momenta": [0, 0, 0]}},
        {"initial": {"positions": [1.5, 3, 4.5], "momenta": [0, 0, 0]}, "run": {"collisions": 1}},
        {"run": {"time": 1, "sample_interval": 1e-300}},
        {"run": {"time": 1, "integrator": "verlet", "dt": 0.1}},
    ],
)
def test_bad_input_does_not_destroy_the_old_run(stored, tables):
    before = contents(stored)
    for directory in (stored, stored / "new"):
        with pytest.raises(InputError):
            run_config(KINDS["hard"] | tables, directory, overwrite=True)
    assert contents(stored) == before


@pytest.mark.parametrize("name", ["config.toml", "samples.npy", "checkpoint.npz"])
def test_a_users_file_of_the_same_name_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        run_config(KINDS["hard"], tmp_path, overwrite=True)
    with pytest.raises(InputError, match="not a directory"):
        run_config(KINDS["hard"], tmp_path / name, overwrite=True)
    with pytest.raises(InputError, match="not a run directory"):
        resume(tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_second_writer_is_refused(tmp_path):
    def intrude(sim):
        for writer in (lambda: resume(tmp_path), lambda: run_config(KINDS["wca"], tmp_path, overwrite=True)):
            with pytest.raises(InputError, match="another run"):
                writer()
        seen.append(open_run(tmp_path).live)

    sim, seen = simulation("hard"), []
    sim.call_at(5, intrude)
    sim.run(time=20, sample_interval=0.7, directory=tmp_path)
    assert seen == [True]
    assert_same_run(open_run(tmp_path), run_config(KINDS["hard"]))


def test_a_change_of_working_directory_does_not_move_the_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sim = simulation("hard")
    sim.call_at(1, lambda sim: os.chdir("out"))
    sim.run(time=2, directory="out")
    assert open_run(tmp_path / "out").finished


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("mdlog-run.json", json.dumps({"format_version": FORMAT_VERSION + 1}), "newer mdlog"),
        ("mdlog-run.json", '{"format_version": "1"}', "mdlog-run.json is damaged"),
        ("mdlog-run.json", "[", "mdlog-run.json is damaged"),
        ("mdlog-run.json", " " * 1_000_001, "past the limit"),
        ("mdlog-run.json", None, "not a run directory"),
        ("config.toml", "", "config.toml is damaged"),
        ("config.toml", "kT = 1", "config.toml is damaged"),
        ("config.toml", None, "config.toml is damaged"),
        ("start.npz", "PK", "start.npz is damaged"),
        ("start.npz", None, "start.npz is missing"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_newer_or_damaged_run_gets_a_clear_message(stored, name, content, cause):
    (stored / name).unlink()
    if content is not None:
        (stored / name).write_text(content)
    before = contents(stored)
    for action in (open_run, resume):
        with pytest.raises(InputError, match=cause):
            action(stored)
    assert contents(stored) == before


def test_the_end_in_a_stored_config_may_be_edited_but_not_the_physics(stored):
    path = stored / "config.toml"
    text = path.read_text()
    path.write_text(text.replace("kT = 1.0", "kT = 2.0"))
    with pytest.raises(InputError, match="edited"):
        resume(stored)
    path.write_text("# A note.\n" + text.replace("time = 20.0", "time = 30"), newline="\r\n")
    assert not open_run(stored).finished
    assert resume(stored).time == 30


def test_an_end_that_was_edited_into_the_past_is_refused(tmp_path):
    sim = simulation("hard")
    sim.call_at(15, lambda sim: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        sim.run(time=20, directory=tmp_path)
    path = tmp_path / "config.toml"
    path.write_text(path.read_text().replace("time = 20.0", "time = 10"))
    with pytest.raises(InputError, match="past the end"):
        resume(tmp_path)


def test_a_checkpoint_of_another_run_is_not_used(stored, tmp_path):
    other = run_config(KINDS["hard"], tmp_path / "other", overrides={"initial.seed": 2, "run.time": 3})
    shutil.copy(other.directory / "checkpoint.npz", stored)
    with pytest.warns(MdlogWarning, match="another run"):
        assert_same_run(resume(stored), run_config(KINDS["hard"]))


def test_archives_are_read_without_pickles_or_unbounded_size(tmp_path, monkeypatch):
    path, member = tmp_path / "checkpoint.npz", io.BytesIO()
    np.savez(path, value=np.array([print], dtype=object))
    with pytest.raises(InputError, match="pickle"):
        read_archive(path)
    np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (10**15,)})
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("value.npy", member.getvalue())
    with pytest.raises(InputError, match="damaged"):
        read_archive(path)
    monkeypatch.setattr("mdlog.storage.archive.MAX_ARCHIVE_BYTES", 10**5)
    for save in (np.savez, np.savez_compressed):
        save(path, value=np.zeros(10**5))
        with pytest.raises(InputError, match="past the limit"):
            read_archive(path)


def test_text_stays_text_in_a_notebook(tmp_path):
    assert "<b>" not in mdlog.run_config(KINDS["hard"], tmp_path / "<b>")._repr_html_()


@pytest.mark.parametrize("kind", ["hard", "wca", "verlet", "box_ensemble"])
def test_a_total_count_of_collisions_becomes_the_end(kind, tmp_path, command):
    count = run_config(KINDS[kind], tmp_path).collision_count
    assert resume(tmp_path, collisions=count).time == 20
    with pytest.raises(InputError, match=f"already has {count}"):
        resume(tmp_path, collisions=count - 1)
    assert command("resume", tmp_path, "--collisions", "3e2", "-q") == (0, "", "")
    assert_same_run(open_run(tmp_path), simulation(kind).run(collisions=300, sample_interval=0.7))
    assert resume(tmp_path, time=1e9, collisions=310).collision_count == 310


def test_a_count_of_collisions_that_makes_no_sense_changes_nothing(tmp_path):
    run_config(KINDS["nose"], tmp_path)
    before = contents(tmp_path)
    for count, cause in ((5, "only for a box"), (0, "at least 1"), (2.5, "whole"), ("5", "number")):
        with pytest.raises(InputError, match=cause):
            resume(tmp_path, collisions=count)
    assert contents(tmp_path) == before


def test_a_larger_count_lifts_the_limit_on_samples_for_good(tmp_path, monkeypatch):
    monkeypatch.setattr("mdlog.running.forecast._MOST_SAMPLES", 10)
    interval = simulation("hard").run(collisions=10, directory=tmp_path).sample_interval
    expected = simulation("hard").run(collisions=1000, sample_interval=interval)
    assert_same_run(resume(tmp_path, collisions=1000), expected)
    (tmp_path / "checkpoint.npz").unlink()
    assert_same_run(resume(tmp_path), expected)
