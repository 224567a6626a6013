"""Communities of a network, and orders of its nodes that bring them out in an adjacency matrix."""

from typing import Literal

import numpy as np

from immviz.analysis.graphs.csr import best_entries, entry_rows, with_entries
from immviz.analysis.graphs.graph import Floats, Graph, Indices, Sparse
from immviz.analysis.graphs.groups import components_of, contracted, group_sums, indexes_in, membership, size_ranks

BATCHES = 16
MAX_PASSES = 50
FILTER_ROUNDS = 10
FILTER_DEGREE = 20


def communities(graph: Graph, seed: int = 0) -> Indices:
    """Each node's community, numbered from 0 by descending size, by the Louvain method (Blondel and others, 2008).

    Nodes move in batches, and again at each level on the way back down (Rotta and Noack, 2011).
    """
    if graph.adjacency.nnz == 0:
        return np.arange(graph.count)
    adjacency = graph.adjacency / graph.adjacency.data.max()
    labels = _louvain(adjacency, adjacency.sum(axis=1), np.random.default_rng(seed))
    return size_ranks(components_of(_internal_edges(adjacency, labels)))  # moves can leave a community in pieces


def ranks(
    graph: Graph, by: Literal["clusters", "degree", "spectral"], seed: int = 0, clusters: Indices | None = None
) -> Indices:
    """Each node's row in an adjacency matrix. Ordering by clusters takes the given ones in order, or finds some."""
    if by == "degree" or graph.count == 0:
        return indexes_in(np.argsort(-graph.degrees, kind="stable"))
    if by == "spectral":
        return indexes_in(_spectral_order(graph.adjacency))
    clusters = communities(graph, seed) if clusters is None else clusters
    order = _spectral_order(_internal_edges(graph.adjacency, clusters))
    return indexes_in(order[np.argsort(clusters[order], kind="stable")])


def _internal_edges(adjacency: Sparse, labels: Indices) -> Sparse:
    is_internal = labels[entry_rows(adjacency)] == labels[adjacency.indices]
    internal = with_entries(adjacency, np.where(is_internal, adjacency.data, 0.0)).copy()
    internal.eliminate_zeros()
    return internal


def _louvain(adjacency: Sparse, volumes: Floats, random: np.random.Generator) -> Indices:
    labels = np.unique(_move_nodes(adjacency, volumes, np.arange(len(volumes)), random), return_inverse=True)[1]
    if labels.max() + 1 == len(volumes):
        return labels
    coarse = _louvain(contracted(adjacency, labels), group_sums(labels, volumes), random)
    return _move_nodes(adjacency, volumes, coarse[labels], random)


def _move_nodes(adjacency: Sparse, volumes: Floats, labels: Indices, random: np.random.Generator) -> Indices:
    """Louvain's local moving phase: moves nodes to the neighbouring community that adds most modularity."""
    count, total = len(labels), volumes.sum()
    linked = np.flatnonzero(np.diff(adjacency.indptr))
    if len(linked) == 0:
        return labels
    for _ in range(MAX_PASSES):
        moves = 0
        for nodes in np.array_split(random.permutation(linked), min(BATCHES, len(linked))):
            weights = adjacency[nodes] @ membership(labels, count)
            rows, community_volumes = entry_rows(weights), group_sums(labels, volumes, count)
            own, shares = labels[nodes], volumes[nodes] / total
            gains = weights.data - shares[rows] * community_volumes[weights.indices]
            to_own = np.where(weights.indices == own[rows], weights.data, 0.0)
            staying = group_sums(rows, to_own) - shares * (community_volumes[own] - volumes[nodes])
            best = best_entries(weights, gains * random.uniform(1, 1 + 1e-9, weights.nnz))
            better = gains[best] > staying + 1e-9 * volumes[nodes]
            labels[nodes[better]] = weights.indices[best[better]]
            moves += int(better.sum())
        if moves <= len(linked) // 1000:
            break
    return labels


def _reverse_bfs_order(adjacency: Sparse, components: Indices) -> Indices:
    """The nodes by descending distance from a node of least degree in their component (Cuthill and McKee, 1969).

    scipy's implementation breaks ties differently on each processor."""
    from scipy.sparse.csgraph import dijkstra

    by_degree = np.argsort(np.diff(adjacency.indptr), kind="stable")
    starts = by_degree[np.unique(components[by_degree], return_index=True)[1]]
    return np.lexsort((-dijkstra(adjacency, indices=starts, unweighted=True, min_only=True), components))


def _spectral_order(adjacency: Sparse) -> Indices:
    """The nodes by component, largest first, and then by its Fiedler vector. Chebyshev filtering finds all at once.

    The order it starts from is already right for long chains, where filtering is slowest.
    """
    components = size_ranks(components_of(adjacency))
    strengths = np.maximum(adjacency.sum(axis=1), 1e-300)
    walk = with_entries(adjacency, adjacency.data / strengths[entry_rows(adjacency)])
    shares = strengths / group_sums(components, strengths)[components]

    def mean(values: Floats) -> Floats:
        return group_sums(components, shares * values)[components]

    vector = indexes_in(_reverse_bfs_order(adjacency, components)).astype(np.float64)
    for _ in range(FILTER_ROUNDS):
        vector -= mean(vector)
        vector /= np.maximum(np.sqrt(mean(vector**2)), 1e-100)
        # Damps the eigenvalues from −1 to the Rayleigh quotient, which is never above the one sought.
        half_width = (1 + np.maximum(mean(vector * (walk @ vector)), -0.5)) / 2
        previous, vector = vector, (walk @ vector + vector) / half_width - vector
        for _ in range(FILTER_DEGREE - 1):
            previous, vector = vector, 2 * ((walk @ vector + vector) / half_width - vector) - previous
            vector -= mean(vector)
    return np.lexsort((vector, components))
