"""The directory of a sweep: a run directory for each point, and what came of each."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mdlog.config.keys import Document, dotted_items
from mdlog.errors import InputError
from mdlog.storage.lock import Lock
from mdlog.storage.output import whole_file
from mdlog.sweep.points import fingerprint

FORMAT = 1
_MARKER = "sweep.json"
_BOOKS = ".points"


@dataclass(frozen=True)
class SweepDirectory:
    """Where a sweep keeps its table, and each point's run, outcome and warnings."""

    path: Path

    @property
    def summary(self) -> Path:
        return self.path / "summary.csv"

    def exists(self) -> bool:
        return (self.path / _MARKER).is_file()

    def run(self, point: str) -> Path:
        return self.path / point

    def lock(self, point: str = "sweep") -> Lock:
        return Lock(self.path / _BOOKS / f"{point}.lock")

    def prepare(self, base: Document) -> None:
        """Make the directory, or make sure that the one there holds a sweep of the same config."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            if self.exists():
                self._check_marker(base)
            elif any(not name.startswith(".") for name in os.listdir(self.path)):
                raise InputError(f"{self.path} is neither empty nor a sweep: choose another directory")
            else:
                _write(self.path / _MARKER, {"format": FORMAT, "config": base})
            (self.path / _BOOKS).mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot keep a sweep in {self.path}: {error.strerror}") from None

    def _check_marker(self, base: Document) -> None:
        marker = _read(self.path / _MARKER)
        try:
            if marker["format"] > FORMAT:
                raise InputError(f"{self.path} was written by a newer mdlog")
            old, new = _fingerprints(marker["config"]), _fingerprints(base)
        except (KeyError, TypeError, AttributeError):
            raise InputError(f"{self.path / _MARKER} is damaged") from None
        # The number of threads changes no result.
        changed = sorted({key for key, _ in old ^ new} - {"ensemble.threads"})
        if changed:
            raise InputError(
                f"{self.path} holds a sweep of another config ({', '.join(changed)} changed): "
                "choose another directory"
            )

    def keep_outcome(self, point: str, tolerance: float, outcome: dict[str, Any]) -> None:
        _write(
            self.path / _BOOKS / f"{point}.json", {"stamp": self._stamp(point, tolerance), "outcome": outcome}
        )

    def kept_outcome(self, point: str, tolerance: float) -> dict[str, Any] | None:
        """What came of a finished point, unless its run has since been removed or taken further."""
        kept = _read(self.path / _BOOKS / f"{point}.json")
        outcome = kept.get("outcome") if kept.get("stamp") == self._stamp(point, tolerance) else None
        # One from mdlog 0.1.0 lacks warnings and more, so its run is judged again.
        return outcome if isinstance(outcome, dict) and "warnings" in outcome else None

    def keep_warnings(self, point: str, messages: list[str]) -> None:
        _write(self.path / _BOOKS / f"{point}.warnings.json", {"warnings": messages})

    def kept_warnings(self, point: str) -> list[str]:
        messages = _read(self.path / _BOOKS / f"{point}.warnings.json").get("warnings")
        return list(map(str, messages)) if isinstance(messages, list) else []

    def _stamp(self, point: str, tolerance: float) -> str:
        files = [(file.name, file.stat()) for file in sorted(self.run(point).glob("*"))]
        return fingerprint([tolerance, [(name, stat.st_size, stat.st_mtime_ns) for name, stat in files]])


def _fingerprints(document: Document) -> set[tuple[str, str]]:
    return {(name, fingerprint(value)) for name, value in dotted_items(document)}


def _write(path: Path, content: dict[str, Any]) -> None:
    with whole_file(path, overwrite=True) as draft:
        draft.write_text(json.dumps(content, indent=1, default=float) + "\n", encoding="ascii")


def _read(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}
