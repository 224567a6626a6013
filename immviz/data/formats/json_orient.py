"""Reads the orientations in which pandas writes JSON, other than its list of records."""

from typing import Any, Literal

import polars as pl

from immviz.data.formats.json_rows import frame_of

Orient = Literal["columns", "index"]
Cells = dict[str, dict[str, Any]]
"""An object of objects. Its outer keys name either the columns or the rows."""
_EPOCH_MILLISECONDS = r"^-?\d{9,10}000$"


def is_object_of_objects(value: Any) -> bool:
    return isinstance(value, dict) and bool(value) and all(isinstance(part, dict) for part in value.values())


def guess_orient(cells: Cells) -> tuple[Orient, bool]:
    """What the outer keys name, and whether that is certain."""
    parts = list(cells.values())
    inner = list(parts[0])
    if all(key.isdigit() for key in inner):
        return "columns", True
    is_ragged = any(part.keys() != parts[0].keys() for part in parts)  # which pandas never writes
    if is_ragged or all(key.isdigit() for key in cells):
        return "index", True
    # A column's values are of one type, and a row's seldom are.
    for numbers in ({int: float}, {}):
        fits_columns = all(_is_of_one_type(part.values(), numbers) for part in parts)
        fits_rows = all(_is_of_one_type([part[key] for part in parts], numbers) for key in inner)
        if fits_columns != fits_rows:
            # Other writers drop the .0 of a whole number, so that only hints.
            return "columns" if fits_columns else "index", bool(numbers)
    return "columns" if len(inner) >= len(parts) else "index", False


def _is_of_one_type(values: Any, alike: dict[Any, Any]) -> bool:
    return len({alike.get(kind, kind) for kind in set(map(type, values)) - {type(None)}}) <= 1


def oriented_frame(cells: Cells, orient: Orient) -> pl.DataFrame:
    """The table, with its rows' names in `index` or `key`."""
    if orient == "index":
        return frame_of([{"key": key} | part for key, part in cells.items()])
    keys = list(dict.fromkeys(key for part in cells.values() for key in part))
    return _with_index(frame_of({name: [part.get(key) for key in keys] for name, part in cells.items()}), keys)


def split_or_table_frame(value: Any) -> pl.DataFrame | None:
    """The table, if the value is in pandas' `split` or `table` orientation, or is a Series with numbered rows."""
    match value:
        case {"0": _, "1": _} if all(
            key.isdigit() and not isinstance(item, dict | list) for key, item in value.items()
        ):
            return _with_index(frame_of({"value": list(value.values())}), list(value))
        case {"columns": list(names), "data": list(rows)}:
            frame = frame_of([dict(zip(map(str, names), row, strict=True)) for row in rows])
            index = value.get("index")
            return _with_index(frame, index) if isinstance(index, list) and len(index) == len(frame) else frame
        case {"schema": {"fields": list(fields)}, "data": list(rows)}:
            frame = frame_of(rows)
            for field in fields:
                match field:
                    case {"name": str(name), "ordered": True, "constraints": {"enum": list(order)}} if name in frame:
                        categories = pl.Enum(pl.Series(order, strict=False).cast(pl.String))
                        frame = frame.with_columns(frame[name].cast(pl.String).cast(categories))
            return frame
    return None


def _with_index(frame: pl.DataFrame, labels: list[Any]) -> pl.DataFrame:
    """The frame with pandas' index as a column, unless that only counts the rows."""
    if "index" in frame or not frame.width or all(str(label) == str(row) for row, label in enumerate(labels)):
        return frame
    index = frame_of({"index": labels}).to_series()
    if index.dtype in (pl.String, pl.Int64) and index.cast(pl.String).str.contains(_EPOCH_MILLISECONDS).all():
        index = index.cast(pl.Int64).cast(pl.Datetime("ms"))  # how pandas writes times
    return frame.insert_column(0, index)
