"""A power cut loses only what came after the last lasting checkpoint, and damaged rows are never served."""

import errno
import os
import shutil
import stat
import sys
import warnings
from pathlib import Path

import pytest
from effort import slow
from run_kinds import KINDS, assert_same_files, assert_same_run, simulation

from mdlog import MdlogWarning, open_run, resume, run_config
from mdlog.storage import damage, durable, run_directory, table_file, writer

FORMAT_1 = Path(__file__).parents[1] / "stored" / "format-1"


class Disk:
    """Stands in for the forcing of files, and knows what a power cut would leave of one directory."""

    def __init__(self, directory):
        self.directory, self.exists = directory, False
        self.names, self.contents = {}, {}
        # Held open, so that no inode's number is used again.
        self.held = []
        self.after_sync = lambda: None

    def sync(self, descriptor):
        status, now = os.fstat(descriptor), self.listing()
        self.held += [os.open(self.directory / name, os.O_RDONLY) for name in now]
        if not stat.S_ISDIR(status.st_mode):
            [name] = [name for name, inode in now.items() if inode == status.st_ino]
            self.contents[status.st_ino] = (self.directory / name).read_bytes()
        elif status.st_ino == self.directory.stat().st_ino:
            self.names = now
        elif status.st_ino == self.directory.parent.stat().st_ino:
            self.exists = True
        self.after_sync()

    def listing(self):
        return {path.name: path.stat().st_ino for path in self.directory.iterdir()}

    def remains(self, *, names_survive):
        """Only what was forced. Or else the names and sizes survive too, with zeros for the rest."""
        if not names_survive:
            return {name: self.contents.get(inode, b"") for name, inode in self.names.items() if self.exists}
        sizes = {path.name: path.stat().st_size for path in self.directory.iterdir()}
        return {
            name: self.contents.get(inode, b"").ljust(sizes[name], b"\0")
            for name, inode in self.listing().items()
        }


@pytest.fixture
def disk(tmp_path, monkeypatch):
    disk = Disk(tmp_path / "run")
    for module in (durable, table_file):
        monkeypatch.setattr(module, "sync_file", disk.sync)
    yield disk
    for descriptor in disk.held:
        os.close(descriptor)


@pytest.fixture
def clock(monkeypatch):
    """The writer's wall clock, in seconds, for a test to set."""

    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

    monkeypatch.setattr(writer, "time", Clock())
    return writer.time


def restored(files, directory):
    shutil.rmtree(directory, ignore_errors=True)
    directory.mkdir()
    for name, content in files.items():
        (directory / name).write_bytes(content)
    return directory


def run_slowly(kind, directory, clock, each_time):
    """To time 20. Each unit of time takes ten seconds, so lasting checkpoints fall at 7, 13 and 19."""

    def tick(sim):
        clock.now = 10 * sim.time
        each_time(sim.time)

    sim = simulation(kind)
    for time in range(1, 20):
        sim.call_at(time, tick)
    return sim.run(time=20, sample_interval=0.7, directory=directory)


def assert_sound_and_resumes(directory, expected):
    """Returns the time as of which it opens."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MdlogWarning)
        opened = open_run(directory)
        for name, table in opened.tables.items():
            assert table.tobytes() == expected.tables[name][: len(table)].tobytes()
        with pytest.MonkeyPatch.context() as patch:
            for module in (durable, table_file):
                patch.setattr(module, "sync_file", lambda descriptor: None)
            assert_same_run(resume(directory, time=expected.time), expected)
    assert_same_files(directory, expected.directory)
    return opened.time


@pytest.mark.parametrize("names_survive", [False, True])
@pytest.mark.parametrize("kind", ["hard", "box_ensemble"])
def test_a_power_cut_loses_about_a_minute(kind, names_survive, disk, clock, tmp_path):
    cuts = {}
    whole = run_slowly(
        kind,
        disk.directory,
        clock,
        lambda time: cuts.update({time: disk.remains(names_survive=names_survive)}),
    )
    cuts[20] = disk.remains(names_survive=names_survive)
    for time, kept in {1: 0, 6: 0, 8: 7, 12: 7, 15: 13, 20: 20}.items():
        directory = restored(cuts[time], tmp_path / "cut")
        assert kept - 1 <= assert_sound_and_resumes(directory, whole) <= kept


@pytest.mark.parametrize("names_survive", [slow(False), True])
def test_a_power_cut_between_any_two_forced_writes(names_survive, disk, clock, tmp_path):
    cuts = []
    disk.after_sync = lambda: cuts.append(disk.remains(names_survive=names_survive))
    run_slowly("hard", disk.directory, clock, lambda time: None)
    whole = resume(disk.directory, time=25)
    times = []
    for files in cuts:
        directory = restored(files, tmp_path / "cut")
        if times or run_directory.holds_results(directory):
            times.append(assert_sound_and_resumes(directory, whole))
    assert times == sorted(times) and times[-1] == 25 and len(set(times)) == 6


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS forces files by another call")
def test_a_failure_to_force_a_file_is_an_error_unless_it_is_unsupported(tmp_path, monkeypatch):
    def refuse(descriptor):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", refuse)
    code = errno.EINVAL
    assert run_config(KINDS["hard"], tmp_path).finished
    code = errno.EIO
    with pytest.raises(OSError, match=os.strerror(code)):
        resume(tmp_path, time=30)
    assert open_run(tmp_path, verify=True).finished


def zero(path, start, length):
    content = bytearray(path.read_bytes())
    content[start : start + length or None] = bytes(length)
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("kind", "table"), [("hard", "collisions"), ("box_ensemble", "samples"), ("coupled", "section")]
)
def test_one_changed_bit_in_a_finished_run_is_found_and_mended(kind, table, tmp_path):
    whole = run_config(KINDS[kind], tmp_path / "whole")
    run_config(KINDS[kind], tmp_path / "run", overrides={"run.time": 8.3})
    resume(tmp_path / "run", time=20)
    path = tmp_path / "run" / f"{table}.npy"
    for place, sound_until in ((-20, "8.3"), (20 - whole.tables[table].nbytes, "0")):
        content = bytearray(path.read_bytes())
        content[place] ^= 1
        path.write_bytes(content)
        with pytest.warns(MdlogWarning, match=rf"{table}.npy is damaged.*checksum.*time {sound_until},"):
            assert_same_run(resume(tmp_path / "run"), whole)
        assert_same_files(tmp_path / "run", tmp_path / "whole")


def test_opening_a_large_table_reads_only_its_end(clock, tmp_path, monkeypatch, command):
    monkeypatch.setattr(damage, "ALWAYS_READ_BYTES", 200)
    directory, killed = tmp_path / "run", tmp_path / "killed"
    whole = run_slowly(
        "hard", directory, clock, lambda time: time == 12 and shutil.copytree(directory, killed)
    )
    read, row_size = [], whole.samples.itemsize
    read_rows = table_file.read_rows

    def counted(path, dtype, start, stop):
        read.append(stop - start)
        return read_rows(path, dtype, start, stop)

    monkeypatch.setattr(table_file, "read_rows", counted)
    zero(directory / "samples.npy", 8 - whole.samples.nbytes, 8)
    assert open_run(directory).finished and sum(read) <= 4
    status, _, errors = command("info", directory, "--verify")
    assert status == 1 and "samples.npy is damaged" in errors

    # Past the lasting checkpoint, but before the end that is always read.
    assert command("info", killed, "--verify")[0] == 0
    zero(killed / "samples.npy", 8 - 6 * row_size, 8)
    with pytest.warns(MdlogWarning, match="checksum.*time 7,"):
        open_run(killed)
    zero(directory / "samples.npy", -row_size, row_size)
    with pytest.warns(MdlogWarning, match="row 28 is zeroed"):
        assert not open_run(directory).finished


@pytest.mark.parametrize("kind", sorted(path.name for path in FORMAT_1.iterdir()))
def test_zeroed_rows_are_found_without_checksums(kind, tmp_path):
    for name, table in open_run(FORMAT_1 / kind).tables.items():
        lengths = {table.itemsize, table.nbytes} | ({16} if name == "samples" else set())
        for length in lengths if len(table) else ():
            directory = shutil.copytree(FORMAT_1 / kind, tmp_path / f"{name}{length}")
            zero(directory / f"{name}.npy", -length, length)
            with pytest.warns(MdlogWarning, match=f"{name}.npy is damaged: row .* is zeroed"):
                assert open_run(directory).time == 0
