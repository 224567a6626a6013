"""Shortcuts go by a key's letter and flying goes by its place, under real X11 keyboard layouts."""

import json
import os
import subprocess
import sys

import pytest

from desktop_driver import PATIENCE_SECONDS

# X11's codes for some keys, by their US names.
CODES = {"ctrl": 37, "alt": 64, "1": 10, "q": 24, "w": 25, "r": 27, "y": 29, "a": 38, "s": 39, "h": 43, "j": 44}
CODES |= {"semicolon": 47, "z": 52, "m": 58, "slash": 61, "escape": 9}
LAYOUTS = {
    "us": {"ctrl+z": "z", "ctrl+y": "y", "w": "w", "m": "m", "slash": "slash"},
    "de": {"ctrl+y": "z", "ctrl+z": "y", "ctrl+s": "s", "w": "w"},
    "fr": {"ctrl+w": "z", "ctrl+q": "a", "w": "w", "a": "a", "z": "", "semicolon": "m", "m": "", "1": "1"},
    "ru": {"ctrl+z": "z", "ctrl+s": "s", "w": "w", "h": "h", "r": "r"},
    "us(dvorak)": {"ctrl+slash": "z", "ctrl+semicolon": "s", "j": "h", "h": "", "s": "s", "alt+s": "o"},
}
LISTENING = """
import json
from immviz_viewer.hosts.window import Window

window, held, pressed = Window("keys", (200, 200)), set(), []
window.events()
print(window.handles()["window"], flush=True)
while True:
    for event in window.events(1):
        event.track(held)
        if event.kind == "key" and event.name not in ("control", "alt", "escape"):
            pressed.append(event.name)
        if (event.kind, event.name) == ("release", "escape"):
            print(json.dumps([pressed, sorted(held)]), flush=True)
            pressed = []
"""


@pytest.fixture
def press(display):
    """A function that switches the layout under an open window, and returns the keys that it heard and still holds."""
    env = os.environ | {"DISPLAY": display}

    def run(*command):
        subprocess.run(list(map(str, command)), env=env, check=True, timeout=PATIENCE_SECONDS)

    def press(layout, *actions):
        run("setxkbmap", layout)
        run("xdotool", "windowfocus", "--sync", identity, *actions, "key", f"0{CODES['escape']}")
        return json.loads(window.stdout.readline())

    with subprocess.Popen([sys.executable, "-c", LISTENING], env=env, stdout=subprocess.PIPE, text=True) as window:
        try:
            identity = int(window.stdout.readline())
            yield press
        finally:
            window.kill()
            run("setxkbmap", "us")


def test_shortcuts_follow_the_layout_and_flying_does_not(press):
    for layout, names in LAYOUTS.items():
        chords = ["+".join(str(CODES[key]) for key in chord.split("+")) for chord in names]
        assert press(layout, "key", *chords) == [list(names.values()), []], layout


def test_a_key_comes_up_under_the_name_that_it_went_down_with(press):
    w, ctrl = CODES["w"], CODES["ctrl"]
    assert press("fr", "keydown", w, "keydown", ctrl, "keyup", w, "keyup", ctrl) == [["w"], []]
