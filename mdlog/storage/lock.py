"""A lock on a file, which the operating system lets go when its process dies, however it dies."""

import errno
import sys
import time
import warnings
from contextlib import suppress
from io import FileIO
from pathlib import Path

from mdlog.errors import InputError, MdlogWarning

_TAKEN = (errno.EAGAIN, errno.EACCES)
# A reader holds the lock for an instant to see whether the run is live, so a writer tries more than once.
_TRIES, _PAUSE = 10, 0.02

if sys.platform == "win32":
    import msvcrt

    def _take(file: FileIO, *, shared: bool) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

    def _drop(file: FileIO) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _take(file: FileIO, *, shared: bool) -> None:
        fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)

    def _drop(file: FileIO) -> None:
        fcntl.flock(file, fcntl.LOCK_UN)


class Lock:
    """Keeps a second writer out of a directory, and tells a reader whether there is a first."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: FileIO | None = None

    def acquire(self) -> None:
        self._file = FileIO(self._path, "a")
        for _ in range(_TRIES):
            try:
                return _take(self._file, shared=False)
            except OSError as error:
                if error.errno not in _TAKEN:
                    message = (
                        f"{self._path.parent} cannot be locked ({error.strerror}): start no second run on it"
                    )
                    return warnings.warn(message, MdlogWarning, stacklevel=2)
            time.sleep(_PAUSE)
        self.release()
        raise InputError(f"{self._path.parent} is being written by another run")

    def release(self) -> None:
        if self._file is not None and not self._file.closed:
            # Closing alone would leave the lock with any child that was forked meanwhile.
            with suppress(OSError):
                _drop(self._file)
            self._file.close()

    def is_held(self) -> bool:
        try:
            file = FileIO(self._path)
        except OSError:
            return False
        with file:
            try:
                _take(file, shared=True)
                _drop(file)
            except OSError as error:
                return error.errno in _TAKEN
        return False
