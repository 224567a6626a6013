"""Lists of marks that the GPU fills and draws by itself, as in wgsl/crowds/list.wgsl."""

import numpy as np

from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.pipelines import Layout

READ_LIST: Layout = ("read",)
WRITE_LIST: Layout = ("write",)
_HEADER = np.array([1, 1, 0, 0], np.uint32)
_MOST_LISTED = 65_535 * 512


class MarkList:
    def __init__(self, gpu: Gpu, marks: int, room: int) -> None:
        """For up to `room` of a page's `marks`."""
        self.marks = marks
        self._bit_bytes = 4 * -(-marks // 32)
        size = _HEADER.nbytes + self._bit_bytes + 4 * min(marks, room, _MOST_LISTED)
        self.buffer = gpu.upload(_HEADER, "STORAGE|INDIRECT|COPY_SRC", min(size, gpu.max_binding // 4 * 4))
        self.read, self.write = gpu.bind(READ_LIST, [self.buffer]), gpu.bind(WRITE_LIST, [self.buffer])

    def clear(self, encoder: Handle) -> None:
        encoder.clear_buffer(self.buffer, 8, 8 + self._bit_bytes)

    def launch(self, compute: Handle) -> None:
        compute.dispatch_workgroups_indirect(self.buffer, 0)
