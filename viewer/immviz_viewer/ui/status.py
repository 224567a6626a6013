"""A line that says what is going on."""

from immviz_viewer.interaction.selection import tally
from immviz_viewer.interaction.workspace import Workspace


def count_line(workspace: Workspace) -> str:
    """Waits for the GPU."""
    return str(tally(workspace)) if workspace.spec.filters or workspace.spec.brushes else ""


def moment_line(workspace: Workspace) -> str:
    timeline = workspace.scene.bound.timeline
    return f"{timeline.moments.name}: {timeline.label(timeline.step_at(workspace.clocks.clock))}" if timeline else ""


def status_line(workspace: Workspace, counts: str) -> str:
    brush = next((f"Brush: {tool.shape}" for tool in workspace.spec.tools if tool.type == "brush"), "")
    return "   ·   ".join(filter(None, ("Working…" * workspace.is_stale, brush, counts, moment_line(workspace))))
