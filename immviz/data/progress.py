"""Reports the progress of slow tasks on stderr."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

DELAY_SECONDS = 1.0
_reporting = threading.Lock()
"""Held by the one task that is being reported, on whichever thread."""
_details = [""]


@contextmanager
def progress(task: str) -> Iterator[Callable[[str], None]]:
    """Reports a task while it runs, and yields a function that sets its detail. Nested tasks show as the outer one."""

    def detail(text: str) -> None:
        _details[0] = text

    if not _reporting.acquire(blocking=False):
        yield detail
        return
    done, start = threading.Event(), time.perf_counter()

    def report() -> None:
        on_terminal = sys.stderr.isatty()
        pause, width = DELAY_SECONDS, 0
        while not done.wait(pause):
            line = f"{task}... {time.perf_counter() - start:.0f} s {_details[0]}".rstrip()
            print(line.ljust(width), end="\r" if on_terminal else "\n", file=sys.stderr, flush=True)
            pause, width = (0.25, len(line)) if on_terminal else (10, 0)
        if width:
            print(" " * width, end="\r", file=sys.stderr, flush=True)

    detail("")
    reporter = threading.Thread(target=report, daemon=True)
    try:
        reporter.start()
        yield detail
    finally:
        done.set()
        _reporting.release()
        if reporter.is_alive():
            reporter.join()
