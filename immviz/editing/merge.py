"""The three-way merge of specs, and the differences between two."""

import json
from bisect import bisect_left
from collections.abc import Iterator
from functools import partial
from typing import Any

from immviz.editing.structure import POSE_KEYS
from immviz.editing.values import Pairing, has_mappings, name_of, pair_by_key, paired, same
from immviz.problems import KeyPath
from immviz.spec.compound import Compound
from immviz.spec.edits import Edit, SpecDict
from immviz.spec.encoding import Channel
from immviz.spec.normalise import expanded, in_views, model_at, normalised, view_dicts
from immviz.spec.scene import VIEW_KEYS
from immviz.spec.selection import Brush, Filter
from immviz.spec.source import Data
from immviz.spec.tool import ToolSpec
from immviz.spec.view import Frame

_ABSENT: Any = object()
# Keys that make sense only together, so that one side's must be taken whole.
_UNITS = ((Frame, POSE_KEYS), (Channel, ("field", "value")), (Data, ("url", "values", "name", "sql", "connection")))
# The key that decides which other keys may be given.
_KINDS: dict[type | None, str] = {Brush: "shape", Filter: "field", ToolSpec: "type", Compound: "type"}
# Leaving one of these out is the same as leaving out each of its keys.
_OPTIONAL = ("frame", "camera", "stage", "selection", "transition", "playback", "datasets")
_OPTIONAL_LISTS = ("filters", "brushes", "pins", "tools", "links", "transform")
# A spec and its views may each have these.
_SHARED_KEYS = ("title", "data", "transform")


def merged(base: SpecDict, theirs: SpecDict, ours: SpecDict) -> SpecDict:
    """The spec with what `theirs` and `ours` each changed since `base`. Where they conflict, `theirs` wins."""
    if same(base, ours) or same(base, theirs):
        return theirs if same(base, ours) else ours
    versions = [base, theirs, ours]
    if several := [version for version in versions if has_views(version)]:
        keys = [key for version in versions if "views" not in version for key in view_keys(version, several[-1])]
        versions = [in_views(version, keys) for version in versions]
    result: SpecDict = _merged(versions[0], versions[1], versions[2], ())
    return result


def has_views(spec: Any) -> bool:
    views = spec.get("views") if isinstance(spec, dict) else None
    return isinstance(views, list) and bool(views) and all(isinstance(view, dict) for view in views)


def index_of_view(single: SpecDict, several: SpecDict) -> int:
    """Which view of `several` is the one at the top level of `single`."""
    ((name, _, view),) = view_dicts(single)
    pairing = paired([{"name": name} | view], several["views"])
    return pairing.index(0) if 0 in pairing else 0


def view_keys(single: SpecDict, several: SpecDict) -> list[str]:
    """The keys that stand at the top level of `single`, and belong in a view of `several`."""
    view = several["views"][index_of_view(single, several)]
    return [key for key in single if key not in several and (key in VIEW_KEYS or (key in _SHARED_KEYS and key in view))]


def _alike(first: Any, second: Any, path: KeyPath) -> bool:
    return same(first, second) or same(normalised(first, path), normalised(second, path))


def _merged(base: Any, theirs: Any, ours: Any, path: KeyPath) -> Any:
    if _alike(base, ours, path) or _alike(theirs, ours, path):
        return theirs
    if _alike(base, theirs, path):
        return ours
    key = path[-1] if path else ""
    old, their, our = (expanded(value, path) for value in (base, theirs, ours))
    if key in _OPTIONAL or key in _OPTIONAL_LISTS:
        old, their, our = (({} if key in _OPTIONAL else []) if one is _ABSENT else one for one in (old, their, our))
    result: Any = their
    if isinstance(their, dict) and isinstance(our, dict):
        result = _merged_mapping(old if isinstance(old, dict) else {}, their, our, path)
    elif isinstance(their, list) and isinstance(our, list):
        old = old if isinstance(old, list) else []
        if key in _OPTIONAL_LISTS or has_mappings([*old, *their, *our]):
            result = _merged_list(old, their, our, path)
        if not result and key in ("views", "layers"):  # each side removed what the other kept
            result = their
    return theirs if same(result, their) else result


def _merged_mapping(base: SpecDict, theirs: SpecDict, ours: SpecDict, path: KeyPath) -> SpecDict:
    model = model_at(path)
    if (kind := _KINDS.get(model)) and not same(theirs.get(kind), ours.get(kind)):
        return theirs
    unit = next((keys for kind, keys in _UNITS if model and issubclass(model, kind) and path[-1] != "datasets"), ())
    is_their_unit = any(not same(base.get(key, _ABSENT), theirs.get(key, _ABSENT)) for key in unit)
    if model is Data and all("sql" in version for version in (base, theirs, ours)):
        is_their_unit = False
    result = {}
    for key in theirs | ours:
        old, their, our = (version.get(key, _ABSENT) for version in (base, theirs, ours))
        value = their if is_their_unit and key in unit else _merged(old, their, our, (*path, key))
        if value is not _ABSENT:
            result[key] = value
    return result


def _names(items: list[Any]) -> dict[int, str | None]:
    return dict(enumerate(map(name_of, items)))


def _view_names(views: list[Any]) -> dict[int, str | None]:
    return {index: name_of(view) or f"view{index + 1}" for index, view in enumerate(views)}


def _paired_views(old: list[Any], new: list[Any]) -> Pairing:
    """Pairs views by name. One whose name alone has changed, given or by default, is still the same view."""

    def contents(views: list[Any]) -> dict[int, str | None]:
        bare = (view | {"name": None} if isinstance(view, dict) else view for view in views)
        return {index: json.dumps(view, sort_keys=True) for index, view in enumerate(bare)}

    pairing: Pairing = [None] * len(new)
    old_names, new_names = _view_names(old), _view_names(new)
    pair_by_key(pairing, old_names, _names(new))
    if len(old) != len(new):
        pair_by_key(pairing, contents(old), contents(new))
    pair_by_key(pairing, old_names, new_names)
    pair_by_key(pairing, contents(old), contents(new))
    return pairing


def _merged_list(base: list[Any], theirs: list[Any], ours: list[Any], path: KeyPath) -> list[Any]:
    inner, are_views = (*path, 0), path == ("views",)
    old, their, our = ([normalised(item, inner) for item in items] for items in (base, theirs, ours))
    # Except for layers, items that have nothing in common are different things, though they stand in the same place.
    pair = _paired_views if are_views else partial(paired, by_place=path[-1] == "layers")
    from_theirs, from_ours = pair(old, their), pair(old, our)
    in_theirs = {at: index for index, at in enumerate(from_theirs) if at is not None}
    in_ours = {at: index for index, at in enumerate(from_ours) if at is not None}
    # An item is known by its index in the base, or else by its side and its index there.
    their_ids: list[object] = [("theirs", index) if at is None else at for index, at in enumerate(from_theirs)]
    our_ids: list[object] = [("ours", index) if at is None else at for index, at in enumerate(from_ours)]
    items: dict[object, Any] = {}
    for index, at in enumerate(from_theirs):
        if at is None:
            items[their_ids[index]] = theirs[index]
        else:
            items[at] = _merged(base[at], theirs[index], ours[in_ours[at]] if at in in_ours else _ABSENT, inner)
    their_names, our_names = map(_view_names if are_views else _names, (their, our))
    added = [their[index] for index, at in enumerate(from_theirs) if at is None]
    taken = {their_names[index] for index, key in enumerate(their_ids) if items[key] is not _ABSENT} - {None}
    for index, at in enumerate(from_ours):
        if at is None and our_names[index] not in taken and not any(same(our[index], item) for item in added):
            items[our_ids[index]] = ours[index]
    is_our_order = list(in_theirs) == sorted(in_theirs) and list(in_ours) != sorted(in_ours)
    order = _interleaved(our_ids, their_ids) if is_our_order else _interleaved(their_ids, our_ids)
    return [items[key] for key in order if items.get(key, _ABSENT) is not _ABSENT]


def _interleaved(leading: list[object], other: list[object]) -> list[object]:
    """`leading`, with the rest of `other` each before the item that follows it there."""
    known = set(leading)
    waiting: list[object] = []
    before: dict[object, list[object]] = {}
    for key in other:
        if key in known:
            before[key], waiting = waiting, []
        else:
            waiting.append(key)
    return [one for key in leading for one in (*before.get(key, ()), key)] + waiting


def differences(before: SpecDict, after: SpecDict) -> list[Edit]:
    """Small edits, with which `edited` turns `before` into `after`."""
    return list(_differences(before, after, ()))


def _differences(before: Any, after: Any, path: KeyPath) -> Iterator[Edit]:
    if same(before, after):
        return
    if isinstance(before, dict) and isinstance(after, dict):
        yield from (Edit((*path, key), op="remove") for key in before if key not in after)
        for key, value in after.items():
            yield from _differences(before.get(key, _ABSENT), value, (*path, key))
    elif isinstance(before, list) and isinstance(after, list) and has_mappings([*before, *after]):
        sources = _without_crossings(paired(before, after))
        kept = set(sources)
        yield from (Edit((*path, at), op="remove") for at in reversed(range(len(before))) if at not in kept)
        for index, at in enumerate(sources):
            if at is None:
                yield Edit((*path, index), after[index], "insert")
            else:
                yield from _differences(before[at], after[index], (*path, index))
    else:
        yield Edit(path, after)


def _without_crossings(pairing: Pairing) -> Pairing:
    """As many of the pairs as keep their order: the longest increasing subsequence."""
    ends: list[int] = []
    previous: dict[int, int | None] = {}
    for source in pairing:
        if source is not None:
            length = bisect_left(ends, source)
            previous[source] = ends[length - 1] if length else None
            ends[length : length + 1] = [source]
    kept, last = set(), ends[-1] if ends else None
    while last is not None:
        kept.add(last)
        last = previous[last]
    return [source if source in kept else None for source in pairing]
