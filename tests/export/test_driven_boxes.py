"""Exports of a box with no oscillator, with several, and with a protocol."""

import ase.io
import h5py
import numpy as np
import pytest
from run_kinds import KINDS

import mdlog

# With samples at the very times of the steps.
STEPS = [
    {"time": 1, "right_wall_velocity": -0.5},
    {"time": 2, "kT": 0.5},
    {"time": 3, "right_wall_velocity": 0},
]
RUN = {"run.time": 4, "run.sample_interval": 1}


def exported(tmp_path, kind, **overrides):
    run = mdlog.run_config(KINDS[kind], overrides=RUN | overrides)
    for name in ("run.extxyz", "run.h5md", "run.csv"):
        run.export(tmp_path / name)
    with h5py.File(tmp_path / "run.h5md") as file:
        observables = {name: group["value"][:] for name, group in file["observables"].items()}
        observables["positions"] = file["particles/trajectory/position/value"][..., 0]
    assert (tmp_path / "run.csv").read_text().partition("\n")[0].split(",") == list(run.to_pandas().columns)
    return run, ase.io.read(tmp_path / "run.extxyz", index=":"), observables


def test_no_oscillator(tmp_path):
    run, frames, observables = exported(tmp_path, "plain_rods")
    assert frames[-1].get_chemical_symbols() == ["Ar"] * 3
    assert observables.keys() == {"positions", "system_energy", "total_energy"}
    assert observables["positions"].tolist() == run.samples.positions.tolist()
    assert not [name for name in run.to_pandas().columns if "oscillator" in name]


def test_several_oscillators(tmp_path):
    run, frames, observables = exported(tmp_path, "two_oscillators")
    assert frames[-1].get_chemical_symbols() == ["Ar"] * 3 + ["O"] * 2
    assert (
        frames[-1].info["oscillator_centre"].tolist() == observables["positions"][-1, 3:].tolist() == [-4, 4]
    )
    assert frames[-1].info["heat"].tolist() == observables["heat"][-1].tolist() == run.energy.heat[0].tolist()
    assert {"heat_0", "heat_1", "oscillator_energy_1"} <= set(run.to_pandas().columns)


@pytest.mark.parametrize("kind", ["driven", "driven_ensemble"])
def test_the_box_and_kT_follow_the_protocol(tmp_path, kind):
    run, frames, observables = exported(tmp_path, kind, protocol=STEPS)
    shortened = np.array([0, 0, 0.5, 1, 1])
    for name, expected in {"box_length": run.model.length - shortened, "box_centre": -shortened / 2}.items():
        assert [frame.info[name] for frame in frames] == observables[name].tolist() == expected.tolist()
    assert observables["work"].ravel().tolist() == run.samples.work.tolist()
    assert np.ravel(frames[-1].info["work"]).tolist() == run.energy.work.tolist()
    # Each frame's kT is the one with which its energies were taken.
    place, momentum, energy = (
        run.series(f"oscillator_{name}")[:, 0] for name in ("position", "momentum", "energy")
    )
    kT = (energy - momentum**2 / 2) / (np.log1p((place - run.model.oscillator.centre) ** 2) / 2)
    assert observables["kT"] == pytest.approx(kT)
    assert [frame.info["kT"] for frame in frames] == observables["kT"].tolist()
