"""Tables that a program holds in memory. A spec names each by a `memory://` URL."""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.util import find_spec
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from immviz.data.formats.arrays import array_columns, array_series
from immviz.data.formats.arrow_types import orders_in, with_orders
from immviz.data.formats.graphs import id_columns, packed, with_attributes
from immviz.data.formats.json_rows import frame_of
from immviz.data.reader import unique_names
from immviz.problems import InputError, cause_of, quoted, refuse

SCHEME = "memory://"
InMemoryTables = Mapping[str, pl.DataFrame]
"""In-memory tables, by URL."""

_KINDS = "a polars, pandas or Arrow table, a NumPy array, a dict of columns, a list of rows, a NetworkX graph or a path"


def map_in_memory_data(node: Any, change: Callable[[dict[str, Any]], object]) -> Any:
    """A spec, with `change` applied to each `data` that names an in-memory table."""
    if isinstance(node, list):
        return [map_in_memory_data(item, change) for item in node]
    if not isinstance(node, dict):
        return node
    if isinstance(node.get("url"), str) and node["url"].startswith(SCHEME):
        return change(node)
    return {key: item if _is_rows(key, item) else map_in_memory_data(item, change) for key, item in node.items()}


def _is_rows(key: str, item: object) -> bool:
    return key == "values" and isinstance(item, list)


def in_memory_urls(spec: Any) -> list[str]:
    found: list[dict[str, Any]] = []
    map_in_memory_data(spec, found.append)
    return list(dict.fromkeys(data["url"] for data in found))


def is_same_table(a: pl.DataFrame, b: pl.DataFrame) -> bool:
    return a is b or (a.schema == b.schema and a.equals(b))


def as_frame(data: Any) -> pl.DataFrame:
    """A user's table, of any supported library, as a polars frame that shares its memory where it can."""
    try:
        frame = _frame(data)
    except InputError as error:
        raise refuse(f"this table {error.problems[0].message}") from None
    except (pl.exceptions.PolarsError, TypeError, ValueError) as error:
        raise refuse(f"this table can't be read: {cause_of(error)}. Give each column one type.") from None
    if frame is None:
        raise refuse(f"a value of type {type(data).__name__} is not a table. Give {_KINDS}.")
    objects = [column for column in frame if column.dtype == pl.Object]
    return frame.with_columns(_as_text(column.name, column) for column in objects) if objects else frame


def _frame(data: Any) -> pl.DataFrame | None:
    pandas = sys.modules.get("pandas")
    if isinstance(data, pl.DataFrame | pl.LazyFrame):
        return data.clone() if isinstance(data, pl.DataFrame) else data.collect()
    if pandas and isinstance(data, pandas.DataFrame | pandas.Series):
        return _from_pandas(data if data.ndim == 2 else data.to_frame(data.name or "value"))
    if (networkx := sys.modules.get("networkx")) and isinstance(data, networkx.Graph):
        return _from_networkx(data)
    if isinstance(data, np.ndarray):
        return _of_columns(array_columns("", data, True))
    if isinstance(data, Mapping):
        return _of_columns([column for name, values in data.items() for column in _columns(str(name), values)])
    if isinstance(data, pl.Series):
        return data.to_frame(data.name or "value")
    if (pyarrow := sys.modules.get("pyarrow")) and isinstance(data, pyarrow.Table | pyarrow.RecordBatch):
        orders = orders_in(data.to_batches() if isinstance(data, pyarrow.Table) else [data])
        return with_orders(pl.DataFrame(data).lazy(), orders).collect()
    if hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__"):
        series = pl.Series(data)
        return series.struct.unnest() if series.dtype == pl.Struct else series.to_frame(series.name or "value")
    if isinstance(data, list | tuple) and all(isinstance(row, Mapping) for row in data):
        return pl.DataFrame(list(data), infer_schema_length=None, strict=False)
    return None


def _columns(name: str, values: Any) -> list[tuple[str, Any]]:
    if isinstance(values, str | bytes | Mapping) or not hasattr(values, "__len__"):
        raise refuse(f"has {quoted(values)} for the column {quoted(name)}. Give a value for each row.")
    return array_columns(name, values, False) if isinstance(values, np.ndarray) else [(name, values)]


def _of_columns(columns: list[tuple[str, Any]]) -> pl.DataFrame:
    for name, values in columns:
        if len(values) != len(columns[0][1]):
            first = f"{len(columns[0][1]):,} in {quoted(columns[0][0])}"
            raise refuse(f"has {len(values):,} values in {quoted(name)}, but {first}. Give them one length.")
    names = unique_names([name for name, _ in columns])
    return pl.DataFrame([_series(name, values) for name, (_, values) in zip(names, columns, strict=True)])


def _series(name: str, values: Any) -> pl.Series:
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(values, pandas.Series | pandas.Index | pandas.api.extensions.ExtensionArray):
        return _pandas_series(name, pandas.Series(values), pandas)
    if isinstance(values, np.ma.MaskedArray):
        return _series(name, values.data).set(pl.Series(np.ma.getmaskarray(values)), None)
    if isinstance(values, np.ndarray) and values.dtype.kind not in "OT":
        return array_series(name, values)
    if isinstance(values, np.ndarray | list | tuple):
        values = [None if isinstance(value, float) and value != value else value for value in values]
    return pl.Series(name, values, strict=False)


def _from_networkx(graph: Any) -> pl.DataFrame:
    """The graph, packed as a table. Nodes are their own ids if all are whole numbers, and otherwise their text is."""
    ids = {node: int(node) if isinstance(node, np.integer) else node for node in graph}
    links = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
    ends: dict[str, Any] = {end: [ids[link[side]] for link in links] for side, end in enumerate(("source", "target"))}
    nodes, edges = id_columns(list(ids.values()), ends, "position {:,}".format, "position {:,}".format)
    if graph.is_multigraph():
        edges = edges.with_columns(_attribute("key", [link[2] for link in links]))
    nodes = with_attributes(nodes, _attributes([attributes for _, attributes in graph.nodes(data=True)]), [])
    return packed(nodes, with_attributes(edges, _attributes([link[-1] for link in links]), []), graph.is_directed())


def _attributes(records: list[Mapping[Any, Any]]) -> pl.DataFrame:
    keys = list(dict.fromkeys(key for record in records for key in record))
    names = zip(unique_names([str(key) for key in keys]), keys, strict=True)
    return pl.DataFrame([_attribute(name, [record.get(key) for record in records]) for name, key in names])


def _attribute(name: str, values: list[Any]) -> pl.Series:
    """A column of one attribute's values. Those of no one type become text, as a lenient cast would lose some."""
    values = [value.tolist() if isinstance(value, np.ndarray | np.number | np.bool_) else value for value in values]
    values = [list(value) if isinstance(value, tuple) else value for value in values]
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {str, int, float, bool, list, dict} and (columns := frame_of({name: values}).get_columns()):
        return columns[0]
    with suppress(pl.exceptions.PolarsError, TypeError, ValueError):
        if len(kinds) == 1 and (series := pl.Series(name, values)).dtype != pl.Object:
            return series
    return _as_text(name, values)


def _from_pandas(table: Any) -> pl.DataFrame:
    """The table with its index as columns, unless that only counts the rows."""
    index, columns = table.index, []
    if index.names != [None] or not index.equals(sys.modules["pandas"].RangeIndex(len(table))):
        for level, name in enumerate(index.names):
            unnamed = "index" if index.nlevels == 1 else f"level_{level}"
            name = unnamed if name is None else str(name)
            columns.append((f"{name}_index" if name in table.columns else name, index.get_level_values(level)))
    for name, values in table.items():
        columns.append((".".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name), values))
    return _of_columns(columns)


def _pandas_series(name: str, values: Any, pandas: Any) -> pl.Series:
    if isinstance(values.dtype, pandas.IntervalDtype):
        values = values.astype(pandas.CategoricalDtype(values.dropna().drop_duplicates().sort_values(), ordered=True))
    if isinstance(values.dtype, pandas.CategoricalDtype):
        labels = pl.Series(name, [*map(str, values.cat.categories)], pl.String)
        codes = pl.Series(values.cat.codes.to_numpy()).cast(pl.Int64)
        kind = pl.Enum(labels.unique(maintain_order=True)) if values.cat.ordered else pl.Categorical()
        return labels.cast(kind).gather(codes.set(codes < 0, None))
    if isinstance(values.dtype, pandas.PeriodDtype):
        values = values.dt.to_timestamp()
    if isinstance(values.dtype, pandas.DatetimeTZDtype):
        try:
            zone = ZoneInfo(str(values.dt.tz)).key
            return _series(name, values.dt.tz_convert(None).to_numpy()).dt.convert_time_zone(zone)
        except (LookupError, ValueError, OSError):  # no named zone, but an offset such as +05:30
            values = values.dt.tz_localize(None)
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biufMm":
        series = array_series(name, values.to_numpy())
        return series.fill_nan(None) if series.dtype.is_float() else series
    # Values of mixed or foreign types can still be categories.
    with suppress(pl.exceptions.PolarsError, TypeError, ValueError, NotImplementedError):
        if not find_spec("pyarrow"):
            return pl.Series(name, _objects(values), strict=False)
        return pl.Series(name, pl.from_pandas(values))
    return _as_text(name, _objects(values))


def _objects(values: Any) -> list[object]:
    return list(values.astype(object).where(values.notna(), None))


def _as_text(name: str, values: Any) -> pl.Series:
    return pl.Series(name, [None if value is None else str(value) for value in values], pl.String)
