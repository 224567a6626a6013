"""A real OpenXR runtime with a scripted headset, from scripts/with-monado."""

import json
import os
import signal
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import ImageGrab

from desktop_driver import PATIENCE_SECONDS
from support import ROOT, wait_until

LEVEL = (0, 0, 0, 1)
# Runs inside Monado's private network: reports the environment, then relays our packets to the remote driver.
_RELAY = """
import json, os, socket, sys, time
while True:
    try:
        driver = socket.create_connection(("127.0.0.1", 4242))
        break
    except ConnectionRefusedError:
        time.sleep(0.05)
states = driver.makefile("rb").read(2 * 376)
print(json.dumps({"env": dict(os.environ), "pid": os.getpid(), "state": states[376:].hex()}), flush=True)
while packet := sys.stdin.buffer.read(376):
    driver.sendall(packet)
"""
# Scripted hands jump from place to place, which on a machine with quick frames would be taken for a fault of tracking.
_IMMVIZ_WITH_JUMPING_HANDS = """
import math, runpy
from immviz_viewer.tools import grab
assert grab._is_plausible
grab._is_plausible = lambda before, after, _seconds: math.dist(before[:3, 3], after[:3, 3]) < 2
runpy.run_module("immviz", run_name="__main__")
"""
_CONTROLLER_AT = {"left": 136, "right": 256}
_CONTROLLER_FIELDS = {
    "orientation": (0, "4f"),
    "position": (16, "3f"),
    "curl": (52, "5f"),
    "trigger": (72, "f"),
    "squeeze": (76, "f"),
    "stick": (84, "2f"),
    "hand_tracking": (104, "?"),
    "active": (105, "?"),
    "b": (110, "?"),
}


class Monado:
    """A running Monado, whose head and controllers stay as they were last set."""

    def __enter__(self):
        command = [ROOT / "scripts/with-monado", sys.executable, "-c", _RELAY]
        self._runtime = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        hello = json.loads(self._runtime.stdout.readline())
        self.env, self._pid, self._packet = hello["env"], hello["pid"], bytearray.fromhex(hello["state"])
        self._apps = []
        self.head((0, 1.6, 0))
        for hand in _CONTROLLER_AT:
            self.controller(hand, active=False, hand_tracking=False, orientation=LEVEL)
        return self

    def __exit__(self, *_):
        for app in self._apps:
            app.process.kill()
            app.process.wait()
        self._runtime.stdin.close()
        try:
            self._runtime.wait(10)
        except subprocess.TimeoutExpired:
            os.killpg(self._runtime.pid, signal.SIGKILL)

    def inside(self, *command):
        """Returns the command line that runs a command in Monado's private network."""
        as_user = ["--user", "--preserve-credentials"] if os.geteuid() else []
        return [
            "nsenter",
            "--target",
            str(self._pid),
            "--mount",
            "--net",
            *as_user,
            f"--wd={Path.cwd()}",
            *map(str, command),
        ]

    def start(self, *arguments, program=(sys.executable, "-c", _IMMVIZ_WITH_JUMPING_HANDS), **environment):
        """Starts a program on this runtime, under Khronos's validation layer."""
        env = self.env | {"XR_ENABLE_API_LAYERS": "XR_APILAYER_LUNARG_core_validation"} | environment
        self._apps.append(XrProcess(self.inside(*program, *arguments), env, Path(f"app{len(self._apps)}.log")))
        return self._apps[-1]

    def kill(self):
        os.kill(int(self.env["MONADO_PID"]), signal.SIGKILL)

    def head(self, position, orientation=LEVEL):
        self._send(104, "7f", *orientation, *position)

    def eyes(self, offsets, angles):
        """Sets each eye's x, and its left, right, up and down angles in radians."""
        for index, (offset, fov) in enumerate(zip(offsets, angles, strict=True)):
            self._send(8 + 48 * index, "11f", *fov, *LEVEL, offset, 0, 0)
        self._send(132, "?", True)

    def controller(self, hand, **fields):
        for name, value in fields.items():
            offset, layout = _CONTROLLER_FIELDS[name]
            struct.pack_into(f"<{layout}", self._packet, _CONTROLLER_AT[hand] + offset, *np.ravel(value).tolist())
        self._send(0, "")

    def screen(self):
        """Returns the compositor's output for the left eye and the right."""
        picture = np.asarray(ImageGrab.grab((0, 0, 960, 540), xdisplay=self.env["DISPLAY"])).astype(int)
        return picture[:, :480], picture[:, 480:]

    def _send(self, offset, layout, *values):
        struct.pack_into(f"<{layout}", self._packet, offset, *values)
        self._runtime.stdin.write(self._packet)
        self._runtime.stdin.flush()


class XrProcess:
    """A program that runs on Monado, and its output."""

    def __init__(self, command, env, log):
        self._log = log
        with log.open("w") as output:
            self.process = subprocess.Popen(command, env=env, stdout=output, stderr=output)

    @property
    def messages(self):
        return self._log.read_text()

    def finish(self, send=None):
        """Returns the exit status, having checked that the validation layer ran and found nothing."""
        if send:
            self.process.send_signal(send)
        status = self.process.wait(PATIENCE_SECONDS)
        assert "Core Validation Layer is initialized" in self.messages
        assert not any(word in self.messages for word in ("VALID_ERROR", "VALID_WARNING", "Traceback")), self.messages
        return status

    def await_message(self, text):
        wait_until(lambda: text in self.messages or self.process.poll() is not None)
        assert text in self.messages
