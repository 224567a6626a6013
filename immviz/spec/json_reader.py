"""JSON → plain values. The standard parser does the work; places are looked up only for a message."""

import json
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from immviz.problems import KeyPath, Problem, quoted
from immviz.spec.document import MAX_DEPTH, TOO_DEEP, ParsedSpec, Position, position_of, problem_at, refuse_at

_BRACKET_OR_STRING = re.compile(r'[\[\]{}]|"[^"\\]*(?:\\.[^"\\]*)*"?')
_SEPARATORS = re.compile(r"[\s,:]*")
_MAX_DUPLICATES = 20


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
        value = json.loads(text, object_pairs_hook=to_mapping)
    except json.JSONDecodeError as error:
        message = f"not valid JSON: {error.msg.removesuffix(' at')}. Check the commas, quotes and brackets."
        raise refuse_at(path, (error.lineno, error.colno), message) from None
    except ValueError:
        raise refuse_at(path, (1, 1), "holds a number with thousands of digits. Shorten it.") from None

    start = _skip(text, 0)
    members = cache(lambda offset: {key: (at, to) for key, at, to in _members(text, offset)})

    def locate(key_path: KeyPath, at_key: bool) -> Position:
        key_offset = offset = start
        for step in key_path:
            if step not in members(offset):
                return position_of(text, offset)
            key_offset, offset = members(offset)[step]
        return position_of(text, key_offset if at_key else offset)

    duplicates = zip(range(_MAX_DUPLICATES), _duplicates(path, text, start), strict=False) if repeated else ()
    return ParsedSpec(path, value, locate, tuple(problem for _, problem in duplicates))


def nesting_fault(text: str) -> int | None:
    """Where the nesting first gets too deep."""
    depth = 0
    for token in _BRACKET_OR_STRING.finditer(text):
        first = text[token.start()]
        depth += (first in "[{") - (first in "]}")
        if depth > MAX_DEPTH:
            return token.start()
    return None


def _skip(text: str, offset: int) -> int:
    match = _SEPARATORS.match(text, offset)
    return match.end() if match else offset


def _members(text: str, offset: int) -> Iterator[tuple[str | int, int, int]]:
    """The key or index, key offset and value offset of each member of the container at `offset`."""
    opener = text[offset]
    if opener not in "[{":
        return
    decode = json.JSONDecoder().raw_decode
    offset, index = _skip(text, offset + 1), 0
    while text[offset] not in "]}":
        key, value_offset = index, offset
        if opener == "{":
            key, end = decode(text, offset)
            value_offset = _skip(text, end)
        yield key, offset, value_offset
        offset, index = _skip(text, decode(text, value_offset)[1]), index + 1


def _duplicates(path: Path, text: str, offset: int) -> Iterator[Problem]:
    seen: dict[str | int, int] = {}
    for key, key_offset, value_offset in _members(text, offset):
        if key in seen:
            message = f"duplicate key {quoted(key)}, also on line {position_of(text, seen[key])[0]}. Keep one."
            yield problem_at(path, position_of(text, key_offset), message)
        seen[key] = key_offset
        yield from _duplicates(path, text, value_offset)
