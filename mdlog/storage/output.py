"""Writes a file that the user asked for, so that it appears whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mdlog.errors import InputError
from mdlog.running.options import flag
from mdlog.storage.durable import sync_file
from mdlog.storage.paths import as_path

# So much of the name goes into the draft's, which must stay within the file system's limit.
_DRAFT_NAME_LENGTH = 40


@contextmanager
def whole_file(path: str | os.PathLike[str], *, overwrite: bool) -> Iterator[Path]:
    """Gives a draft to write to, which takes the place of `path` only if the block ends well."""
    target = Path(os.path.realpath(as_path(path, "the file to write")))
    _check_target(path, target, flag("overwrite", overwrite))
    draft = target.with_name(f".{target.name[:_DRAFT_NAME_LENGTH]}.{secrets.token_hex(4)}.part")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}") from None
    try:
        yield draft
        with draft.open("rb+") as file:
            sync_file(file.fileno())
        _check_target(path, target, overwrite)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _check_target(path: str | os.PathLike[str], target: Path, overwrite: bool) -> None:
    if os.path.exists(target) and not target.is_file():
        raise InputError(f"cannot write {os.fspath(path)}: it is not a regular file")
    if os.path.exists(target) and not overwrite:
        raise InputError(
            f"{os.fspath(path)} exists: choose another name, or pass --overwrite (overwrite=True)"
        )
