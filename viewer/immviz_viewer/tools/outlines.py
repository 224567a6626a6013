"""Shows where the spec's brushes lie."""

import numpy as np

from immviz.guides.theme import Theme
from immviz.plan.pose import Vector
from immviz.spec.scene import Spec
from immviz.spec.selection import Brush
from immviz_viewer.tools.core.axis_tracks import tracks_of
from immviz_viewer.tools.core.base import BaseTool
from immviz_viewer.tools.core.sketch import Sketch, faded


def selection_color(spec: Spec, theme: Theme) -> str:
    return spec.selection.color or theme.title


class OutlinesTool(BaseTool):
    order = 5

    def draw_key(self) -> object:
        return self.document.spec.brushes, self.document.spec.selection

    def draw(self, sketch: Sketch) -> None:
        spec = self.document.spec
        for brush in spec.brushes if spec.selection.outline else ():
            own = brush.color or selection_color(spec, sketch.theme)
            color = faded(sketch.theme.label if brush.mode == "subtract" else own, 0.85)
            if brush.shape == "range":
                for track in (track for tracks in tracks_of(self.scene) for track in tracks):
                    if stretch := track.stretch_of(brush):
                        track.draw(sketch, *stretch, color, 7)
            elif not (brush.within or brush.projection or brush.path or brush.rows is not None):
                self._draw_shape(sketch, brush, color)

    def _draw_shape(self, sketch: Sketch, brush: Brush, color: int) -> None:
        scene = self.scene
        boxes = [*(cell.box for cell in scene.plan.cells), *scene.plan.views]
        name = brush.view or scene.plan.views[0].name
        index = next((index for index, box in enumerate(boxes) if box.name == name), None)
        if index is None or (index < len(scene.plan.cells) and scene.info.cells[index].shape.warp and not brush.warped):
            return
        size = boxes[index].size * (boxes[index].half > 0 if boxes[index].half[:2].all() else (1, 1, 0))

        def place(point: list[float] | None, depth: float = 0.5) -> Vector:
            return np.asarray((np.array([*(point or ()), depth][:3]).clip(-0.1, 1.1) - 0.5) * size)

        if brush.shape == "sphere":
            axes = (1, 1, 1) if len(brush.center or ()) == 3 else (1, 1, 0)
            sketch.ball(place(brush.center), np.array(brush.radius) * size * axes, color, index)
        elif brush.shape == "box":
            sketch.box(place(brush.min, 0), place(brush.max, 1), color, index)
        elif brush.points:
            sketch.line([place(point, 1) for point in (*brush.points, brush.points[0])], color, 1.5, index)
