"""Edits that keep their meaning when other people's edits move the items of a list."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from typing import Any

from immviz.editing.merge import differences
from immviz.editing.values import name_of
from immviz.editing.wire import edit_from_json, edit_to_json
from immviz.problems import InputError, refuse
from immviz.spec.edits import Edit, SpecDict, edited

PERSONAL_KEYS = ("camera", "stage", "tools")
"""The keys of a spec that each person has their own of."""
_LISTS = ("brushes", "filters", "pins", "links")
"""The lists whose items have no name. An item is known by its digest, and is always changed whole."""
_END = (1 << 32) - 1


@dataclass(frozen=True)
class AnchoredEdit:
    """An edit that names the item of a top-level list that it is for, so that its index is only a hint."""

    edit: Edit
    item: str | None = None
    """A view's name, or another item's digest."""


def shared_part(value: SpecDict) -> SpecDict:
    """The spec without its personal keys, and without empty lists, so that there is one way to write it."""
    return {key: part for key, part in value.items() if key not in PERSONAL_KEYS and (part or key not in _LISTS)}


def personal_part(value: SpecDict) -> SpecDict:
    return {key: value[key] for key in PERSONAL_KEYS if key in value}


def anchored_to_json(anchored: AnchoredEdit) -> dict[str, Any]:
    """One of a Proposal's `steps`."""
    return edit_to_json(anchored.edit) | ({} if anchored.item is None else {"item": anchored.item})


def anchored_from_json(obj: dict[str, Any]) -> AnchoredEdit:
    edit, item = edit_from_json({key: part for key, part in obj.items() if key != "item"}), obj.get("item")
    if item is not None and not (isinstance(item, str) and len(edit.path) > 1 and isinstance(edit.path[1], int)):
        raise refuse('must be text, with a path such as ["filters", 0]. Leave it out otherwise.', "item")
    return AnchoredEdit(edit, item)


def anchored_differences(before: SpecDict, after: SpecDict) -> list[AnchoredEdit]:
    edits = [edit for key in _LISTS for edit in _list_edits(key, before.get(key) or [], after.get(key) or [])]
    before, after = ({key: part for key, part in each.items() if key not in _LISTS} for each in (before, after))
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
    return edits + [Edit((key,), op="remove") for key in _LISTS if value.get(key) == []]


def rebased(value: SpecDict, anchored: Iterable[AnchoredEdit]) -> SpecDict:
    """`value` with the edits made, or as it is if they don't fit it."""
    with suppress(InputError):
        return edited(value, resolved(value, anchored))
    return value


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
