"""Graphs, as node-link diagrams or adjacency matrices."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.analysis.graphs.graph import Graph
from immviz.compounds.base import Edges, Expansion, Lettering, Opener, Part, Plain
from immviz.compounds.network import (
    edge_ends,
    graph_of,
    kept_nodes,
    label_layer,
    names_of,
    node_ids,
    numbers,
    remembered,
    sparse_labels,
    unscaled,
)
from immviz.data.column import Column
from immviz.data.progress import progress
from immviz.data.related import RelatedTable, table_of
from immviz.data.table import Table
from immviz.problems import quoted, refuse, under
from immviz.scales.fit import ranks_in, to_categories
from immviz.spec.compound import Compound
from immviz.spec.view import View

_MARGIN = 0.04
_MAX_COLOURS = 10
_NAMED_ROWS = 300
_LABELS = 40
_LABEL_SHARE = 0.024


@dataclass(frozen=True, eq=False)
class _Network:
    table: Table
    """The nodes, with their degree, cluster and feature."""
    ids: pl.Series
    graph: Graph
    features: NDArray[np.float64] | None
    cluster: Column


def expand_graph(compound: Compound, view: View, table: Table, open_table: Opener) -> Expansion:
    with under("edges"):
        edges = open_table(compound.edges) if compound.edges else table.original.edges
    key = (
        edges,
        compound.id,
        compound.source,
        compound.target,
        compound.weight,
        str(compound.features),
        compound.cluster,
    )
    network = remembered(table, (*key, compound.seed), lambda: _network(compound, table, edges))
    layout = compound.layout or ("given" if view.encoding.x and view.encoding.y else "force")
    if layout == "given" and not (view.encoding.x and view.encoding.y):
        raise refuse("needs the nodes' x and y in the encoding. Add them, or choose another layout.", "layout")
    kept = kept_nodes(compound, network.table)
    look = {} if view.encoding.color else _usual_color(compound, network)
    if layout == "matrix":
        return remembered(
            table, (network, compound.model_dump_json(), str(look)), lambda: _matrix(compound, network, kept, look)
        )
    is_directed = compound.edges is None and table.original.is_directed
    lines = Edges(network.graph, compound.direction or ("curve" if is_directed else "none"), compound)
    size = np.array([*view.frame.size, view.frame.size[0]][:3])
    if layout == "given":
        part = Part(table=network.table, encoding=look, edges=lines, hidden=~kept, merged=_merged(compound, network))
        return Expansion([part], greys=True)
    settings = (layout, compound.dimensions, compound.alpha, kept.tobytes())
    places = remembered(table, (network, *settings), lambda: _laid_out(compound, layout, network, kept))
    merged = _merged(compound, network)
    key_of_drawing = (
        network,
        *settings,
        size.tobytes(),
        str(compound.collapse),
        compound.label,
        compound.given("label"),
    )
    nodes = remembered(table, key_of_drawing, lambda: _placed(compound, network, places, size, merged))
    axes = ("_x", "_y", "_z")[: compound.dimensions]
    encoding = {"z": None} | {axis: unscaled(name) for axis, name in zip("xyz", axes, strict=False)} | look
    geometry = None if view.given("geometry") else {"glyph": "sphere" if network.graph.count <= 30_000 else "dot"}
    labels = (label_layer(*axes),) if nodes.find("_label") else ()
    part = Part(table=nodes, encoding=encoding, geometry=geometry, more=labels, edges=lines, merged=merged)
    return Expansion([replace(part, lettering=Lettering(ranks=network.graph.degrees.astype(np.float64)))], greys=True)


def _network(compound: Compound, table: Table, edges: Table | None) -> _Network:
    from immviz.analysis.graphs.communities import communities

    if edges is None:
        ends = pl.concat([end.alias("id").to_frame() for end in edge_ends(compound, table)], how="vertical_relaxed")
        edges, table = table, table_of(table.label, ends.drop_nulls().unique(maintain_order=True))
    ids = node_ids(table, compound.id if table.names != ["id"] else None)
    graph = graph_of(compound, table, ids, edges)
    made, features = [numbers("degree", graph.degrees)], None
    if compound.features:
        columns = [table.column(table.resolve(name, "features", i)) for i, name in enumerate(compound.features)]
        for index, column in enumerate(columns):
            if not column.is_number:
                raise refuse(f"{quoted(column.name)} holds no numbers. Leave it out.", "features", index)
        features = np.column_stack([column.numbers.to_numpy() for column in columns])
        largest = pl.Series("feature", [column.name for column in columns]).gather(
            np.nan_to_num(features, nan=-np.inf).argmax(axis=1)
        )
        made.append(Column(largest.set(pl.Series(np.isnan(features).all(axis=1)), None), "nominal"))
    if compound.cluster or table.find("cluster"):
        cluster = table.column(table.resolve(compound.cluster or "cluster", "cluster"))
    else:
        with progress("Finding clusters"):
            made.append(cluster := Column(pl.Series("cluster", communities(graph, compound.seed) + 1), "nominal"))
    return _Network(RelatedTable(table, made), ids, graph, features, cluster)


def _usual_color(compound: Compound, network: _Network) -> Plain:
    if compound.features:
        return {"color": "feature"}
    color: Plain = {"field": network.cluster.name, "type": "nominal"}
    if len(network.cluster.categories) > _MAX_COLOURS:  # the rest are grey
        counts = (
            network.cluster.series.drop_nulls()
            .alias("value")
            .value_counts()
            .sort("count", "value", descending=[True, False])
        )
        color["scale"] = {"domain": counts["value"].head(_MAX_COLOURS).to_list()}
    return {"color": color} if len(network.cluster.categories) > 1 else {}


def _laid_out(compound: Compound, layout: str, network: _Network, kept: NDArray[np.bool_]) -> NDArray[np.float64]:
    from immviz.analysis.graphs.force import force_layout
    from immviz.analysis.graphs.mds import mds_layout, separated

    graph, places = network.graph.induced(kept), np.full((len(kept), compound.dimensions), np.nan)
    with progress(f"Laying out {graph.count:,} nodes") as detail:

        def report(share: float) -> None:
            detail(f"{share:.0%}")

        if layout == "force":
            places[kept] = force_layout(graph, compound.dimensions, compound.seed, report)
        else:
            features = None if network.features is None else network.features[kept]
            found = mds_layout(graph, features, compound.alpha, compound.dimensions, compound.seed, report)
            places[kept] = separated(found, compound.seed)
    return places


def _merged(compound: Compound, network: _Network) -> NDArray[np.int64] | None:
    """For each node, the number of its collapsed cluster, or -1."""
    if compound.collapse == []:
        return None
    column = network.cluster
    chosen = (
        column.categories
        if compound.collapse is None
        else to_categories(compound.collapse, column, "collapse").unique()
    )
    return ranks_in(column.series, chosen.sort())


def _placed(
    compound: Compound,
    network: _Network,
    places: NDArray[np.float64],
    size: NDArray[np.float64],
    merged: NDArray[np.int64] | None,
) -> Table:
    """Fitted to the frame, without stretching."""
    sides, known = size[: places.shape[1]], places[np.isfinite(places).all(axis=1)]
    low, high = (known.min(axis=0), known.max(axis=0)) if len(known) else (0 * sides, 0 * sides)
    units = 0.5 + (places - (low + high) / 2) / (((high - low) / sides).max() or 1) / sides * (1 - 2 * _MARGIN)
    columns = [numbers(name, part) for name, part in zip(("_x", "_y", "_z"), units.T, strict=False)]
    names = names_of(compound, network.table, network.ids)
    if names is not None and (compound.given("label") or network.graph.count <= 20_000):
        em = _LABEL_SHARE * float(sides.min())
        above = units[:, :2] + np.array([0, 1.1 * em / sides[1]])
        ranks = np.where(merged >= 0, np.nan, network.graph.degrees) if merged is not None else network.graph.degrees
        above[np.isnan(ranks)] = np.nan
        labels = sparse_labels(names, above, np.nan_to_num(ranks), size, em, _LABELS)
        columns += [Column(labels, "nominal"), numbers("_em", np.full(len(units), em))]
    return RelatedTable(network.table, columns)


def _matrix(compound: Compound, network: _Network, kept: NDArray[np.bool_], look: Plain) -> Expansion:
    """A cell stands for both its nodes, and takes its other columns from that of its row."""
    from immviz.analysis.graphs.communities import ranks

    graph, rows = network.graph.induced(kept), np.flatnonzero(kept)
    clusters = ranks_in(network.cluster.series, network.cluster.categories)[kept] + 1
    places = (
        np.arange(graph.count) if compound.order == "table" else ranks(graph, compound.order, compound.seed, clusters)
    )
    pairs = pl.DataFrame(
        {"from": graph.sources, "to": graph.targets, "weight": 1.0 if graph.weights is None else graph.weights}
    )
    if compound.direction == "none" or not (compound.direction or network.table.original.is_directed):
        pairs = pl.concat(
            [
                pairs,
                pairs.filter(pl.col("from") != pl.col("to")).rename({"from": "to", "to": "from"}).select(pairs.columns),
            ]
        )
    pairs = pairs.group_by("from", "to", maintain_order=True).sum()
    down, across = pairs["from"].to_numpy(), pairs["to"].to_numpy()
    names = network.ids.cast(pl.String).filter(pl.Series(kept))
    columns = [
        Column(names.gather(end).alias(name), "nominal") for name, end in (("from node", down), ("to node", across))
    ]
    columns.append(numbers("edge weight", pairs["weight"].to_numpy()))
    encoding: Plain = {"z": None, "size": None, "tooltip": ["from node", "to node", "edge weight"]} | look
    if graph.count <= _NAMED_ROWS:
        scale, axis = {"domain": names.gather(np.argsort(places)).to_list() or None}, {"title": None, "grid": False}
        encoding |= {"x": {"field": "to node", "scale": scale, "axis": axis}}
        encoding |= {"y": {"field": "from node", "scale": scale | {"reverse": True}, "axis": axis}}
    else:
        # No smaller than a pixel or so, or a large matrix would look empty.
        half, middles = max(0.5 / graph.count, 0.001), (places + 0.5) / graph.count
        for axis_name, at in (("x", middles[across]), ("y", 1 - middles[down])):
            columns += [numbers(f"_{axis_name}", at - half), numbers(f"_{axis_name}2", at + half)]
            encoding |= {
                axis_name: unscaled(f"_{axis_name}"),
                f"{axis_name}2": {"field": f"_{axis_name}2", "scale": None},
            }
    table = RelatedTable(network.table, columns, pl.Series(rows[down]), pl.Series(rows[across]))
    return Expansion([Part(table=table, encoding=encoding, geometry={"type": "rect"})], greys=True)
