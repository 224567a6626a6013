"""A sensible first view of a table that comes with no spec."""

import math
import re
from typing import Any

import numpy as np

from immviz.data.column import Column
from immviz.data.table import Table
from immviz.problems import refuse

_SAMPLE_ROWS = 5000
_MAX_COLUMNS = 40
_MAX_COLOURS = 10
_FEW_VALUES = 12
_CROWDED = 30_000
_SIZES = ("size", "value", "bytes", "count", "weight", "amount", "total", "population", "area")
_ID = re.compile(r"(.*[_ .])?(id|index|idx)|unnamed.*|", re.IGNORECASE)


def default_view(table: Table) -> dict[str, Any]:
    """The keys of a one-view spec."""
    if table.edges is not None:
        return {"compound": {"type": "graph"}}
    if table.reader.is_tree:
        return {"compound": {"type": "tree", "id": "id", "parent": "parent", **_tree_value(table)}}
    table.load(table.names[:_MAX_COLUMNS])
    stride = max(1, table.rows // _SAMPLE_ROWS)
    samples = [
        Column(column.series.gather_every(stride), column.type)
        for column in map(table.column, table.names[:_MAX_COLUMNS])
    ]
    varied = [column for column in samples if len(column.categories) > 1] or samples
    if not varied:
        raise refuse(f"{table.label} has no columns. Check that it is the right file.")
    measures = [column for column in varied if column.type in ("quantitative", "temporal")]
    measures = [column for column in measures if not is_id(column)] or measures
    groups = [column for column in varied if column not in measures and len(column.categories) <= _MAX_COLOURS]

    view: dict[str, Any] = {"geometry": {"glyph": "sphere" if table.rows <= _CROWDED else "dot"}}
    longitude, latitude = _named(measures, "lon|lng|long|longitude", 360), _named(measures, "lat|latitude", 90)
    if longitude and latitude:
        axes = [longitude, latitude]
        view = {"frame": {"size": _map_size(longitude, latitude)}, "geometry": {"glyph": "dot"}}
    else:
        axes = [*_most_telling(measures), *groups, *varied]
        axes = list(dict.fromkeys(axes))[: 3 if len(measures) >= 3 else 2 if groups or measures[1:] else 1]
    encoding: dict[str, Any] = {name: _channel(column) for name, column in zip("xyz", axes, strict=False)}
    spare = [column for column in (*groups, *_most_telling(measures)) if column not in axes]
    if spare:
        encoding["color"] = _channel(spare[0])
    if len(axes) < 3 and table.rows > _CROWDED // 10:  # or the last rows would paint over the rest
        encoding["opacity"] = {"value": 0.4}
    return view | {"encoding": encoding}


def _tree_value(table: Table) -> dict[str, str]:
    for column in (table.column(name) for size in _SIZES for name in table.names if name.casefold() == size):
        if column.is_number and column.extent and column.extent[0] >= 0 and column.extent[1] > 0:
            return {"value": column.name}
    return {}


def is_id(column: Column) -> bool:
    if _ID.fullmatch(column.name):
        return True
    steps = column.series.diff().drop_nulls() if column.series.dtype.is_integer() else None
    return steps is not None and len(steps) > 20 and steps.n_unique() == 1


def _named(columns: list[Column], pattern: str, limit: float) -> Column | None:
    matches = (column for column in columns if re.fullmatch(pattern, column.name, re.IGNORECASE))
    return next((c for c in matches if c.is_number and c.extent and max(map(abs, c.extent)) <= limit), None)


def _map_size(longitude: Column, latitude: Column) -> list[float]:
    (west, east), (south, north) = longitude.extent or (0, 1), latitude.extent or (0, 1)
    aspect = (east - west) * math.cos(math.radians((south + north) / 2)) / ((north - south) or 1)
    return [round(min(max(aspect, 0.5), 2.0), 2), 1.0]


def _most_telling(columns: list[Column]) -> list[Column]:
    """In the table's order, but with stepped and gappy columns last."""

    def weakness(column: Column) -> tuple[bool, bool]:
        return column.series.null_count() > len(column.series) / 2, len(column.categories) <= _FEW_VALUES

    return sorted(columns, key=weakness)


def _channel(column: Column) -> dict[str, Any]:
    if column.is_number and column.extent and column.extent[0] > 0:
        low, high = column.extent
        median = float(np.median(column.numbers.drop_nulls().to_numpy()))
        if median - low < (high - low) / 30 and high > 100 * low:
            return {"field": column.name, "scale": {"type": "log"}}
    return {"field": column.name}
