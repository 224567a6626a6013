"""An edit as JSON, for recordings and for other programs: {"op": "set", "path": ["title"], "value": "Cars"}."""

import math
from typing import Any

from immviz.problems import quoted, refuse, suggest
from immviz.spec.document import MAX_DEPTH, TOO_DEEP
from immviz.spec.edits import Edit

_OPS = ("set", "remove", "insert")
_KEYS = ("op", "path", "value")


def edit_to_json(edit: Edit) -> dict[str, Any]:
    return {"op": edit.op, "path": list(edit.path)} | ({} if edit.op == "remove" else {"value": edit.value})


def edit_from_json(obj: Any) -> Edit:
    """Reads an edit. It checks the edit's form, and not whether it suits any spec."""
    if not isinstance(obj, dict):
        raise refuse(f'an edit is a mapping with "op", "path" and "value", not {quoted(obj)}.')
    for key in obj:
        if key not in _KEYS:
            raise refuse(f"unknown key {quoted(key)}. {suggest(key, _KEYS, 'The keys here are')}")
    op, path = obj.get("op"), obj.get("path")
    for key in _KEYS[:2] if op == "remove" else _KEYS:
        if key not in obj:
            raise refuse("this key is needed here. Add it.", key)
    if op not in _OPS:
        raise refuse(f"{quoted(op)} is not allowed here. {suggest(op, _OPS)}", "op")
    if op == "remove" and "value" in obj:
        raise refuse('"remove" takes no value. Leave it out.', "value")
    if not isinstance(path, list):
        raise refuse(f'expected a list of keys and indices, such as ["views", 0], not {quoted(path)}.', "path")
    if len(path) > MAX_DEPTH:
        raise refuse(TOO_DEEP, "path")
    for index, step in enumerate(path):
        if not (isinstance(step, str) or (type(step) is int and 0 <= step < 1 << 32)):
            raise refuse(f"expected a key, or an index from 0, not {quoted(step)}.", "path", index)
    if not path and not (op == "set" and isinstance(obj["value"], dict)):
        raise refuse('is empty, which means the whole spec. Name a key, or "set" it to a mapping.', "path")
    if op == "insert" and not isinstance(path[-1], int):
        raise refuse('"insert" needs a path that ends in an index. For a key, use "set".', "path")
    _check_value(obj.get("value"), len(path))
    return Edit(tuple(path), obj.get("value"), op)


def _check_value(value: Any, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise refuse(TOO_DEEP, "value")
    if isinstance(value, list) or (isinstance(value, dict) and all(isinstance(key, str) for key in value)):
        for item in value.values() if isinstance(value, dict) else value:
            _check_value(item, depth + 1)
    elif not (value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))):
        raise refuse(f"holds {quoted(value)}, which JSON doesn't have. Use finite numbers, text or null.", "value")
