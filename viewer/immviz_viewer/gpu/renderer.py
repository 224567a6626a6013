"""Executes a RenderPlan, for any number of eyes."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from immviz.plan import blocks
from immviz.plan.model import ColumnSource, Guides, Hotspot, RenderPlan
from immviz.plan.pose import Matrix, magnification
from immviz.plan.scheduling import SelectionScheduler
from immviz.plan.selection import SelectionPlan
from immviz.plan.structs import Records
from immviz.problems import refuse
from immviz_viewer.camera import Eye, Head
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.pipelines import COLOR_FORMAT, DEPTH_FORMAT
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.core.tables import GpuTable, is_slow_to_upload, tables_for
from immviz_viewer.gpu.overlays.guides import ROW_STATES, GpuBoxes, GpuGuides
from immviz_viewer.gpu.overlays.overlay import Overlay as Overlay
from immviz_viewer.gpu.overlays.volume import GpuVolume
from immviz_viewer.gpu.progressive.budget import FrameBudget
from immviz_viewer.gpu.progressive.frame_timer import NO_TIMESTAMPS
from immviz_viewer.gpu.progressive.slices import WHOLE
from immviz_viewer.gpu.raster.marks import GpuMarks, Targets
from immviz_viewer.gpu.raster.picking import Picker
from immviz_viewer.gpu.raster.pipeline_set import PipelineSet, Rasteriser

# The pixel's middle, and then the usual eight-sample pattern.
_JITTER = [
    (x / 16, y / 16) for x, y in [(0, 0), (5, 1), (-5, 5), (-3, -5), (3, 7), (7, -7), (-7, -1), (1, -3), (-1, 3)]
]
MAX_SAMPLES = len(_JITTER)
_MAX_MARKS = (1 << 32) - 2


class Renderer:
    def __init__(self, gpu: Gpu, plan: RenderPlan, columns: ColumnSource, rasteriser: Rasteriser | None = None) -> None:
        self.gpu = gpu
        self._rasteriser = rasteriser or Rasteriser()
        self.time = 0.0
        """Seconds, for marks in motion."""
        self._head_block = blocks.HEAD.zeros()
        self._head = gpu.upload(self._head_block, "UNIFORM")
        self._boxes = GpuBoxes(gpu, self._head)
        self._bundles: dict[tuple[RenderTarget, object], Handle] = {}
        self._uploaded: tuple[RenderPlan, list[GpuTable]] | None = None
        self._load(plan, columns, None, bool(plan.frame_uniforms["progress"] < 1))

    @cached_property
    def picker(self) -> Picker:
        return Picker(self.gpu)

    def copied_to(self, gpu: Gpu, columns: ColumnSource, poses: Matrix) -> "Renderer":
        """A renderer of the same plan on another device, with its views at `poses`. This one's device may be lost."""
        copy = Renderer(gpu, self.plan, columns, self._rasteriser)
        copy.time = self.time
        for view, (_, cell_poses) in enumerate(self._cells):
            copy.move_cells(view, cell_poses)
            copy.move_view(view, poses[view])
        return copy

    def prepare(self, plan: RenderPlan, columns: ColumnSource, in_transition: bool | None = None) -> None:
        """Compiles a plan's pipelines, on any thread. By default they are those that its first frame needs, and its
        large tables are uploaded too, as that would hold up the drawing."""
        if in_transition is None and any(map(is_slow_to_upload, plan.tables)):
            self._uploaded = (plan, tables_for(self.gpu, plan, columns, self.marks.tables))
        for batch in plan.batches:
            if batch.parts:
                wanted = batch.has_transition if in_transition is None else in_transition
                PipelineSet(self.gpu, plan, batch, self._rasteriser, wanted).prepare()

    def load(self, plan: RenderPlan, columns: ColumnSource, in_transition: bool = False) -> None:
        """Switches to a plan, and uploads only the columns that the last didn't have. If it fails, the last stays."""
        self._load(plan, columns, self.marks, in_transition)

    def set_frame_uniforms(self, uniforms: Records) -> None:
        self.marks.buffers.set_frame_uniforms(uniforms)
        in_transition = self.plan.has_transition and bool(uniforms["progress"] < 1)
        if self.marks.in_transition != in_transition:
            self.marks.choose_pipelines(in_transition)
            self._bundles.clear()

    def _load(self, plan: RenderPlan, columns: ColumnSource, earlier: GpuMarks | None, in_transition: bool) -> None:
        uploaded, self._uploaded = self._uploaded, None
        if plan.marks > _MAX_MARKS:
            raise refuse(f"the scene has {plan.marks:,} marks, and the limit is {_MAX_MARKS:,}. Show fewer.")
        kept = uploaded[1] if uploaded and uploaded[0] is plan else earlier.tables if earlier else []
        tables = tables_for(self.gpu, plan, columns, kept)
        marks = GpuMarks(self.gpu, plan, self._rasteriser, tables, earlier, in_transition and plan.has_transition)
        self.guides = GpuGuides(self.gpu, plan.guides, self._boxes, behind_marks=True)
        self._row_states = self.gpu.bind(ROW_STATES, [marks.buffers.blank_camera, marks.buffers.states])
        self._boxes.load(plan.boxes)
        self.plan, self.marks = plan, marks
        self._bundles.clear()
        owners = [cell.view for cell in plan.cells]
        self._cells = [
            (owners.index(view), np.array([cell.box.pose for cell in plan.cells if cell.view == view]))
            for view in range(len(plan.views))
        ]
        for index, view in enumerate(plan.views):
            marks.move(index, view.pose)
        self._scheduler, self._faded = SelectionScheduler(), list[Hotspot]()
        if plan.selection:
            self.select(plan.selection)

    def select(self, selection: SelectionPlan) -> bool:
        """Runs the filters and brushes that have changed, and returns whether any had."""
        if steps := self._scheduler.steps_to(selection):
            self.marks.selection.run(steps)
        if (faded := self.plan.guides.hidden_entries(selection)) != self._faded:
            self._faded = faded
            self.guides.restyle(self.plan.guides.faded_sprites(faded))
        return bool(steps)

    def move_cells(self, view: int, poses: Matrix) -> None:
        """Poses a view's cells within it. This takes effect at the next `move_view`."""
        first = self._cells[view][0]
        self._cells[view] = (first, poses)
        self.marks.move_cells(first, poses)

    def extra_volume(self) -> GpuVolume:
        return GpuVolume(self.gpu, self._boxes)

    def move_view(self, index: int, pose: Matrix) -> None:
        self.marks.move(index, pose)
        first, cells = self._cells[index]
        self._boxes.move(first, pose @ cells)
        self._boxes.move(len(self.plan.cells) + index, pose[None])

    def extra_guides(self, guides: Guides, on_scene: bool = False, behind_marks: bool = False) -> GpuGuides:
        """Uploads a host's own guides, for `draw`. They are attached to the plan's boxes, or to some that it poses."""
        return GpuGuides(self.gpu, guides, self._boxes if on_scene else GpuBoxes(self.gpu, self._head), behind_marks)

    def draw(
        self,
        head: Head,
        eyes: Sequence[tuple[Eye, RenderTarget]],
        sample: int = 0,
        backdrops: tuple[Overlay, ...] = (),
        overlays: tuple[Overlay, ...] = (),
        clear: bool = False,
        then: Callable[[Handle], None] | None = None,
        budget: FrameBudget | None = None,
    ) -> None:
        """Draws a frame into targets of one size. Sample 0 replaces their content, and each later one anti-aliases it.

        `clear` leaves the background transparent, and `then` adds commands to the same submission. With a `budget`,
        large batches may be drawn in part, and a later sample counts only once the progressive pass is exact.
        """
        scale = magnification(head.pose)
        back, up = head.pose[:3, 2] / scale, head.pose[:3, 1] / scale
        self._head_block[0] = (head.pose[:3, 3], head.perspective, back, head.upright, up, head.legible)
        self.gpu.write(self._head, self._head_block)
        encoder = self.gpu.device.create_command_encoder()

        def arrange(compute: Handle) -> None:
            for guides in (*backdrops, self.guides, *overlays):
                guides.arrange(compute, self._row_states)

        targets, workload = tuple(target for _, target in eyes), self.marks.workload
        part, timestamps, jitter = WHOLE, NO_TIMESTAMPS, _JITTER[sample]
        if budget and not workload.kinds:
            budget.progressive.finish()
            budget = None
        if budget:
            # Anti-aliasing an image that took many frames would start it again, for each sample and each hover.
            jitter = _JITTER[0] if budget.is_slicing else jitter
            part = budget.plan(workload, eyes[0][0], jitter, (self.marks.content(targets), self.time))
            timestamps, budget.is_antialiasing = budget.timestamps, sample > 0
        part = workload.staged(part)
        self.marks.rasterise(encoder, targets, max(eye.pixel_ratio for eye, _ in eyes), part, arrange, timestamps)
        background = (0, 0, 0, 0) if clear else (*self.plan.background, 1)
        camera_fields = part.camera_fields() | {"jitter": jitter, "time": self.time}
        for eye, target in eyes:
            target.set_camera(eye, self.marks.buffers.frame_uniforms, **camera_fields)
            layer = target.extra_sample if sample else target.color
            color = {"view": layer.view, "load_op": "clear", "store_op": "store", "clear_value": background}
            depth = {"view": target.depth, "depth_clear_value": 0, "depth_load_op": "clear", "depth_store_op": "store"}
            render = encoder.begin_render_pass(
                color_attachments=[color],
                depth_stencil_attachment=depth,
                timestamp_writes=timestamps.end if target is targets[-1] else None,
            )
            render.execute_bundles([self._bundle(targets, target, backdrops, overlays)])
            render.end()
            if sample and (budget is None or budget.progressive.is_exact):
                layer.copy_to(encoder, target.color.view, share=1 / (sample + 1))
        if then:
            then(encoder)
        if budget:
            budget.submit(encoder)
        else:
            self.gpu.queue.submit([encoder.finish()])

    def _bundle(
        self, targets: Targets, target: RenderTarget, backdrops: tuple[Overlay, ...], overlays: tuple[Overlay, ...]
    ) -> Handle:
        """The render bundle of the main pass, which is recorded once."""
        key = (target, (self.marks.passes(targets), *((each, each.revision) for each in (*backdrops, *overlays))))
        if key not in self._bundles:
            # Two eyes and a window are the most in use at once; older targets must be freed.
            self._bundles = dict([item for item in self._bundles.items() if item[0][0] is not target][-2:])
            render = self.gpu.device.create_render_bundle_encoder(
                color_formats=[COLOR_FORMAT], depth_stencil_format=DEPTH_FORMAT
            )
            for guides in (*backdrops, self.guides):
                guides.draw_lines(render, target.camera_only)
            self.marks.shade(render, targets, target)
            self.guides.draw_labels(render, target.camera_only)
            for guides in overlays:
                guides.draw_lines(render, target.camera_only)
            for guides in overlays:
                guides.draw_labels(render, target.camera_only)
            self._bundles[key] = render.finish()
        return self._bundles[key]
