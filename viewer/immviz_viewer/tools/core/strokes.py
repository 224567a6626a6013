"""One stroke of a brush: a pointer's movement → a brush of the spec."""

import math
from typing import Any

import numpy as np

from immviz.plan.pose import Matrix, Vector, compose, inverse, magnification, transform
from immviz.spec.edits import SpecDict
from immviz.spec.selection import MAX_POINTS
from immviz_viewer.tools.core.aim import Aim, Spot
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.core.rails import RailDrag

_DIGITS = 4


def _plain(numbers: Any, digits: int = _DIGITS) -> Any:
    return (np.round(np.clip(numbers, -1e4, 1e4), digits) + 0.0).tolist()


class StrokeScope:
    """What a stroke lies in: a cell, or the whole of a view whose cells are linked."""

    def __init__(self, context: ToolContext, cell: int) -> None:
        plan, self.cell = context.scene.plan, cell
        view = plan.cells[cell].view
        is_whole = context.scene.info.views[view].has_linked_cells
        box = plan.views[view] if is_whole else plan.cells[cell].box
        self.pose = context.layout.poses[view].copy() if is_whole else context.layout.cell_pose(cell)
        self.size = np.where(box.half > 1e-9, 2 * box.half, 1) if is_whole else box.size
        self.is_flat = box.half[2] < 1e-9
        self.keys: SpecDict = {"view": box.name}
        if not is_whole and context.scene.info.cells[cell].shape.warp:
            self.keys["warped"] = True
        self.from_units = self.pose @ compose(-self.size / 2, scale=self.size)
        self._to_units = np.asarray(np.linalg.inv(self.from_units), np.float64)

    def units(self, point: Vector) -> Vector:
        return transform(self._to_units, point)[: 2 if self.is_flat else 3]

    def on_face(self, aim: Aim) -> Vector:
        is_close = aim.pointer.in_room and abs(transform(inverse(self.pose), aim.tip)[2]) < 0.05
        return aim.tip if is_close else aim.on_plane(self.pose[:3, 3], self.pose[:3, 2])


class BrushStroke:
    outline: Vector | None = None
    """A line to draw in the scene, where the brush itself can't be drawn."""

    def follow(self, aim: Aim) -> SpecDict | None:
        """The brush as it now is, once there is one."""
        raise NotImplementedError


class RangeStroke(BrushStroke):
    def __init__(self, slide: RailDrag, keys: SpecDict) -> None:
        self._slide, self._keys = slide, keys
        self._start = self._end = slide.place

    def follow(self, aim: Aim) -> SpecDict | None:
        self._end += self._slide.moved(aim)
        low, high = sorted((self._start, self._end))
        test = self._slide.rail.test(low, high, 0.002 * self._slide.gain)
        return self._keys | {"shape": "range"} | test if high > low else None


class SolidStroke(BrushStroke):
    """Follows the tip, or a point on the ray that keeps the depth at which it began."""

    def __init__(self, aim: Aim, spot: Spot, scope: StrokeScope, depth: float = 0.5) -> None:
        self.scope, self._is_touched = scope, spot.is_touched
        self.start = self.end = scope.on_face(aim) if scope.is_flat else aim.point_in(spot, depth)
        self._normal = aim.context.live.head.pose[:3, 2].copy()

    def move(self, aim: Aim) -> None:
        if self.scope.is_flat:
            self.end = self.scope.on_face(aim)
        else:
            self.end = aim.tip if self._is_touched else aim.on_plane(self.start, self._normal)


class SphereStroke(SolidStroke):
    def __init__(self, aim: Aim, spot: Spot, scope: StrokeScope, radius: float, paints: bool) -> None:
        super().__init__(aim, spot, scope)
        self._radius, self._paints, self._path = radius, paints, [self.start]

    def follow(self, aim: Aim) -> SpecDict:
        self.move(aim)
        if not self._paints:
            self._path = [self.end]
        elif math.dist(self.end, self._path[-1]) > self._radius / 2 and len(self._path) < MAX_POINTS:
            self._path.append(self.end)
        radii = _plain(np.maximum(self._radius / magnification(self.scope.pose) / self.scope.size, 1e-4))
        places = (
            self._path
            if self.end is self._path[-1] or np.array_equal(self.end, self._path[-1])
            else [*self._path, self.end]
        )
        centre, *path = _plain([self.scope.units(place) for place in places])
        is_round = radii[0] == radii[1] and (self.scope.is_flat or radii[1] == radii[2])
        shape = {"shape": "sphere", "center": centre, "radius": radii[0] if is_round else radii}
        return self.scope.keys | shape | ({"path": path} if path else {})


class BoxStroke(SolidStroke):
    """From corner to corner: with one hand, with two, or with a ray from where it enters to where it leaves."""

    def __init__(self, aim: Aim, spot: Spot, scope: StrokeScope) -> None:
        super().__init__(aim, spot, scope, depth=0)
        self.partner: BoxStroke | None = None

    def follow(self, aim: Aim) -> SpecDict | None:
        self.move(aim)
        if not (self.scope.is_flat or self._is_touched) and aim.spot and aim.spot.cell == self.scope.cell:
            self.end = aim.point_in(aim.spot, 1)
        corners = np.array(
            [self.scope.units(self.partner.end if self.partner else self.start), self.scope.units(self.end)]
        )
        low, high = _plain(corners.min(axis=0)), _plain(corners.max(axis=0))
        return self.scope.keys | {"shape": "box", "min": low, "max": high} if low != high else None


class OutlineStroke(BrushStroke):
    """A rectangle or a lasso: on a flat view's own face, and otherwise as the user sees it."""

    def __init__(self, aim: Aim, scope: StrokeScope, is_lasso: bool) -> None:
        self._scope, self._is_lasso = scope, is_lasso
        self._head = head = aim.context.live.head
        self._seen = np.array(
            [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, -1, 0] if head.perspective else [0, 0, 0, 1]]
        ) @ inverse(head.pose)
        middle = scope.pose[:3, 3]
        # In front of the view, so that the line isn't lost among its marks.
        self._plane = aim.tip if aim.spot and aim.spot.is_touched else middle + (head.pose[:3, 3] - middle) * 0.3
        self._points = [self._point(aim)]
        self._tolerance = 0.12 * aim.legible_at(self._points[0])

    def _point(self, aim: Aim) -> Vector:
        if self._scope.is_flat:
            return self._scope.on_face(aim)
        if not aim.pointer.in_room:
            return aim.on_plane(self._plane, self._head.pose[:3, 2])
        is_touched = aim.spot is not None and aim.spot.is_touched
        return aim.tip if is_touched else aim.on_plane(self._scope.pose[:3, 3], self._head.pose[:3, 2])

    def follow(self, aim: Aim) -> SpecDict | None:
        point, scope = self._point(aim), self._scope
        if self._is_lasso:
            self._points = [*self._points[: MAX_POINTS - 1], point]
            points = np.array(self._points)[_corners_of(np.array(self._points), self._tolerance)]
        else:
            points = np.array([self._points[0], point])
        if math.dist(points.min(axis=0), points.max(axis=0)) < 2 * self._tolerance or len(points) < 2 + self._is_lasso:
            return None
        if scope.is_flat:
            flat = np.array([scope.units(each) for each in points])
            box = {"shape": "box", "min": _plain(flat.min(axis=0)), "max": _plain(flat.max(axis=0))}
            return scope.keys | ({"shape": "lasso", "points": _plain(flat)} if self._is_lasso else box)
        if not self._is_lasso:
            points = _rectangle(points, self._head.pose)
        self.outline = np.concatenate([points, points[:1]])
        seen = np.c_[points, np.ones(len(points))] @ self._seen.T
        shape = {"shape": "lasso", "points": _plain(seen[:, :2] / np.maximum(seen[:, 2:], 1e-6), 5)}
        return scope.keys | shape | {"projection": _plain(self._seen @ scope.from_units, 5)}


def _rectangle(corners: Vector, head: Matrix) -> Vector:
    right = head[:3, 0] / magnification(head)
    across = right * float((corners[1] - corners[0]) @ right)
    return np.array([corners[0], corners[0] + across, corners[1], corners[1] - across])


def _corners_of(points: Vector, tolerance: float) -> list[int]:
    """The points that keep a line within `tolerance` of itself (Douglas and Peucker, 1973). Each costs every row."""
    kept, spans = {0, len(points) - 1}, [(0, len(points) - 1)]
    while spans:
        first, last = spans.pop()
        offsets, run = points[first + 1 : last] - points[first], points[last] - points[first]
        shares = (offsets @ run / max(float(run @ run), 1e-18)).clip(0, 1)
        distances = np.linalg.norm(offsets - np.outer(shares, run), axis=1)
        if distances.max(initial=0) > tolerance:
            kept.add(middle := first + 1 + int(distances.argmax()))
            spans += [(first, middle), (middle, last)]
    return sorted(kept)
