"""What a headset shows in place of the desktop's status line and messages."""

import time
from collections.abc import Sequence

from immviz.guides.builder import GuideBuilder
from immviz.guides.panels import add_panel, wrapped
from immviz.plan.blocks import Place
from immviz.plan.pose import Matrix, compose
from immviz_viewer.app.application import App
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.ui.cached_guides import CachedGuides
from immviz_viewer.ui.desktop_overlay import ERROR_HEADING
from immviz_viewer.ui.status import StatusLine, progress_line

_REFRESH_SECONDS = 0.25
_BELOW_HAND = 0.08
_RISE = 0.9
"""The height of a view's sign, as a share of its half height: under its title, and in sight from close by."""


class HeadsetSigns:
    def __init__(self, app: App) -> None:
        self._app, self._status_line, self._due = app, StatusLine(app), 0.0
        self.status, self.message = CachedGuides(app), CachedGuides(app)
        self.progress = CachedGuides(app, on_scene=True)
        self._message_pose = compose((0, 0, 0))

    def update_status(self, pointers: Sequence[InputPointer]) -> None:
        """Keeps the status line under the first tracked hand."""
        if (hand := next((pointer for pointer in pointers if pointer.tracked), None)) is None:
            self.status.update(None, lambda _builder: None)
            return
        if (now := time.perf_counter()) >= self._due:
            self._due = now + _REFRESH_SECONDS
            # Counting waits for the GPU, which would make a stroke stutter.
            rows = [("", part) for part in self._status_line.parts(may_count=not any(p.select for p in pointers))]
            self.status.update(rows, lambda builder: add_panel(builder, "", rows, 0.008, {"place": Place.POINT}))
        for guides in self.status.overlays:
            pose = (stage := self._app.live.layout.stage).copy()
            pose[:, 3] = stage @ hand.grip[:, 3] - stage[:, 1] * _BELOW_HAND
            guides.boxes.move(0, pose[None])

    def update_progress(self, progress: float) -> None:
        """Puts a card on each view whose picture is partial."""
        renderer, plan, text = self._app.renderer, self._app.renderer.plan, progress_line(progress)

        def build(builder: GuideBuilder) -> None:
            for view in renderer.marks.large_views:
                anchor = (0, plan.views[view].half[1] * _RISE, 0)
                label = {"place": Place.CARD, "anchor": anchor, "growth": 1.3, "box": len(plan.cells) + view}
                add_panel(builder, "", [("", text)], 1.0, label)

        self.progress.update((text, plan) if text else None, build)

    def update_message(self, head: Matrix) -> None:
        """Puts any error or notice where the user looks, and leaves it: a card fixed to the head is unpleasant."""
        error, notice = self._app.compiler.error, self._app.notices.current

        def build(builder: GuideBuilder) -> None:
            rows = wrapped(f"{error}\n{notice}", 60)
            add_panel(builder, ERROR_HEADING if error else "", rows, 0.016, {"place": Place.POINT}, True)
            self._message_pose = head @ compose((0, -0.15, -0.7))

        self.message.update(error + notice, build)
        for guides in self.message.overlays:
            guides.boxes.move(0, (self._app.live.layout.stage @ self._message_pose)[None])
