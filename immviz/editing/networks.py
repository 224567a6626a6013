"""The edits that go into and out of a tree, collapse a graph's clusters, and lay out what passes the filters."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.compounds.network import node_ids, rows_with
from immviz.compounds.tree import hierarchy_of
from immviz.data.column import written_values
from immviz.data.related import RelatedTable
from immviz.data.table import Table
from immviz.problems import KeyPath, refuse
from immviz.spec.compound import Compound
from immviz.spec.edits import Edit, SpecDict, set_key


def drill(compound: Compound, table: Table, path: KeyPath, row: int | None) -> list[Edit]:
    """Moves a tree's root one level towards a node. With the root itself, or with no node, it goes one level out."""
    assert isinstance(table, RelatedTable)
    whole = hierarchy_of(compound, table.base)
    tree = whole.tree
    root = -1 if compound.root is None else int(rows_with(whole.ids, pl.Series([compound.root]))[0])
    tops = np.flatnonzero(tree.parents < 0)
    top = int(tops[0]) if len(tops) == 1 else -1
    root = top if root < 0 else root
    if row is None or row == root:
        wanted = int(tree.parents[root]) if root >= 0 else -1
    else:
        wanted = int(tree.ancestors_at(int(tree.depths[root]) + 1 if root >= 0 else 0)[row])
    if wanted >= 0 and tree.is_leaf[wanted]:
        return []
    if wanted in (top, -1):
        return [] if compound.root is None else [Edit((*path, "compound", "root"), op="remove")]
    return [Edit((*path, "compound", "root"), written_values(whole.ids.slice(wanted, 1))[0])]


def toggle_cluster(compound: Compound, table: Table, path: KeyPath, row: int) -> list[Edit]:
    """Collapses a node's cluster, or expands it again."""
    column = table.column(compound.cluster or "cluster").as_written
    (own,) = written_values(column.at(row))
    collapsed = written_values(column.categories) if compound.collapse is None else compound.collapse
    changed = [each for each in collapsed if each != own] if own in collapsed else [*collapsed, own]
    return [] if own is None else [set_key((*path, "compound", "collapse"), changed or None)]


def remove_filtered(
    value: SpecDict, compound: Compound, table: Table, path: KeyPath, passing: NDArray[np.bool_]
) -> list[Edit]:
    """Lays out only the nodes that pass the filters: by the filters' own tests if those suffice, or else by id."""
    filters = value.get("filters") or []
    assert isinstance(table, RelatedTable)
    base = table.base
    tests = [{key: part for key, part in test.items() if key != "view"} for test in filters]
    if not all(test.get("field") and table.find(test["field"]) and test["field"] != "branch" for test in tests):
        if compound.path is not None or len(passing) != base.rows:
            raise refuse("Only filters on the nodes' own columns can be removed from this layout.")
        ids = node_ids(base, compound.id if base.names != ["id"] else None)
        key, listed = ("oneOf", passing) if passing.mean() < 0.5 else ("noneOf", ~passing)
        tests = [{"field": ids.name, key: written_values(ids.filter(pl.Series(listed)))}]
    return [set_key((*path, "compound", "only"), tests or None)]
