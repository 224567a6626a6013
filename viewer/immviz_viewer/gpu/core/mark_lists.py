"""Lists of marks that the GPU fills and draws by itself. wgsl/core/mark_list.wgsl has their layout."""

import numpy as np

from immviz.plan.blocks import MAX_PAGE_SPLATS
from immviz.plan.constants import LIST_HEADER_WORDS
from immviz_viewer.gpu.core.device import Gpu, Handle, ceil_div
from immviz_viewer.gpu.core.pipelines import Layout

READ_LIST: Layout = ("read",)
WRITE_LIST: Layout = ("write",)


class MarkList:
    """A list with room for `capacity` of a page's `marks`."""

    def __init__(self, gpu: Gpu, marks: int, capacity: int) -> None:
        self.marks, self._head_words = marks, LIST_HEADER_WORDS + ceil_div(marks, 32)
        words = min(self._head_words + min(marks, capacity, MAX_PAGE_SPLATS), gpu.max_binding // 4)
        self.buffer = gpu.upload(np.ones(2, np.uint32), "STORAGE|INDIRECT|COPY_SRC", 4 * words)
        self.read, self.write = gpu.bind(READ_LIST, [self.buffer]), gpu.bind(WRITE_LIST, [self.buffer])

    def clear(self, encoder: Handle) -> None:
        encoder.clear_buffer(self.buffer, 8, 4 * self._head_words - 8)  # the dispatch's x and y stay 1

    def dispatch(self, compute: Handle) -> None:
        compute.dispatch_workgroups_indirect(self.buffer, 0)
