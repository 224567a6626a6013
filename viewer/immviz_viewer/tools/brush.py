"""Selecting rows by drawing over their marks."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from immviz.plan.pose import Matrix, Vector, compose, inverse, magnification, transform
from immviz.spec.edits import Edit, SpecDict
from immviz.spec.selection import MAX_POINTS
from immviz.spec.tool import BrushSettings
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.aim import Aim, CellHit, legible_height
from immviz_viewer.tools.core.axis_tracks import TrackDrag, drags_near
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.core.selection import clear_selection
from immviz_viewer.tools.core.sketch import Sketch, faded
from immviz_viewer.tools.handles import scope_of
from immviz_viewer.tools.outlines import selection_color

_ON_AXIS = 0.6
_GROWTH_PER_NOTCH = 1.15
_DIGITS = 4


def _rounded(numbers: Any, digits: int = _DIGITS) -> Any:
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

    def update(self, aim: Aim) -> SpecDict | None:
        """The brush as it now is, once there is one."""
        raise NotImplementedError


class RangeStroke(BrushStroke):
    def __init__(self, slider: TrackDrag, keys: SpecDict) -> None:
        self._slide, self._keys = slider, keys
        self._start = self._end = slider.place

    def update(self, aim: Aim) -> SpecDict | None:
        self._end += self._slide.moved(aim)
        low, high = sorted((self._start, self._end))
        test = self._slide.track.test(low, high, 0.002 * self._slide.gain)
        return self._keys | {"shape": "range"} | test if high > low else None


class SolidStroke(BrushStroke):
    """A stroke that follows the tip, or a point on the ray that keeps the depth at which it began."""

    def __init__(self, aim: Aim, hit: CellHit, scope: StrokeScope, depth: float = 0.5) -> None:
        self.scope, self._is_touched = scope, hit.is_touched
        self.start = self.end = scope.on_face(aim) if scope.is_flat else aim.point_in(hit, depth)
        self._normal = aim.context.live.head.pose[:3, 2].copy()

    def move(self, aim: Aim) -> None:
        if self.scope.is_flat:
            self.end = self.scope.on_face(aim)
        else:
            self.end = aim.tip if self._is_touched else aim.on_plane(self.start, self._normal)


class SphereStroke(SolidStroke):
    def __init__(self, aim: Aim, hit: CellHit, scope: StrokeScope, radius: float, paints: bool) -> None:
        super().__init__(aim, hit, scope)
        self._radius, self._paints, self._path = radius, paints, [self.start]

    def update(self, aim: Aim) -> SpecDict:
        self.move(aim)
        if not self._paints:
            self._path = [self.end]
        elif math.dist(self.end, self._path[-1]) > self._radius / 2 and len(self._path) < MAX_POINTS:
            self._path.append(self.end)
        radii = _rounded(np.maximum(self._radius / magnification(self.scope.pose) / self.scope.size, 1e-4))
        places = self._path if np.array_equal(self.end, self._path[-1]) else [*self._path, self.end]
        centre, *path = _rounded([self.scope.units(place) for place in places])
        is_round = radii[0] == radii[1] and (self.scope.is_flat or radii[1] == radii[2])
        shape = {"shape": "sphere", "center": centre, "radius": radii[0] if is_round else radii}
        return self.scope.keys | shape | ({"path": path} if path else {})


class BoxStroke(SolidStroke):
    """A box from corner to corner: with one hand, with two, or with a ray from where it enters to where it leaves."""

    def __init__(self, aim: Aim, hit: CellHit, scope: StrokeScope) -> None:
        super().__init__(aim, hit, scope, depth=0)
        self.partner: BoxStroke | None = None

    def update(self, aim: Aim) -> SpecDict | None:
        self.move(aim)
        if not (self.scope.is_flat or self._is_touched) and aim.hit and aim.hit.cell == self.scope.cell:
            self.end = aim.point_in(aim.hit, 1)
        start = self.partner.end if self.partner else self.start
        corners = np.array([self.scope.units(start), self.scope.units(self.end)])
        low, high = _rounded(corners.min(axis=0)), _rounded(corners.max(axis=0))
        return self.scope.keys | {"shape": "box", "min": low, "max": high} if low != high else None


class OutlineStroke(BrushStroke):
    """A rectangle or a lasso: on a flat view's own face, and otherwise as the user sees it."""

    def __init__(self, aim: Aim, scope: StrokeScope, is_lasso: bool) -> None:
        self._scope, self._is_lasso = scope, is_lasso
        self._head = head = aim.context.live.head
        divisor = [0, 0, -1, 0] if head.perspective else [0, 0, 0, 1]
        self._projection = np.array([[1, 0, 0, 0], [0, 1, 0, 0], divisor]) @ inverse(head.pose)
        middle = scope.pose[:3, 3]
        # In front of the view, so that the line isn't lost among its marks.
        self._plane = aim.tip if aim.hit and aim.hit.is_touched else middle + (head.pose[:3, 3] - middle) * 0.3
        self._points = [self._point(aim)]
        self._tolerance = 0.12 * legible_height(head, self._points[0])

    def _point(self, aim: Aim) -> Vector:
        if self._scope.is_flat:
            return self._scope.on_face(aim)
        if not aim.pointer.in_room:
            return aim.on_plane(self._plane, self._head.pose[:3, 2])
        is_touched = aim.hit is not None and aim.hit.is_touched
        return aim.tip if is_touched else aim.on_plane(self._scope.pose[:3, 3], self._head.pose[:3, 2])

    def update(self, aim: Aim) -> SpecDict | None:
        point, scope = self._point(aim), self._scope
        if self._is_lasso:
            self._points = [*self._points[: MAX_POINTS - 1], point]
            points = np.array(self._points)[_corners_of(np.array(self._points), self._tolerance)]
        else:
            points = np.array([self._points[0], point])
        fewest = 3 if self._is_lasso else 2
        if math.dist(points.min(axis=0), points.max(axis=0)) < 2 * self._tolerance or len(points) < fewest:
            return None
        if scope.is_flat:
            flat = np.array([scope.units(each) for each in points])
            box = {"shape": "box", "min": _rounded(flat.min(axis=0)), "max": _rounded(flat.max(axis=0))}
            return scope.keys | ({"shape": "lasso", "points": _rounded(flat)} if self._is_lasso else box)
        if not self._is_lasso:
            points = _rectangle(points, self._head.pose)
        self.outline = np.concatenate([points, points[:1]])
        seen = np.c_[points, np.ones(len(points))] @ self._projection.T
        shape = {"shape": "lasso", "points": _rounded(seen[:, :2] / np.maximum(seen[:, 2:], 1e-6), 5)}
        return scope.keys | shape | {"projection": _rounded(self._projection @ scope.from_units, 5)}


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


class BrushTool(SpecTool[BrushSettings]):
    order = 40

    def setup(self) -> None:
        self._strokes: dict[InputPointer, BrushStroke] = {}
        self._brushes: dict[BrushStroke, SpecDict] = {}
        """What each stroke of this gesture has made, including those that have ended."""
        self._earlier: list[SpecDict] = []
        self._mode, self._is_two_handed = "replace", False
        self._cursors: list[tuple[Vector, float]] = []
        self.live.prepare_selection()

    def press(self, aim: Aim) -> bool:
        hit, shape = aim.hit, self.options.shape
        # A controller that points at nothing is left free to hold the scene or to teleport.
        if hit is None and aim.target is None and aim.pointer.in_room and not self._strokes:
            return False
        cell = hit.cell if hit else aim.nearest_cell()
        if not self.works_on(cell):
            return False
        self._is_two_handed = bool(self._strokes)
        if not self._strokes:
            self.document.commit()
            self._earlier, self._brushes = [*filter(self._is_own, self.document.value.get("brushes") or ())], {}
            self._mode = aim.pointer.modifier or self.options.mode
        scope = StrokeScope(self.context, cell)
        if hit is None:
            reach = float((scope.pose[:3, 3] - aim.origin) @ aim.direction)
            hit = CellHit(cell, reach, reach, bool(self._strokes) and aim.pointer.in_room)
        drags = [slider for slider in drags_near(aim, _ON_AXIS) if 0 <= slider.place <= 1 and shape != "sphere"]
        stroke: BrushStroke
        if drags and not self._strokes:
            stroke = RangeStroke(drags[0], scope_of(drags[0].track))
        elif shape == "sphere":
            stroke = SphereStroke(aim, hit, scope, self.options.radius * aim.unit, self.options.lines != "both")
        elif shape == "box":
            stroke = BoxStroke(aim, hit, scope)
            if other := next((each for each in self._strokes.values() if isinstance(each, BoxStroke)), None):
                stroke.scope, stroke.partner, other.partner = other.scope, other, stroke
        else:
            stroke = OutlineStroke(aim, scope, shape == "lasso")
        self._strokes[aim.pointer] = stroke
        aim.pointer.vibrate(0.3)
        self.drag(aim)
        return True

    def drag(self, aim: Aim) -> None:
        stroke = self._strokes[aim.pointer]
        brush = stroke.update(aim)
        if isinstance(stroke, BoxStroke) and stroke.partner:  # two hands make one box
            self._brushes = {each: made for each, made in self._brushes.items() if each is not stroke.partner}
        if isinstance(stroke, SphereStroke):
            self._cursors = [(stroke.end, self.options.radius * aim.unit)]
        if brush is not None and brush != self._brushes.get(stroke):
            self._brushes[stroke] = brush
            self._write()

    def release(self, aim: Aim, is_click: bool) -> None:
        stroke = self._strokes.pop(aim.pointer)
        if isinstance(stroke, BoxStroke) and stroke.partner:
            stroke.partner.partner, stroke.partner.start = None, stroke.end
            if stroke in self._brushes:
                self._brushes[stroke.partner] = self._brushes.pop(stroke)
        if is_click and not (isinstance(stroke, SphereStroke) or self._is_two_handed):
            self.document.cancel()
            self._brushes = {}
            if found := aim.mark_now():
                name = self.scene.plan.cells[found.cell].box.name
                rows = {"view": name, "shape": "rows", "rows": [found.row]}
                self._brushes = {stroke: rows | ({"layer": found.layer} if found.layer else {})}
            if self._brushes or self._mode == "replace":
                self._write()
        if not self._strokes:
            self.document.commit()

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        if self._strokes:
            return
        self._cursors = []
        for aim in aims if self.options.shape == "sphere" else ():
            if aim.hit and self.works_on(aim.hit.cell):
                self._cursors.append((aim.point_in(aim.hit), self.options.radius * aim.unit))
                if aim.pointer.scroll:
                    radius = min(max(self.options.radius * _GROWTH_PER_NOTCH**aim.pointer.scroll, 0.002), 10)
                    aim.pointer.scroll = 0
                    self.document.edit(*self.change(radius=round(radius, 4)))

    def draw_key(self) -> object:
        outlines = [stroke.outline.tobytes() for stroke in self._strokes.values() if stroke.outline is not None]
        return outlines, [(centre.tobytes(), radius) for centre, radius in self._cursors]

    def draw(self, sketch: Sketch) -> None:
        color = faded(self.document.author.get("color") or selection_color(self.document.spec, sketch.theme), 0.9)
        for stroke in self._strokes.values():
            if stroke.outline is not None:
                sketch.line(stroke.outline, color)
        for centre, radius in self._cursors:
            sketch.ball(centre, np.full(3, radius), color)

    def _write(self) -> None:
        earlier, mode = self._earlier, self._mode
        made = [brush | self._extras(brush) | self.document.author for brush in self._brushes.values()]
        if mode == "replace" and made and all(brush["shape"] == "range" for brush in (*earlier, *made)):
            # Ranges on different axes narrow each other, as is usual in parallel coordinates.
            kept = [old for old in earlier if old["field"] != made[0]["field"] and old.get("mode") != "subtract"]
            earlier = [{k: v for k, v in brush.items() if k != "mode" or index} for index, brush in enumerate(kept)]
            mode = "intersect" if earlier else "add"
        elif mode == "replace":
            earlier, mode = [], "add"
        later = "intersect" if self.options.lines == "both" and mode == "add" else mode
        modes = zip(made, [mode, *[later] * len(made)], strict=False)
        brushes = self._among_others([*earlier, *(new if how == "add" else new | {"mode": how} for new, how in modes)])
        self.document.edit(*([Edit(("brushes",), brushes)] if brushes else clear_selection(self.document.value)))

    def _is_own(self, brush: SpecDict) -> bool:
        return self.document.owner is None or brush.get("owner") == self.document.owner

    def _among_others(self, own: list[SpecDict]) -> list[SpecDict]:
        """The spec's brushes with the user's own replaced. In a room, other people's stay as and where they are."""
        rest = iter(own)
        slots = [next(rest, None) if self._is_own(each) else each for each in self.document.value.get("brushes") or ()]
        return [*filter(None, slots), *rest]

    def _extras(self, brush: SpecDict) -> SpecDict:
        scene, keys = self.scene, dict[str, object]()
        cells = [cell for cell in scene.info.cells if cell.name == brush.get("view") and brush["shape"] != "range"]
        layers = [layer for cell in cells for layer in cell.layers]
        if self.options.lines != "vertices" and any(layer.plan.is_path for layer in layers):
            keys["whole"] = True
        if scene.info.timeline and any(layer.timing for layer in layers):
            moment = scene.info.timeline.value_at(self.live.clock)
            keys |= {"whole": True} if brush["shape"] == "rows" else {"at": moment}
        return keys
