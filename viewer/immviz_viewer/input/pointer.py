"""What every tool sees, whether it comes from a mouse, a controller or a hand."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from immviz.plan.pose import Matrix


@dataclass(eq=False)
class InputPointer:
    name: str
    device: str = ""
    """Names the hints to show."""
    in_room: bool = True
    """Whether its poses are in the real room, and so move with the stage, or directly in the scene."""
    tracked: bool = False
    """While this is false, the poses are the last good ones."""
    grip: Matrix = field(default_factory=lambda: np.eye(4))
    aim: Matrix = field(default_factory=lambda: np.eye(4))
    """The ray runs along its −z."""
    select: bool = False
    squeeze: bool = False
    """On a device with one button, that button is both this and `select`."""
    menu: bool = False
    stick: tuple[float, float] | None = None
    scroll: float = 0.0
    """Notches of a wheel since the last update. Whoever uses them clears it."""
    modifier: Literal["add", "subtract"] | None = None
    taken: bool = False
    """Cleared by the host before each update, and set by whatever uses the pointer, so that nothing else does."""
    vibration: tuple[float, float] | None = None
    """An output: the amplitude from 0 to 1, and the seconds. Whoever plays it clears it."""

    def vibrate(self, amplitude: float, seconds: float = 0.03) -> None:
        self.vibration = (amplitude, seconds)
