"""Which parts of a spec need compiling, and which only write a uniform."""

from typing import Any

from immviz.spec.edits import SpecDict
from immviz.spec.normalise import expanded, view_dicts
from immviz.spec.scene import VIEW_KEYS
from immviz.spec.tool import LENSES, ToolSpec

POSE_KEYS = ("position", "rotation", "scale")
_SELECTION_KEYS = ("filters", "filtered", "brushes", "selection", "pins")
LIVE_KEYS = (*_SELECTION_KEYS, "playback", "transition", "tools", "camera", "stage", "frameBudget")


def without_pose(view: SpecDict) -> SpecDict:
    frame = {key: part for key, part in expanded(view.get("frame") or {}, ("frame",)).items() if key not in POSE_KEYS}
    return {key: part for key, part in (view | {"frame": frame}).items() if key != "frame" or frame}


def views_of(value: SpecDict) -> list[Any]:
    """The parts of a spec that decide where marks are in their frames, and how they look."""
    return [value.get("data"), value.get("transform"), *(without_pose(view) for *_, view in view_dicts(value))]


def structure_of(value: SpecDict) -> list[Any]:
    """The parts of a spec that need compiling. Two specs that agree in them can share a plan."""
    transition = value.get("transition") or {}
    has_lens = any(ToolSpec.long_form(tool).get("type") in LENSES for tool in value.get("tools") or ())
    rest = {key: part for key, part in value.items() if key not in (*LIVE_KEYS, *VIEW_KEYS, "views")}
    return [rest, views_of(value), transition.get("by"), transition.get("duration") == 0, "filtered" in value, has_lens]
