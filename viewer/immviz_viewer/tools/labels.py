"""Excentric labels (Fekete and Plaisant, 1999): the marks round the pointer, named in two columns."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from immviz.faults import attempt
from immviz.guides.builder import truncated
from immviz.inspection.details import name_column, text_at
from immviz.inspection.scene import CellInfo, LayerInfo
from immviz.plan.blocks import Place
from immviz.plan.pose import Vector, magnification, transform
from immviz.spec.tool import LabelsSettings
from immviz_viewer.tools.core.aim import legible_height
from immviz_viewer.tools.core.focus import FocusTool
from immviz_viewer.tools.core.selection import row_states
from immviz_viewer.tools.core.sketch import Sketch, faded

MOST = 20
_WORKER = ThreadPoolExecutor(1, "immviz-labels")
_LINE = 1.35
_SIZE = 1.05
"""The size of the text, as a multiple of the least legible."""


def _index(cell: CellInfo, layer: LayerInfo) -> tuple[Any, NDArray[np.int64]]:
    from scipy.spatial import KDTree

    places = (cell.shape(layer.middles()) - 0.5) * cell.size
    rows = np.flatnonzero(np.isfinite(places).all(axis=1))
    return KDTree(places[rows], balanced_tree=False), rows


def in_columns(places: Vector, radius: float, step: float) -> Vector:
    """Where the labels of these places go: each on its own side of the circle, in their order of height."""
    anchors = np.zeros_like(places)
    for side, members in ((-1, places[:, 0] < 0), (1, places[:, 0] >= 0)):
        order = np.flatnonzero(members)[np.argsort(places[members, 1], kind="stable")]
        anchors[order, 0] = side * (radius + 1.5 * step)
        anchors[order, 1] = (np.arange(len(order)) - (len(order) - 1) / 2) * step
    return anchors


class LabelsTool(FocusTool[LabelsSettings]):
    order = 84
    usual_reach = 0.06

    def setup(self) -> None:
        self.rows: list[int] = []
        self.count = 0
        self._places = np.zeros((0, 3))
        self._indexes: dict[LayerInfo, Future[tuple[Any, NDArray[np.int64]] | Exception]] = {}
        self._passing: tuple[object, NDArray[np.bool_]] = (None, np.zeros(0, bool))
        self._followed: object = None

    def before_frame(self, can_wait: bool) -> None:
        key = (super().draw_key(), self.scene, self.context.gpu.selection_version, self.live.clock)
        if self._followed == key:
            return
        self.rows, self.count, self.is_busy = [], 0, False
        if focus := self.focus:
            cell = self.scene.info.cells[focus[0]]
            layer = cell.layers[0]
            if layer not in self._indexes:
                self._indexes = dict(list(self._indexes.items())[-8:])
                self._indexes[layer] = _WORKER.submit(attempt, _index, cell, layer)
            self.is_busy = not (can_wait or self._indexes[layer].done())
            if self.is_busy:
                return
            self._find(layer, focus[1])
        self._followed = key

    def _find(self, layer: LayerInfo, focus: Vector) -> None:
        if isinstance(index := self._indexes[layer].result(), Exception):
            self.context.say(f"The labels tool met an internal error: {index!r}")
            return
        tree, rows = index
        if self._passing[0] != (key := (layer, self.context.gpu.selection_version)):
            self._passing = (key, row_states(self.context, layer.table)[0])
        near = np.array(tree.query_ball_point(focus, self.reach), int)
        near = near[self._passing[1][rows[near]]]
        if layer.timing:
            start, until = layer.timing.columns[:2, rows[near]]
            near = near[(start <= np.float32(self.live.clock)) & (self.live.clock < until)]
        self.count, near = len(near), near[np.argsort(np.linalg.norm(tree.data[near] - focus, axis=1))[:MOST]]
        self.rows, self._places = rows[near].tolist(), tree.data[near]

    def draw_key(self) -> object:
        return super().draw_key(), self.rows, self.count, self.live.head.pose.round(2).tobytes() if self.rows else None

    def draw(self, sketch: Sketch) -> None:
        super().draw(sketch)
        if not (self.rows and (focus := self.focus)):
            return
        head, pose = self.live.head, self.layout.cell_pose(focus[0])
        centre, points = transform(pose, focus[1]), transform(pose, self._places)
        radius, axes = self.reach * magnification(pose), head.pose[:3, :2].T / magnification(head.pose)
        step = _LINE * _SIZE * legible_height(head, centre)
        anchors = in_columns((points - centre) @ axes.T, radius, step)
        layer = self.scene.info.cells[focus[0]].layers[0]
        column = name_column(layer, self.options.field)
        label = {"place": Place.CARD, "box": sketch.world, "growth": _SIZE}
        nearer = (head.pose[:3, 3] - centre) * 0.02  # clear of the tiles and marks that the lines cross
        sketch.segments(points + nearer, centre + anchors @ axes + nearer, faded(sketch.theme.title, 0.7), 1)
        for row, anchor in zip(self.rows, anchors, strict=True):
            text = truncated(text_at(column, row), 40) if column else f"row {row:,}"
            at = {"anchor": centre + anchor @ axes, "widest": (np.sign(anchor[0]), 0), "gap": 0.3}
            sketch.guides.add_text(text, 1, sketch.theme.title, 0.1, True, **label, **at)
        if self.count > MOST:
            above = centre + axes[1] * (max(radius, anchors[:, 1].max()) + step)
            text, at = f"{MOST} of {self.count:,}", {"anchor": above, "widest": (0, 1)}
            sketch.guides.add_text(text, 1, sketch.theme.categorical[1], 0.3, True, **label, **at)

    def close(self) -> None:
        for index in self._indexes.values():
            index.cancel()
