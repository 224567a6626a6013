"""Draws walls, strokes and labels, which hang on boxes that can move."""

from collections.abc import Sequence

import numpy as np

from immviz.plan import blocks
from immviz.plan.model import Box, Guides
from immviz.plan.pose import Matrix, magnification
from immviz_viewer.gpu.device import Gpu, Handle
from immviz_viewer.gpu.picture import CAMERA_ONLY
from immviz_viewer.gpu.pipelines import Layout, Program

_VIEWPOINT: Layout = ("uniform", "uniform")
_LINES: Layout = ("read", "read")
_ARRANGE: Layout = ("read", "write", "write")
_SPRITES: Layout = ("read", "read", "read", "read", "texture", "sampler")
_GROUP_SIZE = 32
_SPARE_BOXES = 32
"""For guides whose boxes are only posed later."""


def guide_pipelines(
    gpu: Gpu, behind_marks: bool = True, has_solids: bool = False
) -> tuple[list[Handle], Handle, Handle]:
    """For arranging labels, for lines and for sprites."""
    arrange = Program(("guides/arrange.wgsl",), ((), _VIEWPOINT, _ARRANGE))
    lines = Program(("guides/lines.wgsl",), (CAMERA_ONLY, _VIEWPOINT, _LINES))
    text = Program(("guides/sprites.wgsl",), (CAMERA_ONLY, _VIEWPOINT, _SPRITES), (("HAS_SOLIDS", has_solids),))
    return (
        [gpu.pipelines.compute(arrange, entry) for entry in ("place", "declutter")],
        gpu.pipelines.render(lines, "over", "ignore" if behind_marks else "test"),
        gpu.pipelines.render(text, "over", "test"),
    )


class GpuGuides:
    def __init__(self, gpu: Gpu, guides: Guides, boxes: Sequence[Box], head: Handle, behind_marks: bool) -> None:
        self._gpu, self._guides = gpu, guides
        self._boxes = blocks.BOX.zeros(max(len(boxes), _SPARE_BOXES))
        for index, box in enumerate(boxes):
            self._boxes[index] = (box.pose.T, box.half, magnification(box.pose))
        self._box_buffer = gpu.upload(self._boxes, "UNIFORM", blocks.MAX_BOXES * self._boxes.itemsize)
        self._viewpoint = gpu.bind(_VIEWPOINT, [head, self._box_buffer])
        self._lines = gpu.bind(_LINES, [gpu.upload(guides.walls, "STORAGE"), gpu.upload(guides.strokes, "STORAGE")])
        labels = gpu.upload(guides.labels, "STORAGE")
        self.placements = gpu.upload(blocks.PLACEMENT.zeros(len(guides.labels)), "STORAGE|COPY_SRC")
        self.shown = gpu.buffer(4 * max(len(guides.labels), 1), "STORAGE|COPY_SRC")
        self._arrange = gpu.bind(_ARRANGE, [labels, self.placements, self.shown])
        height, width = guides.atlas.shape
        atlas = gpu.texture((width, height), "r8unorm", "TEXTURE_BINDING|COPY_DST")
        gpu.queue.write_texture({"texture": atlas}, guides.atlas, {"bytes_per_row": width}, (width, height, 1))
        sprites = gpu.upload(guides.sprites, "STORAGE")
        self._sprites = gpu.bind(
            _SPRITES, [sprites, labels, self.placements, self.shown, atlas.create_view(), gpu.sampler]
        )

        self._nothing = gpu.bind((), [])
        has_lines = len(guides.walls) or len(guides.strokes)
        has_solids = bool((guides.sprites["shape"] >= blocks.Shape.SOLID).any())
        self._arrange_steps, lines, self._sprite_pipeline = guide_pipelines(
            gpu, behind_marks or not has_lines, has_solids
        )
        self._line_pipeline = has_lines and lines

    def move(self, first: int, poses: Matrix) -> None:
        """`poses` is a stack of matrices. One of all zeros hides its box."""
        moved = self._boxes[first : first + len(poses)]
        moved["model"] = poses.transpose(0, 2, 1)
        moved["magnify"] = np.hypot.reduce(poses[:, :3, 0], axis=1)
        self._gpu.write(self._box_buffer, moved, first * moved.itemsize)

    def arrange(self, compute: Handle) -> None:
        if len(self._guides.labels):
            for index, group in enumerate((self._nothing, self._viewpoint, self._arrange)):
                compute.set_bind_group(index, group)
            for pipeline in self._arrange_steps:
                compute.set_pipeline(pipeline)
                compute.dispatch_workgroups(-(-len(self._guides.labels) // _GROUP_SIZE))

    def draw_lines(self, render: Handle, camera: Handle) -> None:
        if self._line_pipeline:
            self._prepare(render, self._line_pipeline, camera, self._lines)
            render.draw(6 * len(self._guides.walls), 1, 0, 0)
            render.draw(6 * len(self._guides.strokes), 1, 0, 1)

    def draw_labels(self, render: Handle, camera: Handle) -> None:
        if len(self._guides.sprites):
            self._prepare(render, self._sprite_pipeline, camera, self._sprites)
            render.draw(6 * len(self._guides.sprites))

    def _prepare(self, render: Handle, pipeline: Handle, camera: Handle, parts: Handle) -> None:
        render.set_pipeline(pipeline)
        for index, group in enumerate((camera, self._viewpoint, parts)):
            render.set_bind_group(index, group)
