"""The pointer that tools see, whether it comes from a mouse, a controller or a hand."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from immviz.plan.pose import Matrix, Vector, aimed

FASTEST_HAND = 12.0
"""The most metres a second that a hand moves. Anything faster is a fault of tracking."""
_CLOSED, _OPEN = 0.02, 0.035
"""The gaps between the fingertips, in metres, that start and end a pinch. They differ so that it can't flicker."""
_SHOULDER_WIDTH, _SHOULDER_DROP = 0.17, 0.2


@dataclass(eq=False)
class InputPointer:
    name: str
    device: str = ""
    """The kind of device, which chooses the hints to show."""
    in_room: bool = True
    """Whether its poses are in the real room, and so move with the stage, or directly in the scene."""
    tracked: bool = False
    """Whether its poses are current. If not, they are the last good ones."""
    grip: Matrix = field(default_factory=lambda: np.eye(4))
    aim: Matrix = field(default_factory=lambda: np.eye(4))
    """The pose whose −z is the ray."""
    select: bool = False
    squeeze: bool = False
    """The grip button. On a device with one button, that button is both this and `select`."""
    menu: bool = False
    stick: tuple[float, float] | None = None
    scroll: float = 0.0
    """Notches of a wheel since the last update. Whoever uses them clears it."""
    modifier: Literal["add", "subtract"] | None = None
    taken: bool = False
    """Whether something has used it in this update, so that nothing else does. The host clears it."""
    vibration: tuple[float, float] | None = None
    """The pulse to play: its amplitude from 0 to 1, and its seconds. Whoever plays it clears it."""

    def vibrate(self, amplitude: float, seconds: float = 0.03) -> None:
        self.vibration = (amplitude, seconds)

    def set_from_hand(self, head: Matrix, palm: Matrix, knuckle: Vector, finger: Vector, thumb: Vector) -> None:
        """Takes the poses and the pinch from a bare hand's joints."""
        self.select = self.squeeze = math.dist(finger, thumb) < (_OPEN if self.select else _CLOSED)
        self.menu, self.stick = False, None
        # From the shoulder through the knuckle, which stays still while the fingers close.
        shoulder = head[:3, 3] + head[:3, 0] * (-_SHOULDER_WIDTH if self.name == "left" else _SHOULDER_WIDTH)
        shoulder[1] -= _SHOULDER_DROP
        self.aim = aimed(knuckle, knuckle - shoulder)
        self.grip = palm.copy()
        self.grip[:3, 3] = knuckle
