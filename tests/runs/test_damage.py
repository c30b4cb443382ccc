"""Files cut or altered at arbitrary bytes resume to the bytes of an unbroken run."""

import os
import shutil
import warnings

import numpy as np
import pytest
from effort import trials
from run_kinds import KINDS, assert_same_files, assert_same_run

from mdlog import MdlogWarning, open_run, resume, run_config

REBUILDABLE = ("checkpoint.npz", "checkpoint-previous.npz", "samples.npy", "collisions.npy", "section.npy")


def resumed_after(damage, original, scratch):
    shutil.rmtree(scratch, ignore_errors=True)
    shutil.copytree(original.directory, scratch)
    damage(scratch)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MdlogWarning)
        for name, table in open_run(scratch).tables.items():
            assert table.tobytes() == original.tables[name][: len(table)].tobytes()
        assert_same_run(resume(scratch), original)
    assert_same_files(scratch, original.directory)
    assert_same_run(open_run(scratch), original)


def with_two_checkpoints(kind, directory):
    run_config(KINDS[kind], directory, overrides={"run.time": 8.3})
    return resume(directory, time=20)


@pytest.mark.parametrize("kind", KINDS)
def test_files_cut_at_arbitrary_bytes(kind, tmp_path):
    original = with_two_checkpoints(kind, tmp_path / "original")
    random = np.random.default_rng(list(kind.encode()))

    def cut(directory):
        paths = [directory / name for name in REBUILDABLE if (directory / name).exists()]
        for path in random.choice(paths, 1 + random.integers(len(paths)), replace=False):
            os.truncate(path, random.integers(path.stat().st_size))

    for _ in range(trials(1, 4)):
        resumed_after(cut, original, tmp_path / "cut")


def test_a_table_cut_in_its_header_missing_or_with_a_tail(tmp_path):
    original = with_two_checkpoints("hard", tmp_path / "original")
    size = (original.directory / "collisions.npy").stat().st_size
    header = size - original.collisions.nbytes
    for length in (0, 5, 9, header - 30, header - 1, header, header + 1, size - 1, size + 1, size + 800):
        resumed_after(
            lambda run, n=length: os.truncate(run / "collisions.npy", n), original, tmp_path / "cut"
        )
    resumed_after(lambda run: (run / "samples.npy").unlink(), original, tmp_path / "cut")


def test_a_checkpoint_with_any_bit_flipped(tmp_path):
    original, random = with_two_checkpoints("hard", tmp_path / "original"), np.random.default_rng(2)

    def flip(directory):
        content = bytearray((directory / "checkpoint.npz").read_bytes())
        content[random.integers(len(content))] ^= 1 << random.integers(8)
        (directory / "checkpoint.npz").write_bytes(content)

    for _ in range(trials(4, 12)):
        resumed_after(flip, original, tmp_path / "flipped")


def test_a_reader_is_told_how_far_back_the_damage_takes_it(tmp_path):
    with_two_checkpoints("hard", tmp_path)
    os.truncate(tmp_path / "samples.npy", (tmp_path / "samples.npy").stat().st_size - 1)
    with pytest.warns(MdlogWarning, match=r"samples.npy is damaged: it has 28 of its 29 rows.*time 8\.3,"):
        run = open_run(tmp_path)
    assert (run.time, run.finished, len(run.samples)) == (8.3, False, 12)
