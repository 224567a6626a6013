"""Graphs, as node-link diagrams or adjacency matrices."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.analysis.graphs.graph import Graph
from immviz.analysis.graphs.matrix import AdjacencyMatrix, adjacency_matrix
from immviz.compounds import network
from immviz.compounds.base import Edges, Expansion, LabelLayout, Opener, Part
from immviz.compounds.network import LABEL_SIZE, MAX_COLORS, memoized, not_numbers, number_column, unscaled
from immviz.data.column import Column
from immviz.data.matching import comparable, indexes_in, to_categories
from immviz.data.progress import progress
from immviz.data.related import RelatedTable, table_of
from immviz.data.table import Table
from immviz.geometries.base import POSITION
from immviz.problems import refuse, under
from immviz.scales.kinds import Floats
from immviz.spec.compound import Compound
from immviz.spec.edits import SpecDict
from immviz.spec.view import View

_MARGIN = 0.04
_MAX_LABELLED_ROWS = 300
_MAX_LABELS = 40


@dataclass(frozen=True, eq=False)
class _GraphNodes:
    table: Table
    """The nodes, with their degree, cluster and feature."""
    ids: pl.Series
    graph: Graph
    is_directed: bool
    features: Floats | None
    cluster: Column


def expand_graph(compound: Compound, view: View, table: Table, open_table: Opener) -> Expansion:
    with under("edges"):
        edges = open_table(compound.edges) if compound.edges else table.original.edges
    inputs = compound.model_dump_json(include={"id", "source", "target", "weight", "features", "cluster", "seed"})
    nodes = memoized(table, (edges, inputs), lambda: _read_nodes(compound, table, edges))
    layout = compound.layout or ("given" if view.encoding.x and view.encoding.y else "force")
    if layout == "given" and not (view.encoding.x and view.encoding.y):
        raise refuse("needs the nodes' x and y in the encoding. Add them, or choose another layout.", "layout")
    kept = network.kept_nodes(compound, nodes.table)
    color = {} if view.encoding.color else _default_color(compound, nodes)
    if layout == "matrix":
        matrix_key = (nodes, compound.model_dump_json(), str(color))
        return memoized(table, matrix_key, lambda: _adjacency_matrix(compound, nodes, kept, color))
    lines = Edges(nodes.graph, compound.direction or ("curve" if nodes.is_directed else "none"), compound)
    if layout == "given":
        part = Part(table=nodes.table, encoding=color, edges=lines, hidden=~kept, clusters=_collapsed(compound, nodes))
        return Expansion((_with_given_labels(compound, view, nodes, part),), greys_filtered=True)
    layout_key = (nodes, layout, compound.dimensions, compound.alpha, kept.tobytes())
    positions = memoized(table, layout_key, lambda: _lay_out(compound, layout, nodes, kept))
    size, collapsed = np.array([*view.frame.size, view.frame.size[0]][:3]), _collapsed(compound, nodes)
    table_key = (*layout_key, size.tobytes(), str(compound.collapse), compound.label, compound.given("label"))
    placed = memoized(table, table_key, lambda: _fit_to_frame(compound, nodes, positions, size, collapsed))
    axes = ("_x", "_y", "_z")[: compound.dimensions]
    part = Part(
        table=placed,
        encoding={"z": None} | {axis: unscaled(name, "axis") for axis, name in zip("xyz", axes, strict=False)} | color,
        geometry=None if view.given("geometry") else {"glyph": "sphere" if nodes.graph.count <= 30_000 else "dot"},
        layers=(network.label_layer(*axes),) if placed.find("_label") else (),
        label_layout=LabelLayout(priorities=nodes.graph.degrees.astype(np.float64)),
        edges=lines,
        clusters=collapsed,
    )
    return Expansion((part,), greys_filtered=True)


def _read_nodes(compound: Compound, table: Table, edges: Table | None) -> _GraphNodes:
    from immviz.analysis.graphs.communities import communities

    is_directed = compound.edges is None and table.original.is_directed
    if matrix := _as_matrix(compound, edges or table):
        if edges is None:
            table = table_of(table.label, matrix.ids.to_frame())
        edges, is_directed = table_of((edges or table).label, matrix.edges()), matrix.is_directed
        if not compound.given("weight") and (extent := edges.column("weight").extent) and 0 <= extent[0] < extent[1]:
            compound = compound.model_copy(update={"weight": "weight"})
    if edges is None:  # the table is an edge list, whose ends are the nodes
        sources, targets = network.edge_ends(compound, table)
        if not (sources.dtype.is_temporal() and targets.dtype.is_temporal()):
            sources, targets = comparable(sources, targets)
        ends = [end.alias("id").to_frame() for end in (sources, targets)]
        distinct = pl.concat(ends, how="vertical_relaxed").drop_nulls().unique(maintain_order=True)
        edges, table = table, table_of(table.label, distinct)
    ids = network.node_ids(table, compound.id if table.names != ["id"] else None)
    graph = network.graph_of(compound, table, ids, edges)
    derived, features = [number_column("degree", graph.degrees)], None
    if compound.features:
        columns = [table.column(table.resolve(name, "features", i)) for i, name in enumerate(compound.features)]
        for index, column in enumerate(columns):
            if not column.is_number:
                raise refuse(not_numbers(column, "nodes are compared by them"), "features", index)
        features = np.column_stack([column.numbers.to_numpy() for column in columns])
        names = pl.Series("feature", [column.name for column in columns])
        largest = names.gather(np.nan_to_num(features, nan=-np.inf).argmax(axis=1))
        derived.append(Column(largest.set(pl.Series(np.isnan(features).all(axis=1)), None), "nominal"))
    if compound.cluster or table.find("cluster"):
        cluster = table.column(table.resolve(compound.cluster or "cluster", "cluster")).as_written
    else:
        with progress("Finding clusters"):
            derived.append(cluster := Column(pl.Series("cluster", communities(graph, compound.seed) + 1), "nominal"))
    return _GraphNodes(RelatedTable(table, derived), ids, graph, is_directed, features, cluster)


def _as_matrix(compound: Compound, edges: Table) -> AdjacencyMatrix | None:
    """The edges as an adjacency matrix, or None if they are a list."""
    if compound.given("source") or compound.given("target"):
        return None
    # A matrix may have nodes called source and target, as a flow network does.
    is_list = bool(edges.find("source") or edges.find("target"))
    matrix = adjacency_matrix(edges) if len(edges.names) > 2 or not is_list else None
    if matrix is None and not is_list and len(edges.names) - 1 == edges.rows > 3:
        message = f'{edges.label} has no column "source", and is no adjacency matrix either. Name the columns of the'
        raise refuse(f"{message} edges' ends, or give each row of numbers the name of a column.", "source")
    return matrix if matrix and (matrix.has_row_names or not is_list) else None


def _with_given_labels(compound: Compound, view: View, nodes: _GraphNodes, part: Part) -> Part:
    """The part with the compound's `label`, if it gives one, on the nodes of highest degree."""
    names = network.names_of(compound, nodes.table, nodes.ids) if compound.label else None
    if names is None:
        return part
    is_shown = np.ones(len(names), bool) if part.hidden is None else ~part.hidden
    if part.clusters is not None:
        is_shown &= part.clusters < 0
    degrees, em = nodes.graph.degrees, LABEL_SIZE * float(np.sqrt(np.prod(view.frame.size[:2])))
    rows = np.flatnonzero(is_shown)[np.argsort(-degrees[is_shown], kind="stable")[:_MAX_LABELS]]

    def labelled() -> Table:
        labels = names.clear(len(names)).scatter(rows, names.gather(rows)).alias("_label")
        return RelatedTable(nodes.table, [Column(labels, "nominal"), number_column("_em", np.full(len(names), em))])

    table = memoized(nodes.table.parent or nodes.table, (nodes, compound.label, rows.tobytes(), em), labelled)
    layer = network.label_layer("", "")
    layer["encoding"] |= view.encoding.model_dump(by_alias=True, exclude_unset=True, include=set(POSITION))
    return replace(part, table=table, layers=(layer,), label_layout=LabelLayout(priorities=degrees.astype(np.float64)))


def _default_color(compound: Compound, nodes: _GraphNodes) -> SpecDict:
    if compound.features:
        return {"color": "feature"}
    color: SpecDict = {"field": nodes.cluster.name, "type": "nominal"}
    if len(nodes.cluster.categories) > MAX_COLORS:  # the smaller clusters are grey
        counts = nodes.cluster.series.drop_nulls().alias("value").value_counts()
        largest = counts.sort("count", "value", descending=[True, False]).head(MAX_COLORS)
        color["scale"] = {"domain": largest["value"].to_list()}
    return {"color": color} if len(nodes.cluster.categories) > 1 else {}


def _lay_out(compound: Compound, layout: str, nodes: _GraphNodes, kept: NDArray[np.bool_]) -> Floats:
    """Each node's position from a force-directed or an MDS layout, or NaN if it is not kept."""
    from immviz.analysis.graphs.force import force_layout
    from immviz.analysis.graphs.mds import mds_layout, separated

    graph, positions = nodes.graph.induced(kept), np.full((len(kept), compound.dimensions), np.nan)
    with progress(f"Laying out {graph.count:,} nodes") as detail:

        def report(fraction: float) -> None:
            detail(f"{fraction:.0%}")

        if layout == "force":
            positions[kept] = force_layout(graph, compound.dimensions, compound.seed, report)
        else:
            features = None if nodes.features is None else nodes.features[kept]
            found = mds_layout(graph, features, compound.alpha, compound.dimensions, compound.seed, report)
            positions[kept] = separated(found, compound.seed)
    return positions


def _collapsed(compound: Compound, nodes: _GraphNodes) -> NDArray[np.int64] | None:
    """For each node, the number of its collapsed cluster, or -1."""
    if compound.collapse == []:
        return None
    column, listed = nodes.cluster, compound.collapse
    chosen = column.categories if listed is None else to_categories(listed, column, "collapse").unique()
    return indexes_in(column.series, chosen.sort())


def _fit_to_frame(
    compound: Compound, nodes: _GraphNodes, positions: Floats, size: Floats, collapsed: NDArray[np.int64] | None
) -> Table:
    """The nodes' table with columns for their labels and their positions, scaled uniformly to fit the frame."""
    sides, known = size[: positions.shape[1]], positions[np.isfinite(positions).all(axis=1)]
    low, high = (known.min(axis=0), known.max(axis=0)) if len(known) else (0 * sides, 0 * sides)
    units = 0.5 + (positions - (low + high) / 2) / (((high - low) / sides).max() or 1) / sides * (1 - 2 * _MARGIN)
    columns = [number_column(name, part) for name, part in zip(("_x", "_y", "_z"), units.T, strict=False)]
    names, degrees = network.names_of(compound, nodes.table, nodes.ids), nodes.graph.degrees
    if names is not None and (compound.given("label") or nodes.graph.count <= 20_000):
        em = LABEL_SIZE * float(sides.min())
        above = units[:, :2] + np.array([0, 1.1 * em / sides[1]])
        priorities = degrees if collapsed is None else np.where(collapsed >= 0, np.nan, degrees)
        above[np.isnan(priorities)] = np.nan
        labels = network.declutter_labels(names, above, np.nan_to_num(priorities), size, em, _MAX_LABELS)
        columns += [Column(labels, "nominal"), number_column("_em", np.full(len(units), em))]
    return RelatedTable(nodes.table, columns)


def _adjacency_matrix(compound: Compound, nodes: _GraphNodes, kept: NDArray[np.bool_], color: SpecDict) -> Expansion:
    """A rect for each linked pair. It stands for both nodes, and takes its other columns from its matrix row's."""
    from immviz.analysis.graphs.communities import ranks

    graph, rows = nodes.graph.induced(kept), np.flatnonzero(kept)
    clusters = indexes_in(nodes.cluster.series, nodes.cluster.categories)[kept] + 1
    order = np.arange(len(rows)) if compound.order == "table" else ranks(graph, compound.order, compound.seed, clusters)
    weights = 1.0 if graph.weights is None else graph.weights
    pairs = pl.DataFrame({"from": graph.sources, "to": graph.targets, "weight": weights})
    if compound.direction == "none" or not (
        compound.direction or nodes.is_directed or nodes.table.original.is_directed
    ):
        mirrored = pairs.filter(pl.col("from") != pl.col("to")).rename({"from": "to", "to": "from"})
        pairs = pl.concat([pairs, mirrored.select(pairs.columns)])
    pairs = pairs.group_by("from", "to", maintain_order=True).sum()
    down, across = pairs["from"].to_numpy(), pairs["to"].to_numpy()
    names, ends = nodes.ids.cast(pl.String).filter(pl.Series(kept)), {"from node": down, "to node": across}
    columns = [Column(names.gather(end).alias(name), "nominal") for name, end in ends.items()]
    columns.append(number_column("edge weight", pairs["weight"].to_numpy()))
    encoding: SpecDict = {"z": None, "size": None, "tooltip": ["from node", "to node", "edge weight"]} | color
    if graph.count <= _MAX_LABELLED_ROWS:
        scale, guide = {"domain": names.gather(np.argsort(order)).to_list() or None}, {"title": None, "grid": False}
        encoding["x"] = {"field": "to node", "scale": scale, "axis": guide}
        encoding["y"] = {"field": "from node", "scale": scale | {"reverse": True}, "axis": guide}
    else:
        # No smaller than a pixel or so, or a large matrix would look empty.
        half, middles = max(0.5 / graph.count, 0.001), (order + 0.5) / graph.count
        for axis, centres in (("x", middles[across]), ("y", 1 - middles[down])):
            columns += [number_column(f"_{axis}", centres - half), number_column(f"_{axis}2", centres + half)]
            encoding |= {axis: unscaled(f"_{axis}", "axis"), f"{axis}2": unscaled(f"_{axis}2")}
    table = RelatedTable(nodes.table, columns, pl.Series(rows[down]), pl.Series(rows[across]))
    return Expansion((Part(table=table, encoding=encoding, geometry={"type": "rect"}),), greys_filtered=True)
