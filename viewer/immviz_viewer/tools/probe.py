"""Reads the data values at any position in a view."""

from collections.abc import Sequence

import numpy as np

from immviz.plan.pose import inverse, transform
from immviz.spec.tool import ProbeSettings
from immviz_viewer.tools.core.aim import Aim
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.rails import rails_of
from immviz_viewer.tools.core.sketch import Sketch, faded


class ProbeTool(SpecTool[ProbeSettings]):
    order = 50

    def setup(self) -> None:
        self._depth = 0.5
        self._points: list[tuple[int, list[float]]] = []
        """Each probe's cell, and its place in metres about the middle."""

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        self._points = []
        for aim in aims:
            if (spot := aim.spot) and self.works_on(spot.cell):
                half = self.scene.plan.cells[spot.cell].box.half
                if half[2]:
                    self._depth = aim.scrolled(self._depth)
                point = transform(inverse(self.layout.cell_pose(spot.cell)), aim.point_in(spot, self._depth))
                self._points.append((spot.cell, point.clip(-half, half).round(4).tolist()))

    def readings(self) -> list[list[tuple[str, str]]]:
        scene, readings = self.scene, []
        for index, point in self._points:
            cell = scene.info.cells[index]
            frame = cell.shape.inverse(np.array(point) / cell.size + 0.5)
            readings.append(
                [(rail.mapping.title or rail.field, rail.label(frame[rail.axis])) for rail in rails_of(scene)[index]]
            )
        return readings

    def draw_key(self) -> object:
        return self._points

    def draw(self, sketch: Sketch) -> None:
        plan = self.scene.plan
        self._points = [each for each in self._points if each[0] < len(plan.cells)]
        for (cell, point), lines in zip(self._points, self.readings(), strict=True):
            across, half = np.array(point) * (1 - np.eye(3)), np.diag(plan.cells[cell].box.half)
            sketch.segments(across - half, across + half, faded(sketch.theme.title, 0.7), 1.2, cell)
            sketch.card(point, "", lines, cell)
