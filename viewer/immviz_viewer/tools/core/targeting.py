"""What a pointer is on: a view that it is in or aims at, or the floor."""

import math
import operator
from dataclasses import dataclass

from immviz.plan.pose import Vector
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.layout import SceneLayout

_FARTHEST_FLOOR = 12.0


@dataclass(frozen=True)
class Target:
    view: int
    distance: float
    """The distance along the ray, in the pointer's own metres; 0 when the pointer is in the view."""


def find_target(pointer: InputPointer, layout: SceneLayout) -> Target | None:
    """The view that a pointer is in or aims at. It uses plain floats, as numpy's overhead would be most of its time."""
    aim = layout.in_scene(pointer, pointer.aim)
    grip = layout.in_scene(pointer, pointer.grip)[:, 3]
    origin, back = aim[:3, 3].tolist(), aim[:3, 2].tolist()
    unit = math.hypot(*back)
    near_hand = math.dist(origin, grip[:3])
    best = (math.inf, 0.0, -1)
    for view, (centre, radius, half) in enumerate(layout.bounds):
        radius += near_hand
        x, y, z = centre[0] - origin[0], centre[1] - origin[1], centre[2] - origin[2]
        ahead = max(0.0, -(x * back[0] + y * back[1] + z * back[2]) / unit)
        if x * x + y * y + z * z - ahead * ahead > radius * radius:
            continue
        to_view = layout.inverse_poses[view]
        inside = pointer.in_room and all(map(operator.le, map(abs, (to_view @ grip).tolist()), half))
        # Of several at the hand, the smallest, so that a view inside another can be reached.
        best = min(best, (0.0 if inside else _entry((to_view @ aim).tolist(), half), radius, view))
    return Target(best[2], best[0]) if best[0] < math.inf else None


def _entry(aim: list[list[float]], half: list[float]) -> float:
    """How far along its −z a pose enters a box round the origin."""
    enter, leave = 0.0, math.inf
    for (_, _, back, origin), side in zip(aim, half, strict=False):
        first, second = (origin - side) / (back or 1e-12), (origin + side) / (back or 1e-12)
        enter, leave = max(enter, min(first, second)), min(leave, max(first, second))
    return enter if enter <= leave else math.inf


def floor_point(pointer: InputPointer) -> tuple[Vector, float] | None:
    """Where the ray meets the real floor, and how far along it."""
    height, descent = pointer.aim[1, 3], pointer.aim[1, 2]
    if height <= 0 or descent * _FARTHEST_FLOOR < height:
        return None
    return pointer.aim[:3, 3] - pointer.aim[:3, 2] * height / descent, float(height / descent)
