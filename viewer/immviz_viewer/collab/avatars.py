"""Draws the other people: a head with a visor, a name, and hands with their rays."""

import math
from collections.abc import Sequence

import numpy as np

from immviz.plan.pose import Vector, rotation
from immviz.rooms.protocol import Person, Pose
from immviz_viewer.interaction.sketch import EDGES, Sketch, faded
from immviz_viewer.interaction.tools.base import Tool
from immviz_viewer.interaction.workspace import Workspace

_TOO_NEAR = 0.35
"""A head that is nearer than this to one's own would only be in the way."""


def _ring(across: Sequence[float], along: Sequence[float], centre: Sequence[float] = (0, 0, 0)) -> Vector:
    turns = np.linspace(0, math.tau, 21)[:, None]
    points = np.cos(turns) * across + np.sin(turns) * along + centre
    return np.stack([points[:-1], points[1:]], axis=1)


_WIDE, _TALL, _DEEP, _SKULL = (0.085, 0, 0), (0, 0.11, 0), (0, 0, 0.095), (0, 0, 0.05)
_BALL = np.concatenate([_ring(_WIDE, _TALL, _SKULL), _ring(_DEEP, _TALL, _SKULL), _ring(_WIDE, _DEEP, _SKULL)])
_HEADS = {
    True: np.concatenate([_BALL, EDGES * (0.08, 0.035, 0.03) + (0, 0, -0.04)]),
    False: np.concatenate([_BALL, *(_ring((0.022, 0, 0), (0, 0.022, 0), (x, 0.01, -0.04)) for x in (-0.035, 0.035))]),
}
_HAND = EDGES * (0.02, 0.015, 0.045) + (0, 0, 0.045)


class AvatarsTool(Tool):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._shown: list[tuple[Person, Pose, bool]] = []

    def show(self, people: Sequence[tuple[Person, Pose]], eye: Sequence[float]) -> None:
        self._shown = [(who, pose, math.dist(pose.head[:3], eye) > _TOO_NEAR * pose.scale) for who, pose in people]

    def look(self) -> object:
        return self._shown

    def draw(self, sketch: Sketch) -> None:
        for person, pose, has_head in self._shown:
            parts = [_placed(_HAND, hand, pose.scale) for hand in pose.hands if pose.headset]
            if has_head:
                parts.append(_placed(_HEADS[pose.headset], pose.head, pose.scale))
                above = np.add(pose.head[:3], (0, 0.19 * pose.scale, 0))
                sketch.text(above, person.name, 0.05 * pose.scale, person.color)
            if parts:
                lines = np.concatenate(parts)
                sketch.segments(lines[:, 0], lines[:, 1], faded(person.color, 1), 2.5)
            for hand in pose.hands:
                start, end = _placed(np.array([(0, 0, 0), (0, 0, -hand[6])]), hand, 1)
                sketch.segments(start, end, faded(person.color, 0.7), 1.5)
                sketch.segments(end + (start - end) * 0.004, end, faded(person.color, 1), 7)


def _placed(points: Vector, place: Sequence[float], scale: float) -> Vector:
    return np.asarray(points @ (rotation(place[3:6]).T * scale) + place[:3])
