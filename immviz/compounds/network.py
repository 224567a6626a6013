"""What graphs and trees share: ids, edges, the nodes to keep, names, and a memory of slow layouts."""

from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from immviz.analysis.graphs.graph import Graph
from immviz.compounds.base import Plain
from immviz.data.column import Column
from immviz.data.table import Table
from immviz.problems import counted, listed, quoted, refuse, under
from immviz.scales.passing import rows_passing
from immviz.spec.compound import Compound

_T = TypeVar("_T")
_KEPT_RESULTS = 12
_memory: "WeakKeyDictionary[Table, dict[object, Any]]" = WeakKeyDictionary()


def remembered(table: Table, key: object, work: Callable[[], _T]) -> _T:
    """So that an edit which leaves a layout alone doesn't wait for it, and finds the GPU's columns still good."""
    known = _memory.setdefault(table, {})
    result: _T = known.pop(key) if key in known else work()
    known[key] = result
    if len(known) > _KEPT_RESULTS:
        del known[next(iter(known))]
    return result


def numbers(name: str, values: ArrayLike) -> Column:
    return Column(pl.Series(name, np.asarray(values), nan_to_null=True), "quantitative")


def unscaled(name: str) -> Plain:
    return {"field": name, "scale": None, "axis": None}


def _as_keys(series: pl.Series) -> pl.Series:
    """Ids match by their text, so that 7, 7.0 and "7" are one."""
    if series.dtype.is_float() and (series == series.round()).all():
        series = series.cast(pl.Int64, strict=False)
    return series.cast(pl.String)


def node_ids(table: Table, name: str | None) -> pl.Series:
    column = table.column(table.resolve(name or "id", "id"))
    if column.series.null_count():
        row = column.series.is_null().arg_true()[0]
        raise refuse(f"row {row:,} of {table.label} has no {quoted(column.name)}. Give every node an id.", "id")
    if len(repeated := column.series.filter(column.series.is_duplicated()).unique(maintain_order=True)):
        names = listed(repeated.head(1000).to_list(), 5)
        raise refuse(f"{quoted(column.name)} in {table.label} repeats {names}. Give each node an id of its own.", "id")
    return column.series


def rows_with(ids: pl.Series, wanted: pl.Series) -> NDArray[np.int64]:
    """-1 where no node has the id."""
    if not (ids.dtype == wanted.dtype and ids.dtype.is_integer()):
        ids, wanted = _as_keys(ids), _as_keys(wanted)
    known = pl.DataFrame({"key": ids}).with_row_index("row")
    found = pl.DataFrame({"key": wanted}).join(known, on="key", how="left", maintain_order="left")
    return found["row"].cast(pl.Int64).fill_null(-1).to_numpy()


def edge_ends(compound: Compound, edges: Table) -> list[pl.Series]:
    return [edges.column(edges.resolve(getattr(compound, key), key)).series for key in ("source", "target")]


def graph_of(compound: Compound, nodes: Table, ids: pl.Series, edges: Table) -> Graph:
    """An edge to a node that a transform left out is left out too. One to no node at all is an error."""
    ends = edge_ends(compound, edges) if edges.names else [ids.clear()] * 2
    sources, targets = (rows_with(ids, end) for end in ends)
    original = nodes.original.find(ids.name) if not nodes.keeps_rows else None
    for key, end, rows in zip(("source", "target"), ends, (sources, targets), strict=True):
        earlier = rows_with(nodes.original.column(original).series.unique(), end) if original else rows
        unknown = np.flatnonzero((rows < 0) & (earlier < 0))
        if len(unknown):
            first, name = int(unknown[0]), quoted(end.name)
            fault = (
                f"no {name}"
                if end[first] is None
                else f"the {name} {quoted(end[first])}, which is no node of {nodes.label}"
            )
            more = f" So {'does' if len(unknown) == 2 else 'do'} {counted(len(unknown) - 1, 'more edge')}." * (
                len(unknown) > 1
            )
            raise refuse(f"row {first:,} of {edges.label} has {fault}.{more} Add the node, or remove the edge.", key)
    weights, kept = None, (sources >= 0) & (targets >= 0)
    if compound.weight:
        column = edges.column(edges.resolve(compound.weight, "weight"))
        if not column.is_number or column.series.null_count() or (column.extent or (0,))[0] < 0:
            raise refuse(f"{quoted(column.name)} needs a number of 0 or more for each edge. Choose another.", "weight")
        weights = column.numbers.to_numpy()[kept]
    return Graph(len(ids), sources[kept], targets[kept], weights)


def kept_nodes(compound: Compound, table: Table) -> NDArray[np.bool_]:
    kept = np.ones(table.rows, bool)
    for index, test in enumerate(compound.only):
        with under("only", index):
            if test.field is None or not test.has_test:
                raise refuse('give a "field" with "range", "oneOf", "noneOf" or "search".')
            kept &= rows_passing(test, table.column(table.resolve(test.field, "field")))
    return kept


def names_of(compound: Compound, table: Table, otherwise: pl.Series) -> pl.Series | None:
    if compound.given("label"):
        return (
            None
            if compound.label is None
            else table.column(table.resolve(compound.label, "label")).series.cast(pl.String)
        )
    found = table.find("name")
    return (table.column(found).series if found else otherwise).cast(pl.String)


def label_layer(x: str, y: str, z: str | None = None) -> Plain:
    """Of the columns `_label` and `_em`."""
    positions = {axis: unscaled(name) for axis, name in zip("xyz", (x, y, z), strict=True) if name}
    encoding = positions | {"text": "_label", "size": {"field": "_em", "scale": None, "legend": None}}
    return {"geometry": {"type": "text", "clip": False}, "encoding": encoding}


def sparse_labels(
    names: pl.Series,
    places: NDArray[np.float64],
    ranks: NDArray[np.float64],
    size: NDArray[np.float64],
    em: float,
    most: int,
) -> pl.Series:
    """The names of the highest ranks whose labels, at these places in frame units, are clear of each other."""
    chosen, boxes = list[int](), np.zeros((0, 4))
    for row in np.argsort(-np.where(np.isfinite(places).all(axis=1), ranks, -np.inf), kind="stable")[
        : 8 * most
    ].tolist():
        if names[row] is None or not np.isfinite(places[row]).all() or len(chosen) == most:
            continue
        half = np.array([0.3 * min(len(names[row]), 80) + 0.2, 0.6]) * em
        low, high = places[row, :2] * size[:2] - half, places[row, :2] * size[:2] + half
        if not ((boxes[:, :2] < high) & (boxes[:, 2:] > low)).all(axis=1).any():
            chosen.append(row)
            boxes = np.r_[boxes, [[*low, *high]]]
    return names.clear(len(names)).scatter(chosen, names.gather(chosen)).alias("_label")
