"""Brings a picture's pixels to the CPU, through a buffer that is made once."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from immviz_viewer.gpu.device import Gpu, Handle
from immviz_viewer.gpu.picture import Picture

Pixels = NDArray[np.uint8]
"""Rows from the top, then columns, then RGBA."""


class Readback:
    def __init__(self, gpu: Gpu, picture: Picture) -> None:
        self._gpu, self._picture = gpu, picture
        self.row_pixels = -(-picture.size[0] // 64) * 64  # rows are copied in multiples of 256 bytes
        self._buffer = gpu.buffer(4 * self.row_pixels * picture.size[1], "MAP_READ")
        self._pending: Handle = None

    def request(self, encoder: Handle) -> None:
        destination = {"buffer": self._buffer, "bytes_per_row": 4 * self.row_pixels}
        encoder.copy_texture_to_buffer({"texture": self._picture.color.texture}, destination, (*self._picture.size, 1))

    def start(self) -> None:
        """Asks for the pixels of a request that has been submitted, without waiting for them."""
        self._pending = self._buffer.map_async("READ_NOSYNC")

    def wait(self) -> None:
        if self._pending is None:
            self.start()
        self._pending.sync_wait()

    @contextmanager
    def mapped(self) -> Iterator[Pixels]:
        """Waits for the last request. The pixels are not a copy, and last only as long as the block."""
        width, height = self._picture.size
        self.wait()
        try:
            data = np.frombuffer(self._buffer.read_mapped(copy=False), np.uint8)
            yield data.reshape(height, self.row_pixels, 4)[:, :width]
        finally:
            self._buffer.unmap()
            self._pending = None

    def fetch(self) -> Pixels:
        encoder = self._gpu.device.create_command_encoder()
        self.request(encoder)
        self._gpu.queue.submit([encoder.finish()])
        with self.mapped() as pixels:
            return pixels.copy()
