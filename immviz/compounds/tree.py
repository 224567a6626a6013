"""Trees: a table's nodes, the part of them that is shown, and the layout that draws them."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.analysis.graphs.graph import Graph
from immviz.analysis.trees.paths import from_paths
from immviz.analysis.trees.tree import CycleError, Tree
from immviz.compounds.base import Edges, Expansion, Opener, Part
from immviz.compounds.network import edge_ends, graph_of, kept_nodes, names_of, node_ids, numbers, remembered, rows_with
from immviz.compounds.tree_drawings import DRAWINGS, Shown
from immviz.data.column import Column
from immviz.data.progress import progress
from immviz.data.related import RelatedTable
from immviz.data.table import Table
from immviz.problems import counted, quoted, refuse, suggest, under
from immviz.spec.compound import Compound
from immviz.spec.view import View

_MAX_COLOURS = 10


@dataclass(frozen=True, eq=False)
class Hierarchy:
    table: Table
    ids: pl.Series
    tree: Tree
    values: NDArray[np.float64]
    """Each node's own."""


def hierarchy_of(compound: Compound, table: Table) -> Hierarchy:
    key = ("tree", compound.id, compound.parent, str(compound.path), compound.separator, compound.value)
    return remembered(table, key, lambda: _hierarchy(compound, table))


def expand_tree(compound: Compound, view: View, table: Table, open_table: Opener) -> Expansion:
    whole, layout = hierarchy_of(compound, table), compound.layout or "treemap"
    size = np.array([*view.frame.size, 0.3 * view.frame.size[0]][:3])
    with_pictures = view.encoding.url is not None and view.geometry.type == "image"
    key = (whole, compound.model_dump_json(), size.tobytes(), with_pictures)
    part, branches = remembered(table, key, lambda: _drawn(compound, layout, whole, size, with_pictures))
    if not view.encoding.color and branches > 1:
        color = {"field": "branch", "type": "nominal"} if branches <= _MAX_COLOURS else {"field": "depth"}
        is_named = layout not in ("sunburst", "radial") and branches <= _MAX_COLOURS and bool(part.more)
        part = replace(part, encoding=part.encoding | {"color": color | ({"legend": None} if is_named else {})})
    if view.encoding.size:
        part = replace(part, encoding={name: channel for name, channel in part.encoding.items() if name != "size"})
    if compound.edges:
        with under("edges"):
            edges = open_table(compound.edges)
        graph = remembered(
            table,
            (whole, edges, compound.source, compound.target, compound.weight),
            lambda: graph_of(compound, whole.table, _edge_keys(compound, whole, edges), edges),
        )
        part = replace(part, edges=Edges(graph, compound.direction or "curve", compound, is_over=True))
    return Expansion([part], (size[0], size[1], size[2]), greys=True)


def _edge_keys(compound: Compound, whole: Hierarchy, edges: Table) -> pl.Series:
    """Edges may name a leaf by the last part of its path, if no other has that."""
    if compound.path is None or not edges.names or (rows_with(whole.ids, edge_ends(compound, edges)[0]) >= 0).any():
        return whole.ids
    names = whole.ids.str.split(compound.separator).list.last().zip_with(pl.Series(whole.tree.is_leaf), whole.ids)
    return names if names.n_unique() == len(names) else whole.ids


def _hierarchy(compound: Compound, table: Table) -> Hierarchy:
    made, rows = list[Column](), None
    if compound.path is None:
        ids = node_ids(table, compound.id)
        above = table.column(table.resolve(compound.parent or "parent", "parent")).series
        parents = rows_with(ids, above)
        if len(lost := np.flatnonzero((parents < 0) & above.is_not_null().to_numpy())):
            node, parent = quoted(ids[int(lost[0])]), quoted(above[int(lost[0])])
            more = f" The same goes for {counted(len(lost) - 1, 'more node')}." * (len(lost) > 1)
            raise refuse(
                f"the parent of {node} is {parent}, which is no node of {table.label}.{more} "
                "Add it, or leave a root's parent empty.",
                "parent",
            )
    else:
        names = [compound.path] if isinstance(compound.path, str) else compound.path
        parts = [table.column(table.resolve(name, "path")).series.cast(pl.String) for name in names]
        if len(parts) > 1:  # a value that holds the separator is still one level
            parts = [part.str.replace_all(compound.separator, "∕", literal=True) for part in parts]
        with under("path"):
            paths = pl.select(
                pl.concat_str(map(pl.lit, parts), separator=compound.separator, ignore_nulls=True)
            ).to_series()
            nodes, parents = from_paths(paths, compound.separator)
        ids, rows = nodes["path"], nodes["source"]
        made = [Column(nodes["name"].alias("node"), "nominal")]
    try:
        tree = Tree(parents)
    except CycleError as cycle:
        chain = " → ".join(quoted(ids[int(row)]) for row in [*cycle.rows[:8], cycle.rows[0]])
        raise refuse(
            f"these nodes are their own ancestors: {chain}. Give one of them another parent.", "parent"
        ) from None
    values = tree.is_leaf.astype(np.float64)
    if compound.value:
        column = table.column(table.resolve(compound.value, "value"))
        if not column.is_number or (column.extent or (0,))[0] < 0:
            raise refuse(
                f"{quoted(column.name)} must hold numbers of 0 or more, as they are areas. Choose another.", "value"
            )
        values = (column.numbers if rows is None else column.numbers.gather(rows)).fill_null(0).to_numpy()
    made += [numbers("depth", tree.depths), numbers("total", tree.totals(values))]
    return Hierarchy(RelatedTable(table, made, rows), ids, tree, values)


def _drawn(
    compound: Compound, layout: str, whole: Hierarchy, size: NDArray[np.float64], with_pictures: bool
) -> tuple[Part, int]:
    """Also gives the number of branches."""
    tree, kept = whole.tree, kept_nodes(compound, whole.table)
    values = np.where(kept, whole.values, 0)
    shown = tree.with_ancestors(kept & (tree.is_leaf | (whole.values > 0))) if compound.only else kept
    top = 0
    if compound.root is not None:
        if (row := int(rows_with(whole.ids, pl.Series([compound.root]))[0])) < 0:
            raise refuse(
                f"no node {quoted(compound.root)}. {suggest(compound.root, whole.ids.head(2000).cast(pl.String))}",
                "root",
            )
        shown, top = shown & tree.subtree(row), int(tree.depths[row])
    totals = tree.totals(values)
    if compound.levels:
        shown = shown & (tree.depths <= top + compound.levels)
    own_names = (
        whole.table.column("node").series if compound.path is not None and whole.table.has_made("node") else None
    )
    names = (
        own_names
        if own_names is not None and not compound.given("label")
        else names_of(compound, whole.table, whole.ids)
    )
    # The first level that divides, so that a lone root doesn't give everything one colour.
    level = top + int(np.argmax(np.bincount(tree.depths[shown] - top, minlength=1) > 1))
    branch = (own_names if own_names is not None else whole.ids.cast(pl.String) if names is None else names).gather(
        tree.ancestors_at(level)
    )
    branch = branch.set(pl.Series(~shown | (tree.depths < level)), None).alias("branch")
    rows = np.flatnonzero(shown)
    inner = tree.induced(shown)
    with progress(f"Laying out {len(rows):,} nodes"):
        part, columns = DRAWINGS[layout](
            compound, Shown(inner, rows, len(shown), totals[shown], names, size, whole.table, with_pictures)
        )
    if layout in ("tidy", "radial"):
        children = inner.parents >= 0
        graph = Graph(len(shown), rows[inner.parents[children]], rows[children])
        part = replace(
            part, branches=Edges(graph, "none", Compound.model_construct(type="tree", edge_opacity=0.7, edge_width=1.3))
        )
    return replace(
        part, table=RelatedTable(whole.table, [Column(branch, "nominal"), *columns])
    ), branch.drop_nulls().n_unique()
