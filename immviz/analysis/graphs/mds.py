"""Layout by classical multidimensional scaling (Torgerson, 1952) of the distances of Itoh and Klein (2015).

Double centring removes constants, so scaling d² is finding the leading eigenvectors of the closeness 1 − d².
"""

from collections.abc import Callable

import numpy as np

from immviz.analysis.graphs.csr import entry_rows, with_entries
from immviz.analysis.graphs.graph import Floats, Graph, Indices, Report, Sparse, unreported
from immviz.analysis.graphs.groups import ranks_within

MAX_EXACT = 1500
LANDMARKS = 256
MAX_PAIRS = 16_000_000
PAIR_FEATURES = 16
MAX_STEPS = 30


def mds_layout(
    graph: Graph, features: Floats | None, alpha: float, dimensions: int, seed: int = 0, report: Report = unreported
) -> Floats:
    """A position for each node. Nodes that are alike may coincide: see `separated`."""
    positions = np.zeros((graph.count, dimensions))
    if graph.count > 1:
        if graph.count <= MAX_EXACT:
            values, vectors = _exact_eigenpairs(graph, features, alpha)
        else:
            random = np.random.default_rng(seed)
            closeness = _closeness_operator(graph, features, alpha, random)
            values, vectors = _leading_eigenpairs(closeness, random.normal(size=(graph.count, dimensions + 2)), report)
        values, vectors = values[:dimensions], vectors[:, :dimensions]
        signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))])
        positions[:, : len(values)] = vectors * signs * np.sqrt(np.where(values > 1e-12, values, 0) / 2)
    report(1.0)
    return positions


def separated(positions: Floats, seed: int = 0) -> Floats:
    """Spreads coincident nodes over a small disc or ball around their position, and leaves the others."""
    count, dimensions = positions.shape
    if count < 2:
        return positions.copy()
    extent = float(np.ptp(positions, axis=0).max()) or 1.0
    cells = np.round((positions - positions.min(axis=0)) / extent * 9973).astype(np.int64)
    spots = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    index, group_size = ranks_within(spots), np.bincount(spots)[spots]
    # Turning by the golden angle spaces them evenly, as in a sunflower (Vogel, 1979).
    angle = index * np.pi * (3 - np.sqrt(5)) + 2 * np.pi * np.random.default_rng(seed).random(len(spots))[spots]
    height = 2 * ((0.25 + index * np.sqrt(2)) % 1) - 1 if dimensions > 2 else np.zeros(count)
    ring = np.sqrt(1 - height**2)
    directions = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])[:, :dimensions]
    radii = extent * min(0.008 * count ** (1 / dimensions), 0.15) * ((index + 0.5) / count) ** (1 / dimensions)
    return np.asarray(positions + directions * np.where(group_size > 1, radii, 0)[:, None])


def mixed_distances(graph: Graph, features: Floats | None, alpha: float, columns: Indices) -> Floats:
    """Each node's distance to those in `columns`: α·(1 − max(0, cosine)) + (1 − α)·(1 − Dice coefficient)."""
    directions, alpha = _unit_features(graph, features, alpha)
    distances = 1 - _similarities(graph, graph.adjacency.sign(), directions, alpha, columns)
    distances[columns, np.arange(len(columns))] = 0
    return distances


def _unit_features(graph: Graph, features: Floats | None, alpha: float) -> tuple[Floats, float]:
    """The unit feature vectors, and `alpha` or 0 if there are none. A missing value counts as 0."""
    if features is None or features.size == 0:
        return np.zeros((graph.count, 1)), 0.0
    vectors = np.where(np.isfinite(features), features, 0.0)
    tiny = np.finfo(vectors.dtype).tiny
    vectors /= np.maximum(np.abs(vectors).max(axis=1, keepdims=True), tiny)  # or the squares could overflow
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), tiny), alpha


def _similarities(graph: Graph, links: Sparse, directions: Floats, alpha: float, columns: Indices) -> Floats:
    """One minus the distance, counting only the neighbours in `links`."""
    result: Floats = directions @ directions[columns].T
    np.clip(result, 0, 1, out=result)
    result *= alpha
    shared = _dice(graph, links, columns)
    result[entry_rows(shared), shared.indices] += (1 - alpha) * shared.data
    return result


def _dice(graph: Graph, links: Sparse, columns: Indices) -> Sparse:
    """The Dice coefficient of neighbourhoods: twice the shared neighbours over the sum of degrees."""
    shared = (links @ links[columns].T).tocsr()
    shared.data *= 2 / (graph.degrees[entry_rows(shared)] + graph.degrees[columns][shared.indices])
    return shared


def _exact_eigenpairs(graph: Graph, features: Floats | None, alpha: float) -> tuple[Floats, Floats]:
    closeness = 1 - mixed_distances(graph, features, alpha, np.arange(graph.count)) ** 2
    closeness -= closeness.mean(axis=0)
    closeness -= closeness.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(closeness)
    return values[::-1], vectors[:, ::-1]


def _closeness_operator(
    graph: Graph, features: Floats | None, alpha: float, random: np.random.Generator
) -> Callable[[Floats], Floats]:
    """A function that multiplies by the matrix 1 − d² without forming it.

    In a large sparse graph most nodes share no neighbour with any landmark, so landmarks alone would put them all on
    one spot. They approximate only the dense part: the features and shared hubs. The rest is kept pair by pair.
    """
    directions, alpha = _unit_features(graph, features, alpha)
    ascending = np.sort(graph.degrees)
    too_many = ascending[np.cumsum(ascending**2) > MAX_PAIRS]
    hubs = graph.degrees >= (too_many[0] if len(too_many) else graph.count)
    links, landmarks = graph.adjacency.sign(), random.choice(graph.count, min(LANDMARKS, graph.count), replace=False)

    dense = _similarities(graph, links[:, np.flatnonzero(hubs)], directions, alpha, landmarks)
    dense *= 2 - dense
    # Nyström's extension, as in landmark MDS (de Silva and Tenenbaum, 2004). The distances aren't Euclidean, and an
    # eigenvalue no larger than the negative ones is noise.
    values, vectors = np.linalg.eigh(dense[landmarks])
    is_significant = values > max(-values[0], 1e-4 * values[-1], 1e-12)
    factor = dense @ (vectors[:, is_significant] / np.sqrt(values[is_significant]))
    del dense

    summary = directions @ np.linalg.svd(directions[landmarks], full_matrices=False)[2][:PAIR_FEATURES].T
    shared = _dice(graph, links[:, np.flatnonzero(~hubs)], np.arange(graph.count))
    sparse = _neighbour_term(shared, summary, alpha)
    diagonal = (1 - sparse.diagonal() - np.einsum("nk,nk->n", factor, factor))[:, None]
    return lambda block: factor @ (factor.T @ block) + sparse @ block + diagonal * block


def _neighbour_term(shared: Sparse, directions: Floats, alpha: float) -> Sparse:
    rows, cosines = entry_rows(shared), np.zeros(shared.nnz, np.float32)
    for feature in np.ascontiguousarray(directions.T, np.float32):
        cosines += feature.take(rows) * feature.take(shared.indices)
    structure = (1 - alpha) * shared.data
    return with_entries(shared, structure * (2 - 2 * alpha * cosines.clip(0, 1) - structure))


def _leading_eigenpairs(multiply: Callable[[Floats], Floats], start: Floats, report: Report) -> tuple[Floats, Floats]:
    """The leading eigenpairs among vectors that sum to 0, by LOBPCG (Knyazev, 2001). The last two only speed it up."""
    from scipy.linalg import qr

    count, width = start.shape
    search = start
    for step in range(MAX_STEPS):
        report(0.2 + 0.8 * step / MAX_STEPS)
        basis = np.ascontiguousarray(qr(np.column_stack([np.ones(count), search]), mode="economic")[0][:, 1:])
        image = multiply(basis)
        values, mixes = np.linalg.eigh(basis.T @ image)
        values, mixes = values[::-1][:width], mixes[:, ::-1][:, :width]
        vectors = basis @ mixes
        residuals = image @ mixes - vectors * values
        if residuals[:, :-2].std(axis=0).max(initial=0) * np.sqrt(count) <= 1e-3 * abs(values[0]) + 1e-12:
            break
        search = np.column_stack([vectors, residuals, basis[:, :width]])
    return values, vectors
