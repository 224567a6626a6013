"""The passes that rasterise a plan's marks into a set of render targets, for a frame or for picking.

Small batches are drawn whole. A large opaque batch first draws the marks that were visible in the last frame, builds a
depth pyramid from them, and culls a slice of the rest against it; a slice of everything gives the exact picture. A
large blended batch, which is transparent or additive, accumulates its slices in buffers of its own.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from operator import methodcaller

from immviz.plan.constants import PASS_STEPS
from immviz_viewer.gpu.core.batches import GpuBatch, PageDraw
from immviz_viewer.gpu.core.device import Gpu, Handle, use_pipeline
from immviz_viewer.gpu.core.mark_lists import MarkList
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.culling.occlusion import VisibilityHistory
from immviz_viewer.gpu.progressive.frame_timer import Timestamps
from immviz_viewer.gpu.progressive.priority_marks import PriorityMarks
from immviz_viewer.gpu.progressive.slices import WHOLE, Slice
from immviz_viewer.gpu.raster.dispatches import Dispatch, Encode, QueuedDraw, RasterPass
from immviz_viewer.gpu.raster.pipeline_set import PipelineSet

Batches = Sequence[tuple[GpuBatch, PipelineSet]]
Lists = Mapping[PageDraw, MarkList]
_Jobs = Iterator[Dispatch | Encode]


class _Dispatcher:
    """Makes the dispatches that draw batches into every target: whole, from lists of marks, or by slices."""

    def __init__(self, history: VisibilityHistory) -> None:
        self._history = history
        self.slice = WHOLE
        """The current frame's, which recorded dispatches read when they are launched."""

    def whole(self, batches: Batches, round_index: int = 0) -> _Jobs:
        for draw, _, queued in self._each(batches, round_index):
            launch = methodcaller("dispatch_workgroups", draw.whole_groups, draw.layers)
            yield Dispatch(queued.pipelines.rasteriser("draw_all"), (*queued.groups, queued.queue.fill), launch, queued)

    def listed(self, batches: Batches, lists: Lists, round_index: int = 0) -> _Jobs:
        for draw, eye, queued in self._each(batches, round_index):
            groups = self._groups(eye, queued, lists[draw])
            yield Dispatch(queued.pipelines.rasteriser("draw_list"), groups, lists[draw].dispatch, queued)

    def sliced(self, batches: Batches, skipped: Lists, round_index: int = 0, stage: int = 0) -> _Jobs:
        for draw, eye, queued in self._each(batches, round_index, stage, sampled=True):
            launch = partial(self._launch_slice, draw, stage if queued.pipelines.is_opaque else None)
            groups = self._groups(eye, queued, skipped[draw])
            yield Dispatch(queued.pipelines.rasteriser("draw_slice"), groups, launch, queued)

    def _each(
        self, batches: Batches, round_index: int, stage: int = 0, sampled: bool = False
    ) -> Iterator[tuple[PageDraw, int, QueuedDraw]]:
        for draw, pipelines in _draws(batches):
            for eye, target in enumerate(self._history.targets):
                pixels = target.write_visibility if pipelines.is_opaque else target.sums(pipelines.blend, sampled).write
                yield draw, eye, QueuedDraw(pipelines, (pixels, draw.inputs(round_index, stage)), draw.queue(eye))

    def _groups(self, eye: int, queued: QueuedDraw, marks: MarkList) -> tuple[Handle, ...]:
        pixels = self._history.culling[eye].cull if queued.pipelines.is_opaque else queued.groups[0]
        return pixels, queued.groups[1], queued.queue.fill, marks.read

    def _launch_slice(self, draw: PageDraw, stage: int | None, compute: Handle) -> None:
        steps = self.slice.blended if stage is None else self.slice.stages[stage]
        if groups := steps.stop * draw.groups // PASS_STEPS - steps.start * draw.groups // PASS_STEPS:
            compute.dispatch_workgroups(groups, draw.layers)


def _draws(batches: Batches) -> Iterator[tuple[PageDraw, PipelineSet]]:
    return ((draw, pipelines) for batch, pipelines in batches for draw in batch.draws)


class _Passes:
    def __init__(
        self, gpu: Gpu, batches: Batches, rounds: int, history: VisibilityHistory, priority: PriorityMarks
    ) -> None:
        self._gpu, self._batches, self._rounds = gpu, batches, range(rounds)
        self._history, self._priority, self._dispatcher = history, priority, _Dispatcher(history)
        self._small_opaque, self._large_opaque, self._small_blended, self._large_blended = (
            [pair for pair in batches if (pair[1].is_opaque, pair[1].is_large) == (is_opaque, is_large)]
            for is_opaque in (True, False)
            for is_large in (False, True)
        )
        self._recorded: dict[object, RasterPass] = {}
        self.serial = object()
        """Stands for these passes, without keeping their buffers alive."""

    def _pass(self, jobs: Callable[..., _Jobs], *arguments: int) -> RasterPass:
        if (key := (jobs.__name__, arguments)) not in self._recorded:
            self._recorded[key] = RasterPass(self._gpu, self._history.targets[0], jobs(*arguments))
        return self._recorded[key]


class FramePasses(_Passes):
    """A frame's passes. Each serves all eyes at once, as a pass costs Python time."""

    @cached_property
    def visible(self) -> Lists:
        """The marks of large opaque batches that were visible in the last frame."""
        draws = [draw for draw, _ in _draws(self._large_opaque)]
        for culling in self._history.culling if draws else ():
            culling.set_id_count(sum(draw.ids for draw, _ in _draws(self._batches)))
        return dict(zip(draws, self._history.visible_lists([draw.marks for draw in draws]), strict=True))

    def encode(self, encoder: Handle, part: Slice, growth: float, first: Encode, timestamps: Timestamps) -> None:
        """`first` runs at the start of the first compute pass."""
        self._dispatcher.slice = part
        before = [*self._clear(encoder, part), first]
        occluders = partial(self._pass, self._occluders, part.is_culled, part.is_partial)
        occluders(0).encode(encoder, growth, before, timestamps.start, timestamps.slices_start)
        stages = sum(map(bool, part.stages)) if self._large_opaque else 0
        slices = [self._pass(self._opaque_slice, part.is_culled, stages, index) for index in self._rounds if stages]
        if self._large_blended and part.blended:
            slices.append(self._pass(self._blended_slice, part.is_partial))
        for each in slices:
            each.encode(encoder, growth, end=timestamps.slices_end if each is slices[-1] else None)
        if len(self._rounds) > 1 and (self._small_opaque or self._large_opaque):
            occluders(1).encode(encoder, growth)
        if self._large_opaque:
            for visible in self.visible.values() if part.drops_hidden else ():
                visible.clear(encoder)
            self._pass(self._shading).encode(encoder, growth)
            for target, culling in zip(self._history.targets, self._history.culling, strict=True):
                target.quick_clear = culling.clear_covered
        if self._small_blended or (self._large_blended and part.is_partial):
            self._pass(self._unsliced_blended, part.is_partial).encode(encoder, growth)

    def present(self, render: Handle, target: RenderTarget) -> None:
        """Draws the opaque marks' colours and depths."""
        if self._large_opaque:  # first, as it leaves stale colours where other batches' marks are
            self._history.culling[self._history.targets.index(target)].present(render)
        for draw, pipelines in _draws(self._small_opaque):
            use_pipeline(render, pipelines.resolve(), target.read_visibility, draw.inputs()).draw(3)

    def _clear(self, encoder: Handle, part: Slice) -> Iterator[Encode]:
        """Clears the per-pixel buffers, and yields the clearing that needs a compute pass."""
        restarted = self._large_blended if part.is_partial and part.blended.start == 0 else ()
        sums = {(pipelines.blend, False) for _, pipelines in (*self._small_blended, *self._large_blended)}
        sums |= {(pipelines.blend, True) for _, pipelines in restarted}
        for target in self._history.targets:
            if target.quick_clear:
                yield target.quick_clear
                target.quick_clear = None
            else:
                encoder.clear_buffer(target.visibility)
            for blend, sampled in sums:
                encoder.clear_buffer(target.sums(blend, sampled).buffer)

    def _occluders(self, is_culled: bool, is_partial: bool, round_index: int) -> _Jobs:
        yield from self._dispatcher.whole(self._small_opaque, round_index)
        if is_culled:
            yield from self._dispatcher.listed(self._large_opaque, self.visible, round_index)
        if is_partial:
            yield from self._dispatcher.listed(self._large_opaque, self._priority.lists, round_index)

    def _opaque_slice(self, is_culled: bool, stages: int, round_index: int) -> _Jobs:
        if not is_culled:
            yield from self._dispatcher.whole(self._large_opaque, round_index)
            return
        for stage in range(stages):
            if round_index == 0:  # the second only finds ids for the first one's depths
                yield from (culling.build_pyramid for culling in self._history.culling)
            yield from self._dispatcher.sliced(self._large_opaque, self.visible, round_index, stage)

    def _blended_slice(self, is_partial: bool) -> _Jobs:
        if is_partial:
            return self._dispatcher.sliced(self._large_blended, self._priority.lists)
        return self._dispatcher.whole(self._large_blended)

    def _shading(self) -> _Jobs:
        yield from (culling.find_coverage for culling in self._history.culling)
        for draw, pipelines in _draws(self._large_opaque):
            for culling in self._history.culling:
                groups = (culling.shade, draw.inputs(), self.visible[draw].write)
                yield Dispatch(pipelines.shade_covered(), groups, culling.dispatch_over_coverage)

    def _unsliced_blended(self, is_partial: bool) -> _Jobs:
        yield from self._dispatcher.whole(self._small_blended)
        if is_partial:
            yield from self._dispatcher.listed(self._large_blended, self._priority.lists)


class PickPasses(_Passes):
    """The passes for picking, in which every batch has opaque pipelines."""

    visible: Sequence[Lists] = ()
    """The `visible` of each set of frame passes, among which a partial pick looks."""

    def encode(self, encoder: Handle, part: Slice, growth: float) -> None:
        self._dispatcher.slice = part
        encoder.clear_buffer(self._history.targets[0].visibility)
        for index in self._rounds:
            self._pass(self._pickable, part.is_partial, index).encode(encoder, growth)

    def _pickable(self, is_partial: bool, round_index: int) -> _Jobs:
        dispatcher, small, large = self._dispatcher, self._small_opaque, self._large_opaque
        yield from dispatcher.whole(small if is_partial else [*small, *large], round_index)
        if is_partial:
            blended = [pair for pair in large if pair[0].plan.blend != "opaque"]
            for visible in self.visible:
                yield from dispatcher.listed([pair for pair in large if pair not in blended], visible, round_index)
            yield from dispatcher.listed(large, self._priority.lists, round_index)
            yield from dispatcher.sliced(blended, self._priority.lists, round_index)
