"""A line that says what is going on."""

from immviz_viewer.app.selection import tally
from immviz_viewer.app.workspace import Workspace


def count_line(workspace: Workspace) -> str:
    """Waits for the GPU."""
    return str(tally(workspace)) if workspace.spec.filters or workspace.spec.brushes else ""


def moment_line(workspace: Workspace) -> str:
    timeline = workspace.scene.bound.timeline
    return f"{timeline.moments.name}: {timeline.label(timeline.step_at(workspace.clocks.clock))}" if timeline else ""


def progress_line(progress: float) -> str:
    """In steps, as each new text is laid out afresh."""
    tenths = int(progress * 10)
    return "" if progress >= 1 else f"Partial picture: {tenths}0% drawn" if tenths else "Partial picture"


def status_line(workspace: Workspace, counts: str, progress: float = 1) -> str:
    brush = next((f"Brush: {tool.shape}" for tool in workspace.spec.tools if tool.type == "brush"), "")
    parts = ("Working…" * workspace.is_stale, brush, counts, moment_line(workspace), progress_line(progress))
    return "   ·   ".join(filter(None, parts))
