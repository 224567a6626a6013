"""A plan's batch on the GPU: its layers, and a draw for each page of its table."""

import math
from itertools import count

import numpy as np

from immviz.plan import blocks
from immviz.plan.constants import SCANNED_PER_GROUP, SPLATS_PER_GROUP
from immviz.plan.model import Batch
from immviz_viewer.gpu.core.device import Gpu, Handle, ceil_div
from immviz_viewer.gpu.core.pipelines import Layout
from immviz_viewer.gpu.core.scene_buffers import SceneBuffers
from immviz_viewer.gpu.core.tables import GpuTable, Page

FILL_QUEUE: Layout = ("write",)
READ_QUEUE: Layout = (None, "read")
_GOLDEN = (math.sqrt(5) - 1) / 2


def _golden_stride(length: int) -> int:
    """A stride that visits every index below `length` once, each in about the widest gap that is left."""
    return next(stride for stride in count(round(length * _GOLDEN)) if math.gcd(stride, length) == 1)


class SplatQueue:
    """The large splats that a compute pass leaves to the hardware, after the arguments of their indirect draw."""

    def __init__(self, gpu: Gpu, length: int) -> None:
        self.buffer = gpu.upload(np.array([0, 1, 0, 0], np.uint32), "STORAGE|INDIRECT|COPY_SRC", 16 + 4 * length)
        self.fill, self.read = gpu.bind(FILL_QUEUE, [self.buffer]), gpu.bind(READ_QUEUE, [self.buffer])


class PageDraw:
    """One batch's marks on one page of its table."""

    def __init__(self, gpu: Gpu, batch: "GpuBatch", page: Page, first_id: int, max_queued: int) -> None:
        self._gpu, self._buffers, self._layer_buffer = gpu, batch.buffers, batch.layer_buffer
        self.page, self.first_id, self.layers = page, first_id, len(batch.layers)
        splats = page.rows * batch.plan.parts
        self.marks = splats * self.layers
        self.ids = self.marks * batch.plan.chord_ids
        # Odd, as runs a power of two apart would evict each other from a cache.
        self.groups = ceil_div(splats, SCANNED_PER_GROUP) | 1
        self.whole_groups = ceil_div(splats, SPLATS_PER_GROUP)
        self._block = {"rows": page.rows, "first_row": page.first, "layers": self.layers, "first_id": first_id}
        self._block["queue_length"] = min(self.ids, max_queued)
        self._block["groups"], self._block["stride"] = self.groups, _golden_stride(self.groups)
        self._block["whole_stride"] = 1 if batch.plan.blend == "opaque" else _golden_stride(self.whole_groups)
        self._inputs: dict[tuple[int, int], Handle] = {}
        self._queues: dict[int, SplatQueue] = {}

    def inputs(self, round_index: int = 0, stage: int = 0) -> Handle:
        """Bind group 1, for a round of the rasteriser and a stage of a slice."""
        if (round_index, stage) not in self._inputs:
            block = self._block | {"round": round_index, "stage": stage}
            self._inputs[round_index, stage] = self._buffers.bind(block, self._layer_buffer, self.page.buffer)
        return self._inputs[round_index, stage]

    def queue(self, eye: int) -> SplatQueue:
        if eye not in self._queues:
            self._queues[eye] = SplatQueue(self._gpu, self._block["queue_length"])
        return self._queues[eye]


class GpuBatch:
    def __init__(
        self, gpu: Gpu, batch: Batch, table: GpuTable, buffers: SceneBuffers, first_id: int, max_queued: int
    ) -> None:
        self.plan, self.table, self.buffers, self.layers = batch, table, buffers, batch.layers.copy()
        self.layer_buffer = gpu.upload(self.layers, "UNIFORM", blocks.MAX_LAYERS * self.layers.itemsize)
        self.draws: list[PageDraw] = []
        for page in table.pages:
            self.draws.append(PageDraw(gpu, self, page, first_id, ceil_div(max_queued, len(table.pages))))
            first_id += self.draws[-1].ids
