"""Reads a JSON spec. The standard parser does the work, and positions are looked up only for a message."""

import json
import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from immviz.problems import KeyPath, Problem
from immviz.spec import lenient_json
from immviz.spec.document import MAX_DEPTH, TOO_DEEP, ParsedSpec, Position, duplicate_key, position_of, refuse_at
from immviz.spec.syntax import SyntaxNode, json_root

_BRACKET_STRING_OR_COMMENT = re.compile(r'[\[\]{}]|"[^"\\]*(?:\\.[^"\\]*)*"?|//.*|/\*[\s\S]*?(?:\*/|\Z)')
_DEPTH_CHANGES = {"[": 1, "{": 1, "]": -1, "}": -1}
_MAX_DUPLICATES = 20
_SURROGATE = r"\\u[dD][89a-fA-F]"
_ESCAPE = re.compile(rf"\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]|({_SURROGATE})|\\.")
HALF_CHARACTER = "this escape is half of a surrogate pair, and so no character. Write the other half too, or remove it."


def read_json(path: Path, text: str) -> ParsedSpec:
    if (too_deep := nesting_fault(text)) is not None:
        raise refuse_at(path, position_of(text, too_deep), TOO_DEEP)
    repeated = False

    def to_mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal repeated
        mapping = dict(pairs)
        repeated |= len(mapping) < len(pairs)
        return mapping

    try:
        value = lenient_json.loads(text, to_mapping)
    except json.JSONDecodeError as error:
        message = f"not valid JSON: {error.msg.removesuffix(' at')}. Check the commas, quotes and brackets."
        raise refuse_at(path, (error.lineno, error.colno), message) from None
    except ValueError:
        raise refuse_at(path, (1, 1), "holds a number with thousands of digits. Shorten it.") from None

    if re.search(_SURROGATE, text):
        for escape in _ESCAPE.finditer(lenient_json.as_strict(text)):
            if escape[1]:
                raise refuse_at(path, position_of(text, escape.start()), HALF_CHARACTER)
    root = cache(lambda: json_root(text))

    def locate(key_path: KeyPath, at_key: bool) -> Position:
        node = root()
        key_offset = node.start
        for step in key_path:
            if (member := node.members_by_key.get(step)) is None:
                return position_of(text, node.start)
            key_offset, node = member.start, member.node
        return position_of(text, key_offset if at_key else node.start)

    duplicates = islice(_duplicates(path, text, root()), _MAX_DUPLICATES) if repeated else ()
    return ParsedSpec(path, value, locate, tuple(duplicates))


def nesting_fault(text: str) -> int | None:
    """The offset at which the nesting first gets too deep, if it does."""
    depth = 0
    for token in _BRACKET_STRING_OR_COMMENT.finditer(text):
        depth += _DEPTH_CHANGES.get(text[token.start()], 0)
        if depth > MAX_DEPTH:
            return token.start()
    return None


def _duplicates(path: Path, text: str, node: SyntaxNode) -> Iterator[Problem]:
    seen: dict[str | int, int] = {}
    for member in node.members:
        if member.key in seen:
            yield duplicate_key(path, position_of(text, member.start), member.key, position_of(text, seen[member.key]))
        seen[member.key] = member.start
        yield from _duplicates(path, text, member.node)
