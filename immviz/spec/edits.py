"""What a person does to a scene, as changes to its spec."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from immviz.problems import KeyPath
from immviz.spec.explain import model_at


@dataclass(frozen=True)
class Edit:
    """Sets one key to a plain JSON value."""

    path: KeyPath
    value: Any


def edited(spec: dict[str, Any], edits: Iterable[Edit]) -> dict[str, Any]:
    """A spec's plain value with the edits made. The original is left as it was."""
    for edit in edits:
        spec = _with_value(spec, edit, 0)
    return spec


def _with_value(node: Any, edit: Edit, depth: int) -> Any:
    if depth == len(edit.path):
        return edit.value
    step = edit.path[depth]
    if isinstance(step, int):
        return [_with_value(item, edit, depth + 1) if index == step else item for index, item in enumerate(node)]
    if isinstance(node, str):
        model = model_at(edit.path[:depth])
        node = {model.shorthand: node} if model and model.shorthand else {}
    node = node or {}
    return node | {step: _with_value(node.get(step), edit, depth + 1)}
