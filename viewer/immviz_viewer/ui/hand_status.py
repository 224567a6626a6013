"""The status line, small, under a hand."""

import time
from collections.abc import Sequence

from immviz.guides.builder import GuideBuilder
from immviz.guides.panels import add_panel
from immviz.guides.theme import THEMES
from immviz.plan.blocks import Place
from immviz_viewer.gpu.overlays.guides import GpuGuides
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.ui.panel.host import Showing
from immviz_viewer.ui.status import count_line, status_line

_REFRESH_SECONDS = 0.25
_DROP = 0.08


class HandStatus:
    def __init__(self, show: Showing, pointers: Sequence[InputPointer]) -> None:
        self._show, self._pointers = show, pointers
        self.overlays: tuple[GpuGuides, ...] = ()
        self._guides: GpuGuides | None = None
        self._counts, self._shown, self._due = (-1, ""), ("", ""), 0.0

    def update(self) -> None:
        hand = next((pointer for pointer in self._pointers if pointer.tracked), None)
        if hand and (now := time.monotonic()) >= self._due:
            self._due = now + _REFRESH_SECONDS
            self._reword()
        self.overlays = (self._guides,) if hand and self._guides and self._shown[0] else ()
        if hand and self.overlays:
            stage = self._show.workspace.stage
            pose = stage.copy()
            pose[:, 3] = stage @ hand.grip[:, 3] - stage[:, 1] * _DROP
            self.overlays[0].boxes.move(0, pose[None])

    def _reword(self) -> None:
        show = self._show
        # Counting waits for the GPU, which would make a stroke stutter.
        if self._counts[0] != show.workspace.marks_version and not any(pointer.select for pointer in self._pointers):
            self._counts = (show.workspace.marks_version, count_line(show.workspace))
        text, theme = wanted = (status_line(show.workspace, self._counts[1]), show.renderer.plan.theme)
        if text and wanted != self._shown:
            builder = GuideBuilder(THEMES[theme])
            add_panel(
                builder, "", [("", part.strip()) for part in text.split("   ·   ")], 0.008, {"place": Place.POINT}
            )
            if self._guides:
                self._guides.update(builder.finish())
            else:
                self._guides = show.renderer.extra_guides(builder.finish())
        self._shown = wanted
