"""Draws walls, strokes and labels, which are attached to boxes that can move."""

from collections.abc import Sequence

import numpy as np

from immviz.plan import blocks
from immviz.plan.constants import LABELS_PER_GROUP
from immviz.plan.model import Box, Guides
from immviz.plan.pose import Matrix, magnification
from immviz.plan.structs import Records
from immviz_viewer.gpu.core.device import Gpu, Handle, ceil_div, use_pipeline
from immviz_viewer.gpu.core.pipelines import Layout, Program
from immviz_viewer.gpu.core.readback import read_buffer
from immviz_viewer.gpu.core.render_target import CAMERA_ONLY
from immviz_viewer.gpu.overlays.overlay import Overlay

ROW_STATES: Layout = ("uniform", "read")
VIEWPOINT: Layout = ("uniform", "uniform")
_LINES: Layout = ("read", "read")
_ARRANGE: Layout = ("read", "write", "write")
_SPRITES: Layout = ("read", "read", "read", "read", "texture", "sampler")
_PARTS = ("walls", "strokes", "labels", "sprites")
_SPARE_BOXES = 32  # for guides whose boxes are only posed later


def guide_pipelines(
    gpu: Gpu, behind_marks: bool = True, has_solids: bool = False
) -> tuple[list[Handle], Handle, Handle]:
    """The pipelines for arranging labels, for lines and for sprites."""
    arrange = Program(("overlays/arrange_labels.wgsl",), (ROW_STATES, VIEWPOINT, _ARRANGE))
    lines = Program(("overlays/lines.wgsl",), (CAMERA_ONLY, VIEWPOINT, _LINES), (("BIAS", not behind_marks),))
    text = Program(("overlays/sprites.wgsl",), (CAMERA_ONLY, VIEWPOINT, _SPRITES), (("HAS_SOLIDS", has_solids),))
    return (
        [gpu.pipelines.compute(arrange, entry) for entry in ("place", "declutter")],
        gpu.pipelines.render(lines, "over", "ignore" if behind_marks else "test"),
        gpu.pipelines.render(text, "over", "test"),
    )


class GpuBoxes:
    def __init__(self, gpu: Gpu, head: Handle) -> None:
        self._gpu = gpu
        self._buffer = gpu.buffer(blocks.MAX_BOXES * blocks.BOX.dtype.itemsize, "UNIFORM")
        self.viewpoint = gpu.bind(VIEWPOINT, [head, self._buffer])
        self._boxes = blocks.BOX.zeros(_SPARE_BOXES)

    def load(self, boxes: Sequence[Box]) -> None:
        self._boxes = blocks.BOX.zeros(len(boxes))
        for index, box in enumerate(boxes):
            self._boxes[index] = (box.pose.T, box.half, magnification(box.pose))
        self._gpu.write(self._buffer, self._boxes)

    def move(self, first: int, poses: Matrix) -> None:
        """Gives the boxes from `first` on a stack of poses. A matrix of zeros hides its box."""
        moved = self._boxes[first : first + len(poses)]
        moved["model"] = poses.transpose(0, 2, 1)
        moved["magnify"] = np.hypot.reduce(poses[:, :3, 0], axis=1)
        self._gpu.write(self._buffer, moved, first * moved.itemsize)


class GpuGuides(Overlay):
    def __init__(self, gpu: Gpu, guides: Guides, boxes: GpuBoxes, behind_marks: bool) -> None:
        self._gpu, self.boxes, self._behind_marks = gpu, boxes, behind_marks
        self._capacity = dict.fromkeys((*_PARTS, "atlas"), -1)
        self.update(guides)

    @property
    def is_empty(self) -> bool:
        return not any(len(getattr(self.guides, part)) for part in _PARTS)

    def update(self, guides: Guides) -> None:
        """Uploads the guides. Once they change, the buffers have spare room, so that most changes only write."""
        self.guides = guides
        needed = {part: len(getattr(guides, part)) for part in self._capacity}
        if any(needed[part] > capacity for part, capacity in self._capacity.items()):
            growth = 2 if self.revision else 1
            self._capacity = {part: max(capacity, needed[part] * growth) for part, capacity in self._capacity.items()}
            self._allocate()
        for part in filter(self._capacity.get, _PARTS):
            records = np.zeros(self._capacity[part], getattr(guides, part).dtype)
            records[: needed[part]] = getattr(guides, part)
            self._gpu.write(self._buffers[part], records)
        if len(guides.sprites):
            height, width = guides.atlas.shape
            texture = {"texture": self._atlas}
            self._gpu.queue.write_texture(texture, guides.atlas, {"bytes_per_row": width}, (width, height, 1))

    def restyle(self, sprites: Records) -> None:
        self._gpu.write(self._buffers["sprites"], sprites)

    def read_placements(self) -> Records:
        """Where the labels were in the last frame."""
        return np.frombuffer(read_buffer(self._gpu, self.placements), blocks.PLACEMENT.dtype)

    def _allocate(self) -> None:
        gpu, guides, counts = self._gpu, self.guides, {part: max(count, 1) for part, count in self._capacity.items()}
        self._buffers = {part: gpu.buffer(counts[part] * getattr(guides, part).itemsize, "STORAGE") for part in _PARTS}
        walls, strokes, labels, sprites = self._buffers.values()
        self.placements = gpu.buffer(counts["labels"] * blocks.PLACEMENT.dtype.itemsize, "STORAGE|COPY_SRC")
        self.shown = gpu.buffer(4 * counts["labels"], "STORAGE|COPY_SRC")
        atlas_size = (guides.atlas.shape[1], min(counts["atlas"], 8192))
        self._atlas = gpu.texture(atlas_size, "r8unorm", "TEXTURE_BINDING|COPY_DST")
        self._lines = gpu.bind(_LINES, [walls, strokes])
        self._arrange = gpu.bind(_ARRANGE, [labels, self.placements, self.shown])
        atlas = self._atlas.create_view()
        self._sprites = gpu.bind(_SPRITES, [sprites, labels, self.placements, self.shown, atlas, gpu.sampler])
        has_lines = self._capacity["walls"] or self._capacity["strokes"]
        has_solids = bool((guides.sprites["shape"] >= blocks.Shape.SOLID).any())
        pipelines = guide_pipelines(gpu, self._behind_marks or not has_lines, has_solids)
        self._arrange_steps, self._line_pipeline, self._sprite_pipeline = pipelines
        self.revision += 1

    def arrange(self, compute: Handle, row_states: Handle) -> None:
        if len(self.guides.labels):
            place, declutter = self._arrange_steps
            groups = ceil_div(len(self.guides.labels), LABELS_PER_GROUP)
            use_pipeline(compute, place, row_states, self.boxes.viewpoint, self._arrange).dispatch_workgroups(groups)
            use_pipeline(compute, declutter).dispatch_workgroups(groups)

    def draw_lines(self, render: Handle, camera: Handle) -> None:
        if self._capacity["walls"] or self._capacity["strokes"]:
            use_pipeline(render, self._line_pipeline, camera, self.boxes.viewpoint, self._lines)
            render.draw(6 * self._capacity["walls"], 1, 0, 0)
            render.draw(6 * self._capacity["strokes"], 1, 0, 1)

    def draw_labels(self, render: Handle, camera: Handle) -> None:
        if self._capacity["sprites"]:
            use_pipeline(render, self._sprite_pipeline, camera, self.boxes.viewpoint, self._sprites)
            render.draw(6 * self._capacity["sprites"])
