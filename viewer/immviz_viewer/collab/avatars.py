"""Draws the other people: a head with a visor, a name, and hands with their rays."""

import math
from collections.abc import Sequence

import numpy as np

from immviz.plan.pose import Vector, rotation
from immviz.rooms.protocol import Person, Pose
from immviz_viewer.tools.core.base import BaseTool
from immviz_viewer.tools.core.sketch import EDGES, Sketch, faded

_TOO_NEAR = 0.35
"""The distance within which a head is not drawn, since it would block the view."""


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
_RAY, _TIP = (np.array([[(0, 0, -start), (0, 0, -1.0)]]) for start in (0, 0.99))
_Part = tuple[Sequence[float], float, int]
"""A pose's numbers, a scale and a colour."""


class AvatarsTool(BaseTool):
    order = 5

    def setup(self) -> None:
        self._people: list[tuple[Person, Pose, bool]] = []

    def set_people(self, people: Sequence[tuple[Person, Pose]], eye: Sequence[float]) -> None:
        self._people = [(who, pose, math.dist(pose.head[:3], eye) > _TOO_NEAR * pose.scale) for who, pose in people]

    def draw_key(self) -> object:
        return self._people

    def draw(self, sketch: Sketch) -> None:
        """Draws each kind of part for everyone at once, as this runs whenever anyone moves."""
        heads: dict[bool, list[_Part]] = {True: [], False: []}
        hands: list[_Part] = []
        rays: list[_Part] = []
        for person, pose, has_head in self._people:
            color, (x, y, z) = faded(person.color, 1), pose.head[:3]
            if has_head:
                heads[pose.headset].append((pose.head, pose.scale, color))
                sketch.text((x, y + 0.19 * pose.scale, z), person.name, 0.05 * pose.scale, person.color)
            hands += ((hand, pose.scale, color) for hand in pose.hands if pose.headset)
            rays += ((hand, hand[6], color) for hand in pose.hands)
        for is_headset, parts in heads.items():
            _draw(sketch, _HEADS[is_headset], parts, 2.5)
        _draw(sketch, _HAND, hands, 2.5)
        _draw(sketch, _RAY, rays, 1.5)
        _draw(sketch, _TIP, rays, 6)


def _draw(sketch: Sketch, lines: Vector, parts: Sequence[_Part], width: float) -> None:
    if parts:
        places, scales, colors = zip(*parts, strict=True)
        turns = np.array([rotation(place[3:6]).T for place in places]) * np.array(scales)[:, None, None]
        ends = (lines.reshape(-1, 3) @ turns + np.array(places)[:, None, :3]).reshape(-1, 2, 3)
        sketch.segments(ends[:, 0], ends[:, 1], 0, width)["color"] = np.repeat(colors, len(lines))
