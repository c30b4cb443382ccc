"""Exports of disks and spheres, as ASE and MDAnalysis read them."""

import ase.io
import h5py
import MDAnalysis
import numpy as np
import pytest
from MDAnalysis.lib.distances import distance_array
from short_sphere_runs import BUILDS, SMALL_OSCILLATORS, nearest_image, short_run

import mdlog

pytestmark = SMALL_OSCILLATORS


def in_space(vectors, fill=0.0):
    vectors = np.asarray(vectors, float)
    return np.pad(vectors, [(0, 0)] * (vectors.ndim - 1) + [(0, 3 - vectors.shape[-1])], constant_values=fill)


def expected_frames(run):
    """For each sample: the box as it then stands, and its atoms, with their velocities and distances."""
    for sample in run.samples:
        box, positions, momenta = run.model_at(sample.time), sample.positions, sample.momenta
        velocities = momenta / np.array(box.masses)[:, None]
        if box.ball:
            positions = np.vstack([positions, sample.oscillator_position])
            velocities = np.vstack([velocities, sample.oscillator_momentum / box.ball.mass])
        distances = np.linalg.norm(nearest_image(box, positions - positions[:, None]), axis=-1)
        yield box, in_space(positions), in_space(velocities), distances


@pytest.fixture(scope="module", params=BUILDS)
def run(request):
    return short_run(request.param, sample_interval=4)


def test_ase_reads_the_cell_and_the_atoms(run, tmp_path):
    run.export(tmp_path / "run.extxyz")
    frames = ase.io.read(tmp_path / "run.extxyz", index=":")
    for atoms, (box, positions, velocities, distances) in zip(frames, expected_frames(run), strict=True):
        assert atoms.pbc.tolist() == [axis in box.periodic for axis in "xyz"]
        assert atoms.cell.array == pytest.approx(np.diag(in_space(box.lengths, 1)))
        assert atoms.info["Origin"] == pytest.approx(in_space(box.lower_corner, -0.5))
        assert atoms.positions.tolist() == positions.tolist()
        assert atoms.get_velocities() == pytest.approx(velocities)
        assert atoms.get_all_distances(mic=True) == pytest.approx(distances)
        assert atoms.symbols.count("O") == bool(box.ball)
        atoms.translate(-atoms.info["Origin"])
        scaled = atoms.get_scaled_positions(wrap=False)[: box.body_count]
        assert ((scaled >= 0) & (scaled <= 1)).all()
    if run.model.planes:
        assert np.array_equal(frames[-1].info["oscillator_position"], run.samples.oscillator_position[-1])


def test_mdanalysis_reads_the_cell_and_the_atoms(run, tmp_path):
    run.export(tmp_path / "run.h5md")
    with h5py.File(tmp_path / "run.h5md") as file:
        group = file["particles/trajectory"]
        periodic = [word == b"periodic" for word in group["box"].attrs["boundary"]]
        assert group["box/edges/step"] == group["position/step"]
    assert periodic == [axis in run.model.periodic for axis in "xyz"]
    frames = MDAnalysis.Universe(tmp_path / "run.h5md", to_guess=()).trajectory
    for frame, (box, positions, velocities, distances) in zip(frames, expected_frames(run), strict=True):
        assert frame.dimensions == pytest.approx([*in_space(box.lengths, 1), 90, 90, 90])
        assert frame.data["box_origin"] == pytest.approx(in_space(box.lower_corner, -0.5))
        assert frame.positions == pytest.approx(positions)
        assert frame.velocities == pytest.approx(velocities)
        cell = frame.dimensions * [*np.where(periodic, 1, 2), 1, 1, 1]
        assert distance_array(frame.positions, frame.positions, cell) == pytest.approx(distances, abs=1e-5)
    if run.model.planes:
        assert np.array_equal(frames[-1].data["oscillator_momentum"], run.samples.oscillator_momentum[-1])
    frames.close()


def test_the_cell_follows_the_piston(tmp_path):
    short_run("piston", sample_interval=4).export(tmp_path / "run.extxyz")
    frames = ase.io.read(tmp_path / "run.extxyz", index=":4")
    assert [atoms.cell[0, 0] for atoms in frames] == pytest.approx([12, 11.5, 10.5, 10])
    assert [atoms.info["Origin"][0] for atoms in frames] == pytest.approx([-6, -5.8, -5.4, -5.2])


def test_the_samples_columns(run, tmp_path):
    run.export(tmp_path / "run.csv")
    frame, read = run.to_pandas(), np.genfromtxt(tmp_path / "run.csv", delimiter=",", names=True)
    assert read.dtype.names == tuple(frame.columns)
    assert read.tolist() == list(frame.itertuples(index=False))
    assert frame.position_5_y.tolist() == run.samples.positions[:, 5, 1].tolist()
    assert ("momentum_0_z" in frame) == (run.model.dimensions == 3)


def test_an_ensemble_and_one_of_its_replicas(tmp_path):
    run = short_run("two_planes", replicas=3, sample_interval=4)
    run.export(tmp_path / "all.h5md")
    run.export(tmp_path / "one.extxyz", replica=2, every=5)
    with h5py.File(tmp_path / "all.h5md") as file:
        positions = file["particles/trajectory/position/value"][-1, :, :2]
        assert np.array_equal(
            file["observables/oscillator_position/value"], run.series("oscillator_position")
        )
    assert np.array_equal(positions, np.vstack([state.positions for state in run.states]))
    assert np.array_equal(ase.io.read(tmp_path / "one.extxyz").positions[:, :2], run.states[2].positions)


def test_a_lone_plane_is_no_atom(tmp_path):
    box = mdlog.Box([9, 4], particles=0, oscillator=mdlog.LogOscillator(kT=1), collisions="hard")
    run = mdlog.Simulation(box, mdlog.State([], [], 0, 3)).run(time=20)
    with pytest.raises(mdlog.InputError, match="as a .csv"):
        run.export(tmp_path / "run.h5md")
    assert run.trajectory([1, 20]).positions.shape == (2, 0, 2)
    assert run.log.summary().collisions == run.collision_count > 0
