"""Forces what was written on to the disk, so that it outlasts a power cut."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path

# How a file system says that it has no way to do so. Any other error means that data was lost.
_UNSUPPORTED = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)


def sync_file(descriptor: int) -> None:
    if sys.platform == "darwin":
        import fcntl

        # There, fsync leaves the data in the drive's own cache.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise


def sync_directory(directory: Path) -> None:
    """A file's name is kept by its directory, and is not forced out along with the file."""
    # Windows cannot open a directory, and nor can a user who may write to it but not list it.
    with suppress(PermissionError):
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            sync_file(descriptor)
        finally:
            os.close(descriptor)


def make_directory(directory: Path) -> None:
    """Make it, and any parents that are missing."""
    missing = [each for each in (directory, *directory.parents) if not each.exists()]
    directory.mkdir(parents=True, exist_ok=True)
    for each in missing or [directory]:
        sync_directory(each.parent)
