"""Draws a plan's batches: small marks in compute, large ones in hardware, and then one shading pass."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from immviz.plan import blocks
from immviz.plan.model import Blend, RenderPlan
from immviz.plan.pose import Matrix, magnification
from immviz.plan.structs import Records
from immviz.problems import refuse
from immviz_viewer.gpu.batches import GpuBatch, Pipes, Rasteriser, draws_in_ink, pipes_for
from immviz_viewer.gpu.device import Gpu, Handle
from immviz_viewer.gpu.marking import GpuMarking
from immviz_viewer.gpu.picture import CAMERA_ONLY, READ_PIXELS, Picture
from immviz_viewer.gpu.pipelines import COLOR_FORMAT, Layout, Program
from immviz_viewer.gpu.shared import DATA, Shared
from immviz_viewer.gpu.tables import GpuTable

_READBACK: Layout = ("uniform", "write")
_MAX_MARKS = (1 << 32) - 2
_READBACK_ROWS = 1 << 19


class _Step:
    """A compute pass and the hardware pass that follows it, worked out once."""

    def __init__(
        self, gpu: Gpu, batches: Sequence[tuple[GpuBatch, Pipes]], round_index: int, pictures: Sequence[Picture]
    ) -> None:
        self._queues = []
        self._dispatches = []
        self._target = pictures[0].color.view
        large = gpu.device.create_render_bundle_encoder(color_formats=[COLOR_FORMAT])
        for batch, pipes in batches:
            large.set_pipeline(pipes.large)
            for draw in batch.draws:
                size = (-(-draw.page.rows * batch.plan.parts // blocks.SPLATS_PER_GROUP), len(batch.layers))
                for eye, picture in enumerate(pictures):
                    pixels = picture.write_nearest if pipes.resolve else picture.sums(batch.plan.blend).write
                    queue, groups = draw.queue(eye), (pixels, draw.rounds[round_index])
                    self._queues.append(queue.buffer)
                    self._dispatches.append((pipes.small, (*groups, queue.fill), size))
                    _bind(large, *groups, queue.read)
                    large.draw_indirect(queue.buffer, 0)
        self._large = [large.finish()]

    def encode(self, encoder: Handle, also: Callable[[Handle], None] | None) -> None:
        for queue in self._queues:
            encoder.clear_buffer(queue, 0, 4)
        compute = encoder.begin_compute_pass()
        if also:
            also(compute)
        current, bound = None, (None, None, None)
        for pipeline, groups, size in self._dispatches:
            if pipeline is not current:
                compute.set_pipeline(current := pipeline)
            for index in range(3):
                if groups[index] is not bound[index]:
                    compute.set_bind_group(index, groups[index])
            compute.dispatch_workgroups(*size)
            bound = groups
        compute.end()
        # The target only sets the size: large marks, like small ones, write to buffers.
        render = encoder.begin_render_pass(
            color_attachments=[{"view": self._target, "load_op": "load", "store_op": "store"}]
        )
        render.execute_bundles(self._large)
        render.end()


class GpuMarks:
    def __init__(self, gpu: Gpu, plan: RenderPlan, how: Rasteriser, earlier: "GpuMarks | None", moving: bool) -> None:
        if plan.marks > _MAX_MARKS:
            raise refuse(f"the scene has {plan.marks:,} marks, and the limit is {_MAX_MARKS:,}. Show fewer.")
        self._gpu, self._plan, self._how = gpu, plan, how
        held: list[GpuTable] = earlier.tables if earlier else []
        self.tables: list[GpuTable] = [
            next((old for old in held if old.holds(table)), None) or GpuTable(gpu, table, held) for table in plan.tables
        ]
        self.shared = Shared(gpu, plan)
        ink = draws_in_ink(plan)
        self._batches, first_id = [], 1  # 0 is an empty pixel
        for batch in plan.batches:
            self._batches.append(GpuBatch(gpu, batch, self.tables[batch.table], self.shared, first_id, how))
            first_id += plan.tables[batch.table].rows * len(batch.cells) * batch.parts
        self._models = np.array([cell.model for cell in plan.cells])
        self._owners = np.array([cell.view for cell in plan.cells])
        self._batches_of = [
            [each for each in self._batches if view in self._owners[np.array(each.plan.cells)]]
            for view in range(len(plan.views))
        ]
        self._drawn = [batch for batch in self._batches if batch.draws and batch.plan.parts]
        self.choose_pipelines(moving)
        composite = Program(("composite.wgsl",), (READ_PIXELS,))
        blending = {"transparent": "over", "additive": "subtract" if ink else "add"}
        self._composites = {
            blend: gpu.pipelines.render(composite, blending[blend], "ignore", ("vertex", blend))
            for blend in blending
            if any(batch.plan.blend == blend for batch in self._drawn)
        }

    @cached_property
    def marking(self) -> GpuMarking:
        return GpuMarking(self._gpu, self._plan, self.tables, self.shared)

    def choose_pipelines(self, moving: bool) -> None:
        """Those for a transition are slower, and are used only during one."""
        self.is_moving = moving
        piped = [(batch, self._pipes(batch)) for batch in self._drawn]
        self._opaque = [pair for pair in piped if pair[1].resolve]
        self._see_through = [pair for pair in piped if not pair[1].resolve]
        self._steps: dict[tuple[Picture, ...], list[_Step]] = {}
        self._picking: list[_Step] = []

    def _pipes(self, batch: GpuBatch, blend: Blend | None = None) -> Pipes:
        moving = self.is_moving and batch.plan.moves
        return pipes_for(self._gpu, batch.plan, self._how, draws_in_ink(self._plan), moving, blend)

    def rasterise_opaque(self, encoder: Handle, picture: Picture) -> None:
        """For picking, always with the same picture."""
        if not self._picking:
            piped = [(batch, self._pipes(batch, "opaque")) for batch in self._drawn]
            self._picking = [_Step(self._gpu, piped, index, [picture]) for index in range(self._how.rounds(self._gpu))]
        encoder.clear_buffer(picture.nearest)
        for step in self._picking:
            step.encode(encoder, None)

    def identify(self, mark_id: int) -> tuple[int, int, int]:
        """The batch, the slot and the row."""
        batch, draw = [(each, draw) for each in self._drawn for draw in each.draws if draw.first_id <= mark_id][-1]
        slot, item = divmod(mark_id - draw.first_id, draw.page.rows * batch.plan.parts)
        return self._batches.index(batch), slot, draw.page.first + item // batch.plan.parts

    def move_cells(self, first: int, poses: Matrix) -> None:
        for index, pose in enumerate(poses, first):
            self._models[index] = pose @ self._plan.cells[index].box.from_units

    def move(self, view: int, pose: Matrix) -> None:
        """One write for each batch, however many cells the view has."""
        for batch in self._batches_of[view]:
            for space, cells in zip(("space", "far_space"), np.array(batch.plan.cells).T, strict=True):
                moved = self._owners[cells] == view
                batch.layers[space]["model"][moved] = (pose @ self._models[cells[moved]]).transpose(0, 2, 1)
                batch.layers[space]["magnify"][moved] = magnification(pose)
            self._gpu.write(batch.layer_buffer, batch.layers)

    def rasterise(self, encoder: Handle, pictures: tuple[Picture, ...], also: Callable[[Handle], None]) -> None:
        """For all eyes at once, as each pass costs Python time. `also` gets to use the first compute pass."""
        for picture in pictures:
            encoder.clear_buffer(picture.nearest)
            for blend in self._composites:
                encoder.clear_buffer(picture.sums(blend).buffer)
        if pictures not in self._steps:
            self._steps = dict(list(self._steps.items())[-1:])  # a headset's and a window's are the most in use
            rounds = range(self._how.rounds(self._gpu) if self._opaque else 0)
            groups = [(self._opaque, index) for index in rounds] + [(self._see_through, 0)] * bool(self._see_through)
            self._steps[pictures] = [_Step(self._gpu, *group, pictures) for group in groups or [([], 0)]]
        for index, step in enumerate(self._steps[pictures]):
            step.encode(encoder, also if index == 0 else None)

    def shade(self, render: Handle, picture: Picture) -> None:
        for batch, pipes in self._opaque:
            render.set_pipeline(pipes.resolve)
            render.set_bind_group(0, picture.read_nearest)
            for draw in batch.draws:
                render.set_bind_group(1, draw.rounds[0])
                render.draw(3)
        for blend, pipeline in self._composites.items():
            render.set_pipeline(pipeline)
            render.set_bind_group(0, picture.sums(blend).read)
            render.draw(3)

    def read(self, cell: int) -> Iterator[tuple[int, Records]]:
        """Runs of a cell's Mark blocks, each with its first row."""
        gpu = self._gpu
        run = gpu.buffer(16, "UNIFORM")
        marks = gpu.buffer(_READBACK_ROWS * blocks.MARK.dtype.itemsize, "STORAGE|COPY_SRC")
        camera = gpu.bind(CAMERA_ONLY, [self.shared.blind_camera])
        output = gpu.bind(_READBACK, [run, marks])
        for index, slot in self._plan.cells[cell].layers:
            batch = self._batches[index]
            shaders = (batch.plan.shader, "raster/readback.wgsl")
            constants = batch.plan.moving_constants if self.is_moving and batch.plan.moves else batch.plan.constants
            program = Program(shaders, (CAMERA_ONLY, DATA, _READBACK), (*constants, ("LISTING", 1)))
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
