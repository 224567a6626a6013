"""The keyboard shortcuts that edit the spec."""

from typing import Any

from immviz.editing.authoring import remove_tool, set_tool, tool_index
from immviz.spec.edits import Edit
from immviz_viewer.app.document import Document
from immviz_viewer.app.live_state import LiveState
from immviz_viewer.input.navigation import Event
from immviz_viewer.tools.core.selection import clear_selection, selection_to_filter

HELP = (
    ("B, L, N, X", "brush: rectangle, lasso, sphere, box"),
    ("", "Shift adds, Ctrl subtracts, and right drag orbits"),
    ("C, K, Delete", "clear, keep or hide the selection"),
    ("I", "probe"),
    ("Space", "play or pause"),
    ("Ctrl Z, Ctrl Y", "undo, redo"),
)
_SHAPES = {"b": "rectangle", "l": "lasso", "n": "sphere", "x": "box"}


def _switching(document: Document, kind: str, **keys: Any) -> list[Edit]:
    """Edits that turn a tool on with these settings, or off if it already has them."""
    index = tool_index(document.value, kind)
    if index is not None and all(getattr(document.spec.tools[index], key) == part for key, part in keys.items()):
        return remove_tool(document.value, kind)
    return set_tool(document.value, kind, **keys)


def handle(document: Document, live: LiveState, event: Event, held: set[str]) -> bool:
    """Carries out the event's shortcut, and returns whether it has one. `held` has the keys that are down."""
    key = event.name if event.kind == "key" and "mouse1" not in held else ""
    if {"control", "super"} & held:
        if key in ("z", "y"):
            (document.redo if key == "y" or "shift" in held else document.undo)()
        return key in ("z", "y")
    if key in _SHAPES:
        document.apply(_switching(document, "brush", shape=_SHAPES[key]))
    elif key == "i":
        document.apply(_switching(document, "probe"))
    elif key == "c":
        document.apply(clear_selection(document.value, document.owner))
    elif key in ("k", "delete"):
        document.apply(selection_to_filter(document.value, key == "k", document.owner))
    elif key == "space" and live.scene.info.timeline:
        live.play(not document.spec.playback.playing)
    elif key == "space":
        live.clocks.start_transition()
    else:
        return False
    return True
