"""Slow work, done off the drawing thread."""

import threading
from collections.abc import Callable, Hashable
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar, cast

from immviz.faults import attempt

T = TypeVar("T")
_MAX_KEPT = 200


class Tasks:
    def __init__(self, wake: Callable[[], None], report: Callable[[Exception], None]) -> None:
        self._wake, self._report = wake, report
        self._finished: SimpleQueue[tuple[Callable[[Any], object], Any]] = SimpleQueue()
        self._one_at_a_time = threading.Lock()
        self._kept: dict[Hashable, tuple[object, Any]] = {}
        self._refreshing: set[Hashable] = set()
        self.running = 0

    def start(self, work: Callable[[], T], then: Callable[[T], object], anyway: Callable[[], object] = tuple) -> None:
        """Runs `work` on a thread. `then` gets the result on the drawing thread, after `anyway`, which always runs."""

        def finish(outcome: Any) -> None:
            anyway()
            (self._report if isinstance(outcome, Exception) else then)(outcome)

        def run() -> None:
            with self._one_at_a_time:
                self._finished.put((finish, attempt(work)))
            self._wake()

        self.running += 1
        threading.Thread(target=run, daemon=True).start()

    def cached(self, key: Hashable, version: object, work: Callable[[], T]) -> T | None:
        """The latest result, which is an older version's or None while the work goes on."""
        made_for, result = self._kept.get(key, (self, None))
        if made_for != version and key not in self._refreshing:
            self._refreshing.add(key)
            if len(self._kept) > _MAX_KEPT:
                del self._kept[next(iter(self._kept))]
            self._kept[key] = (version, result)  # so that a failure is not tried again
            done = partial(self._refreshing.discard, key)
            self.start(work, lambda made: self._kept.update({key: (version, made)}), done)
        return cast("T | None", result)

    def collect(self) -> bool:
        """Hands over what has finished, and says whether anything had."""
        has_news = not self._finished.empty()
        while not self._finished.empty():
            finish, outcome = self._finished.get()
            self.running -= 1
            finish(outcome)
        return has_news
