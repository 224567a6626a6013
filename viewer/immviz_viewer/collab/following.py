"""Moves the user's viewpoint to follow a presenter's."""

import math

import numpy as np

from immviz.plan.pose import Matrix, compose, inverse, magnification, rotation
from immviz.rooms.protocol import Pose
from immviz.spec.scene import Camera
from immviz_viewer.app.application import App
from immviz_viewer.tools.travel import heading

_HEADSET_FOV = 70.0
_JUMP_METRES, _JUMP_DEGREES, _JUMP_SECONDS = 0.75, 40.0, 2.0
"""How far the presenter must go or turn, and the least time, before the next jump."""
_BESIDE_METRES = 0.6


class Follower:
    def __init__(self, app: App, leader: str) -> None:
        self._document, self._live, self._layout, self.leader = app.document, app.live, app.live.layout, leader
        self._camera: Camera | None = None
        self._stage: Matrix | None = None
        self._followed: Pose | None = None
        self._jumped_at = -math.inf

    @property
    def has_strayed(self) -> bool:
        """Whether the user has moved by their own means."""
        if self._live.headset_user:
            return self._stage is not None and not np.allclose(self._stage, self._layout.stage, atol=1e-3)
        return self._camera is not None and self._camera != self._document.spec.camera

    def follow(self, pose: Pose, now: float) -> bool:
        """Moves towards the presenter's pose, and returns whether the viewpoint changed."""
        if self._followed and pose.head == self._followed.head:
            return False
        if not self._live.headset_user:
            self._look_from(pose)
        elif now >= self._jumped_at + _JUMP_SECONDS and self._is_far(pose):
            self._jump_beside(pose, self._live.headset_user[0])
            self._jumped_at = now
        else:
            return False
        self._followed = pose
        return True

    def _look_from(self, pose: Pose) -> None:
        position = np.clip(pose.head[:3], -5e4, 5e4)
        target = position - rotation(pose.head[3:6])[:, 2] * min(max(pose.head[6], 0.01), 5e4)
        camera = {"position": position.tolist(), "target": target.tolist()}
        self._document.set_camera(camera | ({"fov": _HEADSET_FOV} if pose.headset else {}))
        self._camera = self._document.spec.camera

    def _is_far(self, pose: Pose) -> bool:
        if (last := self._followed) is None:
            return True
        turn = heading(rotation(pose.head[3:6])) - heading(rotation(last.head[3:6]))
        has_gone = math.dist(pose.head[:3], last.head[:3]) > _JUMP_METRES * pose.scale
        return has_gone or abs((turn + 180) % 360 - 180) > _JUMP_DEGREES or not 0.67 < pose.scale / last.scale < 1.5

    def _jump_beside(self, pose: Pose, head: Matrix) -> None:
        """Teleports beside the presenter. Only the floor moves, and stays level, so that nobody feels ill."""
        scale = pose.scale if pose.headset else magnification(self._layout.stage)
        spot = compose(pose.head[:3], (0, heading(rotation(pose.head[3:6])), 0), scale)
        stage = spot @ compose((_BESIDE_METRES, 0, 0)) @ inverse(compose(head[:3, 3], (0, heading(head), 0)))
        if abs(stage[1, 3] - self._layout.stage[1, 3]) < _JUMP_METRES * scale:  # one is only taller than the other
            stage[1, 3] = self._layout.stage[1, 3]
        self._stage = stage
        self._layout.move_stage(stage)
