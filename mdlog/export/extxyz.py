"""Extended XYZ, as ASE and the reference parser read it."""

from pathlib import Path

import numpy as np

from mdlog.arrays import Rows
from mdlog.export.atoms import Atoms
from mdlog.export.columns import TEXT_PIECE_BYTES
from mdlog.export.kinds import Cell

# The format wants chemical symbols. These only tell the two kinds apart: masses have their own column.
_PARTICLE, _OSCILLATOR = "Ar", "O"


def write_extxyz(path: Path, atoms: Atoms) -> None:
    symbols = [_OSCILLATOR if is_oscillator else _PARTICLE for is_oscillator in atoms.is_oscillator.tolist()]
    properties = "species:S:1:pos:R:3:momenta:R:3:masses:R:1:replica:I:1"
    tails = [f"{m!r} {k}" for m, k in zip(atoms.masses.tolist(), atoms.replica_numbers.tolist(), strict=True)]
    header = f"{len(symbols)}\nProperties={properties}"
    parameters = {name: _value(np.asarray(value)) for name, value in atoms.parameters.items()}
    observables = atoms.observables
    with path.open("w", encoding="ascii", newline="\n") as file:
        for samples, positions, momenta in atoms.frames(TEXT_PIECE_BYTES):
            driven, cell = atoms.driven(samples["time"][:, 0]), atoms.cell(samples["time"][:, 0])
            frames = zip(samples, positions.tolist(), momenta.tolist(), strict=True)
            for frame, (sample, places, vectors) in enumerate(frames):
                values = _cell_values(cell, frame) | parameters
                values |= {name: _value(each[frame]) for name, each in driven.items()}
                values["time"] = _value(sample["time"][:1])
                values |= {name: _value(sample[name]) for name in observables}
                file.write(f"{header} {' '.join(f'{name}={text}' for name, text in values.items())}\n")
                file.writelines(
                    f"{symbol} {x!r} {y!r} {z!r} {px!r} {py!r} {pz!r} {tail}\n"
                    for symbol, (x, y, z), (px, py, pz), tail in zip(
                        symbols, places, vectors, tails, strict=True
                    )
                )


def _cell_values(cell: Cell | None, frame: int) -> dict[str, str]:
    if cell is None:
        return {"pbc": '"F F F"'}
    words = {
        "pbc": ["T" if periodic else "F" for periodic in cell.periodic],
        "Lattice": list(map(repr, np.diag(cell.edges[frame]).ravel().tolist())),
        # The format has no key for the corner. This is the one that OVITO reads.
        "Origin": list(map(repr, cell.origin[frame].tolist())),
    }
    return {name: f'"{" ".join(own)}"' for name, own in words.items()}


def _value(numbers: Rows) -> str:
    text = ",".join(map(repr, numbers.ravel().tolist()))
    # In brackets, since the format takes any nine numbers in quotes for a 3 × 3 matrix.
    return text if numbers.size == 1 else f"[{text}]"
