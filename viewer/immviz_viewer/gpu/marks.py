"""Draws a plan's batches: small marks in compute, large ones in hardware, and then one shading pass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from immviz.plan import blocks
from immviz.plan.model import Batch, RenderPlan
from immviz.plan.pose import Matrix, magnification
from immviz.plan.structs import Records
from immviz.problems import refuse
from immviz_viewer.gpu.device import Gpu, Handle
from immviz_viewer.gpu.picture import CAMERA_ONLY, READ_PIXELS, WRITE_PIXELS, WRITE_SUMS, Picture
from immviz_viewer.gpu.pipelines import Layout, Program
from immviz_viewer.gpu.tables import ROWS_PER_GROUP, GpuTable, Page

_DATA: Layout = ("uniform", "uniform", "read", "read")
_FILL_QUEUE: Layout = ("write",)
_READ_QUEUE: Layout = (None, "read")
_READBACK: Layout = ("uniform", "write")
_MAX_MARKS = (1 << 32) - 2
_READBACK_ROWS = 1 << 19
_MOVING_BYTES = blocks.LAYER.dtype.fields["in_pixels"][1]  # type: ignore[index]


@dataclass(frozen=True)
class Rasteriser:
    """How marks are drawn. Every choice gives the same picture."""

    atomics: Literal[32, 64] = 64
    """64 falls back to 32 on adapters that lack it."""
    large_area: float = 144.0
    """Marks that cover more pixels go to the hardware pipeline."""
    queue_length: int = 1 << 22


@dataclass(frozen=True)
class _Draw:
    """One batch's marks on one page."""

    page: Page
    rounds: tuple[Handle, ...]
    queue: Handle
    fill_queue: Handle
    read_queue: Handle


class _GpuBatch:
    def __init__(
        self, gpu: Gpu, batch: Batch, table: GpuTable, lookup: Handle, first_id: int, how: Rasteriser, ink: bool
    ) -> None:
        self.plan = batch
        self.layers = batch.layers.copy()
        self.layer_buffer = gpu.upload(self.layers, "UNIFORM", blocks.MAX_LAYERS * self.layers.itemsize)
        wide = how.atomics == 64 and gpu.has_wide_atomics
        opaque = batch.blend == "opaque"
        self.draws = []
        for page in table.pages:
            marks = page.rows * len(batch.views)
            queue_length = min(marks, how.queue_length)
            rounds = []
            for index in range(2 if opaque and not wide else 1):
                block = np.array([(page.rows, len(batch.views), first_id, queue_length, index)], blocks.PAGE.dtype)
                rounds.append(gpu.bind(_DATA, [gpu.upload(block, "UNIFORM"), self.layer_buffer, page.buffer, lookup]))
            queue = gpu.upload(np.array([0, 1, 0, 0], np.uint32), "STORAGE|INDIRECT|COPY_SRC", 16 + 4 * queue_length)
            self.draws.append(
                _Draw(page, tuple(rounds), queue, gpu.bind(_FILL_QUEUE, [queue]), gpu.bind(_READ_QUEUE, [queue]))
            )
            first_id += marks
        shaders = (batch.shader, f"raster/{f'nearest{64 if wide else 32}' if opaque else batch.blend}.wgsl")
        constants = (*batch.constants, ("LARGE_AREA", how.large_area), *[("INK", ink)] * (batch.blend == "additive"))
        pixels = WRITE_PIXELS if opaque else WRITE_SUMS
        self.small = gpu.pipelines.compute(Program(shaders, (pixels, _DATA, _FILL_QUEUE), constants), "small")
        large = Program(shaders, (pixels, _DATA, _READ_QUEUE), constants)
        self.large = gpu.pipelines.render(large, "nothing", None, ("large_vertex", "large_fragment"))
        resolve = Program((batch.shader, "raster/resolve.wgsl"), (READ_PIXELS, _DATA), batch.constants)
        self.resolve = gpu.pipelines.render(resolve, "replace", "write") if opaque else None


class GpuMarks:
    def __init__(self, gpu: Gpu, plan: RenderPlan, how: Rasteriser, earlier: "GpuMarks | None") -> None:
        if plan.marks > _MAX_MARKS:
            raise refuse(f"the scene has {plan.marks:,} marks, and the limit is {_MAX_MARKS:,}. Show fewer.")
        self._gpu, self._plan = gpu, plan
        held: list[GpuTable] = earlier.tables if earlier else []
        self.tables: list[GpuTable] = [
            next((old for old in held if old.keys and old.keys == [column.key for column in table.columns]), None)
            or GpuTable(gpu, table, held)
            for table in plan.tables
        ]
        lookup = gpu.upload(plan.lookup, "STORAGE")
        ink = sum(plan.background) > 1.5
        self._batches, first_id = [], 1  # 0 is an empty pixel
        for batch in plan.batches:
            self._batches.append(_GpuBatch(gpu, batch, self.tables[batch.table], lookup, first_id, how, ink))
            first_id += plan.tables[batch.table].rows * len(batch.views)
        self._layers_of: list[list[tuple[_GpuBatch, int]]] = [[] for _ in plan.views]
        for each in self._batches:
            for slot, view in enumerate(each.plan.views):
                self._layers_of[view].append((each, slot))
        self._opaque = [batch for batch in self._batches if batch.plan.blend == "opaque" and batch.draws]
        self._see_through = [batch for batch in self._batches if batch.plan.blend != "opaque" and batch.draws]
        composite = Program(("composite.wgsl",), (READ_PIXELS,))
        blending = {"transparent": "over", "additive": "subtract" if ink else "add"}
        self._composites = {
            blend: gpu.pipelines.render(composite, blending[blend], "ignore", ("vertex", blend))
            for blend in blending
            if any(batch.plan.blend == blend for batch in self._see_through)
        }

    def move(self, view: int, pose: Matrix) -> None:
        for batch, slot in self._layers_of[view]:
            layer = batch.layers[slot : slot + 1]
            layer["model"], layer["magnify"] = self._plan.views[view].model(pose).T, magnification(pose)
            self._gpu.write(batch.layer_buffer, layer.view(np.uint8)[:_MOVING_BYTES], slot * layer.itemsize)

    def rasterise(self, encoder: Handle, picture: Picture, target: Handle) -> None:
        if self._opaque:
            encoder.clear_buffer(picture.nearest)
            for index in range(len(self._opaque[0].draws[0].rounds)):
                _rasterise(encoder, [(batch, picture.write_nearest) for batch in self._opaque], index, target)
        elif self._see_through:
            encoder.clear_buffer(picture.nearest)
        if self._see_through:
            for blend in self._composites:
                encoder.clear_buffer(picture.sums(blend).buffer)
            _rasterise(encoder, [(b, picture.sums(b.plan.blend).write) for b in self._see_through], 0, target)

    def shade(self, render: Handle, picture: Picture) -> None:
        for batch in self._opaque:
            render.set_pipeline(batch.resolve)
            render.set_bind_group(0, picture.read_nearest)
            for draw in batch.draws:
                render.set_bind_group(1, draw.rounds[0])
                render.draw(3)
        for blend, pipeline in self._composites.items():
            render.set_pipeline(pipeline)
            render.set_bind_group(0, picture.sums(blend).read)
            render.draw(3)

    def read(self, view: int) -> Iterator[tuple[int, Records]]:
        """Runs of a view's Mark blocks, each with its first row."""
        gpu = self._gpu
        run = gpu.buffer(16, "UNIFORM")
        marks = gpu.buffer(_READBACK_ROWS * blocks.MARK.dtype.itemsize, "STORAGE|COPY_SRC")
        camera = gpu.bind(CAMERA_ONLY, [gpu.upload(blocks.CAMERA.zeros(), "UNIFORM")])
        output = gpu.bind(_READBACK, [run, marks])
        for batch, slot in self._layers_of[view]:
            shaders = (batch.plan.shader, "raster/readback.wgsl")
            program = Program(shaders, (CAMERA_ONLY, _DATA, _READBACK), batch.plan.constants)
            for draw in batch.draws:
                for first in range(0, draw.page.rows, _READBACK_ROWS):
                    rows = min(_READBACK_ROWS, draw.page.rows - first)
                    gpu.write(run, np.array([slot, first, rows, 0], np.uint32))
                    encoder = gpu.device.create_command_encoder()
                    compute = encoder.begin_compute_pass()
                    compute.set_pipeline(gpu.pipelines.compute(program, "read_marks"))
                    _bind(compute, camera, draw.rounds[0], output)
                    compute.dispatch_workgroups(-(-rows // 64))
                    compute.end()
                    gpu.queue.submit([encoder.finish()])
                    data = gpu.queue.read_buffer(marks, 0, rows * blocks.MARK.dtype.itemsize)
                    yield draw.page.first + first, np.frombuffer(data, blocks.MARK.dtype)


def _bind(encoder_pass: Handle, *groups: Handle) -> None:
    for index, group in enumerate(groups):
        encoder_pass.set_bind_group(index, group)


def _rasterise(encoder: Handle, batches: Sequence[tuple[_GpuBatch, Handle]], index: int, target: Handle) -> None:
    for batch, _ in batches:
        for draw in batch.draws:
            encoder.clear_buffer(draw.queue, 0, 4)
    compute = encoder.begin_compute_pass()
    for batch, pixels in batches:
        compute.set_pipeline(batch.small)
        for draw in batch.draws:
            _bind(compute, pixels, draw.rounds[index], draw.fill_queue)
            compute.dispatch_workgroups(-(-draw.page.rows // ROWS_PER_GROUP), len(batch.layers))
    compute.end()
    # The target only sets the size: large marks, like small ones, write to buffers.
    render = encoder.begin_render_pass(color_attachments=[{"view": target, "load_op": "load", "store_op": "store"}])
    for batch, pixels in batches:
        render.set_pipeline(batch.large)
        for draw in batch.draws:
            _bind(render, pixels, draw.rounds[index], draw.read_queue)
            render.draw_indirect(draw.queue, 0)
    render.end()
