"""Steers the desktop's camera with the mouse and the keyboard."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from immviz.plan.model import Box
from immviz_viewer.input.orbit import OrbitCamera

HELP = (
    ("Drag", "orbit"),
    ("Middle or Shift drag", "pan"),
    ("Wheel", "zoom towards the pointer"),
    ("Right drag", "look around"),
    ("W A S D, Q E", "fly; Shift is faster"),
    ("Arrows", "orbit"),
    ("F, 1 to 9", "focus on the next view, or on that one"),
    ("R", "frame the whole scene"),
    ("O", "orthographic or perspective"),
)
_DEGREES_PER_HEIGHT = 220
_ZOOM_PER_NOTCH = 0.88
FLY_KEYS = {"d": (1, 0, 0), "a": (-1, 0, 0), "e": (0, 1, 0), "q": (0, -1, 0), "s": (0, 0, 1), "w": (0, 0, -1)}
ARROW_KEYS = {"left": (-1, 0), "right": (1, 0), "up": (0, 1), "down": (0, -1)}


@dataclass(frozen=True)
class Event:
    """A mouse or keyboard event. `x` and `y` are in window heights, right of and up from its middle."""

    kind: Literal["key", "press", "release", "move", "scroll", "leave", "text", "redraw"]
    name: str = ""
    x: float = 0.0
    y: float = 0.0
    amount: float = 0.0

    def track(self, held: set[str]) -> None:
        """Keeps a set of the keys and buttons that are down up to date."""
        if self.kind in ("key", "press"):
            held.add(self.name)
        elif self.kind == "release":
            held.discard(self.name)


class Navigator:
    def __init__(self, camera: OrbitCamera) -> None:
        self.camera = camera
        self.held: set[str] = set()
        """The keys and mouse buttons that are down."""
        self._last = Event("move")
        self._focus = -1
        self.right_orbits = False
        """Whether the right button orbits, as it does while a tool has the left."""

    @property
    def is_moving(self) -> bool:
        return any(key in FLY_KEYS or key in ARROW_KEYS for key in self.held)

    def handle(self, event: Event, views: Callable[[], Sequence[Box]], aspect: float) -> bool:
        """Applies an event, and returns whether the camera changed."""
        dx, dy, self._last = event.x - self._last.x, event.y - self._last.y, event
        event.track(self.held)
        if event.kind == "scroll":
            self.camera.zoom(math.pow(_ZOOM_PER_NOTCH, event.amount), event.x, event.y)
            return True
        if event.kind == "move":
            return self._drag(dx, dy)
        return event.kind == "key" and self._command(event.name, views(), aspect)

    def skip(self, event: Event) -> None:
        """Notes where the cursor is, for an event that something else has used."""
        self._last = event

    def advance(self, seconds: float) -> None:
        """Applies the keys that are held."""
        seconds *= 4 if "shift" in self.held else 1
        for key in self.held & FLY_KEYS.keys():
            if self.camera.orthographic and FLY_KEYS[key][2]:  # moving forward would show no change
                self.camera.zoom(math.exp(FLY_KEYS[key][2] * seconds))
            else:
                self.camera.move(np.array(FLY_KEYS[key]) * self.camera.distance * 0.35 * seconds)
        for key in self.held & ARROW_KEYS.keys():
            self.camera.orbit(-70 * seconds * ARROW_KEYS[key][0], 70 * seconds * ARROW_KEYS[key][1])

    def _drag(self, dx: float, dy: float) -> bool:
        if "mouse3" in self.held or {"mouse1", "shift"} <= self.held:
            self.camera.pan(-dx, -dy)
        elif "mouse1" in self.held or (self.right_orbits and "mouse2" in self.held):
            self.camera.orbit(-dx * _DEGREES_PER_HEIGHT, dy * _DEGREES_PER_HEIGHT)
        elif "mouse2" in self.held:
            self.camera.turn_in_place(-dx * self.camera.fov * 2, dy * self.camera.fov * 2)
        else:
            return False
        return True

    def _command(self, key: str, views: Sequence[Box], aspect: float) -> bool:
        if key == "o":
            self.camera.orthographic = not self.camera.orthographic
        elif key == "f" or (key.isdigit() and 1 <= int(key) <= len(views)):
            self._focus = (self._focus + 1) % len(views) if key == "f" else int(key) - 1
            self.camera.face([views[self._focus]])
            self.camera.fit([views[self._focus]], aspect)
        else:
            return False
        return True
