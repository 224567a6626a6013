"""The panel's texture: painting triangles into it, and showing it on a quad in the scene."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from immviz.plan import blocks
from immviz.plan.pose import Matrix
from immviz_viewer.camera import Size
from immviz_viewer.gpu.core.device import Gpu, Handle, use_pipeline
from immviz_viewer.gpu.core.pipelines import Layout, Program
from immviz_viewer.gpu.core.render_target import CAMERA_ONLY, ColorTexture
from immviz_viewer.gpu.overlays.overlay import Overlay

_MESH: Layout = ("read", "read")
_ATLAS: Layout = ("texture", "sampler")
_QUAD: Layout = ("uniform", "texture", "sampler")


@dataclass(frozen=True)
class DrawCommand:
    """A range of indices that share an atlas and a scissor rectangle."""

    first: int
    count: int
    atlas: int
    clip: tuple[int, int, int, int]
    """Left, top, right and bottom, in texels."""


class PanelPainter:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._pipeline = gpu.pipelines.render(Program(("overlays/panel_paint.wgsl",), (_MESH, _ATLAS)), "over", None)
        self._atlases: dict[int, tuple[Handle, Handle]] = {}
        self._capacity = 0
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
        self, size: Size, vertices: NDArray[np.float32], indices: NDArray[np.uint32], commands: Sequence[DrawCommand]
    ) -> None:
        gpu = self._gpu
        if size != self.size:
            self.size, self.layer = size, ColorTexture(gpu, size)
        if (needed := max(vertices.nbytes, indices.nbytes)) > self._capacity:
            self._capacity = max(2 * needed, 1 << 18)
            self._buffers = [gpu.buffer(self._capacity, "STORAGE") for _ in _MESH]
            self._mesh = gpu.bind(_MESH, self._buffers)
        gpu.write(self._buffers[0], vertices)
        gpu.write(self._buffers[1], indices)
        encoder = gpu.device.create_command_encoder()
        target = {"view": self.layer.view, "load_op": "clear", "store_op": "store", "clear_value": (0, 0, 0, 0)}
        render = use_pipeline(encoder.begin_render_pass(color_attachments=[target]), self._pipeline, self._mesh)
        atlas = None
        for command in commands:
            left, top = max(command.clip[0], 0), max(command.clip[1], 0)
            width, height = min(command.clip[2], size[0]) - left, min(command.clip[3], size[1]) - top
            if width > 0 and height > 0:
                if command.atlas != atlas:
                    render.set_bind_group(1, self._atlases[atlas := command.atlas][1])
                render.set_scissor_rect(left, top, width, height)
                render.draw(command.count, 1, command.first)
        render.end()
        gpu.queue.submit([encoder.finish()])


class PanelQuad(Overlay):
    """The panel in the scene. It is drawn with the labels, so that it hides cards, which show through all else."""

    def __init__(self, gpu: Gpu, layer: ColorTexture) -> None:
        self._gpu, self._block = gpu, blocks.PANEL.zeros()
        self.rays: Sequence[Overlay] = ()
        """Overlays of the same pass, whose lines are drawn again where they are in front of it."""
        self._buffer = gpu.upload(self._block, "UNIFORM")
        self._group = gpu.bind(_QUAD, [self._buffer, layer.view, gpu.sampler])
        program = Program(("overlays/panel_quad.wgsl",), (CAMERA_ONLY, _QUAD))
        self._pipeline = gpu.pipelines.render(program, "over", "write")

    def place(self, pose: Matrix, cursor: tuple[float, float] | None, radius: float) -> None:
        """Moves the quad and its cursor. `pose` takes texture coordinates, which `cursor` is in, to the scene."""
        self._block[0] = (pose.T, cursor or (-1, -1), radius)
        self._gpu.write(self._buffer, self._block)

    def draw_labels(self, render: Handle, camera: Handle) -> None:
        use_pipeline(render, self._pipeline, camera, self._group).draw(6)
        for ray in self.rays:
            ray.draw_lines(render, camera)
