"""Finds out whether the tables still hold the rows that a checkpoint counts on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

import numpy as np

from mdlog.arrays import Rows
from mdlog.errors import InputError
from mdlog.running.checkpoint import RestartPoint
from mdlog.running.clock import rounding_margin
from mdlog.running.sink import as_bytes
from mdlog.storage import table_file
from mdlog.storage.archive import Arrays
from mdlog.storage.run_directory import TABLES
from mdlog.storage.setup import RunSetup

# A table up to this size is always verified whole. Of a larger one, at least this much of the end is read.
ALWAYS_READ_BYTES = 16 * 2**20
# Allows for a run that was resumed on a machine that rounds its first energy differently.
_ENERGY_ROUNDING = 1e-9


class Verify(Enum):
    """How much of a large table is held against its checksum."""

    # For a run that is being written, since its writer has seen no power cut.
    NOTHING = auto()
    # The rows that were never forced to the disk.
    UNSYNCED = auto()
    EVERYTHING = auto()


@dataclass(frozen=True, eq=False)
class CheckpointFile:
    """A checkpoint as it was read, in the present format and with its states still packed."""

    name: str
    arrays: Arrays
    point: RestartPoint
    # The CRC-32 of each table's rows. Release 0.1.0 stored none.
    checksums: Mapping[str, int]
    # Whether those rows were forced to the disk before it was written.
    synced: bool


@dataclass(frozen=True, eq=False)
class TableChecker:
    """Checks the tables of one run directory."""

    directory: Path
    setup: RunSetup
    verify: Verify

    def check(self, checkpoint: CheckpointFile, older: Sequence[CheckpointFile]) -> None:
        """Raise InputError if rows of the checkpoint are missing or damaged. `older` has the newest first."""
        for table, dtype in self.setup.dtypes.items():
            needed = checkpoint.point.rows[table]
            found = table_file.count_rows(self.directory / TABLES[table], dtype)
            if found < needed:
                raise InputError(f"{TABLES[table]} is damaged: it has {found:,} of its {needed:,} rows")
        for table in self.setup.dtypes:
            if fault := self._fault(table, checkpoint, older):
                raise InputError(f"{TABLES[table]} is damaged: {fault}")

    def _fault(self, table: str, checkpoint: CheckpointFile, older: Sequence[CheckpointFile]) -> str | None:
        dtype, stop = self.setup.dtypes[table], checkpoint.point.rows[table]
        last_rows = max(ALWAYS_READ_BYTES // dtype.itemsize, 2)
        tail = 0 if self.verify is Verify.EVERYTHING else max(stop - last_rows, 0)
        if table not in checkpoint.checksums or (tail and self.verify is Verify.NOTHING):
            return self._impossible_row(table, checkpoint.point, tail)
        start, checksum = 0, 0
        for each in (checkpoint, *older) if tail else ():
            if each.synced and table in each.checksums and each.point.rows[table] <= stop:
                start, checksum = each.point.rows[table], each.checksums[table]
                break
        checksum = table_file.checksum_rows(self.directory / TABLES[table], dtype, start, stop, checksum)
        if checksum != checkpoint.checksums[table]:
            return "its rows do not match their checksum"
        return self._impossible_row(table, checkpoint.point, tail) if start > tail else None

    def _impossible_row(self, table: str, point: RestartPoint, start: int) -> str | None:
        """What can be told without a checksum, of the rows from `start` on."""
        path, dtype = self.directory / TABLES[table], self.setup.dtypes[table]
        origin = self.setup.origins[0].time
        # Events within one fixed time step may be listed in any order.
        margin = (self.setup.config.settings.dt or 0) + rounding_margin(abs(origin) + point.elapsed)
        latest, end = origin + self.setup.start.point.elapsed, origin + point.elapsed
        # A system at rest in its minimum has one true sample of zeros, at time 0.
        spare_zero_rows = int(table == "samples")
        for rows in table_file.read_rows(path, dtype, start, point.rows[table]):
            if not len(rows):
                return "it was cut short while it was being read"
            times = rows["time"]
            sound = (times >= np.append(latest, times[:-1]) - margin) & (times <= end + margin)
            zeroed = np.flatnonzero(times == 0)
            zeroed = zeroed[~as_bytes(rows).reshape(len(rows), -1)[zeroed].any(axis=1)]
            sound[zeroed[spare_zero_rows:]] = False
            spare_zero_rows = max(spare_zero_rows - len(zeroed), 0)
            if table == "samples":
                sound &= self._possible_samples(rows, start, point)
            if not sound.all():
                return f"row {start + int(sound.argmin()):,} is zeroed, out of order or not of this run"
            start, latest = start + len(rows), times[-1]
        return None

    def _possible_samples(self, rows: Rows, start: int, point: RestartPoint) -> Rows:
        """Whether each has its replica's number, and an energy within the error that the run recorded."""
        replicas = np.arange(start, start + len(rows)) % len(self.setup.origins)
        initial = self.setup.start.energy.initial[replicas]
        columns = rows.dtype.names or ()
        # If the first step was scheduled in the middle of the run, no column tells the work.
        work = rows["work"] if "work" in columns else np.nan if point.protocol else 0
        allowed = 2 * point.sample_error[replicas] + _ENERGY_ROUNDING * (np.abs(initial) + np.abs(work))
        wrong = np.abs(rows["total_energy"] - work - initial) > allowed
        if "replica" in columns:
            wrong |= rows["replica"] != replicas
        return ~wrong
