"""Plain values, as JSON or a spec has them → columns."""

import json
from typing import Any

import polars as pl

from immviz.data.values.infer import Hints
from immviz.data.values.numbers import Style, file_style
from immviz.problems import quoted, refuse
from immviz.spec.source import Format


def json_hints(options: Format, rows: pl.DataFrame | None = None) -> Hints:
    if options.decimal:
        return Hints(options, Style(options.decimal, forced=True))
    return Hints(options, Style() if rows is None else file_style(rows.head(200), ""))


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
