"""A plan's marks on the GPU: their tables and batches, and the passes that draw them."""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import count

import numpy as np

from immviz.plan import blocks
from immviz.plan.constants import GROUP_SIZE
from immviz.plan.model import Blend, RenderPlan
from immviz.plan.pose import Matrix, magnification
from immviz.plan.structs import Records
from immviz.problems import refuse
from immviz_viewer.gpu.core.batches import GpuBatch
from immviz_viewer.gpu.core.device import Gpu, Handle, ceil_div, use_pipeline
from immviz_viewer.gpu.core.pipelines import Layout, Program
from immviz_viewer.gpu.core.readback import read_buffer
from immviz_viewer.gpu.core.render_target import CAMERA_ONLY, READ_PIXELS, RenderTarget
from immviz_viewer.gpu.core.scene_buffers import MARK_INPUTS, SceneBuffers
from immviz_viewer.gpu.core.tables import GpuTable
from immviz_viewer.gpu.culling.occlusion import VisibilityHistory
from immviz_viewer.gpu.progressive.budget import Workload
from immviz_viewer.gpu.progressive.frame_timer import Timestamps
from immviz_viewer.gpu.progressive.priority_marks import PriorityMarks
from immviz_viewer.gpu.progressive.slices import WHOLE, Slice
from immviz_viewer.gpu.raster.dispatches import Encode
from immviz_viewer.gpu.raster.passes import Batches, FramePasses, PickPasses
from immviz_viewer.gpu.raster.pipeline_set import PipelineSet, Rasteriser, has_light_background
from immviz_viewer.gpu.selection.executor import SelectionExecutor

Targets = tuple[RenderTarget, ...]
_READBACK: Layout = ("uniform", "write")
_READBACK_ROWS = 1 << 19
_revisions = count()


class GpuMarks:
    def __init__(
        self,
        gpu: Gpu,
        plan: RenderPlan,
        options: Rasteriser,
        tables: list[GpuTable],
        earlier: "GpuMarks | None",
        in_transition: bool,
    ) -> None:
        self._gpu, self._plan, self._options, self._rounds = gpu, plan, options, options.rounds(gpu)
        self.buffers = SceneBuffers(gpu, plan)
        self.tables = tables
        self._batches, first_id = [], 1  # 0 is an empty pixel
        for batch in plan.batches:
            table = self.tables[batch.table]
            self._batches.append(GpuBatch(gpu, batch, table, self.buffers, first_id, options.queue_length))
            first_id += plan.marks_in(batch) * batch.chord_ids
            if first_id >= 1 << 32:
                raise refuse(f"the scene has {plan.marks:,} marks, which is too many in round frames. Show fewer.")
        self._models = np.array([cell.model for cell in plan.cells])
        self._owners = np.array([cell.view for cell in plan.cells])
        self._batches_of = [
            [each for each in self._batches if view in self._owners[np.array(each.plan.cells)]]
            for view in range(len(plan.views))
        ]
        self._drawn = [batch for batch in self._batches if batch.draws and batch.plan.parts]
        self._large = [batch for batch in self._drawn if options.is_large(gpu, plan, batch.plan)]
        large = [batch.plan for batch in self._large]
        self._shows_hover = any(dict(batch.constants)["STATE_BY_ENDS"] for batch in plan.batches)
        self.large_views = sorted({plan.cells[cell].view for batch in large for cell, _ in batch.cells})
        opaque = sum(plan.marks_in(batch) for batch in large if batch.blend == "opaque")
        fine = sum(plan.marks_in(batch) for batch in large if batch.blend == "opaque" and batch.is_fine)
        kinds = frozenset((batch.shader, batch.blend) for batch in large)
        self.workload = Workload(opaque, sum(map(plan.marks_in, large)) - opaque, kinds, fine)
        self._histories: dict[Targets, VisibilityHistory] = dict(earlier._histories) if earlier and opaque else {}
        self._priority: PriorityMarks = PriorityMarks(gpu, self._large, earlier._priority if earlier else None)
        self.choose_pipelines(in_transition)
        self._composites = {
            blend: self._composite(blend)
            for blend in ("transparent", "additive")
            if any(batch.plan.blend == blend for batch in self._drawn)
        }

    @cached_property
    def selection(self) -> SelectionExecutor:
        return SelectionExecutor(self._gpu, self._plan, self.tables, self.buffers)

    def content(self, targets: Targets) -> object:
        """A value that changes whenever the marks may look different, or their accumulated slices are freed."""
        uniforms = (self.buffers.uniforms_besides_hover, self.buffers.hovered if self._shows_hover else None)
        return self.passes(targets).serial, self._revision, self.buffers.states_version, uniforms

    def choose_pipelines(self, in_transition: bool) -> None:
        """Switches to or from the pipelines for a transition, which are slower."""
        self.in_transition, self._revision = in_transition, next(_revisions)
        self._pipelines = [(batch, pipelines.prepare()) for batch, pipelines in self._with_pipelines()]
        self._passes: dict[Targets, FramePasses] = {}
        self._picking: PickPasses | None = None
        self._is_partial, self._sampled = False, range(0)

    def _with_pipelines(self, blend: Blend | None = None) -> Batches:
        make = partial(PipelineSet, self._gpu, self._plan, options=self._options, blend=blend)
        return [(batch, make(batch.plan, animates=self._animates(batch))) for batch in self._drawn]

    def _animates(self, batch: GpuBatch) -> bool:
        return self.in_transition and batch.plan.has_transition

    def _composite(self, blend: str) -> tuple[Handle, bool]:
        """The pipeline that composites a blend's sums, and whether it also reads those of slices."""
        sampled = any(batch.plan.blend == blend for batch in self._large)
        program = Program(("raster/composite.wgsl",), (READ_PIXELS, READ_PIXELS), (("SAMPLED", sampled),))
        blending = "over" if blend == "transparent" else "subtract" if has_light_background(self._plan) else "add"
        return self._gpu.pipelines.render(program, blending, "ignore", ("vertex", blend)), sampled

    def passes(self, targets: Targets) -> FramePasses:
        history = self._histories.pop(targets, None) or VisibilityHistory(self._gpu, targets)
        self._histories[targets] = history
        if targets not in self._passes:
            # A headset's, a window's and a screenshot's are the most in use at once.
            self._histories = dict(list(self._histories.items())[-3:])
            self._passes = {key: passes for key, passes in self._passes.items() if key in self._histories}
            self._passes[targets] = FramePasses(self._gpu, self._pipelines, self._rounds, history, self._priority)
            self._picking = None
        return self._passes[targets]

    def rasterise(
        self, encoder: Handle, targets: Targets, pixel_ratio: float, part: Slice, first: Encode, timestamps: Timestamps
    ) -> None:
        self._is_partial = part.is_partial
        if part.is_partial:
            self._priority.update(encoder, self.buffers.states_version)
            if part.blended.start == 0:
                self._sampled = part.blended
        self.passes(targets).encode(encoder, part, pixel_ratio * self.buffers.max_growth, first, timestamps)

    def rasterise_pick(self, encoder: Handle, target: RenderTarget, pixel_ratio: float, is_exact: bool) -> Slice:
        """Draws a pick, always into the same target. Unless it `is_exact`, it costs no more than a moving frame."""
        if self._picking is None:
            batches, history = self._with_pipelines("opaque"), VisibilityHistory(self._gpu, (target,))
            self._picking = PickPasses(self._gpu, batches, self._rounds, history, self._priority)
            self._picking.visible = [passes.visible for passes in self._passes.values()]
        part = Slice(self._sampled, WHOLE.blended) if self._is_partial and not is_exact else WHOLE
        self._picking.encode(encoder, part, pixel_ratio * self.buffers.max_growth)
        return part

    def identify(self, mark_id: int) -> tuple[int, int, int]:
        """The batch, the slot and the row of a mark in the visibility buffer."""
        batch, draw = [(each, draw) for each in self._drawn for draw in each.draws if draw.first_id <= mark_id][-1]
        slot, item = divmod((mark_id - draw.first_id) // batch.plan.chord_ids, draw.page.rows * batch.plan.parts)
        return self._batches.index(batch), slot, draw.page.first + item // batch.plan.parts

    def move_cells(self, first: int, poses: Matrix) -> None:
        for index, pose in enumerate(poses, first):
            self._models[index] = pose @ self._plan.cells[index].box.from_units

    def move(self, view: int, pose: Matrix) -> None:
        """Poses a view, with one write for each batch however many cells it has."""
        for batch in self._batches_of[view]:
            if batch in self._large or batch.plan.blend == "opaque":  # which may have hidden some of a large batch
                self._revision = next(_revisions)
            for space, cells in zip(("space", "far_space"), np.array(batch.plan.cells).T, strict=True):
                moved = self._owners[cells] == view
                batch.layers[space]["model"][moved] = (pose @ self._models[cells[moved]]).transpose(0, 2, 1)
                batch.layers[space]["magnify"][moved] = magnification(pose)
            self._gpu.write(batch.layer_buffer, batch.layers)

    def shade(self, render: Handle, targets: Targets, target: RenderTarget) -> None:
        self.passes(targets).present(render, target)
        for blend, (pipeline, sampled) in self._composites.items():
            use_pipeline(render, pipeline, target.sums(blend).read, target.sums(blend, sampled).read).draw(3)

    def read(self, cell: int) -> Iterator[tuple[int, Records]]:
        """Reads a cell's marks back, as runs of Mark blocks, each with its first row."""
        gpu = self._gpu
        run = gpu.buffer(16, "UNIFORM")
        marks = gpu.buffer(_READBACK_ROWS * blocks.MARK.dtype.itemsize, "STORAGE|COPY_SRC")
        camera = gpu.bind(CAMERA_ONLY, [self.buffers.blank_camera])
        output = gpu.bind(_READBACK, [run, marks])
        for index, slot in self._plan.cells[cell].layers:
            batch = self._batches[index]
            shaders = (batch.plan.shader, "raster/read_marks.wgsl")
            constants = batch.plan.transition_constants if self._animates(batch) else batch.plan.constants
            program = Program(shaders, (CAMERA_ONLY, MARK_INPUTS, _READBACK), (*constants, ("IS_QUERY", 1)))
            for draw in batch.draws:
                for first in range(0, draw.page.rows, _READBACK_ROWS):
                    rows = min(_READBACK_ROWS, draw.page.rows - first)
                    gpu.write(run, np.array([slot, first, rows, 0], np.uint32))
                    encoder = gpu.device.create_command_encoder()
                    compute = encoder.begin_compute_pass()
                    use_pipeline(compute, gpu.pipelines.compute(program, "read_marks"), camera, draw.inputs(), output)
                    compute.dispatch_workgroups(ceil_div(rows, GROUP_SIZE))
                    compute.end()
                    gpu.queue.submit([encoder.finish()])
                    data = read_buffer(gpu, marks, 0, rows * blocks.MARK.dtype.itemsize)
                    yield draw.page.first + first, np.frombuffer(data, blocks.MARK.dtype)
