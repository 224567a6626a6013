"""Short messages to the user."""

import sys
import time


class Notices:
    """Prints each message, and keeps the latest for a host to draw."""

    def __init__(self, seconds: float) -> None:
        """A message stays for `seconds`, and a long one for longer."""
        self._seconds, self._text, self._until = seconds, "", 0.0

    @property
    def current(self) -> str:
        return self._text if time.perf_counter() < self._until else ""

    def say(self, text: str) -> None:
        if text != self.current:
            print(text, file=sys.stderr, flush=True)
        self._text, self._until = text, time.perf_counter() + self._seconds + len(text) / 40
