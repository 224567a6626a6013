"""The dispatches that rasterise batches into some pictures, from all of their marks or from some."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from immviz.plan import blocks
from immviz_viewer.gpu.core.device import Handle
from immviz_viewer.gpu.culling.mark_lists import MarkList
from immviz_viewer.gpu.culling.visibility_history import VisibilityHistory
from immviz_viewer.gpu.progressive.slices import WHOLE
from immviz_viewer.gpu.raster.batches import Draw, GpuBatch
from immviz_viewer.gpu.raster.dispatches import Dispatch, Overflow
from immviz_viewer.gpu.raster.pipeline_set import PipelineSet

Piped = Sequence[tuple[GpuBatch, PipelineSet]]
Lists = Mapping[Draw, MarkList]


class Jobs:
    def __init__(self, memory: VisibilityHistory) -> None:
        self._memory = memory
        self.portion = WHOLE
        """Slices are launched for whichever is here by then."""

    def whole(self, piped: Piped, round_index: int = 0) -> Iterator[Dispatch]:
        for pipes, draw, eye in self._each(piped):
            large = self._overflow(pipes, draw, eye, draw.rounds[round_index], False)
            size = (draw.whole_groups, draw.layers)
            yield Dispatch(pipes.small, (*large.groups, large.queue.fill), partial(_launch, size), large)

    def listed(self, piped: Piped, lists: Lists, round_index: int = 0) -> Iterator[Dispatch]:
        for pipes, draw, eye in self._each(piped):
            large = self._overflow(pipes, draw, eye, draw.rounds[round_index], False)
            yield Dispatch(pipes.from_list, self._groups(pipes, eye, large, lists[draw]), lists[draw].launch, large)

    def sliced(self, piped: Piped, skipped: Lists, round_index: int = 0, stage: int = 0) -> Iterator[Dispatch]:
        for pipes, draw, eye in self._each(piped):
            large = self._overflow(pipes, draw, eye, draw.stages[stage][round_index], True)
            launch = partial(self._launch_slice, draw, stage if pipes.is_opaque else None)
            yield Dispatch(pipes.from_slice, self._groups(pipes, eye, large, skipped[draw]), launch, large)

    def shading(self, piped: Piped, kept: Lists) -> Iterator[Dispatch]:
        for pipes, draw, eye in self._each(piped):
            screen = self._memory.screens[eye]
            yield Dispatch(pipes.shade, (screen.shade, draw.rounds[0], kept[draw].write), screen.launch_over_covered)

    def _each(self, piped: Piped) -> Iterator[tuple[PipelineSet, Draw, int]]:
        eyes = range(len(self._memory.pictures))
        return ((pipes, draw, eye) for batch, pipes in piped for draw in batch.draws for eye in eyes)

    def _overflow(self, pipes: PipelineSet, draw: Draw, eye: int, data: Handle, is_slice: bool) -> Overflow:
        picture = self._memory.pictures[eye]
        pixels = picture.write_nearest if pipes.is_opaque else picture.sums(pipes.blend, sampled=is_slice).write
        return Overflow(pipes.large, (pixels, data), draw.queue(eye), pipes.leeway)

    def _groups(self, pipes: PipelineSet, eye: int, large: Overflow, marks: MarkList) -> tuple[Handle, ...]:
        pixels, data = large.groups
        return self._memory.screens[eye].sift if pipes.is_opaque else pixels, data, large.queue.fill, marks.read

    def _launch_slice(self, draw: Draw, stage: int | None, compute: Handle) -> None:
        ticks = self.portion.see_through if stage is None else self.portion.stages[stage]
        if groups := ticks.stop * draw.groups // blocks.TICKS - ticks.start * draw.groups // blocks.TICKS:
            compute.dispatch_workgroups(groups, draw.layers)


def _launch(size: tuple[int, int], compute: Handle) -> None:
    compute.dispatch_workgroups(*size)
