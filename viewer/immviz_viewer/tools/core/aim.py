"""A pointer's ray in the scene, and the view, the cell and the mark that it is on."""

import math
import operator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from immviz.inspection.scene import PlannedScene
from immviz.plan.model import RenderPlan
from immviz.plan.pose import Matrix, Vector, aimed, inverse, magnification, transform
from immviz_viewer.camera import PICK_PIXELS, Eye, Head, Pick
from immviz_viewer.input.pointer import FASTEST_HAND, InputPointer
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.core.layout import SceneLayout

_MARGIN = 0.04
_TIP = 0.04
"""How far ahead of a controller its tip is."""
_PIXELS_PER_LINE = 11.5
"""The height of the least legible text, which relates a pick's pixels to those that the user sees."""
_TOUCH = 0.012
_SMOOTHING_SECONDS = 0.06
_FARTHEST_FLOOR = 12.0


@dataclass(frozen=True)
class Target:
    """The view that a pointer is in or aims at."""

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


@dataclass(frozen=True)
class CellHit:
    """Where a ray passes through a cell."""

    cell: int
    enter: float
    leave: float
    is_touched: bool


@dataclass(frozen=True)
class PickedMark:
    """A mark that has been picked, and the point in the scene where the ray meets it."""

    cell: int
    layer: int
    row: int
    point: tuple[float, ...]


def legible_height(head: Head, point: Vector) -> float:
    """The least height of text at a point, which is also a fair tolerance for pointing."""
    return head.legible * (math.dist(point, head.pose[:3, 3]) if head.perspective else 1)


@lru_cache(maxsize=2)
def _cell_stacks(plan: RenderPlan) -> tuple[Matrix, Vector, NDArray[np.int64]]:
    cells = plan.cells
    inverses = np.array([inverse(cell.box.pose) for cell in cells])
    return inverses, np.array([cell.box.half for cell in cells]), np.array([cell.view for cell in cells])


class Aim:
    """One pointer at one instant, in the scene's coordinates."""

    def __init__(self, context: ToolContext, pointer: InputPointer, target: Target | None) -> None:
        self.context, self.pointer, self.target = context, pointer, target
        self.speed = 0.0
        """A hand's speed in real metres a second, smoothed over a few frames."""
        self._held_at = pointer.grip

    def track(self, last: "Aim | None", seconds: float) -> None:
        if last and self.pointer.in_room and self.pointer.tracked and seconds > 0:
            moved = math.dist(last._held_at[:3, 3], self._held_at[:3, 3]) / seconds
            if moved <= FASTEST_HAND:
                self.speed = min(last.speed + (moved - last.speed) * min(seconds / _SMOOTHING_SECONDS, 1), 2 * moved)

    @cached_property
    def pose(self) -> Matrix:
        return self.context.layout.in_scene(self.pointer, self.pointer.aim)

    @cached_property
    def unit(self) -> float:
        """The scene's metres in one of the pointer's."""
        return magnification(self.pose)

    @property
    def origin(self) -> Vector:
        return self.pose[:3, 3]

    @cached_property
    def direction(self) -> Vector:
        return np.asarray(-self.pose[:3, 2] / self.unit)

    @property
    def tip(self) -> Vector:
        return self.at(_TIP * self.unit)

    def at(self, distance: float) -> Vector:
        return np.asarray(self.origin + self.direction * distance)

    def on_plane(self, point: Vector, normal: Vector) -> Vector:
        slope = float(self.direction @ normal)
        return self.at(max(float((point - self.origin) @ normal) / (slope or 1e-9), 0.0))

    @cached_property
    def hit(self) -> CellHit | None:
        if self.target is None or self.target.view >= len(self.context.layout.poses):
            return None
        inverses, halves, views = _cell_stacks(self.context.scene.plan)
        cells = np.flatnonzero(views == self.target.view)
        rays = np.array([[*self.origin, 1], [*self.direction, 0], [*self.tip, 1]]).T
        local = (inverses[cells] @ (self.context.layout.inverse_poses[self.target.view] @ rays))[:, :3]
        start, run, tip = local[..., 0], local[..., 1] + 1e-12, local[..., 2]
        for room in (np.where(halves[cells] > 0, 0, _MARGIN / 4), _MARGIN):  # so that a neighbour's margin never wins
            sides = halves[cells] + room
            crossings = np.array([-sides - start, sides - start]) / run
            enter, leave = np.maximum(crossings.min(axis=0).max(axis=1), 0), crossings.max(axis=0).min(axis=1)
            touched = (np.abs(tip) <= sides).all(axis=1) & self.pointer.in_room
            ranks = np.where(touched, -1, np.where(enter <= leave, enter, np.inf))
            if ranks[best := int(ranks.argmin())] < np.inf:
                return CellHit(int(cells[best]), float(enter[best]), float(leave[best]), bool(touched[best]))
        return None

    def point_in(self, hit: CellHit, depth: float = 0.5) -> Vector:
        """The point meant in a cell: the tip if that is inside, and otherwise `depth` of the way through on the ray."""
        pose, half = self.context.layout.cell_pose(hit.cell), self.context.scene.plan.cells[hit.cell].box.half
        if hit.is_touched:
            return self.tip
        if not half[2]:
            return self.on_plane(pose[:3, 3], pose[:3, 2])
        return self.at(hit.enter + (hit.leave - hit.enter) * depth)

    def in_cell(self, cell: int, point: Vector) -> Vector:
        """A point of the scene, in metres about a cell's middle."""
        return transform(inverse(self.context.layout.cell_pose(cell)), point)

    def scrolled(self, depth: float) -> float:
        """Uses the wheel up, to move a depth between 0 and 1."""
        depth, self.pointer.scroll = min(max(depth + 0.03 * self.pointer.scroll, 0), 1), 0
        return depth

    def cell_at(self, point: Vector) -> int | None:
        """The cell of the target that is nearest to a point."""
        if self.target is None:
            return None
        inverses, halves, views = _cell_stacks(self.context.scene.plan)
        cells = np.flatnonzero(views == self.target.view)
        if len(cells) == 1:
            return int(cells[0])
        local = inverses[cells] @ (self.context.layout.inverse_poses[self.target.view] @ np.append(point, 1))
        return int(cells[np.linalg.norm(np.maximum(np.abs(local[:, :3]) - halves[cells], 0), axis=1).argmin()])

    def nearest_cell(self) -> int:
        """The cell that the ray passes nearest to."""
        inverses, halves, views = _cell_stacks(self.context.scene.plan)
        ray = np.array([[*self.origin, 1], [*self.direction, 0]]).T
        local = (inverses @ self.context.layout.inverse_poses[views] @ ray)[:, :3]
        start, run = local[..., 0], local[..., 1]
        along = np.maximum(-(start * run).sum(axis=1) / (run * run).sum(axis=1), 0)
        return int(np.linalg.norm(np.maximum(np.abs(start + run * along[:, None]) - halves, 0), axis=1).argmin())

    def pick_eye(self, by_touch: bool = False) -> Eye:
        head = self.context.live.head
        if by_touch:
            reach = _TOUCH * self.unit
            view = inverse(aimed(self.tip - self.direction * reach, self.direction))
            return Eye(view, (-reach, reach, -reach, reach), False, 1e-5, 2.5 * reach)
        # Turned as the head is, so that marks in one plane lie over each other as they are seen to.
        pose = head.pose / magnification(head.pose)
        pose[:, 3] = (*self.origin, 1)
        if float(-pose[:3, 2] @ self.direction) < 0.5:
            pose = aimed(self.origin, self.direction)
        view = inverse(pose)
        right, up, back = view[:3, :3] @ self.direction
        x, y, half = right / -back, up / -back, head.legible / _PIXELS_PER_LINE * PICK_PIXELS / 2
        if not head.perspective:
            view[2, 3] -= 50
        window = (x - half, x + half, y - half, y + half)
        return Eye(view, window, head.perspective, 0.005, 1e6 if head.perspective else 200)

    def mark_now(self) -> PickedMark | None:
        """The mark under the pointer. It waits for the GPU, so it is for clicks."""
        readings = self.context.gpu
        for by_touch in (True, False) if self.hit and self.hit.is_touched else (False,):
            readings.ask_for_pick(eye := self.pick_eye(by_touch))
            if found := mark_of(self.context.scene, readings.pick(), eye):
                return found
        return None


def mark_of(scene: PlannedScene, pick: Pick | None, eye: Eye) -> PickedMark | None:
    """The mark that a pick found. None for a map's outlines and for links between tables, which are no view's rows."""
    if pick is None:
        return None
    plan = scene.plan
    near, far = plan.batches[pick.batch].cells[pick.slot]
    places = plan.cells[near].layers
    is_link = near != far and plan.batches[places[0][0]].table == plan.batches[pick.batch].table
    if not is_link and (pick.batch, pick.slot) not in places:
        return None
    left, right, bottom, top = eye.window
    spread = pick.distance if eye.perspective else 1
    point = transform(inverse(eye.view), [(left + right) / 2 * spread, (bottom + top) / 2 * spread, -pick.distance])
    return PickedMark(near, 0 if is_link else places.index((pick.batch, pick.slot)), pick.row, tuple(point.tolist()))
