"""JSON, JSON Lines and rows written in a spec."""

import json
import re
from pathlib import Path
from typing import Any

import polars as pl

from immviz.data.formats.geojson import feature_rows, is_geojson
from immviz.data.formats.text import as_utf8
from immviz.data.reader import Reader, flattened
from immviz.data.scratch import Scratch
from immviz.data.values.infer import Hints
from immviz.data.values.numbers import Style, file_style
from immviz.problems import listed, quoted, refuse, suggest
from immviz.spec.json_reader import nesting_fault
from immviz.spec.source import Data, Format

_CAREFUL_BYTES = 1 << 20
_LINES = re.compile(rb"\s*\{[^\n]*\}[ \t\r]*\n\s*\{")


def json_hints(options: Format, rows: pl.DataFrame | None = None) -> Hints:
    if options.decimal:
        return Hints(options, Style(options.decimal, forced=True))
    return Hints(options, Style() if rows is None else file_style(rows.head(200), ""))


def open_json(path: Path, data: Data, scratch: Scratch) -> Reader:
    path, warnings = as_utf8(path, data.format.encoding, scratch, thorough=True)
    raw = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    by_lines = data.format.type == "jsonl" or bool(_LINES.match(raw[: 1 << 22]))
    frame = None if data.format.property else _read_regular(raw, by_lines)
    remarks = ["JSON Lines" if by_lines else "JSON"]
    if frame is None:
        value = parse_lines(raw.decode()) if by_lines else _parse(raw.decode())
        frame = frame_of(_find_rows(value, data.format.property, remarks))
    return Reader(flattened(frame.lazy(), expand_lists=True), json_hints(data.format, frame), warnings, remarks)


def _read_regular(raw: bytes, by_lines: bool) -> pl.DataFrame | None:
    """Polars' own reader, for a large list of objects. It is fast, but says little about what it can't read."""
    if len(raw) < _CAREFUL_BYTES or not (by_lines or re.match(rb"\s*\[\s*\{", raw[:1000])):
        return None
    if re.search(rb"(?:[\[{][^\[\]{}]*){40}", raw[:_CAREFUL_BYTES]) or b"[" * 40 in raw:
        return None
    try:
        return (pl.read_ndjson if by_lines else pl.read_json)(raw, infer_schema_length=None)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None


def _no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        keys = [key for key, _ in pairs]
        raise refuse(f"has the key {quoted(next(k for k in keys if keys.count(k) > 1))} twice in one object. Keep one.")
    return mapping


def _parse(text: str, first_line: int = 1) -> Any:
    if len(text) > 200 and nesting_fault(text[:_CAREFUL_BYTES]) is not None:
        raise refuse("is nested too deeply to be a table. Flatten it.")
    try:
        return json.loads(text, object_pairs_hook=_no_repeats) if text.strip() else []
    except json.JSONDecodeError as error:
        place = f"line {first_line + error.lineno - 1:,}, column {error.colno}"
        raise refuse(f"is not valid JSON at {place}: {error.msg}. Check the commas, quotes and brackets.") from None


def parse_lines(text: str) -> list[Any]:
    return [_parse(line, number) for number, line in enumerate(text.split("\n"), 1) if line.strip()]


def _find_rows(value: Any, path: str | None, remarks: list[str]) -> Any:
    for key in path.split(".") if path else ():
        if isinstance(value, list) and key.isdigit() and int(key) < len(value):
            value = value[int(key)]
        elif isinstance(value, dict) and key in value:
            value = value[key]
        else:
            hint = suggest(key, value, "The keys there are") if isinstance(value, dict) else "That is no object."
            raise refuse(f"the file has no {quoted(key)} there. {hint}", "format", "property")
    if is_geojson(value):
        return feature_rows(value, remarks)
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):  # pandas' "split"
        return [dict(zip(map(str, value["columns"]), row, strict=True)) for row in value["data"]]
    found = _lists_of_objects(value, "")
    if len(found) == 1:
        remarks.append(f"rows under {quoted(found[0])}")
        return _find_rows(value, found[0], remarks)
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


def frame_of(rows: Any) -> pl.DataFrame:
    """From a list of objects, lists or plain values, or from an object of columns."""
    if isinstance(rows, dict):
        parts = list(rows.values())
        if parts and all(isinstance(part, dict) for part in parts):  # pandas' "columns", or rows by their ids
            by_column = all(key.isdigit() for key in parts[0])
            keys = list(dict.fromkeys(key for part in parts for key in part))
            rows = (
                {name: [part.get(key) for key in keys] for name, part in rows.items()}
                if by_column
                else [{"key": key} | part for key, part in rows.items()]
            )
        elif not (parts and all(isinstance(part, list) for part in parts)):
            rows = [rows]
    if isinstance(rows, list):
        records = [
            row if isinstance(row, dict)
            else {f"column{index + 1}": cell for index, cell in enumerate(row)} if isinstance(row, list)
            else {"data": row} if row is not None else {}
            for row in rows
        ]  # fmt: skip
        rows = _columns_of(records)
    if not isinstance(rows, dict):
        raise refuse(f"holds only {quoted(rows)}. A table is a list of objects.")
    if len({len(values) for values in rows.values()}) > 1:
        raise refuse("has columns of different lengths. Make them equal, or write a list of objects.")
    return pl.DataFrame([series for name, values in rows.items() for series in _series_of(name, values)])


def _columns_of(records: list[dict[str, Any]]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for record in records for key in record)
    if len(keys) * len(records) > 200_000_000:
        raise refuse(f"has {len(keys):,} different keys, too many for a table of its length. Make the keys a column.")
    return {key: [record.get(key) for record in records] for key in keys}


def _series_of(name: str, values: list[Any]) -> list[pl.Series]:
    """A mix of kinds becomes text, which is then typed like any other, with its odd values reported."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {dict}:
        columns = _columns_of([value or {} for value in values])
        fields = [series for key, inner in columns.items() for series in _series_of(key, inner)]
        return [pl.DataFrame(fields).to_struct(name)] if fields else []
    try:
        if kinds <= {str} or kinds in ({bool}, {int}):
            return [pl.Series(name, values, {bool: pl.Boolean, int: pl.Int64}.get(next(iter(kinds), str), pl.String))]
        if kinds <= {int, float}:
            return [pl.Series(name, values, pl.Float64, strict=False)]
        if kinds == {list} and all(type(item) in (int, float) for value in values for item in value or ()):
            return [pl.Series(name, values, pl.List(pl.Float64), strict=False)]
    except (OverflowError, TypeError):
        pass
    return [
        pl.Series(
            name, [v if v is None or isinstance(v, str) else json.dumps(v, default=str) for v in values], pl.String
        )
    ]
