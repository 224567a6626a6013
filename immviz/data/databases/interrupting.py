"""Lets Ctrl-C stop a query."""

import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

from immviz.faults import attempt

T = TypeVar("T")
_POLL_SECONDS = 0.05


def interruptible(query: Callable[[], T], cancel: Callable[[], object] | None = None) -> T:
    """The result of `query`, which runs on another thread. Ctrl-C calls `cancel`, and raises KeyboardInterrupt.

    Inside a driver, Ctrl-C is either ignored until the query ends, or turned into an error of the driver's own."""
    results: SimpleQueue[T | Exception] = SimpleQueue()
    worker = threading.Thread(target=lambda: results.put(attempt(query)), name="immviz-query", daemon=True)
    try:
        worker.start()
        while True:
            with suppress(Empty):  # on Windows, Ctrl-C doesn't end a wait
                result = results.get(timeout=_POLL_SECONDS)
                break
    except KeyboardInterrupt:
        # More than once, since a driver forgets a cancellation that comes before its query has begun.
        while cancel and worker.is_alive():
            cancel()
            worker.join(_POLL_SECONDS)
        raise
    if isinstance(result, Exception):
        raise result
    return result
