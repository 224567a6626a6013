"""The density of each cell's visible marks, worked out again off the drawing thread whenever they change."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from immviz.analysis.density import Density, estimate
from immviz.inspection.scene import CellInfo, LayerInfo
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.core.selection import row_states

_WORKER = ThreadPoolExecutor(1, "immviz-density")
"""One for the process: glibc gives a new thread another arena, and each arena keeps the memory of its last grids."""


@dataclass(frozen=True, eq=False)
class Field:
    density: Density
    layer: LayerInfo

    @cached_property
    def shares(self) -> NDArray[np.uint8]:
        return np.asarray(np.rint(self.density.values * (255 / (self.density.peak or 1))), np.uint8)


class Densities:
    def __init__(self, context: ToolContext) -> None:
        self._context = context
        self._fields: dict[str, tuple[object, Field]] = {}
        self._pending: tuple[str, object, Future[Field]] | None = None

    @property
    def is_working(self) -> bool:
        return self._pending is not None

    def of(self, cell: int, voxels: int, bandwidth: float | None, can_wait: bool = False) -> Field | None:
        """The last one, until the new one is ready."""
        context = self._context
        bound, timeline = context.scene.info.cells[cell], context.scene.info.timeline
        layer = next((each for each in bound.layers if each.plan.haptics), bound.layers[0])
        moment = timeline.shares[timeline.step_at(context.live.clock)] if timeline and layer.timing else None
        filters = context.live.selection.filter_programs if context.live.selection else ()
        key = (layer, filters, moment, context.document.spec.playback.trail, voxels, bandwidth)
        self.collect(can_wait)
        if self._pending is None and self._fields.get(bound.name, (None,))[0] != key:
            passing = row_states(context, layer.table)[0] if filters else None
            moments = None if moment is None else (moment - context.document.spec.playback.trail, moment)
            work = _WORKER.submit(_field, bound, layer, passing, moments, voxels, bandwidth)
            self._pending = (bound.name, key, work)
            self.collect(can_wait)
        return self._fields[bound.name][1] if bound.name in self._fields else None

    def collect(self, can_wait: bool) -> None:
        if self._pending and (can_wait or self._pending[2].done()):
            (name, key, work), self._pending = self._pending, None
            names = {cell.box.name for cell in self._context.scene.plan.cells}
            self._fields = {known: kept for known, kept in self._fields.items() if known in names}
            self._fields[name] = (key, work.result())

    def close(self) -> None:
        if self._pending:
            self._pending[2].cancel()
            self._pending = None


def _field(
    cell: CellInfo,
    layer: LayerInfo,
    passing: NDArray[np.bool_] | None,
    moments: tuple[float, float] | None,
    voxels: int,
    bandwidth: float | None,
) -> Field:
    frame = layer.positions()
    shown = np.atleast_1d((np.abs(frame - 0.5) <= 0.5 + 1e-5).all(axis=1)) & (True if passing is None else passing)
    if layer.timing and moments:
        start, until = layer.timing.columns[:2]
        shown &= (start <= np.float32(moments[1])) & ((until > np.float32(moments[0])) | layer.timing.grows)
    columns = {
        name: (layer.table.column(haptic.field).numbers.to_numpy()[shown] - haptic.domain[0])
        / (haptic.domain[1] - haptic.domain[0] or 1)
        for name, haptic in layer.plan.haptics.items()
        if haptic.field
    }
    return Field(estimate(cell.shape(frame[shown]).T, cell.size, voxels, bandwidth, columns), layer)
