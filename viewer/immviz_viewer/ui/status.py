"""The status line, which says what is going on."""

import time

from immviz_viewer.app.application import App
from immviz_viewer.tools.core.context import SceneState
from immviz_viewer.tools.core.selection import tally


def moment_line(live: SceneState) -> str:
    timeline = live.scene.info.timeline
    return f"{timeline.moments.name}: {timeline.label(timeline.step_at(live.clock))}" if timeline else ""


def progress_line(progress: float) -> str:
    """How much of a progressive picture is drawn, in tenths, since each new text is laid out afresh."""
    tenths = int(progress * 10)
    return "" if progress >= 1 else f"Partial picture: {tenths}0% drawn" if tenths else "Partial picture"


class StatusLine:
    def __init__(self, app: App, recount_seconds: float = 0.0) -> None:
        """Counting the selected rows waits for the GPU, so it is done at most every `recount_seconds`."""
        self._context, self._compiler, self._recount_seconds = app.context, app.compiler, recount_seconds
        self._version, self._due, self._counts = -1, 0.0, ""

    def parts(self, progress: float = 1, may_count: bool = True) -> list[str]:
        context, spec, now = self._context, self._context.document.spec, time.perf_counter()
        if may_count and self._version != context.gpu.selection_version and now >= self._due:
            self._version, self._due = context.gpu.selection_version, now + self._recount_seconds
            self._counts = str(tally(context)) if spec.filters or spec.brushes else ""
        tool = next((tool.status for tool in spec.tools if tool.status), "")
        parts = (self._compiler.status, tool, self._counts, moment_line(context.live), progress_line(progress))
        return list(filter(None, parts))
