"""Vectorised operations on groups of nodes, given as each node's group number."""

import numpy as np

from immviz.analysis.graphs.csr import entry_rows
from immviz.analysis.graphs.graph import Floats, Indices, Sparse


def components_of(adjacency: Sparse) -> Indices:
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(adjacency, directed=False)[1], np.int64)


def membership(groups: Indices, width: int) -> Sparse:
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(groups)), groups, np.arange(len(groups) + 1)), (len(groups), width))


def contracted(adjacency: Sparse, groups: Indices) -> Sparse:
    """The quotient graph's adjacency: each group is one node, and the edges inside it are dropped."""
    from scipy.sparse import csr_array

    rows, columns, count = groups[entry_rows(adjacency)], groups[adjacency.indices], int(groups.max()) + 1
    between = rows != columns
    return csr_array((adjacency.data[between], (rows[between], columns[between])), (count, count))


def group_sums(groups: Indices, values: Floats, count: int = 0) -> Floats:
    if values.ndim == 1:
        return np.asarray(np.bincount(groups, values, count), np.float64)
    return np.stack([group_sums(groups, column, count) for column in values.T], axis=1)


def indexes_in(order: Indices) -> Indices:
    """Each item's position in the order."""
    result = np.empty(len(order), np.int64)
    result[order] = np.arange(len(order))
    return result


def ranks_within(groups: Indices) -> Indices:
    """How many earlier items share each item's group."""
    sizes = np.bincount(groups)
    return indexes_in(np.argsort(groups, kind="stable")) - (np.cumsum(sizes) - sizes)[groups]


def size_ranks(groups: Indices) -> Indices:
    """The groups renumbered from 0 by descending size. Of two with one size, the one with the earlier node is first."""
    _, first, numbers, sizes = np.unique(groups, return_index=True, return_inverse=True, return_counts=True)
    return indexes_in(np.lexsort((first, -sizes)))[numbers]
