"""Draws a density grid, by ray marching or as a slice."""

import numpy as np

from immviz.plan import blocks
from immviz.plan.model import Volume
from immviz_viewer.gpu.core.device import Gpu, Handle, use_pipeline
from immviz_viewer.gpu.core.pipelines import Layout, Program
from immviz_viewer.gpu.core.render_target import CAMERA_ONLY
from immviz_viewer.gpu.overlays.guides import VIEWPOINT, GpuBoxes
from immviz_viewer.gpu.overlays.overlay import Overlay

_GRID: Layout = ("read", "texture_3d", "sampler")


class GpuVolume(Overlay):
    def __init__(self, gpu: Gpu, boxes: GpuBoxes) -> None:
        self._gpu, self._boxes = gpu, boxes
        self._block = gpu.buffer(blocks.VOLUME.dtype.itemsize, "STORAGE")
        self._grid = np.zeros(0, np.uint8)
        program = Program(("overlays/volume.wgsl",), (CAMERA_ONLY, VIEWPOINT, _GRID))
        self._pipeline = gpu.pipelines.render(program, "over", "test")

    def update(self, volume: Volume) -> None:
        gpu, shape = self._gpu, volume.grid.shape
        if shape != self._grid.shape:
            self._texture = gpu.texture(shape, "r8unorm", "TEXTURE_BINDING|COPY_DST")
            self._group = gpu.bind(_GRID, [self._block, self._texture.create_view(), gpu.sampler])
            self.revision += 1
        if volume.grid is not self._grid:
            self._grid = volume.grid
            layout = {"bytes_per_row": shape[0], "rows_per_image": shape[1]}
            gpu.queue.write_texture({"texture": self._texture}, np.ascontiguousarray(volume.grid), layout, shape)
        block, palette = blocks.VOLUME.zeros(), volume.palette.view(np.uint8).reshape(-1, 4) / 255
        is_slice = volume.plane is not None
        block[0] = (palette, volume.plane if is_slice else np.ones(4), volume.size / 2, volume.box, is_slice)
        gpu.write(self._block, block)

    def draw_lines(self, render: Handle, camera: Handle) -> None:
        use_pipeline(render, self._pipeline, camera, self._boxes.viewpoint, self._group).draw(3)
