"""The first view of a graph or a tree, and of a table that is really an edge list or an adjacency matrix."""

import re

import numpy as np
import polars as pl

from immviz.analysis.graphs.matrix import AdjacencyMatrix, adjacency_matrix
from immviz.data.column import Column
from immviz.data.formats import edge_lists
from immviz.data.formats.graphs import GraphReader
from immviz.data.table import Table
from immviz.spec.edits import SpecDict

_TREE_SIZES = ("size", "value", "bytes", "count", "weight", "amount", "total", "population", "area")
_WEIGHTS = ("weight", "value", "count")
_END_NAMES = {
    # The names of an edge's ends, and the most columns that such a table has. A wider one has more to show.
    ("source", "target"): 12,
    **dict.fromkeys([("from", "to"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("source", "destination")], 5),
    **dict.fromkeys([("origin", "destination"), ("origin", "dest")], 3),
    **dict.fromkeys([(f"{node}1", f"{node}2") for node in ("node", "vertex", "id")], 5),
}
_MAX_EDGES = 1_000_000
"""More would take minutes to lay out, which a spec has to ask for."""
_MIN_SHARED = 0.25


def network_view(table: Table) -> SpecDict | None:
    """The view for a table that holds a graph or a tree, or None for any other."""
    if table.edges is not None:
        return _graph_view(table, table.edges)
    if not table.reader.is_tree:
        return None
    compound = {"type": "tree", "id": "id", "parent": "parent"}
    size_columns = [name for size in _TREE_SIZES for name in table.names if name.casefold() == size]
    for column in map(table.column, size_columns):
        if column.is_number and column.extent and column.extent[0] >= 0 and column.extent[1] > 0:
            return {"compound": compound | {"value": column.name}}
    return {"compound": compound}


def _graph_view(nodes: Table, edges: Table) -> SpecDict:
    """A graph with its file's weights and, if that places every node, at its file's positions."""
    compound: SpecDict = {"type": "graph"} | _weight_key(edges)
    x, y, z = (_coordinate(nodes, axis) for axis in "xyz")
    # NetworkX puts every node of a Pajek file at 0, 0.
    if not (x and y) or pl.DataFrame([x.series, y.series]).n_unique() <= max(nodes.rows / 2, 1):
        return {"compound": compound}
    lengths = {axis: _length(column) for axis, column in zip("xyz", (x, y, z), strict=True) if column}
    if not lengths.get("z"):
        lengths.pop("z", None)
    longest = max(lengths.values())
    sides = [max(round(1.2 * length / longest, 2), 0.2) for length in lengths.values()]
    encoding = {axis: {"field": nodes.resolve(axis), "axis": None, "scale": {"nice": False}} for axis in lengths}
    if isinstance(nodes.reader, GraphReader) and nodes.reader.y_runs_down:
        encoding["y"]["scale"] = {"nice": False, "reverse": True}
    label = nodes.find("name") or nodes.find("label") or "id"
    geometry = {"glyph": "sphere" if nodes.rows <= 30_000 else "dot", "clip": False}
    return {
        "compound": compound | {"label": label},
        "frame": {"size": sides},
        "geometry": geometry,
        "encoding": encoding,
    }


def _coordinate(nodes: Table, axis: str) -> Column | None:
    column = nodes.column(axis) if nodes.find(axis) else None
    return column if column and column.type == "quantitative" and column.is_number and not column.missing else None


def _length(column: Column) -> float:
    low, high = column.extent or (0, 0)
    return high / 2 - low / 2  # halved, so that it can't overflow


def _weight_key(edges: Table) -> SpecDict:
    unnamed = ["column3"] if edges.names == ["column1", "column2", "column3"] else []
    for column in map(edges.column, filter(None, map(edges.find, (*_WEIGHTS, *unnamed)))):
        if column.is_number and not column.missing and column.extent and 0 <= column.extent[0] < column.extent[1]:
            return {"weight": column.name}
    return {}


def implied_graph_view(table: Table) -> SpecDict | None:
    """The view for an ordinary table that is an edge list or an adjacency matrix, or None for any other."""
    if table.is_large:
        return None
    if ends := _edge_list_ends(table):
        keys = {key: name for key, name in zip(("source", "target"), ends, strict=True) if name.casefold() != key}
        if table.find("type") and (table.column("type").series.cast(pl.String).str.to_lowercase() == "directed").any():
            keys["direction"] = "curve"  # as Gephi marks them
        return {"compound": {"type": "graph"} | keys | _weight_key(table)}
    matrix = adjacency_matrix(table)
    return {"compound": {"type": "graph"}} if matrix and _is_network(matrix) else None


def _edge_list_ends(table: Table) -> tuple[str, str] | None:
    """The two columns that hold an edge's ends, going by their names and then by their values."""
    if edge_lists.SUFFIX.search(table.label) and table.names[:2] == ["column1", "column2"]:
        return "column1", "column2"
    by_stem = {_stem(name): name for name in reversed(table.names)}
    for (first, second), max_columns in _END_NAMES.items():
        if first in by_stem and second in by_stem and len(table.names) <= max_columns and table.rows <= _MAX_EDGES:
            ends = by_stem[first], by_stem[second]
            if _are_ends(table.column(ends[0]), table.column(ends[1]), may_be_bounds=first == "from"):
                return ends
    return None


def _stem(name: str) -> str:
    """A name such as `Source`, `source_id` or `FromNodeId` as `source` or `from`."""
    return re.sub(r"(?<=.)(node|vertex)?(id|name)?$", "", re.sub(r"[\W_]", "", name.casefold()), count=1)


def _are_ends(source: Column, target: Column, may_be_bounds: bool) -> bool:
    """Whether the columns name nodes, and don't hold dates, measurements, a range or a class to predict."""
    if any(end.is_time or end.missing or not end.rows for end in (source, target)):
        return False
    if source.is_number and target.is_number:
        ends = [source.numbers, target.numbers]
        nodes = pl.concat(ends).alias("node").value_counts()
        are_numbered = all((end == end.round()).all() for end in ends) and len(nodes) > 0.8 * np.ptp(
            nodes["node"].to_numpy()
        )
        # Consecutive ranges make a chain, in which no number comes up thrice.
        if may_be_bounds and (ends[0] <= ends[1]).all() and not (are_numbered and (nodes["count"] > 2).any()):
            return False
        is_two_mode = are_numbered and len(target.categories) > 2
    else:
        ends = [source.series.cast(pl.String), target.series.cast(pl.String)]
        # Pairs of texts that never repeat, such as sentences and their translations, join nothing up.
        is_two_mode = source.dtype == target.dtype and any(end.n_unique() < len(end) for end in ends)
    sources, targets = (end.unique() for end in ends)
    shared = sources.is_in(targets.implode()).sum()
    return is_two_mode or shared >= _MIN_SHARED * min(len(sources), len(targets))


def _is_network(matrix: AdjacencyMatrix) -> bool:
    """Whether a matrix holds edges, and not correlations, distances or a classifier's confusions."""
    weights = matrix.filled
    diagonal, others = weights.diagonal(), weights[~np.eye(len(weights), dtype=bool)]
    if (weights < 0).any() or not others.any():
        return False
    is_binary = bool(np.isin(weights, (0, 1)).all())
    if not matrix.has_row_names:  # then it may be square by chance
        is_plain = not diagonal.any() and (is_binary or not others.all())
        return is_plain and (len(weights) > 4 and is_binary if matrix.is_directed else len(weights) > 2)
    if is_binary:
        return True
    if diagonal.all():
        return False
    return matrix.is_directed or not others.all()
