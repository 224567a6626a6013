"""Edits that keep their meaning when other people's edits move the items of a list."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from typing import Any, NamedTuple

from immviz.editing.merging import differences
from immviz.editing.values import name_of, same
from immviz.problems import InputError
from immviz.spec.edits import Edit, SpecDict, edited, value_at

ANCHORED_LISTS = ("brushes", "filters", "pins", "links")
"""The lists whose items have no name. An item is known by its digest, and is always changed whole."""
_END = (1 << 32) - 1
_ABSENT = object()


class Change(NamedTuple):
    before: SpecDict
    after: SpecDict


@dataclass(frozen=True)
class AnchoredEdit:
    """An edit that names the item of a top-level list that it is for, so that its index is only a hint."""

    edit: Edit
    item: str | None = None
    """A view's name, or another item's digest."""


def anchored_differences(before: SpecDict, after: SpecDict) -> list[AnchoredEdit]:
    edits = [edit for key in ANCHORED_LISTS for edit in _list_edits(key, before.get(key) or [], after.get(key) or [])]
    before, after = ({key: part for key, part in each.items() if key not in ANCHORED_LISTS} for each in (before, after))
    for edit in differences(before, after):
        is_in_views = edit.path[0] == "views" and len(edit.path) > 1
        edits.append(_anchored(edit, before["views"]) if is_in_views else AnchoredEdit(edit))
        before = edited(before, [edit])
    return edits


def resolved(value: SpecDict, anchored: Iterable[AnchoredEdit]) -> list[Edit]:
    """The edits, with the indices that their items have in `value`. One whose item has gone or changed is left out."""
    edits = []
    for each in anchored:
        if edit := _resolved(value, each):
            value = edited(value, [edit])
            edits.append(edit)
    return edits + _remove_empty_lists(value)


def rebased(value: SpecDict, anchored: Iterable[AnchoredEdit]) -> SpecDict:
    """`value` with the edits made, or as it is if they don't fit it."""
    with suppress(InputError):
        return edited(value, resolved(value, anchored))
    return value


def revert(value: SpecDict, change: Change) -> list[Edit]:
    """The edits that undo a change in `value`, except where someone has changed the same thing since."""
    edits, left = [], change.after
    for anchored in anchored_differences(change.after, change.before):
        own, edit = _resolved(left, anchored), _resolved(value, anchored)
        if own and edit and _is_untouched(value, edit, left, own):
            value = edited(value, [edit])
            edits.append(edit)
        left = edited(left, [own] if own else [])
    return edits + _remove_empty_lists(value)


def _is_untouched(value: SpecDict, edit: Edit, left: SpecDict, own: Edit) -> bool:
    """Whether `edit` finds in `value` what `own` finds in the spec as the change left it."""
    if edit.op == "insert":
        return same(value_at(value, edit.path[:-1]), value_at(left, own.path[:-1])) or (
            len(edit.path) == 2 and not any(same(edit.value, item) for item in value_at(value, edit.path[:1]) or ())
        )
    return same(value_at(value, edit.path, _ABSENT), value_at(left, own.path, _ABSENT))


def _remove_empty_lists(value: SpecDict) -> list[Edit]:
    return [Edit((key,), op="remove") for key in ANCHORED_LISTS if value.get(key) == []]


def _digest(item: Any) -> str:
    return hashlib.sha256(json.dumps(item, sort_keys=True, separators=(",", ":")).encode()).hexdigest()[:16]


def _identity(key: str | int, items: list[Any], index: int) -> str:
    return (name_of(items[index]) or f"view{index + 1}") if key == "views" else _digest(items[index])


def _anchored(edit: Edit, items: list[Any]) -> AnchoredEdit:
    key, index = edit.path[0], int(edit.path[1])
    if index >= len(items):
        return AnchoredEdit(replace(edit, path=(key, _END)))
    return AnchoredEdit(edit, _identity(key, items, index))


def _list_edits(key: str, old: list[Any], new: list[Any]) -> Iterator[AnchoredEdit]:
    if old is new:
        return
    kept = set(map(id, old)) & set(map(id, new))
    first, second = ([id(item) if id(item) in kept else _digest(item) for item in items] for items in (old, new))
    items = list(old)
    for kind, start, stop, at, end in SequenceMatcher(None, first, second, autojunk=False).get_opcodes():
        if kind == "equal":
            continue
        common = min(stop - start, end - at)
        edits = [Edit((key, index), new[index]) for index in range(at, at + common)]
        edits += [Edit((key, at + common), op="remove") for _ in range(start + common, stop)]
        edits += [Edit((key, index), new[index], "insert") for index in range(at + common, end)]
        for edit in edits:
            yield _anchored(edit, items)
            items = edited({key: items}, [edit])[key]


def _resolved(value: SpecDict, anchored: AnchoredEdit) -> Edit | None:
    edit = anchored.edit
    if anchored.item is None:
        return edit
    key, hint = edit.path[0], int(edit.path[1])
    items = found if isinstance(found := value.get(str(key)), list) else []
    for index in sorted(range(len(items)), key=lambda index: abs(index - hint)):
        if _identity(key, items, index) == anchored.item:
            return replace(edit, path=(key, index, *edit.path[2:]))
    return replace(edit, path=(key, _END)) if edit.op == "insert" and len(edit.path) == 2 else None
