"""Trees: reads a table as a hierarchy, chooses the nodes to show, and hands them to a layout."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from immviz.analysis.graphs.graph import Graph
from immviz.analysis.trees.paths import from_paths
from immviz.analysis.trees.tree import CycleError, Tree
from immviz.compounds import network
from immviz.compounds.base import Edges, Expansion, Opener, Part
from immviz.compounds.network import MAX_COLORS, memoized, number_column, rows_with
from immviz.compounds.tree_drawings import DRAWINGS, VisibleTree
from immviz.data.column import Column
from immviz.data.progress import progress
from immviz.data.related import RelatedTable
from immviz.data.table import Table
from immviz.data.values.infer import means_missing
from immviz.problems import counted, quoted, refuse, suggest, under
from immviz.scales.kinds import Floats
from immviz.spec.compound import Compound
from immviz.spec.edits import SpecDict
from immviz.spec.view import View


@dataclass(frozen=True, eq=False)
class Hierarchy:
    table: Table
    """A row for each node, with its depth and its total."""
    ids: pl.Series
    tree: Tree
    values: Floats
    """Each node's own value, without its descendants'."""


def hierarchy_of(compound: Compound, table: Table) -> Hierarchy:
    key = ("tree", compound.id, compound.parent, str(compound.path), compound.separator, compound.value)
    return memoized(table, key, lambda: _read_hierarchy(compound, table))


def expand_tree(compound: Compound, view: View, table: Table, open_table: Opener) -> Expansion:
    whole, layout = hierarchy_of(compound, table), compound.layout or "treemap"
    size = np.array([*view.frame.size, 0.3 * view.frame.size[0]][:3])
    with_images = view.encoding.url is not None and view.geometry.type == "image"
    key = (whole, compound.model_dump_json(), size.tobytes(), with_images)
    part, branches = memoized(table, key, lambda: _draw(compound, layout, whole, size, with_images))
    if not view.encoding.color and branches > 1:
        color: SpecDict = {"field": "branch", "type": "nominal"} if branches <= MAX_COLORS else {"field": "depth"}
        if layout not in ("sunburst", "radial") and branches <= MAX_COLORS and part.layers:
            color["legend"] = None  # the labels already name the branches
        part = replace(part, encoding=part.encoding | {"color": color})
    if view.encoding.size:
        part = replace(part, encoding={name: channel for name, channel in part.encoding.items() if name != "size"})
    if compound.edges:
        with under("edges"):
            edges = open_table(compound.edges)
        graph_key = (whole, edges, compound.source, compound.target, compound.weight)
        graph = memoized(table, graph_key, lambda: _overlaid_graph(compound, whole, edges))
        part = replace(part, edges=Edges(graph, compound.direction or "curve", compound, is_over=True))
    return Expansion((part,), (size[0], size[1], size[2]), greys_filtered=True)


def _overlaid_graph(compound: Compound, whole: Hierarchy, edges: Table) -> Graph:
    """The graph of `edges` between the tree's nodes. They may name leaves by their paths' last parts, if unique."""
    ids = whole.ids
    if compound.path is not None and edges.names and (rows_with(ids, network.edge_ends(compound, edges)[0]) < 0).all():
        names = ids.str.split(compound.separator).list.last().zip_with(pl.Series(whole.tree.is_leaf), ids)
        ids = names if names.n_unique() == len(names) else ids
    return network.graph_of(compound, whole.table, ids, edges)


def _read_hierarchy(compound: Compound, table: Table) -> Hierarchy:
    derived, rows = list[Column](), None
    if compound.path is None:
        ids = network.node_ids(table, compound.id)
        parent_ids = table.column(table.resolve(compound.parent or "parent", "parent")).as_written.series
        parents = rows_with(ids, parent_ids)
        if len(orphans := np.flatnonzero((parents < 0) & ~means_missing(parent_ids).to_numpy())):
            node, parent = quoted(ids[int(orphans[0])]), quoted(parent_ids[int(orphans[0])])
            fault = f"the parent of {node} is {parent}, which is no node of {table.label}."
            if len(orphans) > 1:
                fault += f" The same goes for {counted(len(orphans) - 1, 'more node')}."
            raise refuse(f"{fault} Add it, or leave a root's parent empty.", "parent")
    else:
        names = [compound.path] if isinstance(compound.path, str) else compound.path
        parts = [table.column(table.resolve(name, "path")).as_written.series.cast(pl.String) for name in names]
        if len(parts) > 1:  # a value that holds the separator is still one level
            parts = [part.str.replace_all(compound.separator, "∕", literal=True) for part in parts]
        with under("path"):
            paths = pl.concat_str(map(pl.lit, parts), separator=compound.separator, ignore_nulls=True)
            nodes, parents = from_paths(pl.select(paths).to_series(), compound.separator)
        ids, rows = nodes["path"], nodes["source"]
        derived = [Column(nodes["name"].alias("node"), "nominal")]
    try:
        tree = Tree(parents)
    except CycleError as cycle:
        chain = " → ".join(quoted(ids[int(row)]) for row in [*cycle.rows[:8], cycle.rows[0]])
        message = f"these nodes are their own ancestors: {chain}. Give one of them another parent."
        raise refuse(message, "parent") from None
    values = tree.is_leaf.astype(np.float64)
    if compound.value:
        column = table.column(table.resolve(compound.value, "value"))
        if not column.is_number or (column.extent or (0,))[0] < 0:
            message = f"{quoted(column.name)} must hold numbers of 0 or more, as they are areas. Choose another."
            raise refuse(message, "value")
        values = (column.numbers if rows is None else column.numbers.gather(rows)).fill_null(0).to_numpy()
    derived += [number_column("depth", tree.depths), number_column("total", tree.totals(values))]
    return Hierarchy(RelatedTable(table, derived, rows), ids, tree, values)


def _draw(compound: Compound, layout: str, whole: Hierarchy, size: Floats, with_images: bool) -> tuple[Part, int]:
    """The part that draws the visible nodes, and the number of top-level branches among them."""
    tree, kept = whole.tree, network.kept_nodes(compound, whole.table)
    shown = tree.with_ancestors(kept & (tree.is_leaf | (whole.values > 0))) if compound.only else kept
    top = 0
    if compound.root is not None:
        if (row := int(rows_with(whole.ids, pl.Series([compound.root]))[0])) < 0:
            hint = suggest(compound.root, whole.ids.head(2000).cast(pl.String))
            raise refuse(f"no node {quoted(compound.root)}. {hint}", "root")
        shown, top = shown & tree.subtree(row), int(tree.depths[row])
    if compound.levels:
        shown = shown & (tree.depths <= top + compound.levels)
    names = network.names_of(compound, whole.table, whole.ids)
    branch_names = whole.ids.cast(pl.String) if names is None else names
    if compound.path is not None and whole.table.has_made("node"):
        branch_names = whole.table.column("node").series
        names = names if compound.given("label") else branch_names
    # The first level that divides, so that a lone root doesn't give everything one colour.
    level = top + int(np.argmax(np.bincount(tree.depths[shown] - top, minlength=1) > 1))
    branch = branch_names.gather(tree.ancestors_at(level)).set(pl.Series(~shown | (tree.depths < level)), None)
    rows, inner, totals = np.flatnonzero(shown), tree.induced(shown), tree.totals(np.where(kept, whole.values, 0))
    with progress(f"Laying out {len(rows):,} nodes"):
        visible = VisibleTree(inner, whole.table, rows, totals[shown], names, size, with_images)
        part, columns = DRAWINGS[layout](compound, visible)
    if layout in ("tidy", "radial"):
        children = inner.parents >= 0
        graph = Graph(len(shown), rows[inner.parents[children]], rows[children])
        style = Compound.model_construct(type="tree", edge_opacity=0.7, edge_width=1.3)
        part = replace(part, branches=Edges(graph, "none", style))
    table = RelatedTable(whole.table, [Column(branch.alias("branch"), "nominal"), *columns])
    return replace(part, table=table), branch.drop_nulls().n_unique()
