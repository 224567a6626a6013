"""Reads buffers and render targets back to the CPU."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from immviz_viewer.gpu.core.device import Gpu, Handle, ceil_div
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.core.waiting import wait_for

Pixels = NDArray[np.uint8]
"""Rows, then columns, then RGBA."""


def read_buffer(gpu: Gpu, buffer: Handle, offset: int = 0, size: int | None = None) -> Handle:
    """A copy of a buffer's bytes, once everything submitted is done. The queue's own call may wait for ever."""
    copy = gpu.buffer(buffer.size - offset if size is None else size, "MAP_READ")
    encoder = gpu.device.create_command_encoder()
    encoder.copy_buffer_to_buffer(buffer, offset, copy, 0, copy.size)
    gpu.queue.submit([encoder.finish()])
    wait_for(copy.map_async("READ_NOSYNC"))
    return copy.read_mapped()


class Readback:
    """Reads render targets' pixels, through a buffer that is made once."""

    def __init__(self, gpu: Gpu, *targets: RenderTarget) -> None:
        """The targets must all be of one size."""
        self._gpu = gpu
        self._width, height = targets[0].size
        self.row_pixels = ceil_div(self._width, 64) * 64  # rows are copied in multiples of 256 bytes
        self._shape = (len(targets), height, self.row_pixels, 4)
        length = 4 * self.row_pixels * height
        self._buffer = gpu.buffer(length * len(targets), "MAP_READ")
        layout = {"buffer": self._buffer, "bytes_per_row": 4 * self.row_pixels}
        self._copies = [
            ({"texture": target.color.texture}, layout | {"offset": index * length}, (*target.size, 1))
            for index, target in enumerate(targets)
        ]
        self._pending: Handle = None

    def request(self, encoder: Handle) -> None:
        for copy in self._copies:
            encoder.copy_texture_to_buffer(*copy)

    def start(self) -> None:
        """Asks for the pixels of a request that has been submitted, without waiting for them."""
        self._pending = self._buffer.map_async("READ_NOSYNC")

    @contextmanager
    def mapped(self) -> Iterator[Pixels]:
        """Waits for the last request, and gives each target's pixels. They are views, valid only in the block."""
        if self._pending is None:
            self.start()
        wait_for(self._pending)
        try:
            data = np.frombuffer(self._buffer.read_mapped(copy=False), np.uint8)
            yield data.reshape(self._shape)[:, :, : self._width]
        finally:
            self._buffer.unmap()
            self._pending = None

    def fetch(self) -> Pixels:
        """A copy of the first target's current pixels."""
        encoder = self._gpu.device.create_command_encoder()
        self.request(encoder)
        self._gpu.queue.submit([encoder.finish()])
        with self.mapped() as pixels:
            return np.array(pixels[0])
