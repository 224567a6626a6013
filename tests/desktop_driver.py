"""Drives a real immviz window with xdotool, and looks at the screen."""

import os
import subprocess
import time
from pathlib import Path

import numpy as np
from PIL import ImageGrab

from support import IMMVIZ, wait_until

PATIENCE_SECONDS = 120
"""Only a guard against a hang."""


class Driver:
    """A running immviz command and its window. Leaving the `with` block kills it, as a crash would."""

    def __init__(self, display, *arguments, size=(640, 400), stdin=None, program=IMMVIZ, **environment):
        self.display, self.size = display, size
        self._env = os.environ | {"DISPLAY": display} | environment
        self._log = Path("stderr.txt")
        command = [*program, *map(str, arguments), "--size", "{}x{}".format(*size)]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(command, env=self._env, stdin=stdin, stderr=log)

    def __enter__(self):
        self.window = wait_until(lambda: self.xdotool("search", "--onlyvisible", "--name", " - immviz", check=False))
        self.xdotool("windowmove", self.window, 0, 0, "windowfocus", self.window, "mousemove", 5, 200)
        wait_until(lambda: self.screen().std() > 5)
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    @property
    def messages(self):
        return self._log.read_text("utf-8")

    def xdotool(self, *arguments, check=True):
        command = ["xdotool", *map(str, arguments)]
        return subprocess.run(command, env=self._env, check=check, capture_output=True, text=True).stdout.strip()

    def drag(self, button, dx, dy):
        self.xdotool("mousemove", 320, 200, "mousedown", button, "mousemove", 320 + dx, 200 + dy, "mouseup", button)

    def hold(self, key, until):
        """Keeps a key down until a condition holds. It comes up later still, so more of its effect must do no harm."""
        self.xdotool("keydown", key)
        try:
            wait_until(until)
        finally:
            self.xdotool("keyup", key)

    def quit(self):
        """Presses Escape, and returns the exit status."""
        self.xdotool("key", "Escape")
        return self.process.wait(PATIENCE_SECONDS)

    def area(self, color=(255, 0, 0)):
        """Returns how many pixels have a colour at this instant."""
        return (self.screen() == color).all(axis=2).sum()

    def screen(self):
        return np.asarray(ImageGrab.grab((0, 0, *self.size), xdisplay=self.display)).astype(int)

    def cpu_seconds(self):
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def is_asleep(self):
        """Whether every thread is blocked. One that is waiting for a processor is not."""
        try:
            stats = [path.read_text() for path in Path(f"/proc/{self.process.pid}/task").glob("*/stat")]
        except OSError:  # a thread has just ended
            return False
        return all(stat.rpartition(")")[2].split()[0] not in "RD" for stat in stats)

    def settled(self):
        """Returns the screen once the window has handled all input and has nothing left to draw."""

        def is_quiet():
            before, first = self.cpu_seconds(), self.screen()
            for _ in range(3):
                if not self.is_asleep():
                    return False
                time.sleep(0.1)  # three of these outlast the window's own timers
            # Reading the screen also waits for the X server, which the window may be blocked on.
            return (self.screen() == first).all() and self.is_asleep() and self.cpu_seconds() - before < 0.025

        wait_until(is_quiet, PATIENCE_SECONDS)
        return self.screen()

    def spot(self, color=(255, 0, 0)):
        """Returns the centre and the area of a colour, once the window has settled."""
        rows, columns = np.nonzero((self.settled() == color).all(axis=2))
        assert len(rows), self.messages
        return np.array([columns.mean(), rows.mean(), len(rows)])
