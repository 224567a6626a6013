"""Replaces a file so that a reader, or a crash, finds either the old one or the new one."""

import errno
import os
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from immviz.problems import InputError, cause_of, refuse

# On Windows, a virus scanner or an editor may hold a file open for a moment.
_RETRY_SECONDS = (0.02, 0.05, 0.1, 0.2, 0.4) if sys.platform == "win32" else ()
_FIXES = {
    errno.ENOENT: "Make its folder, or choose another.",
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.EDQUOT: "Free some space, or choose another disk.",
    errno.EACCES: "Check the permissions of the file and its folder, or choose another place.",
}
if sys.platform == "win32":  # where a file that another program has open can't be replaced
    _FIXES[errno.EACCES] = "Close it in any other program, check its permissions, or choose another place."


@contextmanager
def replacing(path: Path, mode: int = 0o666, check: Callable[[], object] = lambda: None) -> Iterator[BinaryIO]:
    """Opens a temporary file that replaces `path` once it is whole. `mode` is for a new file, and `check` may raise at
    the last moment."""
    target = Path(os.path.realpath(path))
    old = _writable_status(target)
    temporary = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.part")
    try:
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, 0o600 if old else mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if old:
            _copy_permissions(old, temporary)
        check()
        _replace(temporary, target)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise
    _sync_folder(target.parent)


def unwritable(path: Path, error: OSError) -> InputError:
    fix = _FIXES.get(error.errno or 0, "Choose another place.")
    return refuse(f"{path} can't be written: {error.strerror or cause_of(error)}. {fix}")


def _writable_status(target: Path) -> os.stat_result | None:
    try:
        status = target.stat()
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(status.st_mode):
        raise OSError(errno.EINVAL, "it is a folder or a device, not a file")
    # A rename would get round the file's own protection.
    if not (status.st_mode & 0o222 and os.access(target, os.W_OK)):
        raise PermissionError(errno.EACCES, "it is read-only")
    return status


def _copy_permissions(old: os.stat_result, temporary: Path) -> None:
    if sys.platform != "win32":
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(temporary, owner, group)
    with suppress(OSError):  # some file systems have no permissions
        temporary.chmod(stat.S_IMODE(old.st_mode))


def _replace(temporary: Path, target: Path) -> None:
    for seconds in _RETRY_SECONDS:
        with suppress(PermissionError):
            temporary.replace(target)
            return
        time.sleep(seconds)
    temporary.replace(target)


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows can't open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
