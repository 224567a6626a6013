"""The keys that edit the spec."""

from typing import Any

from immviz.editing.authoring import removing_tool, setting_tool, tool_index
from immviz.spec.edits import Edit
from immviz_viewer.app.selection import clearing, keeping
from immviz_viewer.app.workspace import Workspace
from immviz_viewer.input.navigation import Event

HELP = (
    ("B, L, N, X", "brush: rectangle, lasso, sphere, box"),
    ("", "Shift adds, Ctrl subtracts, and right drag orbits"),
    ("C, K, Delete", "clear, keep or hide the selection"),
    ("I", "probe"),
    ("Space", "play or pause"),
    ("Ctrl Z, Ctrl Y", "undo, redo"),
)
_SHAPES = {"b": "rectangle", "l": "lasso", "n": "sphere", "x": "box"}


def switching(workspace: Workspace, kind: str, **keys: Any) -> list[Edit]:
    """Turns a tool on with these settings, or off if it already has them."""
    index = tool_index(workspace.value, kind)
    if index is not None and all(getattr(workspace.spec.tools[index], key) == part for key, part in keys.items()):
        return removing_tool(workspace.value, kind)
    return setting_tool(workspace.value, kind, **keys)


def handle(workspace: Workspace, event: Event, held: set[str]) -> bool:
    """Returns whether the event was a shortcut."""
    key = event.name if event.kind == "key" and "mouse1" not in held else ""
    if {"control", "super"} & held:
        if key in ("z", "y"):
            (workspace.redo if key == "y" or "shift" in held else workspace.undo)()
        return key in ("z", "y")
    if key in _SHAPES:
        workspace.apply(switching(workspace, "brush", shape=_SHAPES[key]))
    elif key == "i":
        workspace.apply(switching(workspace, "probe"))
    elif key == "c":
        workspace.apply(clearing(workspace.value, workspace.owner))
    elif key in ("k", "delete"):
        workspace.apply(keeping(workspace.value, key == "k", workspace.owner))
    elif key == "space" and workspace.scene.bound.timeline:
        workspace.play(not workspace.spec.playback.playing)
    elif key == "space":
        workspace.clocks.start_transition()
    else:
        return False
    return True
