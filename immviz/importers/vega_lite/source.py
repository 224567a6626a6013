"""Translates Vega-Lite's `data` into a native table."""

import csv
import io
import json
import math
import re
from typing import Any

from immviz.importers.expressions.dates import strftime_pattern
from immviz.importers.node import Native, Node
from immviz.importers.vega_lite.scope import errors_at
from immviz.problems import quoted, suggest

_MAX_SEQUENCE = 1_000_000
_DELIMITED = ("csv", "tsv", "dsv")
_MISSING_WORD = re.compile(r"#?n[./]?a\.?|<na>|null|nan|nat", re.IGNORECASE)
_PARSED_AS = {"number": "quantitative", "date": "temporal", "string": "nominal"}


def read_source(data: Node, datasets: Node) -> Node:
    keys = data.only(("url", "values", "name", "format", "sequence"))
    options = data["format"].only(("type", "property", "parse", "delimiter"))
    kind = data["format"]["type"].value
    if kind not in (None, "json", "csv", "tsv", "dsv", "arrow", "parquet"):
        raise options["type"].unsupported(f"the format {quoted(kind)}", "Give a table, as CSV or JSON.")
    table: Native
    settings: Native = {}
    if "url" in keys:
        table = {"url": keys["url"]}
        settings = {key: options[key] for key in ("type", "property", "delimiter") if key in options}
    elif "sequence" in keys:
        table = {"values": _sequence(keys["sequence"])}
    else:
        values = keys["values"] if "values" in keys else _dataset(data, datasets)
        table = {"values": _inline(values, data["format"])}
    types: Native = {} if kind in _DELIMITED else _kept_as_text(table.get("values", []))
    if kind not in _DELIMITED and _may_have_missing_words(table):
        settings["missing"] = []  # JSON has null for that, so "N/A" is a category
    for name, parser in data["format"]["parse"].children().items():
        word, _, pattern = str(parser.value).partition(":")
        if pattern and word in ("date", "utc"):
            if re.search("%[-_0]?[bBdejm]", pattern) and not re.search("%[-_0]?[yY]", pattern):
                raise parser.unsupported("a date pattern with no year", "Add one to the column.")
            with errors_at(parser):
                settings.setdefault("dates", {})[name] = parser.with_value(strftime_pattern(pattern.strip("'\"")))
            types.pop(name, None)
        elif word in _PARSED_AS:
            types[name] = parser.with_value(_PARSED_AS[word])
        elif parser.value not in (None, "boolean"):
            raise parser.unsupported(f"parsing as {quoted(parser.value)}", 'Write "number", "date" or "string".')
    return data.with_value(table | {key: part for key, part in (("format", settings), ("types", types)) if part})


def _may_have_missing_words(table: Native) -> bool:
    if "url" in table:
        return str(table["url"].value).lower().endswith(".json")
    cells = (cell for row in table["values"] for cell in (row.values() if isinstance(row, dict) else [row]))
    return any(isinstance(cell, str) and _MISSING_WORD.fullmatch(cell) for cell in cells)


def _kept_as_text(rows: list[Any]) -> Native:
    """Nominal types for the columns that mix numerals with other text, which the reader would take for numbers."""
    texts: dict[str, set[str]] = {}
    for name, value in (cell for row in rows if isinstance(row, dict) for cell in row.items()):
        if isinstance(value, str) and value:
            texts.setdefault(name, set()).add(value)
    numeric = {name: sum(map(_is_numeral, values)) for name, values in texts.items()}
    return {name: "nominal" for name, count in numeric.items() if 0 < count < len(texts[name])}


def _is_numeral(text: str) -> bool:
    return text.lstrip("-").replace(".", "", 1).isdigit()


def _dataset(data: Node, datasets: Node) -> Node:
    if not data.has("name"):
        raise data.refuse('give a "url", "values", or the "name" of one of "datasets".')
    name = data["name"].text()
    if not datasets.has(name):
        raise data["name"].refuse(f'no table {quoted(name)} in "datasets". {suggest(name, datasets.mapping())}')
    return datasets[name]


def _inline(values: Node, options: Node) -> list[Any]:
    rows, kind = values.value, options["type"].value
    try:
        if isinstance(rows, str) and kind in _DELIMITED:
            delimiter = options["delimiter"].value or ("\t" if kind == "tsv" else ",")
            lines = csv.DictReader(io.StringIO(rows), delimiter=delimiter)
            return [{name: cell for name, cell in line.items() if name is not None} for line in lines]
        rows = json.loads(rows) if isinstance(rows, str) else rows
    except (csv.Error, ValueError, TypeError, RecursionError):
        raise values.refuse(f'this text is not {kind or "json"}. Correct it, or "format.type".') from None
    path = options["property"].text().split(".") if options.has("property") else []
    for key in path:
        if not isinstance(rows, dict) or key not in rows:
            raise options["property"].refuse(f"the values have no {quoted(key)} there. Check the path.")
        rows = rows[key]
    rows = rows if isinstance(rows, list) else [rows]
    # `[{}]` is how a layer of constants asks for one mark, and a table needs a column to have a row.
    return [{"data": 0} for _ in rows] if all(row == {} for row in rows) else rows


def _sequence(node: Node) -> list[Any]:
    node.only(("start", "stop", "step", "as"))
    start, stop = node["start"].number(), node["stop"].number()
    step = node["step"].number() if node.has("step") else 1
    if not step or not (stop - start) / step <= _MAX_SEQUENCE:
        raise node.refuse(f"this makes over {_MAX_SEQUENCE:,} rows. Take a larger step.")
    name = node["as"].text() if node.has("as") else "data"
    return [{name: start + index * step} for index in range(math.ceil(max(0, (stop - start) / step)))]
