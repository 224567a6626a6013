"""How unlike two nodes are, by their features and their neighbours (Itoh and Klein, 2015)."""

import numpy as np

from immviz.analysis.graphs.graph import Floats, Graph, Indices, Sparse
from immviz.analysis.graphs.groups import entry_rows, with_entries


def mixed_distances(graph: Graph, features: Floats | None, alpha: float, columns: Indices) -> Floats:
    """From every node to those in `columns`: α·(1 − max(0, cosine)) + (1 − α)·(1 − 2·shared / sum of degrees)."""
    directions, alpha = directions_of(graph, features, alpha)
    distances = 1 - similarities(graph, links_of(graph), directions, alpha, columns)
    distances[columns, np.arange(len(columns))] = 0
    return distances


def directions_of(graph: Graph, features: Floats | None, alpha: float) -> tuple[Floats, float]:
    """Unit feature vectors and their share. A missing value counts as 0, and a zero vector is like no other."""
    if features is None or features.size == 0:
        return np.zeros((graph.count, 1)), 0.0
    vectors = np.where(np.isfinite(features), features, 0.0)
    tiny = np.finfo(vectors.dtype).tiny
    vectors /= np.maximum(np.abs(vectors).max(axis=1, keepdims=True), tiny)  # or the squares could overflow
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), tiny), alpha


def links_of(graph: Graph) -> Sparse:
    return with_entries(graph.adjacency, np.ones(graph.adjacency.nnz))


def similarities(graph: Graph, links: Sparse, directions: Floats, alpha: float, columns: Indices) -> Floats:
    """One minus the distance, counting only the neighbours in `links`."""
    result: Floats = directions @ directions[columns].T
    np.clip(result, 0, 1, out=result)
    result *= alpha
    shared = overlaps(graph, links, columns)
    result[entry_rows(shared), shared.indices] += (1 - alpha) * shared.data
    return result


def overlaps(graph: Graph, links: Sparse, columns: Indices) -> Sparse:
    """Twice the shared neighbours over the sum of degrees."""
    shared = (links @ links[columns].T).tocsr()
    shared.data *= 2 / (graph.degrees[entry_rows(shared)] + graph.degrees[columns][shared.indices])
    return shared
