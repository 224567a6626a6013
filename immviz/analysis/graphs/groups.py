"""Operations on all groups of nodes, or all rows of a sparse matrix, at once."""

import numpy as np

from immviz.analysis.graphs.graph import Floats, Indices, Sparse


def components_of(adjacency: Sparse) -> Indices:
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(adjacency, directed=False)[1], np.int64)


def entry_rows(matrix: Sparse) -> Indices:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def with_entries(matrix: Sparse, values: Floats) -> Sparse:
    """The same pattern, shared and not copied, with other values."""
    return type(matrix)((values, matrix.indices, matrix.indptr), matrix.shape)


def best_entries(matrix: Sparse, scores: Floats) -> Indices:
    """The entry with the highest score in each row that has any."""
    lengths = np.diff(matrix.indptr)
    starts = matrix.indptr[:-1][lengths > 0]
    highest = np.flatnonzero(scores == np.repeat(np.maximum.reduceat(scores, starts), lengths[lengths > 0]))
    return np.asarray(highest[np.searchsorted(highest, starts)], np.int64)


def membership(groups: Indices, width: int) -> Sparse:
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(groups)), groups, np.arange(len(groups) + 1)), (len(groups), width))


def merged(adjacency: Sparse, groups: Indices) -> Sparse:
    """The adjacency of the groups, without the links inside them."""
    from scipy.sparse import csr_array

    rows, columns, count = groups[entry_rows(adjacency)], groups[adjacency.indices], int(groups.max()) + 1
    between = rows != columns
    return csr_array((adjacency.data[between], (rows[between], columns[between])), (count, count))


def sums(groups: Indices, values: Floats, count: int = 0) -> Floats:
    if values.ndim == 1:
        return np.asarray(np.bincount(groups, values, count), np.float64)
    return np.stack([sums(groups, column, count) for column in values.T], axis=1)


def places(order: Indices) -> Indices:
    """Where each item comes in the order."""
    result = np.empty(len(order), np.int64)
    result[order] = np.arange(len(order))
    return result


def places_within(groups: Indices) -> Indices:
    """How many earlier items share each item's group."""
    sizes = np.bincount(groups)
    return places(np.argsort(groups, kind="stable")) - (np.cumsum(sizes) - sizes)[groups]


def by_falling_size(groups: Indices) -> Indices:
    """The groups renumbered from 0; of two with one size, the one with the earlier node comes first."""
    _, first, numbers, sizes = np.unique(groups, return_index=True, return_inverse=True, return_counts=True)
    return places(np.lexsort((first, -sizes)))[numbers]
