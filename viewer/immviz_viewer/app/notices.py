"""Short messages to the user."""

import sys
import time


class Notices:
    """Prints each message, and keeps the latest for a host to draw. Any thread may use it."""

    def __init__(self, seconds: float) -> None:
        """A message stays for `seconds`, and a long one for longer."""
        self._seconds, self._latest = seconds, ("", 0.0)

    @property
    def current(self) -> str:
        text, until = self._latest
        return text if time.perf_counter() < until else ""

    def say(self, text: str) -> None:
        if text != self.current:
            print(text, file=sys.stderr, flush=True)
        self._latest = (text, time.perf_counter() + self._seconds + len(text) / 40)
