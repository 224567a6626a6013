"""Communities of a network, and orders of its nodes that bring them out in an adjacency matrix."""

from typing import Literal

import numpy as np

from immviz.analysis.graphs.graph import Floats, Graph, Indices, Sparse
from immviz.analysis.graphs.groups import (
    best_entries,
    by_falling_size,
    components_of,
    entry_rows,
    membership,
    merged,
    places,
    sums,
    with_entries,
)

BATCHES = 16
MOST_SWEEPS = 50
FILTERS = 10
FILTER_DEGREE = 20


def communities(graph: Graph, seed: int = 0) -> Indices:
    """Each node's community, numbered from 0 by falling size, by the Louvain method (Blondel and others, 2008).

    Nodes move in batches, and again at each level on the way back down (Rotta and Noack, 2011).
    """
    if graph.adjacency.nnz == 0:
        return np.arange(graph.count)
    adjacency = graph.adjacency / graph.adjacency.data.max()
    labels = _louvain(adjacency, adjacency.sum(axis=1), np.random.default_rng(seed))
    return by_falling_size(components_of(_inside(adjacency, labels)))  # moves can leave a community in pieces


def ranks(
    graph: Graph, by: Literal["clusters", "degree", "spectral"], seed: int = 0, clusters: Indices | None = None
) -> Indices:
    """Each node's row in an adjacency matrix. Ordering by clusters takes the given ones in order, or finds some."""
    if by == "degree" or graph.count == 0:
        return places(np.argsort(-graph.degrees, kind="stable"))
    if by == "spectral":
        return places(_spectral_order(graph.adjacency))
    clusters = communities(graph, seed) if clusters is None else clusters
    order = _spectral_order(_inside(graph.adjacency, clusters))
    return places(order[np.argsort(clusters[order], kind="stable")])


def _inside(adjacency: Sparse, labels: Indices) -> Sparse:
    inside = with_entries(adjacency, adjacency.data * (labels[entry_rows(adjacency)] == labels[adjacency.indices]))
    inside = inside.copy()
    inside.eliminate_zeros()
    return inside


def _louvain(adjacency: Sparse, volumes: Floats, random: np.random.Generator) -> Indices:
    labels = np.unique(_moved(adjacency, volumes, np.arange(len(volumes)), random), return_inverse=True)[1]
    if labels.max() + 1 == len(volumes):
        return labels
    coarse = _louvain(merged(adjacency, labels), sums(labels, volumes), random)
    return _moved(adjacency, volumes, coarse[labels], random)


def _moved(adjacency: Sparse, volumes: Floats, labels: Indices, random: np.random.Generator) -> Indices:
    """Moves nodes to the neighbouring community that adds most to the modularity, until few want to."""
    count, total = len(labels), volumes.sum()
    linked = np.flatnonzero(np.diff(adjacency.indptr))
    if len(linked) == 0:
        return labels
    for _ in range(MOST_SWEEPS):
        moves = 0
        for nodes in np.array_split(random.permutation(linked), min(BATCHES, len(linked))):
            ties = adjacency[nodes] @ membership(labels, count)
            rows, community_volumes = entry_rows(ties), sums(labels, volumes, count)
            own, shares = labels[nodes], volumes[nodes] / total
            gains = ties.data - shares[rows] * community_volumes[ties.indices]
            at_home = ties.indices == own[rows]
            staying = sums(rows, ties.data * at_home) - shares * (community_volumes[own] - volumes[nodes])
            best = best_entries(ties, gains * random.uniform(1, 1 + 1e-9, ties.nnz))
            better = gains[best] > staying + 1e-9 * volumes[nodes]
            labels[nodes[better]] = ties.indices[best[better]]
            moves += int(better.sum())
        if moves <= len(linked) // 1000:
            break
    return labels


def _inward_order(adjacency: Sparse, components: Indices) -> Indices:
    """By falling distance from each component's first node of least degree, after Cuthill and McKee (1969).

    scipy's own breaks ties differently on each processor.
    """
    from scipy.sparse.csgraph import dijkstra

    by_degree = np.argsort(np.diff(adjacency.indptr), kind="stable")
    starts = by_degree[np.unique(components[by_degree], return_index=True)[1]]
    return np.lexsort((-dijkstra(adjacency, indices=starts, unweighted=True, min_only=True), components))


def _spectral_order(adjacency: Sparse) -> Indices:
    """Components by falling size, each along its Fiedler vector, all found at once by Chebyshev filtering.

    The order it starts from is already right for long chains, where filtering is slowest.
    """
    components = by_falling_size(components_of(adjacency))
    strengths = np.maximum(adjacency.sum(axis=1), 1e-300)
    walk = with_entries(adjacency, adjacency.data / strengths[entry_rows(adjacency)])
    shares = strengths / sums(components, strengths)[components]

    def mean(values: Floats) -> Floats:
        return sums(components, shares * values)[components]

    vector = places(_inward_order(adjacency, components)).astype(np.float64)
    for _ in range(FILTERS):
        vector -= mean(vector)
        vector /= np.maximum(np.sqrt(mean(vector**2)), 1e-100)
        # Damps the eigenvalues from −1 to the Rayleigh quotient, which is never above the one sought.
        half_width = (1 + np.maximum(mean(vector * (walk @ vector)), -0.5)) / 2
        previous, vector = vector, (walk @ vector + vector) / half_width - vector
        for _ in range(FILTER_DEGREE - 1):
            previous, vector = vector, 2 * ((walk @ vector + vector) / half_width - vector) - previous
            vector -= mean(vector)
    return np.lexsort((vector, components))
