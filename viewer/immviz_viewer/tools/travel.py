"""The tool that moves the user, always in a jump: snap turns, teleporting and recentring."""

import math
from collections.abc import Sequence

import numpy as np

from immviz.plan.pose import Matrix, Vector, about, compose, inverse
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.aim import floor_point
from immviz_viewer.tools.core.layout import SceneLayout
from immviz_viewer.tools.grab import GrabTool

_SNAP_DEGREES = 30
_PUSHED, _CENTRED = 0.7, 0.3


def heading(pose: Matrix) -> float:
    """Which way it faces, in degrees about y. The head's right stays level however far it looks up or down."""
    return math.degrees(math.atan2(-pose[2, 0], pose[0, 0]))


class TravelTool:
    def __init__(self, layout: SceneLayout, grab: GrabTool) -> None:
        self._layout, self._grab = layout, grab
        self.destinations: dict[InputPointer, tuple[Vector, float] | None] = {}
        """For each pointer that is choosing where to go: the spot in the room, and its distance."""
        self._busy: set[InputPointer] = set()

    def update(self, pointers: Sequence[InputPointer], head: Matrix) -> None:
        for pointer in pointers:
            across, forward = pointer.stick or (0.0, 0.0)
            active = pointer.menu or pointer.select or math.hypot(across, forward) > _CENTRED
            if not pointer.tracked or pointer.taken or pointer in self._grab.holds:
                self.destinations.pop(pointer, None)
                self._busy.add(pointer)
            elif not active:
                self._busy.discard(pointer)
                if destination := self.destinations.pop(pointer, None):
                    self._jump(pointer, compose(destination[0] - head[:3, 3] * (1, 0, 1)))
            elif pointer in self.destinations:
                self.destinations[pointer] = floor_point(pointer)
            elif pointer not in self._busy:
                self._start(pointer, head, across, forward)

    def recentre(self, head: Matrix) -> None:
        """Puts the scene before the user as it was at the start, wherever they stand and face."""
        self._grab.release_all()
        self._layout.move_stage(self._layout.home @ inverse(compose(head[:3, 3] * (1, 0, 1), (0, heading(head), 0))))

    def _start(self, pointer: InputPointer, head: Matrix, across: float, forward: float) -> None:
        if pointer.menu:
            self.recentre(head)
        elif forward > _PUSHED or (pointer.select and pointer.stick is None):
            self.destinations[pointer] = floor_point(pointer)
        elif abs(across) > _PUSHED:
            turn = compose(np.zeros(3), (0, -math.copysign(_SNAP_DEGREES, across), 0))
            self._jump(pointer, about(head[:3, 3], turn, head[:3, 3]))
        else:
            return
        self._busy.add(pointer)

    def _jump(self, pointer: InputPointer, change: Matrix) -> None:
        self._layout.move_stage(self._layout.stage @ change)
        pointer.vibrate(0.3)
