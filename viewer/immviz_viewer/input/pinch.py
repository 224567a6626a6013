"""A bare hand's joints → a Pointer."""

import math

from immviz.plan.pose import Matrix, Vector, aimed
from immviz_viewer.input.pointer import InputPointer

_CLOSED, _OPEN = 0.02, 0.035
"""Metres between the fingertips. They differ, so that a trembling pinch doesn't flicker."""
_SHOULDER_WIDTH, _SHOULDER_DROP = 0.17, 0.2


def pose_hand(
    pointer: InputPointer, head: Matrix, palm: Matrix, knuckle: Vector, finger: Vector, thumb: Vector
) -> None:
    pointer.select = pointer.squeeze = math.dist(finger, thumb) < (_OPEN if pointer.select else _CLOSED)
    pointer.menu, pointer.stick = False, None
    # From the shoulder through the knuckle, which stays still while the fingers close.
    shoulder = head[:3, 3] + head[:3, 0] * (-_SHOULDER_WIDTH if pointer.name == "left" else _SHOULDER_WIDTH)
    shoulder[1] -= _SHOULDER_DROP
    pointer.aim = aimed(knuckle, knuckle - shoulder)
    pointer.grip = palm.copy()
    pointer.grip[:3, 3] = knuckle
