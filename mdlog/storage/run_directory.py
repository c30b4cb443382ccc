"""The names in a run directory, and the files that describe its run. See docs/run-directory.md."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mdlog.config.config import Config, load_config
from mdlog.config.keys import dotted_items
from mdlog.config.long_lists import load_toml
from mdlog.config.text import MAX_CONFIG_BYTES, format_document
from mdlog.errors import InputError
from mdlog.storage import paths
from mdlog.storage.upgrade import FORMAT_VERSION, NewerFormatError, check_format
from mdlog.version import __version__

MARKER = "mdlog-run.json"
LOCK = "mdlog-run.lock"
SCRATCH = "mdlog-run.tmp"
CONFIG = "config.toml"
START = "start.npz"
NEWEST, PREVIOUS = "checkpoint.npz", "checkpoint-previous.npz"
# It was forced to the disk along with its rows, and only another such checkpoint replaces it.
LASTING = "checkpoint-lasting.npz"
CHECKPOINTS = (NEWEST, PREVIOUS, LASTING)
TABLES = {name: f"{name}.npy" for name in ("samples", "collisions", "section")}
RESULTS = (*CHECKPOINTS, *TABLES.values(), START)

MAX_MARKER_BYTES = 10**6
# What may change in the course of a run without making it another run.
_FREE_KEYS = ("run.time", "run.collisions", "ensemble.threads")


@dataclass(frozen=True)
class Marker:
    """What the marker file says of a run."""

    # Those under which it began.
    versions: Mapping[str, str]
    mdlog_version: str = __version__
    # Whether a resume has given it another end than its sampling was planned for.
    end_changed: bool = False
    # No archive in the directory is of a later format.
    format_version: int = FORMAT_VERSION

    def to_bytes(self) -> bytes:
        entries = {"format_version": self.format_version, **vars(self), "versions": dict(self.versions)}
        return json.dumps(entries, indent=2).encode() + b"\n"


def run_path(directory: object) -> Path:
    """Absolute, so that a callback that changes the working directory does not move the run."""
    return paths.as_path(directory, "a run directory").absolute()


def read_marker(directory: Path) -> Marker:
    """Raise InputError unless this is a run directory in a format that can be read."""
    if not directory.is_dir():
        raise InputError(f"{directory} {'is not a directory' if directory.exists() else 'does not exist'}")
    if not (directory / MARKER).exists():
        raise InputError(f"{directory} is not a run directory: it has no {MARKER}")
    try:
        entries = json.loads(_read_text(directory / MARKER, MAX_MARKER_BYTES))
        version = check_format(entries["format_version"], directory)
    except NewerFormatError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{directory / MARKER} is damaged ({error})") from None
    began_with = str(entries.get("mdlog_version", "unknown"))
    versions = entries.get("versions", {"mdlog": began_with})
    if not isinstance(versions, dict) or not all(isinstance(each, str) for each in versions.values()):
        raise InputError(f"{directory / MARKER} is damaged (its versions are not a table of texts)")
    return Marker(versions, began_with, entries.get("end_changed") is True, version)


def fingerprint(config_text: str) -> str:
    """Ties the binary files to their config, whatever becomes of its comments and line endings."""
    return _fingerprint(load_toml(config_text))


def read_config(directory: Path, expected_fingerprint: str) -> Config:
    try:
        tables = load_toml(_read_text(directory / CONFIG, MAX_CONFIG_BYTES))
        if _fingerprint(tables) != expected_fingerprint:
            raise ValueError("it no longer describes the stored run")
        return load_config(tables)
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{directory / CONFIG} is damaged or was edited ({error})") from None


def config_with_end(directory: Path, config: Config) -> bytes:
    """The stored config with the end of `config`.

    It is edited, not written anew, since keys added by a later version would change its fingerprint.
    """
    tables = load_toml(_read_text(directory / CONFIG, MAX_CONFIG_BYTES))
    kept = {key: value for key, value in tables["run"].items() if key not in ("time", "collisions")}
    end = {key: value for key in ("time", "collisions") if (value := getattr(config, key)) is not None}
    return format_document(tables | {"run": end | kept}).encode()


def holds_results(directory: Path) -> bool:
    return any(os.path.lexists(directory / name) for name in RESULTS)


def _fingerprint(tables: dict[str, Any]) -> str:
    entries = {name: value for name, value in dotted_items(tables) if name not in _FREE_KEYS}
    return hashlib.sha256(json.dumps(entries, sort_keys=True).encode()).hexdigest()


def _read_text(path: Path, most_bytes: int) -> str:
    if not path.is_file():
        raise ValueError("it is missing")
    if path.stat().st_size > most_bytes:
        raise ValueError(f"it is past the limit of {most_bytes:,} bytes")
    return path.read_text(encoding="utf-8-sig")
