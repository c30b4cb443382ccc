"""Writes a run in a format that other tools read."""

import os

from mdlog.arrays import Rows
from mdlog.errors import InputError
from mdlog.export.atoms import Atoms
from mdlog.export.columns import TEXT_PIECE_BYTES, write_csv
from mdlog.export.extxyz import write_extxyz
from mdlog.models import checks
from mdlog.running.record import Record, kept_table, replica_number
from mdlog.storage.output import whole_file
from mdlog.storage.paths import as_path
from mdlog.storage.pieces import pieces

_EXTENSIONS = (".csv", ".h5md", ".extxyz")


def export(
    record: Record,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    table: str = "samples",
    every: int = 1,
    replica: int | None = None,
) -> None:
    """Write the samples as .csv, .h5md or .extxyz, by the path's extension.

    `every` keeps one sample time in that many, and `replica` keeps one replica of an ensemble. A .csv can
    hold the `table` "collisions" or "section" instead.
    """
    extension = as_path(path, "the file to write").suffix.lower()
    if extension not in _EXTENSIONS:
        raise InputError(f"cannot tell the format of {os.fspath(path)}: end it in {', '.join(_EXTENSIONS)}")
    rows, every = kept_table(record, table), checks.count("every", every, 1)
    replicas = range(record.replicas)
    if replica is not None:
        replica = replica_number(record, replica)
        replicas = range(replica, replica + 1)
    sampled = table.lower() == "samples"
    if sampled:
        rows = _by_time(rows, record.replicas)[::every, replicas.start : replicas.stop]
    elif extension != ".csv" or every != 1:
        raise InputError(f"the table {table!r} is not even in time: it goes to a .csv, with every row")
    if extension != ".csv" and not len(rows):
        raise InputError("this run has no samples yet")

    atoms = Atoms(record.model, record.protocol[: record.protocol_done], rows, replicas)
    if extension != ".csv" and not len(atoms.masses):
        raise InputError("this box has no particles, and a plane is no atom: export it as a .csv")

    with whole_file(path, overwrite=overwrite) as draft:
        if extension == ".csv":
            parts = (piece.reshape(-1) for piece in pieces(rows, size=TEXT_PIECE_BYTES))
            if not sampled and len(replicas) < record.replicas:
                parts = (part[part["replica"] == replica] for part in parts)
            with draft.open("w", encoding="ascii", newline="\n") as file:
                write_csv(file, rows.dtype, parts)
        elif extension == ".extxyz":
            write_extxyz(draft, atoms)
        else:
            from mdlog.export.h5md import write_h5md

            write_h5md(draft, atoms)


def _by_time(samples: Rows, replicas: int) -> Rows:
    return samples.reshape(len(samples) // replicas, replicas)
