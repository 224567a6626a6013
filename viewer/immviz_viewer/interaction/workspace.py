"""The scene as the user has arranged it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from immviz.compile.pipeline import Scene
from immviz.plan.model import Box
from immviz.plan.pose import Matrix, angles, compose, inverse, magnification
from immviz.spec.edits import Edit
from immviz.spec.scene import Spec
from immviz_viewer.interaction.pointer import Pointer

LEAST_SCALE, GREATEST_SCALE = 0.02, 50.0
_MARGIN = 0.04
"""How far outside its frame a view can be taken hold of, in its own metres."""


def _stage_of(spec: Spec) -> Matrix:
    return compose(spec.stage.position, (0, spec.stage.turn, 0), spec.stage.scale)


def _written_poses(spec: Spec) -> dict[str, object]:
    return {name: (view.frame.position, view.frame.rotation, view.frame.scale) for name, _, view in spec.placed_views()}


class Workspace:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.stage = _stage_of(scene.spec)
        """The real room → the scene."""
        self.moved: set[int] = set()
        """The views whose poses the renderer has yet to hear of."""
        self.on_commit: Callable[[], None] = lambda: None
        self.is_arranged = False
        self._placed: dict[str, Matrix] = {}
        self._adopt(scene)

    @property
    def home(self) -> Matrix:
        return _stage_of(self.scene.spec)

    @property
    def views(self) -> list[Box]:
        return [replace(view, pose=pose) for view, pose in zip(self.scene.plan.views, self.poses, strict=True)]

    def reload(self, scene: Scene) -> None:
        """What the user moved stays where they put it, unless the file has moved it too."""
        before, after = _written_poses(self.scene.spec), _written_poses(scene.spec)
        self._placed = {name: pose for name, pose in self._placed.items() if after.get(name) == before[name]}
        if scene.spec.stage != self.scene.spec.stage:
            self.stage = _stage_of(scene.spec)
        self._adopt(scene)

    def _adopt(self, scene: Scene) -> None:
        self.scene = scene
        self.names = [view.name for view in scene.plan.views]
        self.poses = np.array([self._placed.get(view.name, view.pose) for view in scene.plan.views])
        self.inverse_poses = np.linalg.inv(self.poses)
        self.bounds = [self._bounds(view) for view in range(len(self.poses))]
        self.moved = set(range(len(self.poses)))

    def _bounds(self, view: int) -> tuple[list[float], float, list[float]]:
        """The centre and radius in the scene, and the half size in the view, of what can be taken hold of."""
        pose, half = self.poses[view], (self.scene.plan.views[view].half + _MARGIN).tolist()
        return pose[:3, 3].tolist(), math.hypot(*half) * magnification(pose), half

    def in_scene(self, pointer: Pointer, pose: Matrix) -> Matrix:
        return self.stage @ pose if pointer.in_room else pose

    def place(self, view: int, pose: Matrix) -> None:
        self.poses[view], self.inverse_poses[view] = pose, inverse(pose)
        self._placed[self.scene.plan.views[view].name] = pose
        self.bounds[view] = self._bounds(view)
        self.moved.add(view)

    def commit(self) -> None:
        """Ends a gesture that arranged something."""
        self.is_arranged = True
        self.on_commit()

    def edits(self) -> list[Edit]:
        """The arrangement, as edits of the spec. Every view is pinned, or the rest of an arc would close up."""
        edits = []
        for (_, path, _), pose in zip(self.scene.spec.placed_views(), self.poses, strict=True):
            position, rotation, scale = _parts(pose)
            parts = {"position": position, "rotation": rotation, "scale": scale}
            edits += [Edit((*path, "frame", key), value) for key, value in parts.items()]
        position, rotation, scale = _parts(self.stage)
        return [*edits, Edit(("stage",), {"position": position, "turn": rotation[1], "scale": scale})]


def _parts(pose: Matrix) -> tuple[list[float], list[float], float]:
    position = [round(part, 5) + 0.0 for part in pose[:3, 3].clip(-1e5, 1e5).tolist()]
    return position, [round(angle, 3) + 0.0 for angle in angles(pose)], round(magnification(pose), 5)
