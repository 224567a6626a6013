"""A plan's batch on the GPU: its layers, and a draw for each page of its table."""

import math
from itertools import count

import numpy as np

from immviz.plan import blocks
from immviz.plan.model import Batch
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.scene_buffers import Shared
from immviz_viewer.gpu.core.tables import GpuTable, Page
from immviz_viewer.gpu.raster.pipeline_set import FILL_QUEUE, READ_QUEUE, Rasteriser

_GOLDEN = (math.sqrt(5) - 1) / 2


def _golden_stride(length: int) -> int:
    """Steps of it visit every place once, each in about the widest gap that is left."""
    return next(stride for stride in count(round(length * _GOLDEN)) if math.gcd(stride, length) == 1)


class Queue:
    """The large marks that a compute pass leaves for the hardware."""

    def __init__(self, gpu: Gpu, length: int) -> None:
        self.buffer = gpu.upload(np.array([0, 1, 0, 0], np.uint32), "STORAGE|INDIRECT|COPY_SRC", 16 + 4 * length)
        self.fill, self.read = gpu.bind(FILL_QUEUE, [self.buffer]), gpu.bind(READ_QUEUE, [self.buffer])


class Draw:
    """One batch's marks on one page."""

    def __init__(self, gpu: Gpu, batch: Batch, page: Page, first_id: int, most_queued: int) -> None:
        self._gpu, self.page, self.first_id = gpu, page, first_id
        self.layers, self.splats = len(batch.layers), page.rows * batch.parts
        self.marks = self.splats * self.layers
        self.queue_length = min(self.marks, most_queued)
        # Odd, as runs a power of two apart would evict each other from a cache.
        self.groups = -(-self.splats // blocks.SPLATS_PER_SIFTING_GROUP) | 1
        self.whole_groups = -(-self.splats // blocks.SPLATS_PER_GROUP)
        self.stride = _golden_stride(self.groups)
        self.whole_stride = 1 if batch.blend == "opaque" else _golden_stride(self.whole_groups)
        self.rounds: list[Handle] = []
        self.stages: list[list[Handle]] = []
        """The rounds of each stage of a slice."""
        self._queues: dict[int, Queue] = {}

    def queue(self, eye: int) -> Queue:
        if eye not in self._queues:
            self._queues[eye] = Queue(self._gpu, self.queue_length)
        return self._queues[eye]


class GpuBatch:
    def __init__(
        self, gpu: Gpu, batch: Batch, table: GpuTable, shared: Shared, first_id: int, how: Rasteriser, is_crowd: bool
    ) -> None:
        self.plan, self.table = batch, table
        self.layers = batch.layers.copy()
        self.layer_buffer = gpu.upload(self.layers, "UNIFORM", blocks.MAX_LAYERS * self.layers.itemsize)
        self.draws: list[Draw] = []
        for page in table.pages:
            draw = Draw(gpu, batch, page, first_id, -(-how.queue_length // len(table.pages)))
            keys = {
                key: getattr(draw, key)
                for key in ("layers", "first_id", "queue_length", "groups", "stride", "whole_stride")
            }
            keys |= {"rows": page.rows, "first_row": page.first}
            draw.stages = [
                [
                    shared.bind(keys | {"round": index, "stage": stage}, self.layer_buffer, page.buffer)
                    for index in range(how.rounds(gpu))
                ]
                for stage in range(3 if is_crowd else 1)
            ]
            draw.rounds = draw.stages[0]
            self.draws.append(draw)
            first_id += draw.marks
