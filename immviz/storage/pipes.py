"""Writing to a pipe whose reader may have gone."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def noticing_broken_pipes() -> Iterator[None]:
    """Raises BrokenPipeError on every system if a write inside finds that a pipe's reader has gone.

    Windows reports that as an invalid argument, as it does a bad file name, but with no name and no code of its own.
    """
    try:
        yield
    except OSError as error:
        is_bare = error.filename is None and getattr(error, "winerror", None) is None
        if sys.platform == "win32" and error.errno == errno.EINVAL and is_bare:
            raise BrokenPipeError(errno.EPIPE, "the pipe's reader has gone") from error
        raise
