"""The panel's texture: painting triangles into it, and showing it as a sheet in the scene."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from immviz.plan.pose import Matrix
from immviz_viewer.camera import Size
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.pipelines import Layout, Program
from immviz_viewer.gpu.core.render_target import CAMERA_ONLY, ColorTexture
from immviz_viewer.gpu.renderer import Overlay

_MESH: Layout = ("read", "read")
_ATLAS: Layout = ("texture", "sampler")
_SHEET: Layout = ("uniform", "texture", "sampler")


@dataclass(frozen=True)
class DrawCommand:
    """Indices that share an atlas and a clip."""

    first: int
    count: int
    atlas: int
    clip: tuple[int, int, int, int]
    """Left, top, right and bottom, in texels."""


class PanelPainter:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._pipeline = gpu.pipelines.render(Program(("panel_paint.wgsl",), (_MESH, _ATLAS)), "over", None)
        self._atlases: dict[int, tuple[Handle, Handle]] = {}
        self._room = 0
        self.size = (1, 1)
        self.layer = ColorTexture(gpu, self.size)

    def set_atlas(self, key: int, pixels: NDArray[np.uint8], size: Size) -> None:
        gpu = self._gpu
        if key not in self._atlases:
            texture = gpu.texture(size, "rgba8unorm", "TEXTURE_BINDING|COPY_DST")
            self._atlases[key] = (texture, gpu.bind(_ATLAS, [texture.create_view(), gpu.sampler]))
        gpu.queue.write_texture({"texture": self._atlases[key][0]}, pixels, {"bytes_per_row": 4 * size[0]}, (*size, 1))

    def drop_atlas(self, key: int) -> None:
        self._atlases.pop(key, None)

    def paint(
        self, size: Size, vertices: NDArray[np.float32], indices: NDArray[np.uint32], runs: Sequence[DrawCommand]
    ) -> None:
        gpu = self._gpu
        if size != self.size:
            self.size, self.layer = size, ColorTexture(gpu, size)
        if (needed := max(vertices.nbytes, indices.nbytes)) > self._room:
            self._room = max(2 * needed, 1 << 18)
            self._buffers = [gpu.buffer(self._room, "STORAGE") for _ in _MESH]
            self._mesh = gpu.bind(_MESH, self._buffers)
        gpu.write(self._buffers[0], vertices)
        gpu.write(self._buffers[1], indices)
        encoder = gpu.device.create_command_encoder()
        target = {"view": self.layer.view, "load_op": "clear", "store_op": "store", "clear_value": (0, 0, 0, 0)}
        render = encoder.begin_render_pass(color_attachments=[target])
        render.set_pipeline(self._pipeline)
        render.set_bind_group(0, self._mesh)
        atlas = None
        for run in runs:
            left, top = max(run.clip[0], 0), max(run.clip[1], 0)
            width, height = min(run.clip[2], size[0]) - left, min(run.clip[3], size[1]) - top
            if width > 0 and height > 0:
                if run.atlas != atlas:
                    render.set_bind_group(1, self._atlases[atlas := run.atlas][1])
                render.set_scissor_rect(left, top, width, height)
                render.draw(run.count, 1, run.first)
        render.end()
        gpu.queue.submit([encoder.finish()])


class PanelQuad:
    """An Overlay that is drawn with the labels, so that it hides the cards that would show through anything else."""

    revision = 0

    def __init__(self, gpu: Gpu, layer: ColorTexture) -> None:
        self._gpu, self._block = gpu, np.zeros((5, 4), np.float32)
        self.rays: Sequence[Overlay] = ()
        """Overlays of the same pass, whose lines are drawn again where they are in front of it."""
        self._buffer = gpu.upload(self._block, "UNIFORM")
        self._group = gpu.bind(_SHEET, [self._buffer, layer.view, gpu.sampler])
        self._pipeline = gpu.pipelines.render(Program(("panel_quad.wgsl",), (CAMERA_ONLY, _SHEET)), "over", "write")

    def place(self, pose: Matrix, cursor: tuple[float, float] | None, radius: float) -> None:
        """`pose` takes shares of the texture, right and down, to the scene. `cursor` is in such shares."""
        self._block[:4], self._block[4] = pose.T, (*(cursor or (-1, -1)), radius, 0)
        self._gpu.write(self._buffer, self._block)

    def arrange(self, compute: Handle, row_states: Handle) -> None:
        pass

    def draw_lines(self, render: Handle, camera: Handle) -> None:
        pass

    def draw_labels(self, render: Handle, camera: Handle) -> None:
        render.set_pipeline(self._pipeline)
        render.set_bind_group(0, camera)
        render.set_bind_group(1, self._group)
        render.draw(6)
        for ray in self.rays:
            ray.draw_lines(render, camera)
