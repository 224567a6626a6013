"""Bringing together a file that has changed and the edits that were not yet saved to it."""

import json
from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from immviz.editing.one_view import has_views, in_views, view_keys
from immviz.editing.values import Pairing, has_mappings, name_of, pair_marks, paired, same
from immviz.problems import KeyPath
from immviz.spec.compound import Compound
from immviz.spec.edits import Edit, SpecDict
from immviz.spec.encoding import Channel
from immviz.spec.explain import model_at
from immviz.spec.exploring import Brush, Filter
from immviz.spec.source import Data
from immviz.spec.tool import ToolSpec
from immviz.spec.view import Frame

_ABSENT: Any = object()
# Keys that make sense only together, so that one side's must be taken whole.
_UNITS = (
    (Frame, ("position", "rotation", "scale")),
    (Channel, ("field", "value")),
    (Data, ("url", "values", "name", "sql", "connection")),
)
# The key that decides which other keys may be given.
_KINDS: dict[type | None, str] = {Brush: "shape", Filter: "field", ToolSpec: "type", Compound: "type"}
# Leaving one of these out is the same as leaving out each of its keys.
_OPTIONAL = ("frame", "camera", "stage", "selection", "transition", "playback", "datasets")
_OPTIONAL_LISTS = ("filters", "brushes", "pins", "tools", "links", "transform")


def merged(base: SpecDict, theirs: SpecDict, ours: SpecDict) -> SpecDict:
    """What the file (`theirs`) and the session (`ours`) each changed since `base`. Where they clash, the file wins."""
    if same(base, ours) or same(base, theirs):
        return theirs if same(base, ours) else ours
    versions = [base, theirs, ours]
    if several := [version for version in versions if has_views(version)]:
        keys = [key for version in versions if "views" not in version for key in view_keys(version, several[-1])]
        versions = [version if "views" in version else in_views(version, keys) for version in versions]
    result: SpecDict = _merged(versions[0], versions[1], versions[2], ())
    return result


@lru_cache(maxsize=1024)
def _shorthand(path: KeyPath) -> str | None:
    model = model_at(path)
    # Where one channel may stand for a list of them, `model_at` takes its keys for items.
    is_key_of_lone_channel = len(path) > 1 and path[-2] in ("tooltip", "detail") and isinstance(path[-1], str)
    return model.shorthand if model and not is_key_of_lone_channel else None


def _opened(value: Any, path: KeyPath) -> Any:
    return {key: value} if isinstance(value, str) and (key := _shorthand(path)) else value


def _long_form(value: Any, path: KeyPath) -> Any:
    """List items all have the index 0 in a path, which keeps the cache of shorthands small."""
    value = _opened(value, path)
    if isinstance(value, dict):
        return {key: item if key == "values" else _long_form(item, (*path, key)) for key, item in value.items()}
    return [_long_form(item, (*path, 0)) for item in value] if isinstance(value, list) else value


def _alike(first: Any, second: Any, path: KeyPath) -> bool:
    return same(first, second) or same(_long_form(first, path), _long_form(second, path))


def _merged(base: Any, theirs: Any, ours: Any, path: KeyPath) -> Any:
    if _alike(base, ours, path) or _alike(theirs, ours, path):
        return theirs
    if _alike(base, theirs, path):
        return ours
    key = path[-1] if path else ""
    old, file, own = (_opened(value, path) for value in (base, theirs, ours))
    if key in _OPTIONAL or key in _OPTIONAL_LISTS:
        old, file, own = (({} if key in _OPTIONAL else []) if one is _ABSENT else one for one in (old, file, own))
    result: Any = file
    if isinstance(file, dict) and isinstance(own, dict):
        result = _merged_mapping(old if isinstance(old, dict) else {}, file, own, path)
    elif isinstance(file, list) and isinstance(own, list):
        old = old if isinstance(old, list) else []
        if key in _OPTIONAL_LISTS or has_mappings([*old, *file, *own]):
            result = _merged_list(old, file, own, path)
        if not result and key in ("views", "layers"):  # each side removed what the other kept
            result = file
    return theirs if same(result, file) else result


def _merged_mapping(base: SpecDict, theirs: SpecDict, ours: SpecDict, path: KeyPath) -> SpecDict:
    model = model_at(path)
    if (kind := _KINDS.get(model)) and not same(theirs.get(kind), ours.get(kind)):
        return theirs
    unit = next((keys for kind, keys in _UNITS if model and issubclass(model, kind) and path[-1] != "datasets"), ())
    file_has_unit = any(not same(base.get(key, _ABSENT), theirs.get(key, _ABSENT)) for key in unit)
    if model is Data and all("sql" in version for version in (base, theirs, ours)):
        file_has_unit = False
    result = {}
    for key in theirs | ours:
        old, file, own = (version.get(key, _ABSENT) for version in (base, theirs, ours))
        value = file if file_has_unit and key in unit else _merged(old, file, own, (*path, key))
        if value is not _ABSENT:
            result[key] = value
    return result


def _view_names(views: list[Any]) -> dict[int, str | None]:
    return {index: name_of(view) or f"view{index + 1}" for index, view in enumerate(views)}


def _paired_views(old: list[Any], new: list[Any]) -> Pairing:
    """By name, except that a view whose name alone has changed, given or by default, is still the same view."""

    def contents(views: list[Any]) -> dict[int, str | None]:
        bare = (view | {"name": None} if isinstance(view, dict) else view for view in views)
        return {index: json.dumps(view, sort_keys=True) for index, view in enumerate(bare)}

    pairing: Pairing = [None] * len(new)
    old_names, new_names = _view_names(old), _view_names(new)
    pair_marks(pairing, old_names, dict(enumerate(map(name_of, new))))
    if len(old) != len(new):
        pair_marks(pairing, contents(old), contents(new))
    pair_marks(pairing, old_names, new_names)
    pair_marks(pairing, contents(old), contents(new))
    return pairing


def _merged_list(base: list[Any], theirs: list[Any], ours: list[Any], path: KeyPath) -> list[Any]:
    inner, are_views = (*path, 0), path == ("views",)
    old, file, own = ([_long_form(item, inner) for item in items] for items in (base, theirs, ours))
    # Items that have nothing in common are different things, though they stand in the same place.
    from_file, from_own = (
        _paired_views(old, new) if are_views else paired(old, new, by_place=path[-1] == "layers") for new in (file, own)
    )
    in_file, in_own = ({at: index for index, at in enumerate(one) if at is not None} for one in (from_file, from_own))
    # An item is known by its index in the base, or else by its side and its index there.
    file_ids: list[object] = [("file", index) if at is None else at for index, at in enumerate(from_file)]
    own_ids: list[object] = [("own", index) if at is None else at for index, at in enumerate(from_own)]
    items: dict[object, Any] = {}
    for index, at in enumerate(from_file):
        if at is None:
            items[file_ids[index]] = theirs[index]
        else:
            items[at] = _merged(base[at], theirs[index], ours[in_own[at]] if at in in_own else _ABSENT, inner)
    file_names, own_names = (
        _view_names(one) if are_views else dict(enumerate(map(name_of, one))) for one in (file, own)
    )
    added = [index for index, at in enumerate(from_file) if at is None]
    taken = {file_names[index] for index, key in enumerate(file_ids) if items[key] is not _ABSENT} - {None}
    for index, at in enumerate(from_own):
        if at is None and own_names[index] not in taken and not any(same(own[index], file[other]) for other in added):
            items[own_ids[index]] = ours[index]
    is_own_order = list(in_file) == sorted(in_file) and list(in_own) != sorted(in_own)
    order = _woven(own_ids, file_ids) if is_own_order else _woven(file_ids, own_ids)
    return [items[key] for key in order if items.get(key, _ABSENT) is not _ABSENT]


def _woven(leading: list[object], other: list[object]) -> list[object]:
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
    """As many of the pairs as keep their order: the longest rising run."""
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
