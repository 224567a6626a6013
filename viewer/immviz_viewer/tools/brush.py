"""Selecting rows by drawing over their marks."""

from collections.abc import Sequence

import numpy as np

from immviz.plan.pose import Vector
from immviz.spec.edits import Edit, SpecDict
from immviz.spec.tool import BrushSettings
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.aim import Aim, Spot
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.rails import slides_near
from immviz_viewer.tools.core.selection import clearing
from immviz_viewer.tools.core.sketch import Sketch, faded
from immviz_viewer.tools.core.strokes import (
    BoxStroke,
    BrushStroke,
    OutlineStroke,
    RangeStroke,
    SphereStroke,
    StrokeScope,
)
from immviz_viewer.tools.handles import scope_of
from immviz_viewer.tools.outlines import selection_color

_ON_AXIS = 0.6
_GROWTH_PER_NOTCH = 1.15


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
        spot, shape = aim.spot, self.options.shape
        # A controller that points at nothing is left free to hold the scene or to teleport.
        if spot is None and aim.target is None and aim.pointer.in_room and not self._strokes:
            return False
        cell = spot.cell if spot else aim.nearest_cell()
        if not self.works_on(cell):
            return False
        self._is_two_handed = bool(self._strokes)
        if not self._strokes:
            self.document.commit()
            self._earlier, self._brushes = [*filter(self._is_own, self.document.value.get("brushes") or ())], {}
            self._mode = aim.pointer.modifier or self.options.mode
        scope = StrokeScope(self.context, cell)
        if spot is None:
            reach = float((scope.pose[:3, 3] - aim.origin) @ aim.direction)
            spot = Spot(cell, reach, reach, bool(self._strokes) and aim.pointer.in_room)
        slides = [slide for slide in slides_near(aim, _ON_AXIS) if 0 <= slide.place <= 1 and shape != "sphere"]
        stroke: BrushStroke
        if slides and not self._strokes:
            stroke = RangeStroke(slides[0], scope_of(slides[0].rail))
        elif shape == "sphere":
            stroke = SphereStroke(aim, spot, scope, self.options.radius * aim.unit, self.options.lines != "both")
        elif shape == "box":
            stroke = BoxStroke(aim, spot, scope)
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
        brush = stroke.follow(aim)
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
            if aim.spot and self.works_on(aim.spot.cell):
                self._cursors.append((aim.point_in(aim.spot), self.options.radius * aim.unit))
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
            kept = [
                brush for brush in earlier if brush["field"] != made[0]["field"] and brush.get("mode") != "subtract"
            ]
            earlier = [{k: v for k, v in brush.items() if k != "mode" or index} for index, brush in enumerate(kept)]
            mode = "intersect" if earlier else "add"
        elif mode == "replace":
            earlier, mode = [], "add"
        later = "intersect" if self.options.lines == "both" and mode == "add" else mode
        modes = [mode, *[later] * len(made)]
        brushes = [
            *earlier,
            *(brush | ({} if how == "add" else {"mode": how}) for brush, how in zip(made, modes, strict=False)),
        ]
        brushes = self._among_others(brushes)
        self.document.edit(*([Edit(("brushes",), brushes)] if brushes else clearing(self.document.value)))

    def _is_own(self, brush: SpecDict) -> bool:
        return self.document.owner is None or brush.get("owner") == self.document.owner

    def _among_others(self, own: list[SpecDict]) -> list[SpecDict]:
        """In a room, other people's brushes stay as and where they are."""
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
            keys |= (
                {"whole": True} if brush["shape"] == "rows" else {"at": scene.info.timeline.value_at(self.live.clock)}
            )
        return keys
