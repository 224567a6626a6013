"""Finds the mark on a ray, by drawing a few pixels round it with every mark opaque."""

import numpy as np

from immviz_viewer.camera import PICK_PIXELS, Eye, Pick
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.core.waiting import wait_for
from immviz_viewer.gpu.raster.marks import GpuMarks

_NEAREST_FIRST = np.argsort(np.hypot(*(np.indices((PICK_PIXELS,) * 2) - PICK_PIXELS // 2)).ravel(), kind="stable")


class Picker:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._target = RenderTarget(gpu, (PICK_PIXELS, PICK_PIXELS))
        self._buffer = gpu.buffer(self._target.visibility.size, "MAP_READ")
        self._asked: tuple[Handle, GpuMarks, Eye] | None = None

    def ask(self, marks: GpuMarks, eye: Eye, time: float, is_exact: bool) -> None:
        """Starts a pick without waiting, so that a headset can collect the answer a frame later."""
        self.answer()
        encoder = self._gpu.device.create_command_encoder()
        part = marks.rasterise_pick(encoder, self._target, eye.pixel_ratio, is_exact)
        self._target.set_camera(eye, marks.buffers.frame_uniforms, jitter=(0, 0), time=time, **part.camera_fields())
        encoder.copy_buffer_to_buffer(self._target.visibility, 0, self._buffer, 0, self._buffer.size)
        self._gpu.queue.submit([encoder.finish()])
        self._asked = (self._buffer.map_async("READ_NOSYNC"), marks, eye)

    def answer(self) -> Pick | None:
        if self._asked is None:
            return None
        (mapping, marks, eye), self._asked = self._asked, None
        wait_for(mapping)
        pixels = np.frombuffer(self._buffer.read_mapped(), np.uint32).reshape(-1, 2)[_NEAREST_FIRST]
        self._buffer.unmap()
        covered = pixels[pixels[:, 0] != 0]
        if not len(covered):
            return None
        depth = float(covered[0].view(np.float32)[1])
        return Pick(*marks.identify(int(covered[0, 0])), eye.near / depth if eye.perspective else (1 - depth) * eye.far)
