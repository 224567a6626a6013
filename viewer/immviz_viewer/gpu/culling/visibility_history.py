"""What opaque crowds keep from one frame of some pictures to the next. It is only a hint, so it outlives a plan."""

from collections.abc import Sequence
from functools import cached_property

from immviz_viewer.gpu.core.device import Gpu
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.culling.depth_pyramid import Screen
from immviz_viewer.gpu.culling.mark_lists import MarkList


class VisibilityHistory:
    def __init__(self, gpu: Gpu, pictures: Sequence[RenderTarget]) -> None:
        self._gpu, self.pictures = gpu, pictures
        self._kept: list[MarkList] = []

    @cached_property
    def screens(self) -> list[Screen]:
        return [Screen(self._gpu, picture) for picture in self.pictures]

    def lists_for(self, marks: list[int]) -> list[MarkList]:
        """The marks that showed, for pages that have so many each."""
        if [kept.marks for kept in self._kept] != marks:
            # Every pixel may show a mark of its own, and the rest is for those that a trembling head shows by turns.
            room = sum(picture.size[0] * picture.size[1] for picture in self.pictures) * 5 // 4
            self._kept = [MarkList(self._gpu, count, room) for count in marks]
        return self._kept
