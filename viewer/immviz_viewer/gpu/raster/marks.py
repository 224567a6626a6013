"""A plan's marks on the GPU: their tables and batches, and the passes that draw them."""

from collections.abc import Iterator
from functools import cached_property
from itertools import count

import numpy as np

from immviz.plan import blocks
from immviz.plan.model import Blend, RenderPlan
from immviz.plan.pose import Matrix, magnification
from immviz.plan.structs import Records
from immviz.problems import refuse
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.pipelines import Layout, Program
from immviz_viewer.gpu.core.render_target import CAMERA_ONLY, READ_PIXELS, RenderTarget
from immviz_viewer.gpu.core.scene_buffers import DATA, Shared
from immviz_viewer.gpu.core.stopwatch import Stamps
from immviz_viewer.gpu.core.tables import GpuTable, tables_for
from immviz_viewer.gpu.culling.visibility_history import VisibilityHistory
from immviz_viewer.gpu.progressive.budget import Load
from immviz_viewer.gpu.progressive.priority_marks import PriorityMarks
from immviz_viewer.gpu.progressive.slices import WHOLE, Slice
from immviz_viewer.gpu.raster.batches import GpuBatch
from immviz_viewer.gpu.raster.dispatches import Encode, bind
from immviz_viewer.gpu.raster.jobs import Piped
from immviz_viewer.gpu.raster.passes import FramePasses, PickPasses
from immviz_viewer.gpu.raster.pipeline_set import PipelineSet, Rasteriser, draws_in_ink
from immviz_viewer.gpu.selection.executor import SelectionExecutor

Pictures = tuple[RenderTarget, ...]
_READBACK: Layout = ("uniform", "write")
_MAX_MARKS = (1 << 32) - 2
_READBACK_ROWS = 1 << 19
_revisions = count()


class GpuMarks:
    def __init__(
        self,
        gpu: Gpu,
        plan: RenderPlan,
        how: Rasteriser,
        held: list[GpuTable],
        earlier: "GpuMarks | None",
        moving: bool,
    ) -> None:
        if plan.marks > _MAX_MARKS:
            raise refuse(f"the scene has {plan.marks:,} marks, and the limit is {_MAX_MARKS:,}. Show fewer.")
        self._gpu, self._plan, self._how = gpu, plan, how
        self.buffers = Shared(gpu, plan)
        self.tables = tables_for(gpu, plan, held)
        self._batches, first_id = [], 1  # 0 is an empty pixel
        for batch in plan.batches:
            table, is_crowd = self.tables[batch.table], how.is_crowd(gpu, plan, batch)
            self._batches.append(GpuBatch(gpu, batch, table, self.buffers, first_id, how, is_crowd))
            first_id += plan.marks_in(batch)
        self._models = np.array([cell.model for cell in plan.cells])
        self._owners = np.array([cell.view for cell in plan.cells])
        self._batches_of = [
            [each for each in self._batches if view in self._owners[np.array(each.plan.cells)]]
            for view in range(len(plan.views))
        ]
        self._drawn = [batch for batch in self._batches if batch.draws and batch.plan.parts]
        self._crowds = [batch for batch in self._drawn if how.is_crowd(gpu, plan, batch.plan)]
        crowds = [batch.plan for batch in self._crowds]
        self._shows_hover = any(dict(batch.constants)["STATE_BY_ENDS"] for batch in plan.batches)
        self.large_views = sorted({plan.cells[cell].view for batch in crowds for cell, _ in batch.cells})
        opaque = sum(plan.marks_in(batch) for batch in crowds if batch.blend == "opaque")
        fine = sum(plan.marks_in(batch) for batch in crowds if batch.blend == "opaque" and batch.is_fine)
        kinds = frozenset((batch.shader, batch.blend) for batch in crowds)
        self.load = Load(opaque, sum(map(plan.marks_in, crowds)) - opaque, kinds, fine)
        self._memories: dict[Pictures, VisibilityHistory] = dict(earlier._memories) if earlier and opaque else {}
        self._anchors: PriorityMarks = PriorityMarks(
            gpu, self._crowds, self.buffers, earlier._anchors if earlier else None
        )
        self.choose_pipelines(moving)
        self._composites = {
            blend: self._composite(blend)
            for blend in ("transparent", "additive")
            if any(batch.plan.blend == blend for batch in self._drawn)
        }

    @cached_property
    def selection(self) -> SelectionExecutor:
        return SelectionExecutor(self._gpu, self._plan, self.tables, self.buffers)

    def content(self, pictures: Pictures) -> object:
        """Differs whenever the marks may look different, or what was drawn of them has been let go."""
        shared, drawn = self.buffers, self.passes(pictures).serial
        return drawn, self._revision, shared.states_version, shared.other_look, self._shows_hover and shared.hovered

    def choose_pipelines(self, moving: bool) -> None:
        """Those for a transition are slower, and are used only during one."""
        self.in_transition, self._revision = moving, next(_revisions)
        self._piped = [(batch, pipes.prepare()) for batch, pipes in self._with_pipes()]
        self._passes: dict[Pictures, FramePasses] = {}
        self._picking: PickPasses | None = None
        self._is_partial, self._sampled = False, range(0)

    def _with_pipes(self, blend: Blend | None = None) -> Piped:
        return [
            (
                batch,
                PipelineSet(
                    self._gpu, self._plan, batch.plan, self._how, self.in_transition and batch.plan.moves, blend
                ),
            )
            for batch in self._drawn
        ]

    def _composite(self, blend: str) -> tuple[Handle, bool]:
        """Its pipeline, and whether that reads sampled sums."""
        sampled = any(batch.plan.blend == blend for batch in self._crowds)
        program = Program(("composite.wgsl",), (READ_PIXELS, READ_PIXELS), (("SAMPLED", sampled),))
        blending = "over" if blend == "transparent" else "subtract" if draws_in_ink(self._plan) else "add"
        return self._gpu.pipelines.render(program, blending, "ignore", ("vertex", blend)), sampled

    def passes(self, pictures: Pictures) -> FramePasses:
        memory = self._memories.pop(pictures, None) or VisibilityHistory(self._gpu, pictures)
        self._memories[pictures] = memory
        if pictures not in self._passes:
            # A headset's, a window's and a screenshot's are the most in use at once.
            self._memories = dict(list(self._memories.items())[-3:])
            self._passes = {key: passes for key, passes in self._passes.items() if key in self._memories}
            self._passes[pictures] = FramePasses(
                self._gpu, self._piped, self._how.rounds(self._gpu), memory, self._anchors
            )
            self._picking = None
        return self._passes[pictures]

    def rasterise(
        self, encoder: Handle, pictures: Pictures, pixel_ratio: float, portion: Slice, first: Encode, stamps: Stamps
    ) -> None:
        self._is_partial = portion.is_partial
        if portion.is_partial:
            self._anchors.update(encoder)
            if portion.see_through.start == 0:
                self._sampled = portion.see_through
        self.passes(pictures).encode(encoder, portion, pixel_ratio * self.buffers.growth, first, stamps)

    def rasterise_pick(self, encoder: Handle, picture: RenderTarget, pixel_ratio: float, is_exact: bool) -> Slice:
        """Always with the same picture. Unless it `is_exact`, it costs no more than a moving frame."""
        if self._picking is None:
            memory, rounds = VisibilityHistory(self._gpu, (picture,)), self._how.rounds(self._gpu)
            shown = [passes.kept for passes in self._passes.values()]
            self._picking = PickPasses(self._gpu, self._with_pipes("opaque"), rounds, memory, self._anchors, shown)
        portion = Slice(self._sampled, WHOLE.see_through) if self._is_partial and not is_exact else WHOLE
        self._picking.encode(encoder, portion, pixel_ratio * self.buffers.growth)
        return portion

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
            if batch in self._crowds or batch.plan.blend == "opaque":  # which may have hidden some of a crowd
                self._revision = next(_revisions)
            for space, cells in zip(("space", "far_space"), np.array(batch.plan.cells).T, strict=True):
                moved = self._owners[cells] == view
                batch.layers[space]["model"][moved] = (pose @ self._models[cells[moved]]).transpose(0, 2, 1)
                batch.layers[space]["magnify"][moved] = magnification(pose)
            self._gpu.write(batch.layer_buffer, batch.layers)

    def shade(self, render: Handle, pictures: Pictures, picture: RenderTarget) -> None:
        self.passes(pictures).present(render, picture)
        for blend, (pipeline, sampled) in self._composites.items():
            render.set_pipeline(pipeline)
            bind(render, picture.sums(blend).read, picture.sums(blend, sampled).read)
            render.draw(3)

    def read(self, cell: int) -> Iterator[tuple[int, Records]]:
        """Runs of a cell's Mark blocks, each with its first row."""
        gpu = self._gpu
        run = gpu.buffer(16, "UNIFORM")
        marks = gpu.buffer(_READBACK_ROWS * blocks.MARK.dtype.itemsize, "STORAGE|COPY_SRC")
        camera = gpu.bind(CAMERA_ONLY, [self.buffers.blind_camera])
        output = gpu.bind(_READBACK, [run, marks])
        for index, slot in self._plan.cells[cell].layers:
            batch = self._batches[index]
            shaders = (batch.plan.shader, "raster/readback.wgsl")
            constants = batch.plan.moving_constants if self.in_transition and batch.plan.moves else batch.plan.constants
            program = Program(shaders, (CAMERA_ONLY, DATA, _READBACK), (*constants, ("LISTING", 1)))
            for draw in batch.draws:
                for first in range(0, draw.page.rows, _READBACK_ROWS):
                    rows = min(_READBACK_ROWS, draw.page.rows - first)
                    gpu.write(run, np.array([slot, first, rows, 0], np.uint32))
                    encoder = gpu.device.create_command_encoder()
                    compute = encoder.begin_compute_pass()
                    compute.set_pipeline(gpu.pipelines.compute(program, "read_marks"))
                    bind(compute, camera, draw.rounds[0], output)
                    compute.dispatch_workgroups(-(-rows // 64))
                    compute.end()
                    gpu.queue.submit([encoder.finish()])
                    data = gpu.queue.read_buffer(marks, 0, rows * blocks.MARK.dtype.itemsize)
                    yield draw.page.first + first, np.frombuffer(data, blocks.MARK.dtype)
