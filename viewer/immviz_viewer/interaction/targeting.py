"""What a pointer is on: a view that it is in or aims at, or the floor."""

from dataclasses import dataclass

import numpy as np

from immviz.plan.pose import Vector, magnification
from immviz_viewer.interaction.pointer import Pointer
from immviz_viewer.interaction.workspace import Workspace

MARGIN = 0.04
"""How far outside its frame a view can be taken hold of, in its own metres."""
_FARTHEST_FLOOR = 12.0


@dataclass(frozen=True)
class Target:
    view: int
    distance: float
    """Along the ray, in the pointer's own metres; 0 when the pointer is in the view."""


def find_target(pointer: Pointer, workspace: Workspace) -> Target | None:
    aim = workspace.in_scene(pointer, pointer.aim)
    reach = workspace.halves + MARGIN
    if pointer.in_room:
        grip = workspace.inverse_poses[:, :3] @ (workspace.stage @ pointer.grip[:, 3])
        holding = np.flatnonzero((np.abs(grip) <= reach).all(axis=1))
        if len(holding):  # the smallest, so that a view inside another can be reached
            return Target(min(holding.tolist(), key=lambda v: reach[v].max() * magnification(workspace.poses[v])), 0.0)
    local = workspace.inverse_poses[:, :3] @ aim
    origin, direction = local[..., 3], -local[..., 2]
    direction[direction == 0] = 1e-12
    slack = reach * np.sign(direction)
    enter, leave = ((-slack - origin) / direction).max(axis=1), ((slack - origin) / direction).min(axis=1)
    enter[(enter > leave) | (leave < 0)] = np.inf
    view = int(enter.argmin())
    return Target(view, max(float(enter[view]), 0.0)) if enter[view] < np.inf else None


def floor_point(pointer: Pointer) -> tuple[Vector, float] | None:
    """Where the ray meets the real floor, and how far along it."""
    height, descent = pointer.aim[1, 3], pointer.aim[1, 2]
    if height <= 0 or descent * _FARTHEST_FLOOR < height:
        return None
    return pointer.aim[:3, 3] - pointer.aim[:3, 2] * height / descent, float(height / descent)
