"""Fits unsaved work to a spec and data that have changed since, keeping as much of it as still holds."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from immviz.editing.history import Change, without_viewpoint
from immviz.editing.merge import differences, has_views, merged, view_keys
from immviz.editing.references import with_reference_fixups
from immviz.editing.structure import without_pose
from immviz.editing.values import has_mappings, same
from immviz.problems import KeyPath, Problem, dotted
from immviz.spec.check import view_named_by
from immviz.spec.edits import Edit, SpecDict, edited
from immviz.spec.normalise import in_views, normalised, view_dicts

Check = Callable[[SpecDict], Sequence[Problem]]
"""Gives a spec's errors."""

_REFERRING_LISTS = ("brushes", "filters", "pins", "tools", "links")
_LISTS = (*_REFERRING_LISTS, "transform")


@dataclass(frozen=True)
class Salvage:
    value: SpecDict
    """The spec of today, with the work that fits it."""
    left_out: list[str]
    """Why each other part of the work doesn't."""
    brushes_may_differ: bool = False
    """The data has changed under a brush that lies in frame units, so it may hold other rows."""


def salvaged(base: SpecDict, work: SpecDict, now: SpecDict, check: Check, has_new_rows: bool = False) -> Salvage:
    """Carries what `work` changed in `base` over to `now`, which must have no errors.

    With `has_new_rows` the data has changed, so whatever names rows by their numbers would pick others."""
    names = _new_names(base, now)
    base, work = _renamed(base, names), _renamed(work, names)
    wanted = merged(base, now, work)
    clashes = differences(*(_comparable(each) for each in (wanted, merged(base, work, now))))
    left_out = [f"{key}: the file has changed too." for key in dict.fromkeys(dotted(e.path[:1]) for e in clashes)]
    # A brush keeps a copy of a view that has changed. What has lost its view is removed below, with the reason.
    fixups = with_reference_fixups(work, differences(work, wanted))
    wanted = edited(work, [e for e in fixups if e in differences(work, wanted) or not _removes_item(e)])
    if has_new_rows:
        for edit in _row_removals(wanted, now):
            wanted = edited(wanted, [edit])
            left_out.append(f"{edit.path[0]}: they name rows by number, and the data has changed.")
    value, problems = _without_errors(now, wanted, check)
    left_out += [f"{dotted(_part_of(problem.path))}: {problem.message}".removeprefix(": ") for problem in problems]
    may_differ = has_new_rows and any(brush not in _drawn_brushes(now) for brush in _drawn_brushes(value))
    return Salvage(value, list(dict.fromkeys(left_out)), may_differ)


def _drawn_brushes(value: SpecDict) -> list[SpecDict]:
    """The brushes that were drawn in a view, among them those that a filter keeps."""
    kept = [
        brush for item in value.get("filters") or () for key in ("inside", "outside") for brush in item.get(key) or ()
    ]
    return [brush for brush in (*(value.get("brushes") or ()), *kept) if brush.get("shape") not in ("range", "rows")]


def _removes_item(edit: Edit) -> bool:
    return edit.op == "remove" and len(edit.path) == 2 and edit.path[0] in _REFERRING_LISTS


def _comparable(value: SpecDict) -> SpecDict:
    """The spec in its long form, with no viewpoint and no order in its lists of mappings."""

    def unordered(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: unordered(each) for key, each in part.items()}
        if isinstance(part, list) and has_mappings(part):
            return sorted(json.dumps(unordered(item), sort_keys=True) for item in part)
        return part

    return {key: unordered(normalised(part, (key,))) for key, part in without_viewpoint(value).items()}


def _new_names(base: SpecDict, now: SpecDict) -> dict[str, str]:
    """The new name of each view that was renamed: one that is otherwise the same, or the only one there is."""
    old, new = ({name: without_pose(view) | {"name": None} for name, _, view in view_dicts(v)} for v in (base, now))
    if len(old) == len(new) == 1:
        return {} if old.keys() == new.keys() else dict(zip(old, new, strict=True))
    names: dict[str, str] = {}
    for name in [name for name in old if name not in new]:
        free = (other for other in new if other not in old and other not in names.values())
        if twin := next((other for other in free if same(old[name], new[other])), None):
            names[name] = twin
    return names


def _renamed(value: SpecDict, names: dict[str, str]) -> SpecDict:
    """The spec with these views renamed, and every reference to them."""

    def references(items: Any, path: KeyPath) -> list[Edit]:
        edits = []
        for index, item in enumerate(items if isinstance(items, list) else ()):
            for key, part in item.items() if isinstance(item, dict) else ():
                if key in ("inside", "outside"):
                    edits += references(part, (*path, index, key))
                elif key in ("view", "from", "to") and (name := view_named_by(str(part), names)):
                    edits.append(Edit((*path, index, key), names[name] + part.removeprefix(name)))
        return edits

    edits = [Edit((*path, "name"), names[name]) for name, path, _ in view_dicts(value) if name in names]
    return edited(value, edits + [edit for key in _REFERRING_LISTS for edit in references(value.get(key), (key,))])


def _row_removals(value: SpecDict, now: SpecDict) -> list[Edit]:
    """Edits that remove the pins, brushes and filters that list rows, and that `now` doesn't have."""

    def lists_rows(item: SpecDict) -> bool:
        inner = [*(item.get("inside") or ()), *(item.get("outside") or ())]
        return "row" in item or "rows" in item or any(map(lists_rows, inner))

    return [
        Edit((key, index), op="remove")
        for key in ("pins", "brushes", "filters")
        for index, item in reversed(list(enumerate(value.get(key) or ())))
        if lists_rows(item) and item not in (now.get(key) or ())
    ]


def _part_of(path: KeyPath) -> KeyPath:
    """The smallest part of a spec round `path` that means something by itself, such as a brush or a channel."""
    depth = 0
    while path[depth : depth + 1] in (("views",), ("layers",)):
        depth += 2
    has_parts = len(path) > depth and path[depth] in (*_LISTS, "encoding", "datasets")
    return path[: depth + 1 + has_parts]


def _changes(start: SpecDict, end: SpecDict) -> list[tuple[KeyPath, Change]]:
    """The steps from one spec to another, each with the one part that it changes."""
    steps = []
    for path, edits in groupby(differences(start, end), lambda edit: _part_of(edit.path)):
        steps.append((path, Change(start, start := edited(start, list(edits)))))
    return steps


def _without_errors(now: SpecDict, wanted: SpecDict, check: Check) -> tuple[SpecDict, list[Problem]]:
    """`wanted` without those of its changes to `now` that make errors, and an error for each."""
    start = in_views(now, view_keys(now, wanted)) if has_views(wanted) and not has_views(now) else now
    start = start | {key: [] for key in _LISTS if key in wanted and key not in start}  # so that each item is a part
    value, dropped = wanted, list[tuple[Change, Problem]]()
    most = len(_changes(start, wanted))
    while problems := check(value):
        if len(dropped) >= most or not (steps := _changes(start, value)):
            return now, [problems[0]]
        nearness = [_shared_length(path, problems[0].path) for path, _ in steps]
        change = steps[nearness.index(max(nearness))][1]
        value = change.reverted_in(value)
        dropped.append((change, problems[0]))
    # An error may lie far from the change that caused it, so a sound change may have gone first.
    left = []
    for change, problem in dropped:
        if len(dropped) == 1 or check(again := merged(*change, value)) or same(again, value):
            left.append(problem)
        else:
            value = again
    return {key: part for key, part in value.items() if part != [] or key in now}, left


def _shared_length(first: KeyPath, second: KeyPath) -> int:
    return next((at for at, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), len(first[: len(second)]))
