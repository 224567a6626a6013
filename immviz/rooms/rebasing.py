"""Edits that still mean the same after other people's have moved the items of a list."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from typing import Any

from immviz.editing.merging import differences
from immviz.editing.values import name_of, same
from immviz.editing.wire import edit_from_json, edit_to_json
from immviz.problems import refuse
from immviz.spec.edits import Edit, SpecDict, edited, value_at

PERSONAL_KEYS = ("camera", "stage", "tools")
_LISTS = ("brushes", "filters", "pins", "links")
_END = (1 << 32) - 1
_ABSENT = object()


@dataclass(frozen=True)
class AnchoredEdit:
    edit: Edit
    item: str | None = None
    """Which item of a top-level list is meant: a view's name, or another item's digest. The index is only a hint."""


def shared_part(value: SpecDict) -> SpecDict:
    """Without empty lists too, so that there is one way to write each spec."""
    return {key: part for key, part in value.items() if key not in PERSONAL_KEYS and (part or key not in _LISTS)}


def personal_part(value: SpecDict) -> SpecDict:
    return {key: value[key] for key in PERSONAL_KEYS if key in value}


def step_to_json(step: AnchoredEdit) -> dict[str, Any]:
    return edit_to_json(step.edit) | ({} if step.item is None else {"item": step.item})


def step_from_json(obj: dict[str, Any]) -> AnchoredEdit:
    edit, item = edit_from_json({key: part for key, part in obj.items() if key != "item"}), obj.get("item")
    if item is not None and not (isinstance(item, str) and len(edit.path) > 1 and isinstance(edit.path[1], int)):
        raise refuse('must be text, with a path such as ["filters", 0]. Leave it out otherwise.', "item")
    return AnchoredEdit(edit, item)


def steps_between(before: SpecDict, after: SpecDict) -> list[AnchoredEdit]:
    steps = [step for key in _LISTS for step in _list_steps(key, before.get(key) or [], after.get(key) or [])]
    before, after = ({key: part for key, part in each.items() if key not in _LISTS} for each in (before, after))
    for edit in differences(before, after):
        if edit.path[0] != "views" or len(edit.path) == 1:
            steps.append(AnchoredEdit(edit))
        else:
            steps.append(_aimed(edit, before["views"]))
        before = edited(before, [edit])
    return steps


def resolved(value: SpecDict, steps: Iterable[AnchoredEdit]) -> list[Edit]:
    """The plain edits that the steps mean for `value`. A step whose item has gone or changed is left out."""
    edits = []
    for step in steps:
        if edit := _resolved(value, step):
            value = edited(value, [edit])
            edits.append(edit)
    return edits + _tidying(value)


def taking_back(value: SpecDict, before: SpecDict, after: SpecDict) -> list[Edit]:
    """Undoes in `value` the change from `before` to `after`, except where someone has changed it again."""
    edits = []
    for step in steps_between(after, before):
        own, edit = _resolved(after, step), _resolved(value, step)
        if own and edit and _is_untouched(value, edit, after, own):
            value = edited(value, [edit])
            edits.append(edit)
        after = edited(after, [own] if own else [])
    return edits + _tidying(value)


def _is_untouched(value: SpecDict, edit: Edit, left: SpecDict, own: Edit) -> bool:
    if edit.op == "insert":
        return same(value_at(value, edit.path[:-1]), value_at(left, own.path[:-1])) or (
            len(edit.path) == 2 and not any(same(edit.value, item) for item in value_at(value, edit.path[:1]) or ())
        )
    return same(value_at(value, edit.path, _ABSENT), value_at(left, own.path, _ABSENT))


def _tidying(value: SpecDict) -> list[Edit]:
    return [Edit((key,), op="remove") for key in _LISTS if value.get(key) == []]


def _digest(item: Any) -> str:
    return hashlib.sha256(json.dumps(item, sort_keys=True, separators=(",", ":")).encode()).hexdigest()[:16]


def _identity(key: str | int, items: list[Any], index: int) -> str:
    return (name_of(items[index]) or f"view{index + 1}") if key == "views" else _digest(items[index])


def _aimed(edit: Edit, items: list[Any]) -> AnchoredEdit:
    key, index = edit.path[0], int(edit.path[1])
    if index >= len(items):
        return AnchoredEdit(replace(edit, path=(key, _END)))
    return AnchoredEdit(edit, _identity(key, items, index))


def _list_steps(key: str, old: list[Any], new: list[Any]) -> Iterator[AnchoredEdit]:
    """Items are changed whole, and those that stay are never touched."""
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
        edits += [Edit((key, at + common), op="remove")] * (stop - start - common)
        edits += [Edit((key, index), new[index], "insert") for index in range(at + common, end)]
        for edit in edits:
            yield _aimed(edit, items)
            items = edited({key: items}, [edit])[key]


def _resolved(value: SpecDict, step: AnchoredEdit) -> Edit | None:
    edit = step.edit
    if step.item is None:
        return edit
    key, hint = edit.path[0], int(edit.path[1])
    items = found if isinstance(found := value.get(str(key)), list) else []
    for index in sorted(range(len(items)), key=lambda index: abs(index - hint)):
        if _identity(key, items, index) == step.item:
            return replace(edit, path=(key, index, *edit.path[2:]))
    return replace(edit, path=(key, _END)) if edit.op == "insert" and len(edit.path) == 2 else None
