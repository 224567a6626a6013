"""File locks, which the operating system releases however a process ends."""

import errno
import os
import sys
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int, is_shared: bool) -> None:
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:  # which here means only that another has the lock
            raise BlockingIOError(errno.EAGAIN, "it is locked") from None
        if is_shared:  # Windows has no such lock, and may be slow to release one that is left to closing
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _lock(descriptor: int, is_shared: bool) -> None:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


def hold(path: Path) -> int:
    """Makes the file, and locks it until the descriptor is closed. Raises BlockingIOError if it is held."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    try:
        _lock(descriptor, is_shared=False)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor


def is_held(path: Path) -> bool:
    """Whether a process has the lock. When that can't be told, it counts as held."""
    try:
        with path.open("rb") as file:
            _lock(file.fileno(), is_shared=True)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return False
