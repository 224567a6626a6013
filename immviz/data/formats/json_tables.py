"""Reads JSON, JSON Lines, GeoJSON and a spec's inline rows, as a table, a graph or a tree."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from immviz.data.formats import json_graphs, json_orient
from immviz.data.formats.geojson import centre_of
from immviz.data.formats.json_rows import frame_of
from immviz.data.formats.text import as_utf8
from immviz.data.formats.unread import refuse_known_json
from immviz.data.reader import POLARS_ERRORS, Reader, flattened
from immviz.data.scratch import Scratch
from immviz.data.values.infer import text_hints
from immviz.problems import InputError, listed, quoted, refuse, suggest
from immviz.spec import lenient_json
from immviz.spec.json_reader import nesting_fault
from immviz.spec.source import Data, Format

_SMALL_BYTES = 1 << 20
_GRAPH_READERS = {"node-link": json_graphs.node_link_reader, "nested": json_graphs.nested_reader}
_JSON_LINES_START = re.compile(rb"\s*\{[^\n]*\}[ \t\r]*\n\s*\{")
_MAX_TRANSPOSED = 500
_AXES = ("longitude", "latitude", "altitude")


def open_json(path: Path, data: Data, scratch: Scratch) -> Reader:
    path, warnings = as_utf8(path, data.format.encoding, scratch, thorough=True)
    raw = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    options = data.format
    if options.type in _GRAPH_READERS:
        return _GRAPH_READERS[options.type](_at_path(_parse_deep(raw.decode()), options.property), options, warnings)
    by_lines = options.type == "jsonl" or bool(_JSON_LINES_START.match(raw[: 1 << 22]))
    frame = None if options.property else _read_with_polars(raw, by_lines)
    remarks = ["JSON Lines" if by_lines else "JSON"]
    may_be_tree = not (by_lines or options.type or options.property) and b'"children"' in raw[:_SMALL_BYTES]
    if may_be_tree and (tree := _parse_if_tree(raw, frame)):
        return json_graphs.nested_reader(tree, options, warnings)
    if frame is None:
        value = _at_path(parse_lines(raw.decode()) if by_lines else _parse(raw.decode()), options.property)
        if not (options.type or options.property):
            refuse_known_json(value)
            value = json_graphs.as_node_link(value)
        if json_graphs.is_node_link(value) and not _is_geojson(value):
            return json_graphs.node_link_reader(value, options, warnings)
        if may_be_tree and json_graphs.branches(value):
            remarks.append('only the top level (the format "nested" reads it as a tree)')
        if (frame := json_orient.split_or_table_frame(value)) is None:
            if json_orient.is_object_of_objects(rows := _find_rows(value, remarks)):
                return _open_oriented(rows, options, warnings, remarks)
            frame = frame_of(rows)
    return _reader(frame, options, warnings, remarks)


def _reader(frame: pl.DataFrame, options: Format, warnings: list[str], remarks: list[str]) -> Reader:
    return Reader(flattened(frame.lazy(), expand_lists=True), text_hints(options, frame), warnings, remarks)


def _open_oriented(cells: json_orient.Cells, options: Format, warnings: list[str], remarks: list[str]) -> Reader:
    """A reader of an object of objects, whose outer keys may name its columns or its rows."""
    orient, is_certain = (options.orient, True) if options.orient else json_orient.guess_orient(cells)
    reader = _reader(json_orient.oriented_frame(cells, orient), options, warnings, remarks)
    if not is_certain:
        other: json_orient.Orient = "index" if orient == "columns" else "columns"
        taken, otherwise = ("columns", "rows") if orient == "columns" else ("rows", "columns")
        message = f"could be read either way round, and its outer keys, such as {quoted(next(iter(cells)))}, were taken"
        fix = f'Set data.format.orient to "{other}" if they name {otherwise}, or else to "{orient}".'
        reader.warnings.append(f"{message} to name {taken}. {fix}")
        if max(len(cells), len(next(iter(cells.values())))) <= _MAX_TRANSPOSED:
            reader.transposed = _reader(json_orient.oriented_frame(cells, other), options, warnings, remarks)
    return reader


def open_values(values: list[Any], options: Format) -> Reader:
    if options.type in _GRAPH_READERS:
        return _GRAPH_READERS[options.type](values, options, [])
    return Reader(flattened(frame_of(values).lazy(), expand_lists=True), text_hints(options))


def _parse_if_tree(raw: bytes, frame: pl.DataFrame | None) -> Any:
    """The parsed file, if it is a tree that would be refused or useless as a plain table."""
    if frame is not None and not ("children" in frame and json_graphs.is_only_a_tree(frame.head(100).to_dicts())):
        return None
    text = raw.decode()
    if frame is None and nesting_fault(text[:_SMALL_BYTES]) is not None:
        return value if json_graphs.branches(value := _parse_deep(text)) else None
    with suppress(InputError):  # reading it as a table will report that
        return value if json_graphs.is_only_a_tree(value := _parse_deep(text)) else None
    return None


def _read_with_polars(raw: bytes, by_lines: bool) -> pl.DataFrame | None:
    """A large list of objects by polars' own reader, or None. That is fast, but explains its errors poorly."""
    if len(raw) < _SMALL_BYTES or not (by_lines or re.match(rb"\s*\[\s*\{", raw[:1000])):
        return None
    if re.search(rb"(?:[\[{][^\[\]{}]*){40}", raw[:_SMALL_BYTES]) or b"[" * 40 in raw:
        return None
    try:
        return (pl.read_ndjson if by_lines else pl.read_json)(raw, infer_schema_length=None)
    except POLARS_ERRORS:
        return None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        keys = [key for key, _ in pairs]
        raise refuse(f"has the key {quoted(next(k for k in keys if keys.count(k) > 1))} twice in one object. Keep one.")
    return mapping


def _parse(text: str, first_line: int = 1) -> Any:
    if len(text) > 200 and nesting_fault(text[:_SMALL_BYTES]) is not None:
        raise refuse("is nested too deeply to be a table. Flatten it.")
    return _loads(text, first_line)


def _parse_deep(text: str) -> Any:
    try:
        return _loads(text, 1)
    except RecursionError:
        raise refuse(json_graphs.TOO_MANY_LEVELS) from None


def _loads(text: str, first_line: int) -> Any:
    try:
        return lenient_json.loads(text, _unique_keys) if text.strip() else []
    except json.JSONDecodeError as error:
        place = f"line {first_line + error.lineno - 1:,}, column {error.colno}"
        raise refuse(f"is not valid JSON at {place}: {error.msg}. Check the commas, quotes and brackets.") from None


def parse_lines(text: str) -> list[Any]:
    return [_parse(line, number) for number, line in enumerate(text.split("\n"), 1) if line.strip()]


def _at_path(value: Any, path: str | None) -> Any:
    for key in path.split(".") if path else ():
        if isinstance(value, list) and key.isdigit() and int(key) < len(value):
            value = value[int(key)]
        elif isinstance(value, dict) and key in value:
            value = value[key]
        else:
            hint = suggest(key, value, "The keys there are") if isinstance(value, dict) else "That is no object."
            raise refuse(f"the file has no {quoted(key)} there. {hint}", "format", "property")
    return value


def _find_rows(value: Any, remarks: list[str]) -> Any:
    """The part of a JSON value that holds its rows. Adds to `remarks` where that is."""
    if _is_geojson(value):
        remarks[:] = ["GeoJSON; a line or an area is placed at the mean of its vertices"]
        try:
            return [_feature_row(feature) for feature in value.get("features", [value])]
        except (TypeError, AttributeError, ValueError):
            raise refuse("is not valid GeoJSON. Each feature needs a geometry with coordinates.") from None
    if not isinstance(value, dict):
        return value
    found = _lists_of_objects(value, "")
    if len(found) == 1:
        remarks.append(f"rows under {quoted(found[0])}")
        return _find_rows(_at_path(value, found[0]), remarks)
    if found:
        raise refuse(f"has rows under {listed(found)}. Set data.format.property to one of them.")
    return value


def _lists_of_objects(value: dict[str, Any], prefix: str) -> list[str]:
    found = []
    for key, item in value.items():
        if isinstance(item, list) and item and isinstance(item[0], dict):
            found.append(prefix + key)
        elif isinstance(item, dict):
            found += _lists_of_objects(item, f"{prefix}{key}.")
    return found


def _is_geojson(value: Any) -> bool:
    return isinstance(value, dict) and value.get("type") in ("FeatureCollection", "Feature")


def _feature_row(feature: dict[str, Any]) -> dict[str, Any]:
    row = {"id": feature["id"]} if "id" in feature else {}
    row |= feature.get("properties") or {}
    vertices = list(_vertices(feature.get("geometry") or {}))
    if not vertices:
        return row
    place = vertices[0] if len(vertices) == 1 else centre_of(feature["geometry"], [vertex[:2] for vertex in vertices])
    return row | {(f"geometry.{axis}" if axis in row else axis): at for axis, at in zip(_AXES, place, strict=False)}


def _vertices(part: Any) -> Iterator[list[float]]:
    if isinstance(part, dict):
        part = part.get("coordinates") or part.get("geometries") or []
    if part and not isinstance(part[0], list | dict):
        yield [float(number) for number in part]
        return
    is_ring = len(part) > 3 and part[0] == part[-1]
    for inner in part[:-1] if is_ring else part:
        yield from _vertices(inner)
