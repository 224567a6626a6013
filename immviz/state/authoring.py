"""The edits that add and remove views, tables, links, tests and tools."""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from immviz.analysis.profile import Profile, Spread
from immviz.data.column import to_written
from immviz.plan.model import Box
from immviz.plan.pose import angles, magnification, transform
from immviz.spec.edits import Edit, Plain, value_at
from immviz.state.structure import VIEW_KEYS, plain_views, without_pose

_CROWDED = 30_000
_GAP = 0.35


class Choices:
    """A table's columns, the most telling first."""

    def __init__(self, columns: Sequence[Profile], rows: int) -> None:
        ranked = sorted(columns, key=lambda column: (column.is_id, column.distinct <= 12))
        self.rows = rows
        self.measures = [column.name for column in ranked if column.is_measure and column.distinct > 1]
        self.numbers = [c.name for c in ranked if c.type == "quantitative" and c.name in self.measures]
        self.times = [name for name in self.measures if name not in self.numbers]
        self.groups = [column.name for column in columns if column.is_group]
        self.axes = [*self.measures, *self.groups]
        self.color: Plain = {"color": self.groups[0]} if self.groups else {}


def _scatter(choices: Choices) -> Plain | None:
    encoding = dict(zip("xy", choices.axes, strict=False)) | choices.color
    faint = {"opacity": {"value": 0.4}} if choices.rows > _CROWDED // 10 else {}
    return {"encoding": encoding | faint} if len(choices.axes) >= 2 else None


def _scatter_3d(choices: Choices) -> Plain | None:
    geometry = {"glyph": "sphere" if choices.rows <= _CROWDED else "dot"}
    encoding = dict(zip("xyz", choices.axes, strict=False)) | choices.color
    return {"geometry": geometry, "encoding": encoding} if len(choices.axes) >= 3 else None


def _compound(kind: str, most: int, **keys: Any) -> Callable[[Choices], Plain | None]:
    def make(choices: Choices) -> Plain | None:
        fields = (choices.measures if len(choices.measures) >= 2 else choices.axes)[:most]
        view: Plain = {"compound": {"type": kind, "fields": fields}} | keys
        return view | ({"encoding": choices.color} if choices.color else {}) if len(fields) >= 2 else None

    return make


def _histogram(choices: Choices) -> Plain | None:
    if not choices.measures:
        return None
    x = {"field": choices.measures[0], "bin": {"maxbins": 30}}
    return {"geometry": "bar", "encoding": {"x": x, "y": {"aggregate": "count"}} | choices.color}


def _bars(choices: Choices) -> Plain | None:
    if not choices.groups:
        return None
    return {"geometry": "bar", "encoding": {"x": choices.groups[-1], "y": {"aggregate": "count"}} | choices.color}


VIEW_KINDS: dict[str, tuple[str, Callable[[Choices], Plain | None]]] = {
    "2D scatterplot": ("scatter", _scatter),
    "3D scatterplot": ("cloud", _scatter_3d),
    "Matrix": ("matrix", _compound("splom", 3, frame={"size": [0.45, 0.45]})),
    "Parallel coordinates": ("parallel", _compound("parallel", 5)),
    "Histogram": ("histogram", _histogram),
    "Bar chart": ("bars", _bars),
}
"""What each is called, the stem of its name, and what makes it: None if the table has no fitting columns."""


def source_of(view: Plain) -> Plain:
    """The keys that give another view the same table."""
    return {key: view[key] for key in ("data", "transform") if key in view}


def adding_view(value: Plain, view: Plain, stem: str, boxes: Sequence[Box] = ()) -> list[Edit]:
    """`boxes` say where the other views stand."""
    views = plain_views(value)
    taken = {name for name, *_ in views}
    name = next(name for number in count(1) if (name := f"{stem}{number if number > 1 else ''}") not in taken)
    view = {"name": name} | {key: part for key, part in without_pose(view).items() if key != "name"}
    if boxes and any(value_at(value, (*path, "frame", "position")) for _, path, _ in views):
        view["frame"] = view.get("frame", {}) | _beside(boxes, view)
    if value.get("views") is not None:
        return [Edit(("views", len(views)), view, "insert")]
    first = {key: value[key] for key in value if key in (*VIEW_KEYS, "title")}
    return [*(Edit((key,), op="remove") for key in first), Edit(("views",), [first, view])]


def _beside(boxes: Sequence[Box], view: Plain) -> Plain:
    last = max(boxes, key=lambda box: transform(box.pose, (box.half[0], 0, 0))[0])
    width = max(1.0, 0.48 * len((view.get("compound") or {}).get("fields") or ()))
    reach = last.half[0] + last.margins[1] + (_GAP + width / 2) / magnification(last.pose)
    position = [round(part, 3) + 0.0 for part in transform(last.pose, (reach, 0, 0)).tolist()]
    return {"position": position, "rotation": [0.0, round(angles(last.pose)[1], 1) + 0.0, 0.0]}


def removing_view(value: Plain, index: int) -> list[Edit]:
    """A scene keeps its last view. The others are named first, as their default names would shift."""
    views = plain_views(value)
    if len(views) < 2:
        return []
    naming = [Edit((*path, "name"), name) for name, path, view in views[index + 1 :] if not view.get("name")]
    return [*naming, Edit(("views", index), op="remove")]


def replacing_scene(value: Plain, other: Plain) -> list[Edit]:
    gone = [Edit((key,), op="remove") for key in value if key not in (*other, "theme", "$schema")]
    return [*gone, *(Edit((key,), part) for key, part in other.items())]


def appending(value: Plain, key: str, item: Any) -> list[Edit]:
    return [Edit((key, len(value.get(key) or ())), item, "insert")]


def removing(value: Plain, key: str, index: int) -> list[Edit]:
    return [Edit((key, index) if len(value[key]) > 1 else (key,), op="remove")]


def linking(value: Plain, start: str, end: str) -> list[Edit]:
    is_there = any({link["from"], link["to"]} == {start, end} for link in value.get("links") or ())
    return [] if is_there or start == end else appending(value, "links", {"from": start, "to": end})


def new_filter(spread: Spread) -> Plain:
    """One that lets every row through, until it is narrowed."""
    if spread.extent:
        return {"field": spread.column.name, "range": [None, None]}
    return {"field": spread.column.name, "noneOf": []}


def new_brush(spread: Spread, view: str) -> Plain:
    """One that holds some rows at once, so that it is seen to work."""
    brush = {"shape": "range", "view": view, "field": spread.column.name}
    if spread.extent:
        return brush | {"range": [end_at(spread, 0.6, 0.01), None]}
    return brush | {"oneOf": sorted(spread.counts, key=spread.counts.__getitem__, reverse=True)[:1]}


def end_at(spread: Spread, share: float, step: float) -> float | str | None:
    """A slider's end as the spec writes it: open at either extreme, and with no more digits than `step` needs."""
    if spread.extent is None or not 0 < share < 1 or spread.extent[0] == spread.extent[1]:
        return None
    low, high = spread.extent
    number, grain = low * (1 - share) + high * share, high * step - low * step
    if spread.column.is_time:
        unit = next((unit for unit in (86_400_000, 60_000, 1000) if unit <= grain), 1)
        return to_written(round(number / unit) * unit, spread.column)
    return to_written(round(number, -int(f"{grain:e}".partition("e")[2])), spread.column)


def passes(test: Plain, category: object) -> bool:
    return category not in (test.get("noneOf") or ()) and (test.get("oneOf") is None or category in test["oneOf"])


def with_category(test: Plain, category: object, is_on: bool) -> Plain:
    changed = dict(test)
    if test.get("oneOf") is not None:
        changed["oneOf"] = [each for each in test["oneOf"] if each != category] + [category] * is_on
    if test.get("oneOf") is None or test.get("noneOf"):
        changed["noneOf"] = [each for each in test.get("noneOf") or () if each != category] + [category] * (not is_on)
    return changed


def with_categories(test: Plain, are_on: bool) -> Plain:
    kept = {key: part for key, part in test.items() if key not in ("oneOf", "noneOf")}
    return kept | {"noneOf" if are_on else "oneOf": []}


def with_search(test: Plain, text: str) -> Plain:
    """A search narrows all the values, and not just the few that a brush starts with."""
    if text:
        return {key: part for key, part in test.items() if key != "oneOf" or "search" in test} | {"search": text}
    kept = {key: part for key, part in test.items() if key != "search"}
    return kept if kept.keys() & {"range", "oneOf", "noneOf"} else kept | {"noneOf": []}


def tool_index(value: Plain, kind: str) -> int | None:
    tools = range(len(value.get("tools") or ()))
    return next((index for index in tools if value_at(value, ("tools", index, "type")) == kind), None)


def setting_tool(value: Plain, kind: str, **keys: Any) -> list[Edit]:
    """Switches it on if need be. None takes a key back to its default."""
    if (index := tool_index(value, kind)) is None:
        return appending(value, "tools", {"type": kind} | {k: part for k, part in keys.items() if part is not None})
    return [setting(("tools", index, key), part) for key, part in keys.items()]


def removing_tool(value: Plain, kind: str) -> list[Edit]:
    return [] if (index := tool_index(value, kind)) is None else removing(value, "tools", index)


def setting(path: tuple[str | int, ...], part: Any) -> Edit:
    """None removes the key."""
    return Edit(path, part, "remove" if part is None else "set")
