"""The poses of the views and of the play area, which tools move and the spec records."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from immviz.editing.structure import POSE_KEYS
from immviz.plan.model import Box, RenderPlan
from immviz.plan.pose import Matrix, angles, compose, inverse, magnification
from immviz.spec.edits import Edit
from immviz.spec.scene import Spec, Stage
from immviz.spec.view import Frame
from immviz_viewer.input.pointer import InputPointer

_MARGIN = 0.04
"""How far outside its frame a view can be taken hold of, in its own metres."""


def pose_parts(pose: Matrix) -> tuple[list[float], list[float], float]:
    """A pose's position, rotation and scale, rounded as a spec writes them."""
    position = [round(part, 5) + 0.0 for part in pose[:3, 3].clip(-1e5, 1e5).tolist()]
    return position, [round(angle, 3) + 0.0 for angle in angles(pose)], round(magnification(pose), 5)


def _stage_of(spec: Spec) -> Matrix:
    return compose(spec.stage.position, (0, spec.stage.turn, 0), spec.stage.scale)


def _written_pose(frame: Frame) -> tuple[object, ...]:
    return frame.position, frame.rotation, frame.scale


class SceneLayout:
    """Part of the live state. A move shows at once, and reaches the spec when the document calls `take_edits`."""

    def __init__(self, plan: RenderPlan, spec: Spec) -> None:
        self.stage = self.home = self._written_stage = _stage_of(spec)
        """The transform from the real room to the scene: now, and as the file gives it."""
        self._spec_stage = spec.stage
        self.props: dict[object, Box] = {}
        """The bounds of what each tool has put in the scene, for a camera to take in."""
        self.reframe_count = 0
        self.play_area: Callable[[], tuple[float, float] | None] = lambda: None
        """Returns its width and depth, if the runtime knows them."""
        self.adopt_plan(plan, spec)

    @property
    def views(self) -> list[Box]:
        return [replace(view, pose=pose) for view, pose in zip(self._plan.views, self.poses, strict=True)]

    @property
    def views_and_props(self) -> list[Box]:
        return [*self.views, *self.props.values()]

    def in_scene(self, pointer: InputPointer, pose: Matrix) -> Matrix:
        return self.stage @ pose if pointer.in_room else pose

    def pose_of(self, name: str) -> Matrix:
        return np.asarray(self.poses[self.names.index(name)])

    def cell_pose(self, index: int) -> Matrix:
        """The transform from metres about a cell's middle to the scene."""
        cell = self._plan.cells[index]
        return np.asarray(self.poses[cell.view] @ cell.box.pose)

    def move_view(self, view: int, pose: Matrix) -> None:
        self._set_pose(view, pose)
        self._unwritten.add(view)

    def move_cells(self, view: int, poses: Matrix) -> None:
        """Moves a view's cells within it, until the next plan."""
        self._moves[view] = poses

    def move_stage(self, stage: Matrix) -> None:
        self.stage = stage

    def set_home(self, spec: Spec) -> None:
        self.home = _stage_of(spec)

    def set_play_area(self, measure: Callable[[], tuple[float, float] | None]) -> None:
        self.play_area = measure

    def set_prop(self, tool: object, bounds: Box) -> None:
        self.props[tool] = bounds

    def remove_prop(self, tool: object) -> None:
        self.props.pop(tool, None)

    def reframe(self) -> None:
        """Asks the desktop's camera to frame the scene anew."""
        self.reframe_count += 1

    def adopt_plan(self, plan: RenderPlan, spec: Spec) -> None:
        """Starts from the poses of a plan, which was made from `spec`."""
        self._plan, self.names = plan, [view.name for view in plan.views]
        self._written = {name: _written_pose(view.frame) for name, _, view in spec.placed_views()}
        self.poses = np.array([view.pose for view in plan.views])
        self.inverse_poses = np.linalg.inv(self.poses)
        self.bounds = [self._bounds(view) for view in range(len(self.poses))]
        self._moves: dict[int, Matrix | None] = dict.fromkeys(range(len(self.poses)))
        self._unwritten: set[int] = set()

    def follow_spec(self, spec: Spec) -> bool:
        """Takes up poses that the spec has changed. Returns False if the compiler must lay some out again."""
        if spec.stage != self._spec_stage:
            self._spec_stage = spec.stage
            self.stage = self._written_stage = _stage_of(spec)
        frames = {name: view.frame for name, _, view in spec.placed_views() if name in self._written}
        changed = [name for name, frame in frames.items() if _written_pose(frame) != self._written[name]]
        for name in changed:
            if (frame := frames[name]).position is not None:
                self._written[name] = _written_pose(frame)
                pose = compose(frame.position, frame.rotation or (0, 0, 0), frame.scale)
                self._set_pose(self.names.index(name), pose)
        return not changed or all(frame.position is not None for frame in frames.values())

    def take_moves(self) -> Iterator[tuple[int, Matrix | None]]:
        """The views that the renderer has yet to move, each with its cells' poses if those have changed."""
        while self._moves:
            yield self._moves.popitem()

    def take_edits(self, spec: Spec) -> list[Edit]:
        """Edits that record the moves since the last call. They pin every view, or an arc would close up."""
        edits = []
        for name, path, view in spec.placed_views() if self._unwritten else ():
            index = self.names.index(name) if name in self.names else None
            if index is not None and (index in self._unwritten or view.frame.position is None):
                self._written[name] = parts = pose_parts(self.poses[index])
                edits += [Edit((*path, "frame", key), part) for key, part in zip(POSE_KEYS, parts, strict=True)]
        self._unwritten.clear()
        if self.stage is not self._written_stage:
            position, rotation, scale = pose_parts(self.stage)
            stage = {"position": position, "turn": rotation[1], "scale": scale}
            self._written_stage, self._spec_stage = self.stage, Stage.model_validate(stage)
            edits.append(Edit(("stage",), stage))
        return edits

    def _set_pose(self, view: int, pose: Matrix) -> None:
        self.poses[view], self.inverse_poses[view] = pose, inverse(pose)
        self.bounds[view] = self._bounds(view)
        self._moves.setdefault(view, None)

    def _bounds(self, view: int) -> tuple[list[float], float, list[float]]:
        """The centre and radius in the scene, and the half size in the view, of what can be taken hold of."""
        pose, half = self.poses[view], (self._plan.views[view].half + _MARGIN).tolist()
        return pose[:3, 3].tolist(), math.hypot(*half) * magnification(pose), half
