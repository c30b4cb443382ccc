"""H5MD 1.1, laid out so that MDAnalysis reads it with its default settings."""

from pathlib import Path

import h5py
import numpy as np

from mdlog.arrays import Array
from mdlog.export.atoms import Atoms
from mdlog.export.kinds import DIMENSIONS
from mdlog.storage.pieces import PIECE_BYTES
from mdlog.version import __version__

# A run is in the user's own units. MDAnalysis insists on units, and these are the ones it leaves unscaled.
_UNITS = {"position": "Angstrom", "velocity": "Angstrom ps-1", "time": "ps"}
# Not "SI", which would vouch for those labels, and has no symbol "Angstrom".
_UNIT_SYSTEM = "nominal"
_EDGES = "particles/trajectory/box/edges"
_NO_FRAMES = np.zeros(0)


def write_h5md(path: Path, atoms: Atoms) -> None:
    # Through a Python file, so that a full disk is an ordinary OSError and not a crash inside HDF5.
    with path.open("w+b") as raw, h5py.File(raw, "w") as file:
        _describe(file, atoms)
        _write_frames(file, atoms)


def _describe(file: h5py.File, atoms: Atoms) -> None:
    file.create_group("h5md").attrs["version"] = [1, 1]
    file.create_group("h5md/author").attrs["name"] = _fixed_length("unknown")
    file.create_group("h5md/creator").attrs.update(
        name=_fixed_length("mdlog"), version=_fixed_length(__version__)
    )
    file.create_group("h5md/modules/units").attrs.update(version=[1, 0], system=_fixed_length(_UNIT_SYSTEM))
    parameters = file.create_group("parameters").attrs
    parameters.update(
        {} if atoms.kT is None else {"kT": atoms.kT}, units="nominal: every number is in the run's own units"
    )
    parameters.update(atoms.parameters)
    group = file.create_group("particles/trajectory")
    cell = atoms.cell(_NO_FRAMES)
    boundary = [
        b"periodic" if each else b"none" for each in (cell.periodic if cell else [False] * DIMENSIONS)
    ]
    group.create_group("box").attrs.update(dimension=DIMENSIONS, boundary=np.array(boundary))
    group["mass"] = atoms.masses
    group["species"] = atoms.is_oscillator.astype(np.int32)
    group["replica"] = atoms.replica_numbers


def _fixed_length(text: str) -> np.bytes_:
    """The string type that H5MD 1.1 asks for. h5py would store a str with variable length."""
    return np.bytes_(text)


def _write_frames(file: h5py.File, atoms: Atoms) -> None:
    count, masses = len(atoms.samples), atoms.masses
    step = file.create_dataset("particles/trajectory/position/step", (count,), np.int64)
    time = file.create_dataset("particles/trajectory/position/time", (count,), np.float64)

    def element(name: str, shape: tuple[int, ...]) -> h5py.Dataset:
        group = file.require_group(name)
        if "step" not in group:
            group["step"], group["time"] = step, time
        return group.create_dataset("value", (count, *shape), np.float64)

    position = element("particles/trajectory/position", (len(masses), DIMENSIONS))
    velocity = element("particles/trajectory/velocity", (len(masses), DIMENSIONS))
    surroundings = {
        name: element(name, values.shape[1:]) for name, values in _surroundings(atoms, _NO_FRAMES).items()
    }
    labelled = [("position", position), ("velocity", velocity), ("time", time)]
    if _EDGES in surroundings:
        labelled.append(("position", surroundings[_EDGES]))
    for name, dataset in labelled:
        # Of variable length: MDAnalysis does not recognise a unit of fixed length, and refuses the file.
        dataset.attrs.create("unit", _UNITS[name], dtype=h5py.string_dtype("ascii"))
    replicas = (len(atoms.replicas),) if len(atoms.replicas) > 1 else ()
    observables = {
        name: element(f"observables/{name}", replicas + atoms.samples.dtype[name].shape)
        for name in atoms.observables
    }
    done = 0
    for samples, positions, momenta in atoms.frames(PIECE_BYTES):
        span = slice(done, done + len(samples))
        step[span], time[span] = np.arange(span.start, span.stop), samples["time"][:, 0]
        position[span], velocity[span] = positions, momenta / masses[:, np.newaxis]
        for name, dataset in observables.items():
            dataset[span] = samples[name].reshape(len(samples), *dataset.shape[1:])
        for name, values in _surroundings(atoms, samples["time"][:, 0]).items():
            surroundings[name][span] = values
        done = span.stop


def _surroundings(atoms: Atoms, times: Array) -> dict[str, Array]:
    """The cell and what the protocol changes, in frames of these times, by their places in the file."""
    values = {f"observables/{name}": each for name, each in atoms.driven(times).items()}
    if cell := atoms.cell(times):
        # Even a fixed cell is given for each frame, since MDAnalysis reads no other. H5MD has no corner.
        values |= {_EDGES: cell.edges, "observables/box_origin": cell.origin}
    return values
