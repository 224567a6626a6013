"""Turns plain values, from JSON or a spec, into columns."""

import json
from contextlib import suppress
from typing import Any

import polars as pl

from immviz.data.names import escaped
from immviz.problems import quoted, refuse


def frame_of(rows: Any) -> pl.DataFrame:
    """A frame from a list of objects, lists or plain values, or from an object of columns."""
    if isinstance(rows, dict) and not (rows and all(isinstance(part, list) for part in rows.values())):
        rows = [rows]
    if isinstance(rows, list):
        rows = _columns_of([row if isinstance(row, dict) else _as_record(row) for row in rows])
    if not isinstance(rows, dict):
        raise refuse(f"holds only {quoted(rows)}. A table is a list of objects.")
    if len({len(values) for values in rows.values()}) > 1:
        raise refuse("has columns of different lengths. Make them equal, or write a list of objects.")
    return pl.DataFrame([series for name, values in rows.items() for series in _series_of(escaped(name), values)])


def _as_record(row: Any) -> dict[str, Any]:
    if isinstance(row, list):
        return {f"column{index + 1}": cell for index, cell in enumerate(row)}
    return {} if row is None else {"data": row}


def _columns_of(records: list[dict[str, Any]]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for record in records for key in record)
    if len(keys) * len(records) > 200_000_000:
        raise refuse(f"has {len(keys):,} different keys, too many for a table of its length. Make the keys a column.")
    return {key: [record.get(key) for record in records] for key in keys}


def _series_of(name: str, values: list[Any]) -> list[pl.Series]:
    """One series, or none for empty objects. Mixed types become text, whose type is inferred later."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {dict}:
        columns = _columns_of([value or {} for value in values])
        fields = [series for key, inner in columns.items() for series in _series_of(key, inner)]
        return [pl.DataFrame(fields).to_struct(name)] if fields else []
    with suppress(OverflowError, TypeError):
        if kinds <= {str} or kinds in ({bool}, {int}):
            return [pl.Series(name, values, {bool: pl.Boolean, int: pl.Int64}.get(next(iter(kinds), str), pl.String))]
        if kinds <= {int, float}:
            return [pl.Series(name, values, pl.Float64, strict=False)]
        if kinds == {list} and all(type(item) in (int, float) for value in values for item in value or ()):
            return [pl.Series(name, values, pl.List(pl.Float64), strict=False)]
    texts = [value if value is None or isinstance(value, str) else json.dumps(value, default=str) for value in values]
    return [pl.Series(name, texts, pl.String)]
