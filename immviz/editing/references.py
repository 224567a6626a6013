"""Reference fix-ups: the edits that must follow a change of the views, so that what refers to them stays valid."""

from collections.abc import Iterator, Sequence
from typing import Any

from immviz.editing.merge import has_views
from immviz.editing.structure import LIVE_KEYS, views_of, without_pose
from immviz.problems import KeyPath
from immviz.spec.check import view_named_by
from immviz.spec.edits import Edit, SpecDict, edited
from immviz.spec.normalise import view_dicts
from immviz.spec.view import Geometry

# These channels move no point.
_APPEARANCE = ("color", "size", "opacity", "shape", "texture", "motion", "tooltip", "url", "text", "haptic", "sound")


def with_reference_fixups(value: SpecDict, edits: Sequence[Edit]) -> list[Edit]:
    """The edits, and then those that keep brushes, links, pins, tools and filters true to the changed views."""
    if all(edit.path and edit.path[0] in LIVE_KEYS for edit in edits):  # as in every frame of a brush or a slider
        return list(edits)
    after = edited(value, edits)
    is_malformed = after.get("views") is not None and not has_views(after)  # which validation will refuse
    if is_malformed or views_of(after) == views_of(value):
        return list(edits)
    old, new = ({name: view for name, _, view in view_dicts(each)} for each in (value, after))
    # A rename by hand looks the same as a removal and an addition, and is as safe.
    fixups = [*_keep_selection(value, after, old, new), *_end_paused_transition(value, after, old)]
    return [*edits, *fixups, *_drop_references(after, old, new)]


def record_transition_start(value: SpecDict, earlier: SpecDict) -> list[Edit]:
    """The edits that write each view's `before`, so that a transition that is paused or looped can be saved."""
    old = {name: view.get("encoding") or {} for name, _, view in view_dicts(earlier)}
    edits = []
    for name, path, view in view_dicts(value):
        now, was = view.get("encoding") or {}, old.get(name)
        if was is not None and was != now and not view.get("before"):
            changed = {key: was.get(key) for key in was | now if was.get(key) != now.get(key)}
            edits.append(Edit((*path, "before"), changed))
    return edits


def _owner(reference: str | None, views: dict[str, SpecDict]) -> str | None:
    """The view that a `view` key names. Without one, that is the first."""
    return next(iter(views)) if reference is None else view_named_by(reference, views)


def _placement(view: SpecDict) -> SpecDict:
    """The keys of a view that say where its marks are."""
    kept = {key: part for key, part in without_pose(view).items() if key not in ("name", "title", "before", "embodied")}
    encoding = kept.get("encoding") or {}
    geometry = Geometry.long_form(kept.get("geometry") or {})
    is_points = geometry.get("type", "point") == "point" and not geometry.get("spread") and "layers" not in kept
    if is_points and not any(isinstance(c, dict) and ({"aggregate", "stack"} & c.keys()) for c in encoding.values()):
        kept["encoding"] = {key: channel for key, channel in encoding.items() if key not in _APPEARANCE}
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
    """Gives a brush a copy of its view as it was. It lies in frame units, and must go on selecting the same rows."""
    earlier = [brush for _, brush in _brushes(value)]
    for path, brush in _brushes(after):
        name = (brush.get("within") or {}).get("name") or _owner(brush.get("view"), old)
        if brush.get("shape") == "range":
            if brush.get("view") and not _owner(brush["view"], new):
                yield Edit((*path, "view"), op="remove")
        elif brush.get("within"):
            if name in new and _placement(brush["within"]) == _placement(new[name]) and brush.get("view"):
                yield Edit((*path, "within"), op="remove")
        elif name in old and brush in earlier:
            is_first = brush.get("view") or name == next(iter(new))
            if name not in new or _placement(old[name]) != _placement(new[name]):
                yield Edit((*path, "within"), {"name": name} | _placement(old[name]))
            elif is_first:
                continue
            yield Edit((*path, "view"), brush.get("view") or name)


def _end_paused_transition(value: SpecDict, after: SpecDict, old: dict[str, SpecDict]) -> Iterator[Edit]:
    remapped = [
        (path, view, old[name])
        for name, path, view in view_dicts(after)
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
            name = _owner(item.get("view"), new) if key == "pins" else None
            lost_its_cell = name is not None and name in old and new[name].get("compound") != old[name].get("compound")
            if lost_its_cell or any(is_gone(item.get(end)) for end in ("view", "from", "to")):
                yield Edit((key, index), op="remove")
