"""The edits that must go with a change of the views, so that what refers to them still holds."""

from collections.abc import Iterator, Sequence
from typing import Any

from immviz.editing.structure import plain_views, views_of, without_pose, written_out
from immviz.problems import KeyPath
from immviz.spec.edits import Edit, SpecDict, edited

_LOOKS = ("color", "size", "opacity", "shape", "texture", "motion", "tooltip", "url", "text", "haptic", "sound")


def with_reference_fixups(value: SpecDict, edits: Sequence[Edit]) -> list[Edit]:
    after = edited(value, edits)
    if not isinstance(after.get("views") or [], list) or not all(isinstance(v, dict) for v in after.get("views") or ()):
        return list(edits)  # which validation will refuse
    if after.get("views") == [] or views_of(after) == views_of(value):
        return list(edits)
    old, new = ({name: view for name, _, view in plain_views(each)} for each in (value, after))
    # A rename by hand looks the same as a removal and an addition, and is as safe.
    upkeep = [*_keep_selection(value, after, old, new), *_end_held_transition(value, after, old)]
    return [*edits, *upkeep, *_drop_references(after, old, new)]


def holding_transition(value: SpecDict, earlier: SpecDict) -> list[Edit]:
    """Writes down what the views were before, so that a transition that is held or looped can be saved."""
    old = {name: view.get("encoding") or {} for name, _, view in plain_views(earlier)}
    edits = []
    for name, path, view in plain_views(value):
        now, was = view.get("encoding") or {}, old.get(name)
        if was is not None and was != now and not view.get("before"):
            edits.append(
                Edit((*path, "before"), {key: was.get(key) for key in was | now if was.get(key) != now.get(key)})
            )
    return edits


def _owner(reference: str | None, names: dict[str, SpecDict]) -> str | None:
    """The view that a reference to a view or a cell is in."""
    if reference is None or reference in names:
        return reference or next(iter(names))
    return next((name for name in names if reference.startswith(f"{name}/")), None)


def _placing(view: SpecDict) -> SpecDict:
    """The keys of a view that say where its marks are."""
    kept = {key: part for key, part in without_pose(view).items() if key not in ("name", "title", "before", "embodied")}
    encoding = kept.get("encoding") or {}
    geometry = written_out(kept.get("geometry") or {}, "type")
    is_plain = geometry.get("type", "point") == "point" and not geometry.get("spread") and "layers" not in kept
    if is_plain and not any(isinstance(c, dict) and ({"aggregate", "stack"} & c.keys()) for c in encoding.values()):
        kept["encoding"] = {key: channel for key, channel in encoding.items() if key not in _LOOKS}
        kept["geometry"] = {key: part for key, part in geometry.items() if key == "clip"}
    return {key: part for key, part in kept.items() if part}


def _brushes(value: SpecDict) -> Iterator[tuple[KeyPath, SpecDict]]:
    yield from ((("brushes", index), brush) for index, brush in enumerate(value.get("brushes") or ()))
    for number, test in enumerate(value.get("filters") or ()):
        for key in ("inside", "outside"):
            yield from ((("filters", number, key, index), brush) for index, brush in enumerate(test.get(key) or ()))


def _keep_selection(
    value: SpecDict, after: SpecDict, old: dict[str, SpecDict], new: dict[str, SpecDict]
) -> Iterator[Edit]:
    """A brush lies in frame units, so it takes the old view with it and goes on holding the same rows."""
    earlier = [brush for _, brush in _brushes(value)]
    for path, brush in _brushes(after):
        name = (brush.get("within") or {}).get("name") or _owner(brush.get("view"), old)
        if brush.get("shape") == "range":
            if brush.get("view") and not _owner(brush["view"], new):
                yield Edit((*path, "view"), op="remove")
        elif brush.get("within"):
            if name in new and _placing(brush["within"]) == _placing(new[name]) and brush.get("view"):
                yield Edit((*path, "within"), op="remove")
        elif name in old and brush in earlier:
            is_first = brush.get("view") or name == next(iter(new))
            if name not in new or _placing(old[name]) != _placing(new[name]):
                yield Edit((*path, "within"), {"name": name} | _placing(old[name]))
            elif is_first:
                continue
            yield Edit((*path, "view"), brush.get("view") or name)


def _end_held_transition(value: SpecDict, after: SpecDict, old: dict[str, SpecDict]) -> Iterator[Edit]:
    remapped = [
        (path, view, old[name])
        for name, path, view in plain_views(after)
        if name in old and view.get("encoding") != old[name].get("encoding")
    ]
    for path, view, was in remapped:
        if view.get("before") and view["before"] == was.get("before"):
            yield Edit((*path, "before"), op="remove")
    if remapped and after.get("transition") == value.get("transition"):
        yield from (Edit(("transition", key), op="remove") for key in ("progress", "reverse", "loop"))


def _drop_references(after: SpecDict, old: dict[str, SpecDict], new: dict[str, SpecDict]) -> Iterator[Edit]:
    def is_gone(reference: Any) -> bool:
        return isinstance(reference, str) and not _owner(reference, new) and bool(_owner(reference, old))

    for key in ("links", "pins", "tools", "filters"):
        for index, item in reversed(list(enumerate(after.get(key) or ()))):
            if not isinstance(item, dict):
                continue
            name = _owner(item.get("view"), new) or "" if key == "pins" else ""
            lost_its_cell = name in old and new[name].get("compound") != old[name].get("compound")
            if lost_its_cell or any(is_gone(item.get(end)) for end in ("view", "from", "to")):
                yield Edit((key, index), op="remove")
