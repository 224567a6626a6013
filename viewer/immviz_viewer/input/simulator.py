"""A head and two controllers, worked with a keyboard and a mouse."""

import math
from collections.abc import Callable

import numpy as np

from immviz.plan.pose import Matrix, Vector, aimed, compose, rotation, transform
from immviz_viewer.input.navigation import ARROW_KEYS, FLY_KEYS, Event
from immviz_viewer.input.pointer import InputPointer

HELP = (
    ("Mouse", "aim the controller"),
    ("Left button", "trigger"),
    ("G, middle button", "grip"),
    ("Space", "keep the grip held, or let go"),
    ("Arrows", "thumbstick; down shows the panel"),
    ("B", "recentre"),
    ("Wheel", "reach out or pull back"),
    ("Tab", "change hands"),
    ("Right drag", "turn the head"),
    ("W A S D, Q E", "walk, crouch and stand"),
)
FOV = 70.0
_FOCUS = 1.2
"""How far beyond the hand its ray crosses the line of the cursor."""


class Simulator:
    def __init__(self) -> None:
        self.pointers = [InputPointer(name, "simulated", tracked=True, stick=(0, 0)) for name in ("left", "right")]
        self._position = np.array([0.0, 1.6, 0.0])
        self._pitch = self._yaw = 0.0
        self._cursors = [(-0.1, 0.0), (0.1, 0.0)]
        self._reaches = [0.45, 0.45]
        self._latched = [False, False]
        self._active = 1
        self._held: set[str] = set()
        self._last = Event("move")
        self.surface: Callable[[InputPointer, Vector, Vector], Vector | None] = lambda *_: None
        """Finds where a line of sight meets something near, such as the panel, which the ray is then aimed at."""
        self._pose_hands()

    @property
    def head(self) -> Matrix:
        return compose(self._position, (self._pitch, self._yaw, 0))

    @property
    def is_moving(self) -> bool:
        return any(key in FLY_KEYS or key in ARROW_KEYS for key in self._held)

    def handle(self, event: Event) -> None:
        dx, dy, self._last = event.x - self._last.x, event.y - self._last.y, event
        event.track(self._held)
        if event.kind == "move" and "mouse2" in self._held:
            self._yaw, self._pitch = self._yaw - dx * FOV * 1.5, min(89, max(-89, self._pitch + dy * FOV * 1.5))
        elif event.kind in ("move", "press"):
            self._cursors[self._active] = (event.x, event.y)
        elif event.kind == "scroll":
            self._reaches[self._active] = min(1.5, max(0.2, self._reaches[self._active] + 0.04 * event.amount))
        elif event.kind == "key" and event.name == "tab":
            self._active = 1 - self._active
        elif event.kind == "key" and event.name == "space":
            self._latched[self._active] = not self._latched[self._active]
        self._pose_hands()

    def advance(self, seconds: float) -> None:
        for key in self._held & FLY_KEYS.keys():
            self._position = self._position + rotation((0, self._yaw, 0)) @ FLY_KEYS[key] * seconds
        self._pose_hands()

    def _pose_hands(self) -> None:
        span, head = 2 * math.tan(math.radians(FOV / 2)), self.head
        for index, (pointer, (x, y), reach) in enumerate(zip(self.pointers, self._cursors, self._reaches, strict=True)):
            sight = np.array([x * span, y * span, -1])
            hand, focus = transform(head, [sight * reach + ((index - 0.5) * 0.26, -0.16, 0), sight * (reach + _FOCUS)])
            if index == self._active and (near := self.surface(pointer, head[:3, 3], head[:3, :3] @ sight)) is not None:
                hand, focus = transform(head, sight * 0.3 + ((index - 0.5) * 0.16, -0.1, 0)), near
            pointer.grip = pointer.aim = aimed(hand, focus - hand)
            held = self._held if index == self._active else set()
            pointer.select, pointer.menu = "mouse1" in held, "b" in held
            pointer.squeeze = self._latched[index] or bool({"g", "mouse3"} & held)
            pushes = [ARROW_KEYS[key] for key in held & ARROW_KEYS.keys()]
            pointer.stick = (sum(push[0] for push in pushes), sum(push[1] for push in pushes))
