"""What graphs and trees share: node ids, edges, labels, and a cache of slow layouts."""

from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from immviz.analysis.graphs.graph import Graph
from immviz.data.column import Column
from immviz.data.matching import comparable
from immviz.data.table import Table
from immviz.problems import counted, listed, quoted, refuse, under
from immviz.scales.kinds import Floats
from immviz.scales.predicates import rows_passing
from immviz.spec.compound import Compound
from immviz.spec.edits import SpecDict

MAX_COLORS = 10
LABEL_SIZE = 0.024
"""A node label's default font size, as a fraction of the frame's side."""

_T = TypeVar("_T")
_CACHE_SIZE = 12
_caches: "WeakKeyDictionary[Table, dict[object, Any]]" = WeakKeyDictionary()


def memoized(table: Table, key: object, work: Callable[[], _T]) -> _T:
    """The result of `work`, from an LRU cache that lives as long as `table`.

    So an edit that leaves a layout alone doesn't wait for it, and the GPU keeps its columns.
    """
    cache = _caches.setdefault(table, {})
    result: _T = cache.pop(key) if key in cache else work()
    cache[key] = result
    if len(cache) > _CACHE_SIZE:
        del cache[next(iter(cache))]
    return result


def number_column(name: str, values: ArrayLike) -> Column:
    return Column(pl.Series(name, np.asarray(values), nan_to_null=True), "quantitative")


def not_numbers(column: Column, reason: str) -> str:
    """The message for a column that a key needs numbers in."""
    values = column.series.drop_nulls()
    holds = f"has values such as {quoted(values[0])}" if len(values) else "is empty"
    return f"{quoted(column.name)} must hold numbers, as {reason}, but it {holds}. Choose another column."


def unscaled(name: str, *guides: str) -> SpecDict:
    """A channel that uses a column's values as they are, with `guides` ("axis" or "legend") turned off."""
    return {"field": name, "scale": None} | dict.fromkeys(guides)


def node_ids(table: Table, name: str | None) -> pl.Series:
    column = table.column(table.resolve(name or "id", "id")).as_written
    if column.series.null_count():
        row = column.series.is_null().arg_true()[0]
        raise refuse(f"row {row:,} of {table.label} has no {quoted(column.name)}. Give every node an id.", "id")
    if len(repeated := column.series.filter(column.series.is_duplicated()).unique(maintain_order=True)):
        names = listed(repeated.head(1000).to_list(), 5)
        raise refuse(f"{quoted(column.name)} in {table.label} repeats {names}. Give each node an id of its own.", "id")
    return column.series


def rows_with(ids: pl.Series, wanted: pl.Series) -> NDArray[np.int64]:
    """The row in `ids` of each wanted id, or -1 where no node has it."""
    ids, wanted = comparable(ids, wanted)
    known = pl.DataFrame({"key": ids}).with_row_index("row")
    found = pl.DataFrame({"key": wanted}).join(known, on="key", how="left", maintain_order="left")
    return found["row"].cast(pl.Int64).fill_null(-1).to_numpy()


def edge_ends(compound: Compound, edges: Table) -> list[pl.Series]:
    return [edges.column(edges.resolve(getattr(compound, key), key)).as_written.series for key in ("source", "target")]


def graph_of(compound: Compound, nodes: Table, ids: pl.Series, edges: Table) -> Graph:
    """The graph that `edges` makes of `nodes`, without edges to nodes that a transform removed."""
    ends = edge_ends(compound, edges) if edges.names else [ids.clear()] * 2
    sources, targets = (rows_with(ids, end) for end in ends)
    original = nodes.original.find(ids.name) if not nodes.keeps_rows else None
    for key, end, rows in zip(("source", "target"), ends, (sources, targets), strict=True):
        original_rows = rows_with(nodes.original.column(original).as_written.series.unique(), end) if original else rows
        if len(unknown := np.flatnonzero((rows < 0) & (original_rows < 0))):
            first, others, name = int(unknown[0]), len(unknown) - 1, quoted(end.name)
            fault = f"the {name} {quoted(end[first])}, which is no node of {nodes.label}."
            if end[first] is None:
                fault = f"no {name}."
            if others:
                fault += f" So {'does' if others == 1 else 'do'} {counted(others, 'more edge')}."
            raise refuse(f"row {first:,} of {edges.label} has {fault} Add the node, or remove the edge.", key)
    weights, kept = None, (sources >= 0) & (targets >= 0)
    if compound.weight:
        column = edges.column(edges.resolve(compound.weight, "weight"))
        if not column.is_number or column.series.null_count() or (column.extent or (0,))[0] < 0:
            raise refuse(f"{quoted(column.name)} needs a number of 0 or more for each edge. Choose another.", "weight")
        weights = column.numbers.to_numpy()[kept]
    return Graph(len(ids), sources[kept], targets[kept], weights)


def kept_nodes(compound: Compound, table: Table) -> NDArray[np.bool_]:
    """A mask of the nodes that pass every predicate in the compound's `only`."""
    kept = np.ones(table.rows, bool)
    for index, test in enumerate(compound.only):
        with under("only", index):
            if test.field is None or not test.has_test:
                raise refuse('give a "field" with "range", "oneOf", "noneOf" or "search".')
            kept &= rows_passing(test, table.column(table.resolve(test.field, "field")))
    return kept


def names_of(compound: Compound, table: Table, otherwise: pl.Series) -> pl.Series | None:
    """Each node's label: from the compound's `label`, a `name` column, or `otherwise`. None with `label: null`."""
    if compound.given("label") and compound.label is None:
        return None
    found = table.find("name") if compound.label is None else table.resolve(compound.label, "label")
    if not found and table.original.edges and table.find("label"):
        # In a graph's own file, this is what its node is called. In other tables it is often a class.
        return table.column("label").series.cast(pl.String).fill_null(otherwise.cast(pl.String))
    return (table.column(found).as_written.series if found else otherwise).cast(pl.String)


def label_layer(x: str, y: str, z: str | None = None) -> SpecDict:
    """A text layer at these position columns, with its text in `_label` and its font size in `_em`."""
    positions = {axis: unscaled(name, "axis") for axis, name in zip("xyz", (x, y, z), strict=True) if name}
    encoding = positions | {"text": "_label", "size": unscaled("_em", "legend")}
    return {"geometry": {"type": "text", "clip": False}, "encoding": encoding}


def declutter_labels(
    names: pl.Series, positions: Floats, priorities: Floats, size: Floats, em: float, limit: int
) -> pl.Series:
    """`names`, null but for up to `limit` that don't overlap, chosen greedily. Positions are in frame units."""
    chosen, boxes = list[int](), np.zeros((0, 4))
    by_priority = np.argsort(-np.where(np.isfinite(positions).all(axis=1), priorities, -np.inf), kind="stable")
    for row in by_priority[: 8 * limit].tolist():
        if names[row] is None or not np.isfinite(positions[row]).all() or len(chosen) == limit:
            continue
        half = np.array([0.3 * min(len(names[row]), 80) + 0.2, 0.6]) * em
        low, high = positions[row, :2] * size[:2] - half, positions[row, :2] * size[:2] + half
        if not ((boxes[:, :2] < high) & (boxes[:, 2:] > low)).all(axis=1).any():
            chosen.append(row)
            boxes = np.r_[boxes, [[*low, *high]]]
    return names.clear(len(names)).scatter(chosen, names.gather(chosen)).alias("_label")
