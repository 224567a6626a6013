"""Reads the data values at any position in a view."""

from collections.abc import Sequence

import numpy as np

from immviz.spec.tool import ProbeSettings
from immviz_viewer.tools.core.aim import Aim
from immviz_viewer.tools.core.axis_tracks import tracks_of
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.sketch import Sketch, faded


class ProbeTool(SpecTool[ProbeSettings]):
    order = 50

    def setup(self) -> None:
        self._points: list[tuple[int, list[float]]] = []
        """Each probe's cell, and its place in metres about the middle."""

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        self._points = []
        for aim in aims:
            if (hit := aim.hit) and self.works_on(hit.cell):
                half = self.scene.plan.cells[hit.cell].box.half
                self._points.append((hit.cell, self.point_under(aim, hit).clip(-half, half).round(4).tolist()))

    def readings(self) -> list[list[tuple[str, str]]]:
        scene, readings = self.scene, []
        for index, point in self._points:
            cell = scene.info.cells[index]
            frame = cell.shape.inverse(np.array(point) / cell.size + 0.5)
            tracks = tracks_of(scene)[index]
            readings.append([(track.mapping.title or track.field, track.label(frame[track.axis])) for track in tracks])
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
