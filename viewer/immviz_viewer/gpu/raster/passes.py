"""The passes that put a plan's marks into one set of pictures.

Small batches are drawn whole. An opaque crowd starts from the marks that showed in the last frame, and sifts a slice
of the rest against them; a slice of everything gives the exact picture. A see-through crowd adds its slices to sums of
its own, which are scaled up until they are complete.
"""

from collections.abc import Callable, Iterator, Sequence

from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.core.stopwatch import Stamps
from immviz_viewer.gpu.culling.visibility_history import VisibilityHistory
from immviz_viewer.gpu.progressive.priority_marks import PriorityMarks
from immviz_viewer.gpu.progressive.slices import Slice
from immviz_viewer.gpu.raster.dispatches import Dispatch, Encode, RasterPass
from immviz_viewer.gpu.raster.jobs import Jobs, Lists, Piped

_Work = Iterator[Dispatch | Encode]


class _Passes:
    def __init__(self, gpu: Gpu, piped: Piped, rounds: int, memory: VisibilityHistory, anchors: PriorityMarks) -> None:
        self._gpu, self._rounds, self._memory, self._anchors = gpu, range(rounds), memory, anchors
        self._jobs = Jobs(memory)
        self._few, self._opaque, self._few_see_through, self._see_through = (
            [(batch, pipes) for batch, pipes in piped if (pipes.is_opaque, pipes.is_crowd) == (is_opaque, is_crowd)]
            for is_opaque in (True, False)
            for is_crowd in (False, True)
        )
        self._steps: dict[object, RasterPass] = {}

    def _step(self, work: Callable[..., _Work], *choices: int) -> RasterPass:
        if (key := (work.__name__, choices)) not in self._steps:
            self._steps[key] = RasterPass(self._gpu, self._memory.pictures[0], work(*choices))
        return self._steps[key]


class FramePasses(_Passes):
    """For all eyes at once, as each pass costs Python time."""

    def __init__(self, gpu: Gpu, piped: Piped, rounds: int, memory: VisibilityHistory, anchors: PriorityMarks) -> None:
        super().__init__(gpu, piped, rounds, memory, anchors)
        self.serial = object()
        """Stands for these passes, without keeping their buffers alive."""
        draws = [draw for batch, _ in self._opaque for draw in batch.draws]
        self.kept: Lists = dict(zip(draws, memory.lists_for([draw.marks for draw in draws]), strict=True))
        for screen in memory.screens if draws else ():
            screen.expect(sum(draw.marks for batch, _ in piped for draw in batch.draws))
        self._blends = {pipes.blend for _, pipes in piped} - {"opaque"}
        self._sampled_blends = {pipes.blend for _, pipes in self._see_through}

    def encode(self, encoder: Handle, portion: Slice, growth: float, first: Encode, stamps: Stamps) -> None:
        """`first` gets to use the first compute pass."""
        self._jobs.portion = portion
        wipes = self._clear(encoder, portion)
        known = (portion.is_sifted, portion.is_partial)
        self._step(self._known, *known, 0).encode(encoder, growth, [*wipes, first], stamps.start, stamps.known)
        stages = sum(map(bool, portion.stages)) * bool(self._opaque)
        slices = [
            self._step(self._sifted, stages, index) if portion.is_sifted else self._step(self._unsifted, index)
            for index in self._rounds
            if stages
        ]
        if self._see_through and portion.see_through:
            slices.append(self._step(self._summed, portion.is_partial))
        for step in slices:
            step.encode(encoder, growth, at_end=stamps.sliced if step is slices[-1] else None)
        if len(self._rounds) > 1 and (self._few or self._opaque):
            self._step(self._known, *known, 1).encode(encoder, growth)
        if self._opaque:
            for kept in self.kept.values() if portion.forgets else ():
                kept.clear(encoder)
            self._step(self._shaded).encode(encoder, growth)
            for picture, screen in zip(self._memory.pictures, self._memory.screens, strict=True):
                picture.wipe = screen.wipe
        if self._few_see_through or (self._see_through and portion.is_partial):
            self._step(self._known_see_through, portion.is_partial).encode(encoder, growth)

    def present(self, render: Handle, picture: RenderTarget) -> None:
        if self._opaque:  # first, as it leaves stale colours where other batches' marks are
            self._memory.screens[self._memory.pictures.index(picture)].present(render)
        for batch, pipes in self._few:
            render.set_pipeline(pipes.resolve)
            render.set_bind_group(0, picture.read_nearest)
            for draw in batch.draws:
                render.set_bind_group(1, draw.rounds[0])
                render.draw(3)

    def _clear(self, encoder: Handle, portion: Slice) -> list[Encode]:
        """Returns what is left for a compute pass to do."""
        wipes = []
        for picture in self._memory.pictures:
            if picture.wipe:
                wipes.append(picture.wipe)
                picture.wipe = None
            else:
                encoder.clear_buffer(picture.nearest)
            for blend in self._blends:
                encoder.clear_buffer(picture.sums(blend).buffer)
            for blend in self._sampled_blends if portion.is_partial and portion.see_through.start == 0 else ():
                encoder.clear_buffer(picture.sums(blend, sampled=True).buffer)
        return wipes

    def _known(self, is_sifted: bool, is_partial: bool, round_index: int) -> _Work:
        yield from self._jobs.whole(self._few, round_index)
        for lists in [self.kept] * is_sifted + [self._anchors.lists] * is_partial:
            yield from self._jobs.listed(self._opaque, lists, round_index)

    def _sifted(self, stages: int, round_index: int) -> _Work:
        for stage in range(stages):
            if round_index == 0:  # the second only finds ids for the first one's depths
                yield from (screen.build_horizon for screen in self._memory.screens)
            yield from self._jobs.sliced(self._opaque, self.kept, round_index, stage)

    def _unsifted(self, round_index: int) -> _Work:
        return self._jobs.whole(self._opaque, round_index)

    def _summed(self, is_partial: bool) -> _Work:
        jobs, crowds = self._jobs, self._see_through
        return jobs.sliced(crowds, self._anchors.lists) if is_partial else jobs.whole(crowds)

    def _shaded(self) -> _Work:
        yield from (screen.find_covered for screen in self._memory.screens)
        yield from self._jobs.shading(self._opaque, self.kept)

    def _known_see_through(self, is_partial: bool) -> _Work:
        yield from self._jobs.whole(self._few_see_through)
        if is_partial:
            yield from self._jobs.listed(self._see_through, self._anchors.lists)


class PickPasses(_Passes):
    """Every batch is piped as opaque here."""

    def __init__(
        self,
        gpu: Gpu,
        piped: Piped,
        rounds: int,
        memory: VisibilityHistory,
        anchors: PriorityMarks,
        shown: Sequence[Lists],
    ) -> None:
        super().__init__(gpu, piped, rounds, memory, anchors)
        self._shown = shown

    def encode(self, encoder: Handle, portion: Slice, growth: float) -> None:
        self._jobs.portion = portion
        encoder.clear_buffer(self._memory.pictures[0].nearest)
        for index in self._rounds:
            self._step(self._pickable, portion.is_partial, index).encode(encoder, growth)

    def _pickable(self, is_partial: bool, round_index: int) -> _Work:
        jobs, crowds = self._jobs, self._opaque
        yield from jobs.whole(self._few if is_partial else [*self._few, *crowds], round_index)
        if is_partial:
            see_through = [pair for pair in crowds if pair[0].plan.blend != "opaque"]
            for kept in self._shown:
                yield from jobs.listed([pair for pair in crowds if pair not in see_through], kept, round_index)
            yield from jobs.listed(crowds, self._anchors.lists, round_index)
            yield from jobs.sliced(see_through, self._anchors.lists, round_index)
