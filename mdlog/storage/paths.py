"""Checks the paths that users give."""

import os
from pathlib import Path

from mdlog.errors import InputError

PathLike = str | os.PathLike[str]


def as_path(path: object, what: str) -> Path:
    """With a leading ~ expanded. `what` names it in the error, as in "a run directory"."""
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise InputError(f"{what} must be a path, not {path!r}")
    return Path(os.path.expanduser(path))
