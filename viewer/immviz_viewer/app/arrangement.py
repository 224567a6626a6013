"""Where the views and the user stand, kept in step with the spec."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from immviz.editing.structure import POSE_KEYS
from immviz.plan.model import Box, RenderPlan
from immviz.plan.pose import Matrix, angles, compose, inverse, magnification
from immviz.spec.edits import Edit
from immviz.spec.scene import Spec, Stage
from immviz.spec.view import Frame
from immviz_viewer.input.pointer import InputPointer

LEAST_SCALE, GREATEST_SCALE = 0.02, 50.0
_MARGIN = 0.04
"""How far outside its frame a view can be taken hold of, in its own metres."""


def stage_of(spec: Spec) -> Matrix:
    return compose(spec.stage.position, (0, spec.stage.turn, 0), spec.stage.scale)


def written_pose(frame: Frame) -> tuple[object, ...]:
    return frame.position, frame.rotation, frame.scale


def pose_parts(pose: Matrix) -> tuple[list[float], list[float], float]:
    position = [round(part, 5) + 0.0 for part in pose[:3, 3].clip(-1e5, 1e5).tolist()]
    return position, [round(angle, 3) + 0.0 for angle in angles(pose)], round(magnification(pose), 5)


class Arrangement:
    def __init__(self, plan: RenderPlan, spec: Spec) -> None:
        self.stage = self.home = self._written_stage = stage_of(spec)
        """The real room → the scene."""
        self._spec_stage = spec.stage
        self._placed: set[int] = set()
        self.furniture: dict[object, Box] = {}
        """What tools have put in the scene, for a camera to take in."""
        self.spread: dict[int, Matrix] = {}
        """Poses of a view's cells that the renderer has yet to hear of. They last until the next plan."""
        self.framing = 0
        """Goes up when a camera should frame the scene anew."""
        self.play_area: Callable[[], tuple[float, float] | None] = lambda: None
        """Gives its width and depth, if the runtime knows them."""
        self._adopt_plan(plan, spec)

    @property
    def views(self) -> list[Box]:
        return [replace(view, pose=pose) for view, pose in zip(self._plan.views, self.poses, strict=True)]

    @property
    def framed(self) -> list[Box]:
        return [*self.views, *self.furniture.values()]

    def in_scene(self, pointer: InputPointer, pose: Matrix) -> Matrix:
        return self.stage @ pose if pointer.in_room else pose

    def place(self, view: int, pose: Matrix) -> None:
        self._set_pose(view, pose)
        self._placed.add(view)

    def _adopt_plan(self, plan: RenderPlan, spec: Spec) -> None:
        """`spec` is the one that the plan was made from."""
        self._plan, self.names = plan, [view.name for view in plan.views]
        self._written = {name: written_pose(view.frame) for name, _, view in spec.placed_views()}
        self.poses = np.array([view.pose for view in plan.views])
        self.inverse_poses = np.linalg.inv(self.poses)
        self.bounds = [self._bounds(view) for view in range(len(self.poses))]
        self.moved = set(range(len(self.poses)))
        """The views whose poses the renderer has yet to hear of."""
        self._placed.clear()

    def _follow_poses(self, spec: Spec) -> bool:
        """Takes up poses that the spec has changed. False if some must be laid out again."""
        if spec.stage != self._spec_stage:
            self._spec_stage = spec.stage
            self.stage = self._written_stage = stage_of(spec)
        frames = {name: view.frame for name, _, view in spec.placed_views() if name in self._written}
        changed = [name for name, frame in frames.items() if written_pose(frame) != self._written[name]]
        for name in changed:
            if (frame := frames[name]).position is not None:
                self._written[name] = written_pose(frame)
                self._set_pose(
                    self.names.index(name), compose(frame.position, frame.rotation or (0, 0, 0), frame.scale)
                )
        return not changed or all(frame.position is not None for frame in frames.values())

    def _pose_edits(self, spec: Spec) -> list[Edit]:
        """What was moved since the last call. Every view is pinned, or the rest of an arc would close up."""
        edits = []
        for name, path, view in spec.placed_views() if self._placed else ():
            if name in self.names and (
                (index := self.names.index(name)) in self._placed or view.frame.position is None
            ):
                self._written[name] = parts = pose_parts(self.poses[index])
                edits += [Edit((*path, "frame", key), part) for key, part in zip(POSE_KEYS, parts, strict=True)]
        self._placed.clear()
        if self.stage is not self._written_stage:
            position, rotation, scale = pose_parts(self.stage)
            stage = {"position": position, "turn": rotation[1], "scale": scale}
            self._written_stage, self._spec_stage = self.stage, Stage.model_validate(stage)
            edits.append(Edit(("stage",), stage))
        return edits

    def _set_pose(self, view: int, pose: Matrix) -> None:
        self.poses[view], self.inverse_poses[view] = pose, inverse(pose)
        self.bounds[view] = self._bounds(view)
        self.moved.add(view)

    def _bounds(self, view: int) -> tuple[list[float], float, list[float]]:
        """The centre and radius in the scene, and the half size in the view, of what can be taken hold of."""
        pose, half = self.poses[view], (self._plan.views[view].half + _MARGIN).tolist()
        return pose[:3, 3].tolist(), math.hypot(*half) * magnification(pose), half
