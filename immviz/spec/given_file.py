"""Tells whether a file that a user names is a spec or a table, and where such a table is."""

import re
from pathlib import Path

from immviz.spec.lenient_json import as_strict
from immviz.spec.location import Location, Url

SPEC_SUFFIXES = (".yaml", ".yml", ".json")
_SPEC_KEYS = {b"$schema", b"data", b"datasets", b"views", b"layers", b"encoding", b"compound", b"mark"}


def is_spec_file(path: Location) -> bool:
    if isinstance(path, Url):
        return False
    return path.suffix.lower() in SPEC_SUFFIXES and not _is_json_table(path)


def locate_table(argument: Location) -> tuple[str, Path]:
    """Returns the `data.url` of a table named on the command line, and the folder that it is relative to."""
    if isinstance(argument, Url):
        return argument.text, Path()
    return argument.name or ".", argument.parent


def _is_json_table(path: Path) -> bool:
    """Returns whether it is a list, JSON Lines, GeoJSON, or an object with rows or columns and no spec's keys."""
    if path.suffix.lower() != ".json":
        return False
    try:
        with path.open("rb") as file:
            start = file.read(1 << 16).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    except OSError:
        return False
    start = as_strict(start.decode("latin-1")).encode("latin-1").lstrip()
    if start.startswith(b"[") or re.match(rb"\{[^\n]*\}\s*\n\s*\{", start):
        return True
    if (keys := _top_keys(start)) & {b"nodes", b"links", b"edges", b"children"} and not keys & _SPEC_KEYS:
        return True  # whatever its nodes' attributes are called
    if b"elements" in keys or {b"0", b"1"} <= keys:  # Cytoscape's graph, or pandas' Series
        return True
    has_rows = re.search(rb'"\s*:\s*(\[|\{\s*"0")|"FeatureCollection"', start)
    is_spec = re.search(
        rb'"(encod\w*|views|frame|mark|\$schema|values|datasets|camera|theme)"\s*:|"data"\s*:\s*["{]',
        start,
    )
    return b'"FeatureCollection"' in start[:200] or bool(has_rows and not is_spec)


def _top_keys(start: bytes) -> set[bytes]:
    keys, depth = set(), 0
    for token in re.finditer(rb'[\[\]{}]|"((?:[^"\\]|\\.)*)"?(\s*:)?', start):
        depth += (token[0] in b"[{") - (token[0] in b"]}")
        if depth == 1 and token[2]:
            keys.add(token[1])
    return keys
