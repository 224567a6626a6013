"""JSON as people write it by hand, and as DXR reads it: with comments, trailing commas and a bare `none`."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

_COMMENT = r"//[^\r\n]*+|/\*[\s\S]*?\*/"
_STRICT = rf'[^"/,n]++|"(?:[^"\\]++|\\.)*+"|,(?!(?:\s++|{_COMMENT})*+[\]}}])|n(?!one\b)'
# Each match skips all that is strict, so Python sees only the rest. An unclosed string or comment ends the search.
_NEXT_LIBERTY = re.compile(rf"((?:{_STRICT})*+)(?:({_COMMENT}|,|none)|[\s\S]*)")


def loads(text: str, to_mapping: Callable[[list[tuple[str, Any]]], Any]) -> Any:
    """The text's value. A JSONDecodeError has the line and column of the text as it was given."""
    try:
        return json.loads(text, object_pairs_hook=to_mapping)
    except json.JSONDecodeError:
        return json.loads(as_strict(text), object_pairs_hook=to_mapping)


def as_strict(text: str) -> str:
    """The text as standard JSON, with every value at the same offset, line and column."""

    def replaced(match: re.Match[str]) -> str:
        if match[2] is None:
            return match[0]
        return match[1] + ("null" if match[2] == "none" else re.sub(r"[^\n]", " ", match[2]))

    return _NEXT_LIBERTY.sub(replaced, text)


def comment_spans(text: str) -> Iterator[tuple[int, int]]:
    """Where each comment starts and ends."""
    return (match.span(2) for match in _NEXT_LIBERTY.finditer(text) if match[2] and match[2][0] == "/")
