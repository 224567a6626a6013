"""Which parts of a spec need compiling, and which only write a uniform."""

from typing import Any

from immviz.problems import KeyPath
from immviz.spec.edits import SpecDict
from immviz.spec.tool import LENSES

VIEW_KEYS = ("name", "frame", "geometry", "encoding", "layers", "compound", "before", "embodied")
"""The keys that stand at the top of a one-view spec, and in `views` otherwise."""
POSE_KEYS = ("position", "rotation", "scale")
_LIVE_KEYS = (
    "filters",
    "filtered",
    "brushes",
    "selection",
    "pins",
    "playback",
    "tools",
    "camera",
    "stage",
    "frameBudget",
)


def plain_views(value: SpecDict) -> list[tuple[str, KeyPath, SpecDict]]:
    """As `Spec.placed_views`."""
    if value.get("views") is None:
        return [(value.get("name") or "view1", (), {key: value[key] for key in VIEW_KEYS if key in value})]
    return [(view.get("name") or f"view{i + 1}", ("views", i), view) for i, view in enumerate(value["views"])]


def written_out(node: Any, key: str) -> Any:
    """Text that is short for `key`, as a mapping."""
    return {key: node} if isinstance(node, str) else node


def without_pose(view: SpecDict) -> SpecDict:
    frame = {key: part for key, part in written_out(view.get("frame") or {}, "type").items() if key not in POSE_KEYS}
    return {key: part for key, part in (view | {"frame": frame}).items() if key != "frame" or frame}


def views_of(value: SpecDict) -> list[Any]:
    """All that decides where marks are in their frames, and how they look."""
    return [value.get("data"), value.get("transform"), *(without_pose(view) for *_, view in plain_views(value))]


def structure_of(value: SpecDict) -> list[Any]:
    """Two specs that agree in this can share a plan."""
    transition = value.get("transition") or {}
    is_lensed = any(
        (tool.get("type") if isinstance(tool, dict) else tool) in LENSES for tool in value.get("tools") or ()
    )
    rest = {key: part for key, part in value.items() if key not in (*_LIVE_KEYS, *VIEW_KEYS, "views", "transition")}
    return [
        rest,
        views_of(value),
        transition.get("by"),
        transition.get("duration") == 0,
        "filtered" in value,
        is_lensed,
    ]
