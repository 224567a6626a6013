"""The edits that add and remove views, links and tools."""

from collections.abc import Sequence
from typing import Any

from immviz.editing.merge import differences
from immviz.editing.names import free_view_name
from immviz.editing.structure import without_pose
from immviz.plan.model import Box
from immviz.plan.pose import angles, magnification, transform
from immviz.spec.edits import Edit, SpecDict, append_item, remove_item, set_key, value_at
from immviz.spec.normalise import in_views, view_dicts

_GAP = 0.35


def source_of(view: SpecDict) -> SpecDict:
    """The keys that give another view the same table."""
    return {key: view[key] for key in ("data", "transform") if key in view}


def add_view(value: SpecDict, view: SpecDict, stem: str, boxes: Sequence[Box] = ()) -> list[Edit]:
    """Adds a view with a name made from `stem`. `boxes` say where the other views stand."""
    views = view_dicts(value)
    name = free_view_name(stem, {name for name, *_ in views}, separator="")
    view = {"name": name} | {key: part for key, part in without_pose(view).items() if key != "name"}
    if boxes and any(value_at(value, (*path, "frame", "position")) for _, path, _ in views):
        view["frame"] = view.get("frame", {}) | _beside(boxes, view)
    if value.get("views") is not None:
        return [Edit(("views", len(views)), view, "insert")]
    several = in_views(value, ["title"])
    return differences(value, several | {"views": [*several["views"], view]})


def _beside(boxes: Sequence[Box], view: SpecDict) -> SpecDict:
    last = max(boxes, key=lambda box: transform(box.pose, (box.half[0], 0, 0))[0])
    width = max(1.0, 0.48 * len((view.get("compound") or {}).get("fields") or ()))
    reach = last.half[0] + last.margins[1] + (_GAP + width / 2) / magnification(last.pose)
    position = [round(part, 3) + 0.0 for part in transform(last.pose, (reach, 0, 0)).tolist()]
    return {"position": position, "rotation": [0.0, round(angles(last.pose)[1], 1) + 0.0, 0.0]}


def remove_view(value: SpecDict, index: int) -> list[Edit]:
    """Removes a view, unless it is the last. The later ones are named first, as their default names would shift."""
    views = view_dicts(value)
    if len(views) < 2:
        return []
    naming = [Edit((*path, "name"), name) for name, path, view in views[index + 1 :] if not view.get("name")]
    return [*naming, Edit(("views", index), op="remove")]


def replace_scene(value: SpecDict, other: SpecDict) -> list[Edit]:
    gone = [Edit((key,), op="remove") for key in value if key not in (*other, "theme", "$schema")]
    return [*gone, *(Edit((key,), part) for key, part in other.items())]


def link_views(value: SpecDict, start: str, end: str) -> list[Edit]:
    is_there = any({link["from"], link["to"]} == {start, end} for link in value.get("links") or ())
    return [] if is_there or start == end else append_item(value, "links", {"from": start, "to": end})


def tool_index(value: SpecDict, kind: str) -> int | None:
    tools = range(len(value.get("tools") or ()))
    return next((index for index in tools if value_at(value, ("tools", index, "type")) == kind), None)


def set_tool(value: SpecDict, kind: str, **keys: Any) -> list[Edit]:
    """Sets a tool's keys, and switches it on if need be. None takes a key back to its default."""
    if (index := tool_index(value, kind)) is None:
        return append_item(value, "tools", {"type": kind} | {k: part for k, part in keys.items() if part is not None})
    return [set_key(("tools", index, key), part) for key, part in keys.items()]


def remove_tool(value: SpecDict, kind: str) -> list[Edit]:
    return [] if (index := tool_index(value, kind)) is None else remove_item(value, "tools", index)
