"""A run of format 1 becomes one of format 2 safely, and a newer format is left alone."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from run_kinds import KINDS, contents, simulation

from mdlog import InputError, open_run, resume, run_config
from mdlog.engines.base import Histogram
from mdlog.storage import durable, upgrade
from mdlog.storage.archive import read_archive, to_archive
from mdlog.storage.histogram_stacks import stack_histograms, unstack_histograms
from mdlog.storage.run_directory import MARKER, NEWEST, START
from mdlog.storage.upgrade import FORMAT_VERSION

KILLED = Path(__file__).parents[1] / "stored" / "format-1-killed"


@pytest.fixture(autouse=True)
def other_versions_allowed(only_expected_warnings):
    warnings.filterwarnings("ignore", ".*began with another")


def marker_format(directory):
    return json.loads((directory / MARKER).read_text())["format_version"]


def archive_formats(directory):
    return {int(read_archive(path).get("format", 1)) for path in directory.glob("checkpoint*.npz")}


def assert_resumes(directory, kind):
    resumed, expected = resume(directory), simulation(kind).run(time=5, sample_interval=0.7)
    assert resumed.finished and resumed.info()["rows"] == expected.info()["rows"]
    # Another processor or maths library may round differently, so this compares a short stretch, loosely.
    for column in expected.samples.dtype.names:
        np.testing.assert_allclose(resumed.samples[column], expected.samples[column], rtol=0, atol=1e-6)
    assert marker_format(directory) == FORMAT_VERSION
    assert open_run(directory, verify=True).info() == resumed.info()


@pytest.mark.parametrize("name", sorted(path.name for path in KILLED.iterdir()))
def test_a_killed_run_opens_untouched_and_resumes(name, tmp_path):
    directory = shutil.copytree(KILLED / name, tmp_path / "run")
    before, (kind, early, _) = contents(directory), name.partition("-before")
    directory.chmod(0o555)
    try:
        run = open_run(directory, verify=True)
    finally:
        directory.chmod(0o755)
    assert contents(directory) == before
    assert not run.finished and (run.time == 0 if early else 2 <= run.time < 3)
    assert_resumes(directory, kind)


def test_the_marker_is_raised_on_the_disk_before_any_archive(tmp_path, monkeypatch):
    directory, moments, forced = shutil.copytree(KILLED / "coupled", tmp_path / "run"), [], [1]

    def keep_moment(descriptor=None):
        assert max(archive_formats(directory)) <= forced[-1]
        moments.append(shutil.copytree(directory, tmp_path / str(len(moments))))

    def sync_directory(path):
        keep_moment()
        forced.append(marker_format(path))

    with monkeypatch.context() as patch:
        patch.setattr(durable, "sync_file", keep_moment)
        patch.setattr(durable, "sync_directory", sync_directory)
        resume(directory)
    stages = {(marker_format(each), max(archive_formats(each))) for each in moments}
    assert stages == {(1, 1), (FORMAT_VERSION, 1), (FORMAT_VERSION, FORMAT_VERSION)}
    for moment in moments:
        assert_resumes(moment, "coupled")


@pytest.mark.parametrize(("name", "member"), [(NEWEST, "format"), (START, "checkpoint/format")])
def test_a_newer_archive_is_refused_and_kept(name, member, tmp_path):
    run_config(KINDS["hard"], tmp_path)
    newer = read_archive(tmp_path / name) | {member: np.array(FORMAT_VERSION + 1)}
    (tmp_path / name).write_bytes(to_archive(newer))
    before = contents(tmp_path)
    for action in (open_run, resume):
        with pytest.raises(InputError, match=f"{name} was written by a newer mdlog"):
            action(tmp_path)
    assert contents(tmp_path) == before


def test_every_earlier_format_has_its_step():
    assert list(upgrade.STEPS) == list(range(1, FORMAT_VERSION))


def test_many_histograms_take_few_members_and_keep_their_order():
    generator, histograms = np.random.default_rng(1), {}
    for number in range(400):
        bins = 3 + number % 2
        counts = generator.integers(9, size=(1, 2, bins))
        histograms[f"h{number}"] = Histogram(generator.random(bins + 1), counts, *generator.random((2, 1, 2)))
    members = stack_histograms(histograms)
    back = unstack_histograms(members)
    assert len(members) == 13 and list(back) == list(histograms)
    np.testing.assert_equal(*([vars(each) for each in both.values()] for both in (back, histograms)))
