"""Exports are read back by the tools that they are for."""

import csv
import errno
import json
import re
import sys
from dataclasses import replace

import ase.io
import h5py
import MDAnalysis
import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mdlog
from mdlog import InputError
from mdlog.cli import main
from mdlog.export import atoms
from mdlog.export.formats import export
from mdlog.storage.pieces import pieces

BOX = {
    "oscillator": {"kT": 1, "mass": 1.75},
    "box": {"length": 40, "masses": [0.5, 3], "collisions": "hard"},
    "initial": {"energy": 4, "seed": 1, "left": 1},
    "run": {"time": 100, "sample_interval": 5},
}
SMOOTH = {
    "oscillator": {"kT": 1, "mass": 1.75, "dimensions": 4},
    "system": {"masses": [2], "potential": "x^2"},
    "coupling": {"h": "x*X1/9"},
    "initial": {"positions": [1], "momenta": [0], "oscillator_position": [1, 2, 3, 4]},
    "run": {"time": 10, "dt": 0.05, "sample_interval": 0.5, "section": "x"},
}
CONFIGS = {
    "box": BOX,
    "ensemble": {**BOX, "ensemble": {"replicas": 3}},
    "alone": {**BOX, "box": {"length": 40, "particles": 0}, "initial": {"energy": 1}},
    "smooth": SMOOTH,
    "chain": {
        "system": SMOOTH["system"],
        "nose_hoover": {"kT": 1, "chain": 2},
        "initial": {"positions": [1], "momenta": [0]},
        "run": {"time": 10, "dt": 0.05, "sample_interval": 0.5},
    },
}
MASSES = {
    "box": [0.5, 3, 1.75],
    "ensemble": [0.5, 3, 1.75] * 3,
    "alone": [1.75],
    "smooth": [2, 1.75, 1.75],
    "chain": [2],
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    class Runs(dict):
        def __missing__(self, name):
            return self.setdefault(name, mdlog.run_config(CONFIGS[name], tmp_path_factory.mktemp(name)))

    return Runs()


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    monkeypatch.setattr(atoms, "pieces", lambda table, size: pieces(table, size=600))


def vectors(run, particles, oscillator):
    """[frame, atom, axis], built one sample at a time."""
    atoms = []
    for sample in run.samples:
        atoms += [[value, 0, 0] for value in sample[particles]]
        if not isinstance(run.model, mdlog.NoseHoover):
            components = np.atleast_1d(sample[oscillator]).tolist()
            atoms += [[*components[first:], 0, 0][:3] for first in range(0, len(components), 3)]
    return np.reshape(atoms, (21, -1, 3))


@pytest.mark.parametrize("name", CONFIGS)
def test_mdanalysis_reads_h5md(runs, name, tmp_path):
    run, path = runs[name], tmp_path / "é 1.h5md"
    run.export(path)
    positions = vectors(run, "positions", "oscillator_position")
    velocities = vectors(run, "momenta", "oscillator_momentum") / np.array(MASSES[name])[:, None]
    trajectory = MDAnalysis.Universe(path, to_guess=()).trajectory
    assert len(trajectory) == 21
    for frame, step in enumerate(trajectory):
        assert (step.time, step.data["step"]) == (frame * run.sample_interval, frame)
        # MDAnalysis holds coordinates in single precision.
        assert_allclose(step.positions, positions[frame], rtol=1e-7)
        assert_allclose(step.velocities, velocities[frame], rtol=1e-7)
        assert_array_equal(np.ravel(step.data["system_energy"]), run.series("system_energy")[frame])
    trajectory.close()
    with h5py.File(path) as file:
        assert_array_equal(file["particles/trajectory/position/value"], positions)
        assert_array_equal(file["particles/trajectory/mass"], MASSES[name])


@pytest.mark.parametrize("name", CONFIGS)
def test_ase_reads_extended_xyz(runs, name, tmp_path):
    run = runs[name]
    run.export(tmp_path / "run.extxyz")
    frames = ase.io.read(tmp_path / "run.extxyz", index=":")
    assert_array_equal(
        [atoms.positions for atoms in frames], vectors(run, "positions", "oscillator_position")
    )
    assert_array_equal(
        [atoms.get_momenta() for atoms in frames], vectors(run, "momenta", "oscillator_momentum")
    )
    assert_array_equal([atoms.info["time"] for atoms in frames], run.series("time")[:, 0])
    assert_array_equal(np.ravel([atoms.info["total_energy"] for atoms in frames]), run.samples.total_energy)
    assert_array_equal(frames[-1].get_masses(), MASSES[name])
    assert not frames[-1].pbc.any()
    if name == "chain":
        assert_array_equal(frames[-1].info["oscillator_momentum"], run.samples.oscillator_momentum[-1])


@pytest.mark.parametrize("name", CONFIGS)
def test_csv_and_pandas_hold_every_bit(runs, name, tmp_path):
    run = runs[name]
    run.export(tmp_path / "run.CSV")
    frame = run.to_pandas()
    header, *rows = csv.reader((tmp_path / "run.CSV").read_text().splitlines())
    assert header == list(frame.columns)
    assert_array_equal(np.array(rows, float), frame)
    for column in ("time", "system_energy"):
        assert_array_equal(frame[column], run.samples[column])
    assert_array_equal(frame.filter(regex="^position_"), run.samples.positions)
    assert_array_equal(frame.filter(regex="^momentum_"), run.samples.momenta)
    assert_array_equal(
        np.ravel(frame.filter(like="oscillator_position")), run.samples.oscillator_position.ravel()
    )


def test_the_other_tables(runs, tmp_path):
    run = runs["ensemble"]
    frame = run.to_pandas("collisions")
    assert (frame.left == "wall").sum() == (run.collisions.left == mdlog.WALL).sum() > 0
    assert (frame.right == "1").sum() == (run.collisions.right == 1).sum() > 0
    assert_array_equal(frame.energy_passed, run.collisions.energy_passed)
    export(run, tmp_path / "log.csv", table="collisions", replica=2)
    assert len(pandas.read_csv(tmp_path / "log.csv")) == (run.collisions.replica == 2).sum()
    crossings = runs["smooth"].to_pandas("section").position_0
    assert len(crossings) and abs(crossings).max() < 1e-6


def test_the_command_thins_and_picks_a_replica(runs, tmp_path):
    run = runs["ensemble"]
    for name in ("one.csv", "one.extxyz"):
        assert (
            main(["export", str(run.directory), str(tmp_path / name), "--every", "4", "--replica", "1"]) == 0
        )
    expected = run.series("positions")[::4, 1, 0].tolist()
    rows = csv.DictReader((tmp_path / "one.csv").read_text().splitlines())
    assert [float(row["position_0"]) for row in rows] == expected
    frames = ase.io.read(tmp_path / "one.extxyz", index=":")
    assert [atoms.positions[0, 0] for atoms in frames] == expected
    assert frames[0].get_chemical_symbols() == ["Ar", "Ar", "O"] and set(frames[0].arrays["replica"]) == {1}


@pytest.mark.parametrize("extension", ["h5md", "extxyz"])
@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_export_leaves_the_old_file(runs, tmp_path, monkeypatch, extension, error):
    def failing(table, size):
        yield table[:3]
        raise error

    path = tmp_path / f"run.{extension}"
    path.write_text("good")
    monkeypatch.setattr(atoms, "pieces", failing)
    with pytest.raises(type(error)):
        runs["box"].export(path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "good"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("run.txt", {}, ".csv, .h5md, .extxyz"),
        ("old.csv", {}, "exists"),
        ("old.csv", {"overwrite": "false"}, "True or False"),
        ("missing/run.csv", {}, "cannot write"),
        ("run.csv", {"table": "section"}, "no Poincaré section"),
        ("run.h5md", {"table": "collisions"}, "goes to a .csv"),
        ("run.csv", {"every": 0}, "at least 1"),
        ("run.csv", {"replica": 1}, "no replica 1"),
    ],
)
def test_refusals(runs, tmp_path, name, options, message):
    (tmp_path / "old.csv").write_text("good")
    with pytest.raises(InputError, match=message):
        export(runs["box"], tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["good"]


@pytest.mark.parametrize("path", [None, 3, "a\0.csv"])
def test_what_is_no_path_is_refused(runs, path):
    for write in (runs["box"].export, runs["box"].log.to_csv):
        with pytest.raises(InputError, match="must be a path"):
            write(path)


def test_a_file_system_that_cannot_sync_takes_an_export(runs, tmp_path, monkeypatch):
    def unsupported(descriptor):
        raise OSError(errno.EINVAL, "Invalid argument")

    run = runs["box"]
    monkeypatch.setattr("os.fsync", unsupported)
    run.export(tmp_path / "run.csv")
    assert len(pandas.read_csv(tmp_path / "run.csv")) == len(run.samples)


def test_a_run_without_samples(runs, tmp_path):
    with pytest.raises(InputError, match="run.samples"):
        replace(runs["box"], tables={}).export(tmp_path / "run.csv")


def test_without_pandas(runs, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        runs["box"].to_pandas()


def test_h5md_metadata_has_the_types_of_version_1_1(runs, tmp_path):
    runs["box"].export(tmp_path / "run.h5md")
    with h5py.File(tmp_path / "run.h5md") as file:
        for group, name, shape in [
            ("h5md/author", "name", ()),
            ("h5md/creator", "name", ()),
            ("h5md/creator", "version", ()),
            ("h5md/modules/units", "system", ()),
            ("particles/trajectory/box", "boundary", (3,)),
        ]:
            attribute = file[group].attrs.get_id(name)
            assert attribute.shape == shape and not attribute.get_type().is_variable_str()
        assert file["h5md/creator"].attrs["version"].decode() == mdlog.__version__


@pytest.mark.parametrize("replicas", [1, 2, 3, 9, 10])
def test_an_ensemble_in_si_units(replicas, tmp_path):
    kT, sigma, mass = 1.65e-21, 3.4e-10, 6.63e-26
    config = {
        "oscillator": {"kT": kT, "mass": mass, "b": sigma},
        "box": {"length": 1500 * sigma, "masses": [mass, 2 * mass], "sigma": sigma, "epsilon": kT},
        "initial": {"energy": 5 * kT},
        "run": {"time": 1e-9, "sample_interval": 5e-11},
        "ensemble": {"replicas": replicas},
    }
    run = mdlog.run_config(config)
    for extension in ("csv", "h5md", "extxyz"):
        run.export(tmp_path / f"run.{extension}")
    energies, positions = run.series("system_energy"), vectors(run, "positions", "oscillator_position")

    table = np.genfromtxt(tmp_path / "run.csv", delimiter=",", names=True)
    assert_array_equal(table["system_energy"], energies.ravel())
    frames = ase.io.read(tmp_path / "run.extxyz", index=":")
    assert_array_equal([np.atleast_1d(atoms.info["system_energy"]) for atoms in frames], energies)
    assert_array_equal([atoms.positions for atoms in frames], positions)
    # The reference parser reads nine numbers in quotes as a matrix, and a list in brackets as it stands.
    comment = (tmp_path / "run.extxyz").read_text().splitlines()[1]
    assert np.atleast_1d(json.loads(re.search(r"system_energy=(\S+)", comment)[1])).tolist() == list(
        energies[0]
    )
    trajectory = MDAnalysis.Universe(tmp_path / "run.h5md", to_guess=()).trajectory
    assert_allclose(trajectory[-1].positions, positions[-1], rtol=1e-7)
    assert_array_equal(np.atleast_1d(trajectory[-1].data["system_energy"]), energies[-1])
    assert trajectory[-1].time == pytest.approx(1e-9, abs=0)
    trajectory.close()
