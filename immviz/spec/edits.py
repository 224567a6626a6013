"""What a person does to a scene, as changes to its spec."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from immviz.problems import KeyPath, refuse
from immviz.spec.normalise import expanded

SpecDict = dict[str, Any]
"""A spec as JSON values. It is never changed in place, so versions share what they have in common."""


@dataclass(frozen=True)
class Edit:
    """Sets a key or an item to a JSON value, removes one, or inserts an item."""

    path: KeyPath
    value: Any = None
    op: Literal["set", "remove", "insert"] = "set"


def append_item(value: SpecDict, key: str, item: Any) -> list[Edit]:
    return [Edit((key, len(value.get(key) or ())), item, "insert")]


def remove_item(value: SpecDict, key: str, index: int) -> list[Edit]:
    """Removes an item of a top-level list, and the list with its last item."""
    return [Edit((key, index) if len(value[key]) > 1 else (key,), op="remove")]


def set_key(path: KeyPath, part: Any) -> Edit:
    """Sets a key, or with None removes it."""
    return Edit(path, part, "remove" if part is None else "set")


def edited(spec: SpecDict, edits: Iterable[Edit]) -> SpecDict:
    """The spec with the edits made. Shorthand on a path is expanded, and missing mappings and lists are made."""
    for edit in edits:
        spec = _changed(spec, edit, 0)
    return spec


def value_at(spec: SpecDict, path: KeyPath, default: Any = None) -> Any:
    """The value at a path, which may lead through shorthand."""
    node: Any = spec
    for depth, step in enumerate(path):
        node = expanded(node, path[:depth])
        if not _has(node, step):
            return default
        node = node[step]
    return node


def _has(node: Any, step: str | int) -> bool:
    if isinstance(step, int):
        return isinstance(node, list) and 0 <= step < len(node)
    return isinstance(node, dict) and step in node


def _changed(node: Any, edit: Edit, depth: int) -> Any:
    if depth == len(edit.path):
        return edit.value
    step, is_last = edit.path[depth], depth + 1 == len(edit.path)
    node = expanded(node, edit.path[:depth])
    if edit.op == "remove" and not _has(node, step):
        return node
    if isinstance(step, str):
        if not (node is None or isinstance(node, dict)):
            raise refuse("is not a mapping, so no key can be set in it.", *edit.path[:depth])
        if is_last and edit.op == "remove":
            return {key: value for key, value in (node or {}).items() if key != step}
        return (node or {}) | {step: _changed((node or {}).get(step), edit, depth + 1)}
    if is_last and edit.op == "insert" and (node is None or isinstance(node, list)):
        return [*node[:step], edit.value, *node[step:]] if node else [edit.value]
    if not _has(node, step):
        raise refuse("is not there to be changed.", *edit.path[: depth + 1])
    changed = [] if is_last and edit.op == "remove" else [_changed(node[step], edit, depth + 1)]
    return [*node[:step], *changed, *node[step + 1 :]]
